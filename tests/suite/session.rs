//! The library: files that change under a session, cancellation, and the history.

use std::fs;

use tidelog::{ErrorKind, Language, Options, Outcome, Program, Session, Value};

use crate::harness::{Folder, GRAPH, GRAPH_FROM_FILE};

fn start(folder: &Folder, name: &str) -> Session {
    let program = Program::from_files(&[folder.path(name)]).unwrap();
    Session::start(&program, &Options::default()).unwrap().0
}

fn changes(outcome: tidelog::Result<Outcome>) -> String {
    let changes = outcome.unwrap().changes.into_iter();
    changes.map(|it| format!("{} +{} -{};", it.relation, it.added, it.removed)).collect()
}

#[test]
fn a_reload_applies_only_the_difference_and_keeps_edits() {
    let folder = Folder::with(&[("g.scl", GRAPH_FROM_FILE), ("edge.csv", "1,2\n3,4\n5,6\n")]);
    let mut session = start(&folder, "g.scl");
    session.edit(|it| it.insert_atom("edge(7, 8)").and(it.retract_matching("edge(5, 6)"))).unwrap();
    assert!(!session.edit(|it| it.reload()).unwrap().had_effect);

    folder.write("edge.csv", "5,6\n1,2\n9,10\n");
    folder.write("g.scl", format!("{GRAPH_FROM_FILE} rel edge(3, 4)  rel one(1)"));
    assert_eq!(changes(session.edit(|it| it.reload())), "edge +1 -0;one +1 -0;path +1 -0;");
    let edges = "edge: {(1, 2), (3, 4), (7, 8), (9, 10)}";
    assert_eq!(session.rows("edge").unwrap().to_string(), edges);

    session.undo().unwrap();
    assert_eq!(session.size("edge").unwrap(), 3);
    session.edit(|it| it.reload()).unwrap();
    assert_eq!(session.rows("edge").unwrap().to_string(), edges);
}

#[test]
fn a_reload_that_fails_keeps_the_last_good_state() {
    let folder = Folder::with(&[("g.scl", GRAPH_FROM_FILE), ("edge.csv", "1,2\n")]);
    let mut session = start(&folder, "g.scl");
    for (program, data, kind) in
        [(GRAPH_FROM_FILE, "2,3\nx", ErrorKind::File), ("rel (", "2,3", ErrorKind::Input)]
    {
        folder.write("g.scl", program);
        folder.write("edge.csv", data);
        assert_eq!(session.edit(|it| it.reload()).unwrap_err().kind(), kind);
        assert_eq!(session.rows("path").unwrap().to_string(), "path: {(1, 2)}");
    }
}

#[test]
fn adding_a_rule_reads_no_file_again() {
    let files = [("main.scl", "import \"g.scl\""), ("g.scl", GRAPH_FROM_FILE), ("edge.csv", "1,2")];
    let folder = Folder::with(&files);
    let mut session = start(&folder, "main.scl");
    files.iter().for_each(|(name, _)| fs::remove_file(folder.path(name)).unwrap());
    let outcome = session.edit(|it| it.add(Language::Scallop, "rel from(a) = path(a, _)"));
    assert_eq!(changes(outcome), "from +1 -0;");
}

#[test]
fn loading_a_file_twice_reads_it_once() {
    let folder = Folder::with(&[("g.scl", GRAPH)]);
    let mut session = start(&folder, "g.scl");
    assert!(!session.edit(|it| it.load(&[folder.path("./g.scl")])).unwrap().had_effect);
}

#[test]
fn a_dropped_rule_that_leaves_its_file_can_be_typed_again() {
    let (rule, folder) =
        ("rel b(x) = a(x)", Folder::with(&[("p.scl", "rel a(1) rel b(x) = a(x)")]));
    let mut session = start(&folder, "p.scl");
    let dropped = session.rules().remove(0);
    session.edit(|it| it.drop_rule(&dropped)).unwrap();
    folder.write("p.scl", "rel a(1)");
    session.edit(|it| it.reload()).unwrap();
    assert_eq!(changes(session.edit(|it| it.add(Language::Scallop, rule))), "b +1 -0;");
}

#[test]
fn a_value_is_converted_only_if_it_stays_the_same() {
    let mut session = start(&Folder::with(&[("p.scl", "type n(u8, f32)")]), "p.scl");
    let mut insert = |row: &[Value]| session.edit(|it| it.insert("n", row)).is_ok();
    assert!(insert(&[7.into(), Value::f64(0.1).unwrap()]));
    assert!(!insert(&[256.into(), 0.into()]));
    assert!(!insert(&[0.into(), 16_777_217.into()]));
    assert!(!insert(&[0.into(), Value::F32(f32::NAN.into())]));
    assert!(!insert(&["7".into(), 0.into()]));
    assert!(!insert(&[7.into()]));
    assert_eq!(session.rows("n").unwrap().to_string(), "n: {(7, 0.1)}");
}

#[test]
fn a_cancelled_step_leaves_the_state_before_it() {
    let options = Options::default();
    let program = Program::from_text(Language::Scallop, GRAPH).unwrap();
    let (mut session, _) = Session::start(&program, &options).unwrap();
    options.monitor().cancel();
    let endless = session.edit(|it| it.add(Language::Scallop, "rel edge(b, b + 1) = edge(_, b)"));
    assert_eq!(endless.unwrap_err().kind(), ErrorKind::Cancelled);
    options.monitor().reset();
    assert_eq!((session.rules().len(), session.size("path").unwrap()), (2, 3));
    assert!(session.undo().unwrap().is_none());
}

#[test]
fn the_history_forgets_its_oldest_steps() {
    let mut session = start(&Folder::with(&[("p.scl", "type n(i32)")]), "p.scl");
    for number in 0..1005 {
        session.edit(|it| it.insert("n", &[number.into()])).unwrap();
    }
    while session.undo().unwrap().is_some() {}
    assert_eq!(session.size("n").unwrap(), 5);
}
