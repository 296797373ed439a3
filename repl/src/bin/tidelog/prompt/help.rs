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
    Number,
    Language,
    Message,
    Switch,
}

pub struct Description {
    pub name: &'static str,
    pub parameters: &'static [Parameter],
    purpose: &'static str,
}

pub const COMMANDS: &[Description] = {
    use Parameter::*;
    const fn it(
        name: &'static str,
        takes: &'static [Parameter],
        does: &'static str,
    ) -> Description {
        Description { name, parameters: takes, purpose: does }
    }
    &[
        it("begin", &[], "make the edits that follow one step"),
        it("commit", &[], "apply them"),
        it("abort", &[], "discard them"),
        it("undo", &[], "take back the last step"),
        it("watch", &[Name], "print a relation's changes after each step"),
        it("unwatch", &[Name], "stop printing them"),
        it("size", &[Name], "count a relation's rows"),
        it("relations", &[], "list the relations, with columns and sizes"),
        it("rules", &[], "list the rules, with numbers"),
        it("drop", &[Number], "remove a rule"),
        it("why", &[Atom], "prove a row from the facts"),
        it("whynot", &[Atom], "show where each rule fails to derive it"),
        it("plan", &[Name], "show how a relation is evaluated"),
        it("profile", &[], "show time and memory by rule"),
        it("load", &[Files], "add program files"),
        it("reload", &[], "apply what has changed in program and data files"),
        it(
            "import",
            &[Name, File, Options],
            "insert the rows of a .csv, .tsv or .jsonl file; options as in @file",
        ),
        it(
            "export",
            &[Name, File],
            "write a relation to one; --overwrite insists on a file in use",
        ),
        it("spreadsheet", &[Name, File], "export so that no text is taken for a formula"),
        it("save", &[File], "write all rules and facts to one file"),
        it("open", &[File], "replace all rules and facts by saved ones"),
        it("send", &[Message], "send a Collins instance a message, and print its seq"),
        it("lang", &[Language], "set the language of the lines that follow"),
        it("time", &[Switch], "time every step and query"),
        it("help", &[], "show this list"),
        it("quit", &[], "leave, as Ctrl-D does; Ctrl-C cancels a running step"),
    ]
};

const OTHER_INPUT: &[(&str, &str)] = &[
    ("rel …, type …, const …", "add rules, facts and declarations"),
    ("path, path(1, x)", "print the matching rows"),
    ("?- path(1, x) and x > 2", "ask a one-off query"),
    ("+edge(1, 2)", "insert a fact"),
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

impl Description {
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
            Parameter::Number => "N",
            Parameter::Language => "LANGUAGE",
            Parameter::Message => "Module:id VALUE",
            Parameter::Switch => "on|off",
        };
        self.parameters.iter().map(name).join(" ")
    }
}
