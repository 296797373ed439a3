//! Sessions of the library on the stock operators.

use tidelog::{ErrorKind, Language, Operators, Options, Program, Session};

use crate::harness::{GRAPH, workers};

fn stock() -> Options {
    workers(2).operators(Operators::Stock)
}

fn start(text: &str, options: &Options) -> Session {
    Session::start(&Program::from_text(Language::Scallop, text).unwrap(), options).unwrap().0
}

#[test]
fn an_edit_derives_only_what_it_changes() {
    let options = stock();
    let mut session =
        start(&format!("{GRAPH}rel edge(x as u32, x as u32 + 1) = x in 3..100"), &options);
    assert!(options.monitor().derivations() >= 4950);
    for (inserts, size) in [(true, 5050), (false, 4950)] {
        options.monitor().reset();
        let atom = "edge(100, 101)";
        session
            .edit(|it| if inserts { it.insert_atom(atom) } else { it.retract_matching(atom) })
            .unwrap();
        assert_eq!((session.size("path").unwrap(), options.monitor().derivations()), (size, 100));
    }
}

#[test]
fn a_step_that_fails_changes_nothing_and_a_hazard_is_reported_once() {
    let rules = "rel top = {0, 3}\nrel n(x) = top(t) and x in 0..t\nrel share(6 / t) = top(t)";
    let mut session = start(rules, &stock().max_range(10));
    let failed = session.edit(|edit| edit.insert_atom("top(11)")).unwrap_err();
    assert_eq!((failed.kind(), session.size("n").unwrap()), (ErrorKind::Limit, 3));

    let outcome = session.edit(|edit| edit.insert_atom("top(4)")).unwrap();
    let changes =
        Vec::from_iter(outcome.changes.iter().map(|it| (&*it.relation, it.added, it.removed)));
    assert_eq!(changes, [("n", 1, 0), ("share", 1, 0), ("top", 1, 0)]);
    assert_eq!(outcome.warnings, []);
    session.undo().unwrap();
    assert_eq!(session.query("top(x)").unwrap().to_string(), "top(x): {(0), (3)}");
}

#[test]
fn what_is_not_covered_is_refused_by_name() {
    let mut session = start(GRAPH, &stock());
    let program = Program::from_text(Language::Scallop, GRAPH).unwrap();
    for (error, name) in [
        (session.edit(|it| it.add(Language::Scallop, "rel a(x) = edge(x, _)")).err(), "rule edits"),
        (session.query("?- edge(x, y) and x < y").err(), "queries"),
        (session.why("path(1, 3)").err(), "explanations"),
        (session.why_not("path(3, 1)").err(), "explanations"),
        (session.plan("path").err(), "plans"),
        (session.profile().err(), "profiles"),
        (program.run(&[], &stock().record_plans()).err(), "plans"),
    ] {
        let error = error.unwrap();
        assert!(
            error.kind() == ErrorKind::Unsupported && error.to_string().contains(name),
            "{error}"
        );
    }
    assert_eq!(session.size("path").unwrap(), 3);
}
