//! Lines at the prompt, each read by the command's own parser and carried out on a live session.

#![no_main]
#![allow(dead_code, reason = "only a part of the command is built in")]

#[path = "../../../repl/src/bin/tidelog/prompt/command.rs"]
mod command;
#[path = "../../../repl/src/bin/tidelog/failure.rs"]
mod failure;
#[path = "../../../repl/src/bin/tidelog/prompt/help.rs"]
mod help;

use tidelog::{Absence, ErrorKind, Language, Session};
use tidelog_fuzz::{check_message, enter_scratch_folder, may_leave_folder, session};

use self::command::{Command, Edit, Request, Setting};

const GRAPH: &str = "type edge(from: u32, to: u32)  rel edge = {(1, 2), (2, 3)}
    rel path(a, c) = edge(a, c) or path(a, b) and edge(b, c)";

libfuzzer_sys::fuzz_target!(init: {
    enter_scratch_folder();
    std::fs::write("rows.csv", "from;to\n3;4\n").unwrap();
}, |script: &str| {
    let Some(mut session) = session(GRAPH) else { return };
    let mut language = Language::Scallop;
    for line in script.lines().filter(|line| !may_leave_folder(line)) {
        let done = match Command::parse(line, language) {
            Ok(Command::Edit(edit)) => change(edit, language, &mut session),
            Ok(Command::Ask(request)) => ask(request, &session),
            Ok(Command::Undo) => session.undo().map(drop),
            Ok(Command::Watch(name)) => session.subscribe(&name),
            Ok(Command::Set(Setting::Language(next))) => {
                language = next;
                continue;
            }
            _ => continue,
        };
        if let Err(error) = done {
            assert_ne!(error.kind(), ErrorKind::Workers, "{error}");
            check_message(&error.to_string());
        }
    }
});

/// No path that was typed is used.
fn change(edit: Edit<'_>, language: Language, session: &mut Session) -> tidelog::Result<()> {
    let outcome = session.edit(|step| match edit {
        Edit::Add(text) => step.add(language, text),
        Edit::Extend(line) => step.extend_last(line),
        Edit::Insert(atom) => step.insert_atom(atom),
        Edit::Retract(atom) => step.retract_matching(atom),
        Edit::Send(message) => step.send(message).map(drop),
        Edit::Import(name, _, options) => step.import_with(&name, "rows.csv", options),
        Edit::Drop(number) => step.rules().get(number).map_or(Ok(()), |it| step.drop_rule(it)),
        Edit::DropRules(name) => step.drop_rules(&step.rules_of(&name)?),
        Edit::Rewrite(name) => {
            let rules = step.rules_of(&name)?;
            let text = step.text_of(&rules)?;
            text.map_or(Ok(()), |(language, text)| step.replace_rules(&rules, language, &text))
        }
        Edit::Load(_) | Edit::Reload | Edit::Open(_) => step.reload(),
    });
    outcome.map(drop)
}

fn ask(request: Request<'_>, session: &Session) -> tidelog::Result<()> {
    match request {
        Request::Query(query) => session.query(query).map(|rows| drop(rows.to_string())),
        Request::Why(it) => session.why(it.atom).map(|it| drop(it.map(|it| it.folded().to_string()))),
        Request::WhyNot(it) => session.absence(it.atom, Absence::USUAL_DEPTH).map(drop),
        Request::Plan(name) => session.plan(&name).map(drop),
        Request::Size(name) => session.size(&name).map(drop),
        _ => session.profile().map(drop),
    }
}
