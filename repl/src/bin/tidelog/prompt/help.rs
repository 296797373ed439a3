//! The list of commands, for `:help`, completion and hints.

use itertools::Itertools;

/// What a command takes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Parameter {
    Name,
    Atom,
    File,
    Files,
    Options,
    Rule,
    Language,
    Message,
    Switch,
    /// A query, or a command that asks.
    Subject,
    OptionalSubject,
    Topic,
}

pub struct Description {
    pub name: &'static str,
    pub parameters: &'static [Parameter],
    purpose: &'static str,
    /// What `:help` adds when it is asked about this command.
    details: &'static str,
    examples: &'static [&'static str],
}

#[rustfmt::skip]
pub const COMMANDS: &[Description] = {
    use Parameter::*;
    const fn it(
        name: &'static str,
        parameters: &'static [Parameter],
        purpose: &'static str,
        details: &'static str,
        examples: &'static [&'static str],
    ) -> Description {
        Description { name, parameters, purpose, details, examples }
    }
    &[
        it("begin", &[], "make the edits that follow one step",
            "Until `:commit`, queries see the state from before. One `:undo` takes back all.",
            &[":begin", "-edge(1, 2)", "+edge(1, 3)", ":commit"]),
        it("commit", &[], "apply them",
            "It applies the edits since `:begin` as one step, or none if one has failed.",
            &[":begin", "+edge(3, 4)", ":commit"]),
        it("abort", &[], "discard them",
            "It discards the edits since `:begin`.",
            &[":begin", "-edge(_, _)", ":abort"]),
        it("undo", &[], "take back the last step",
            "That may be an edit of facts or of rules. The last 1,000 steps can be undone.",
            &["-edge(1, _)", ":undo"]),
        it("watch", &[Name], "print a relation's changes after each step",
            "A row that comes is marked with `+`, and one that goes with `-`.",
            &[":watch path", "+edge(3, 4)"]),
        it("unwatch", &[Name], "stop printing them",
            "It ends a `:watch`.",
            &[":watch path", ":unwatch path"]),
        it("size", &[Name], "count a relation's rows",
            "It prints the name, a tab and the number.",
            &[":size path"]),
        it("relations", &[], "list the relations, with columns and sizes",
            "`.tables` does the same. In a script, `--headings` adds a line of headings.",
            &[":relations"]),
        it("rules", &[], "list the rules, with numbers",
            "`:drop` takes those numbers, and proofs cite them.",
            &[":rules"]),
        it("drop", &[Rule], "remove a rule, or all rules of a relation",
            "The rows that they derived go with them, and stated facts stay.",
            &[":drop 2", ":drop path"]),
        it("edit", &[Name], "change a relation's rules in $EDITOR",
            "What you save replaces them in one step. After an error nothing has changed,\n\
            and `:edit` opens your text again. No program file is written.",
            &[":edit path"]),
        it("why", &[Atom], "prove a row from the facts",
            "With `_`, it proves the first matching row. Long chains are folded.\n\
            `--depth N` shows N levels of rules instead, and folds nothing.",
            &[":why path(1, 3)", ":why path(1, _) --depth 1"]),
        it("whynot", &[Atom], "show where each rule fails to derive it",
            "It follows each missing premise down to the facts that are lacking,\n\
            through 12 levels of rules, or as many as `--depth N` says.",
            &[":whynot path(3, 1)", ":whynot path(3, 1) --depth 1"]),
        it("plan", &[Name], "show how a relation is evaluated",
            "Each step of each rule comes with its estimated and actual rows.",
            &[":plan path"]),
        it("profile", &[], "show time and memory by rule",
            "The slowest comes first. In a script, `--headings` adds a line of headings.",
            &[":profile", ":profile --headings"]),
        it("draw", &[File, Subject], "draw a proof, a plan, the relations or a query",
            "FILE ends in .svg or .dot. `:relations` shows what depends on what, for all\n\
            relations or for one. A query of two columns is a graph; a third labels it.",
            &[":draw why.svg :why path(1, 3)", ":draw plan.svg :plan path", ":draw all.svg :relations", ":draw edges.dot edge"]),
        it("more", &[], "show the next rows of an answer that was cut",
            "At a terminal, a table is cut to the screen.",
            &["?- x in 0..100", ":more"]),
        it("page", &[OptionalSubject], "show a whole answer in $PAGER",
            "WHAT is a query or a command that asks. Without it, the answer that was cut.",
            &[":page path", ":page :why path(1, 3)"]),
        it("load", &[Files], "add program files",
            "The extension picks the language. A file that is loaded already is read again.",
            &[":load graph.scl"]),
        it("reload", &[], "apply what has changed in program and data files",
            "Typed rules and edits of facts stay.",
            &[":reload"]),
        it("import", &[Name, File, Options], "insert the rows of a data file; options as in @file",
            "A new relation gets its columns from the file. A reload does not read it again.",
            &[":import link edges.csv", ":import edge edges.csv header = true"]),
        it("export", &[Name, File], "write a relation to one; --overwrite insists on a file in use",
            "The extension picks the format: .csv, .tsv, .jsonl, .parquet, or .db for SQLite.",
            &[":export path paths.csv"]),
        it("spreadsheet", &[Name, File], "export so that no text is taken for a formula",
            "A text that starts with `=`, `+`, `-` or `@` gets a `'` before it.",
            &[":spreadsheet path paths.csv"]),
        it("save", &[File], "write all rules and facts to one file",
            "`tidelog work.tidelog` and `:open` go on from it, and need no other file.",
            &[":save work.tidelog"]),
        it("open", &[File], "replace all rules and facts by saved ones",
            "`:undo` brings back what was there.",
            &[":save work.tidelog", ":open work.tidelog"]),
        it("send", &[Message], "send a Collins instance a message, and print its seq",
            "The module must be part of the program.",
            &[":send Account:1 [:deposit 5]"]),
        it("lang", &[Language], "set the language of the lines that follow",
            "It is scallop, which takes classic Datalog too, or souffle, collins, geo,\n\
            domain, substance or style.",
            &[":lang souffle"]),
        it("time", &[Switch], "time every step and query",
            "The times go to standard error.",
            &[":time on"]),
        it("help", &[Topic], "show this list, a command, `aggregates` or `functions`",
            "`help` does the same, unless a relation has that name.",
            &[":help why", ":help aggregates"]),
        it("quit", &[], "leave, as Ctrl-D does; Ctrl-C cancels a running step",
            "So do `quit` and `exit`. A terminal asks once if typed work is not saved.",
            &[":quit"]),
    ]
};

/// What `:help` can tell about besides the commands.
pub const TOPICS: &[(&str, &str)] = &[
    ("aggregates", include_str!("help/aggregates.txt")),
    ("functions", include_str!("help/functions.txt")),
];

const OTHER_INPUT: &[(&str, &str)] = &[
    ("rel …, type …, const …", "add rules, facts and declarations"),
    ("edge(1, 2).  p(X) :- q(X).", "the same, as textbooks write them"),
    ("path, path(1, x)", "print the matching rows"),
    ("?- path(1, x) and x > 2", "ask a one-off query"),
    ("… order by x desc limit 10", "order and limit an answer"),
    ("+edge(1, 2)", "insert a fact"),
    ("+0.3::edge(1, 2)", "set its probability, with --provenance"),
    ("-edge(1, 2), -edge(1, _)", "retract the matching facts"),
];

pub fn find(name: &str) -> Option<&'static Description> {
    COMMANDS.iter().find(|command| command.name == name)
}

pub fn lines() -> impl Iterator<Item = String> {
    let others = OTHER_INPUT.iter().map(|&(input, purpose)| (input.to_owned(), purpose));
    let commands = COMMANDS.iter().map(|command| (command.usage(), command.purpose));
    others.chain(commands).map(|(input, purpose)| format!("{input:<29}{purpose}"))
}

/// The page on a command or one of the [`TOPICS`].
pub fn about(topic: &str) -> Option<String> {
    let topic = topic.trim_start_matches([':', '.']);
    let text =
        TOPICS.iter().find(|(name, _)| name.strip_suffix('s') == Some(topic) || *name == topic);
    text.map(|(_, text)| text.trim_end().to_owned()).or_else(|| find(topic).map(Description::page))
}

impl Description {
    fn page(&self) -> String {
        let Self { purpose, details, examples, .. } = self;
        let examples = examples.iter().format("\n  ");
        format!("{:<29}{purpose}\n\n{details}\n\nExample:\n  {examples}", self.usage())
    }

    pub fn usage(&self) -> String {
        format!(":{} {}", self.name, self.parameter_names()).trim_end().to_owned()
    }

    pub fn parameter_names(&self) -> String {
        let name = |parameter: &Parameter| match parameter {
            Parameter::Name => "NAME",
            Parameter::Atom => "NAME(VALUES)",
            Parameter::File => "FILE",
            Parameter::Files => "FILES",
            Parameter::Options => "[OPTIONS]",
            Parameter::Rule => "N|NAME",
            Parameter::Subject => "WHAT",
            Parameter::OptionalSubject => "[WHAT]",
            Parameter::Topic => "[TOPIC]",
            Parameter::Language => "LANGUAGE",
            Parameter::Message => "Module:id VALUE",
            Parameter::Switch => "on|off",
        };
        self.parameters.iter().map(name).join(" ")
    }
}
