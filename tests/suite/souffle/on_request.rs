//! A session leaves alone what no output needs, until that is asked for.

use tidelog::{Language, Program, Session};

use crate::harness::{Folder, workers};

const PROGRAM: &str = "\
.decl edge(a: number, b: number) edge(1, 2). edge(2, 3).
.decl node(a: number) .output node node(a) :- edge(a, _).
.decl endless(n: number) endless(0). endless(n + 1) :- endless(n).
.decl step(a: number, b: number) step(a, b) :- edge(a, b).
.decl path(a: number, b: number) path(a, b) :- step(a, b). path(a, c) :- path(a, b), step(b, c).
.decl ratio(n: number) ratio(6 / (a - 1)) :- edge(a, _).
";

#[test]
fn a_relation_is_kept_from_the_first_question_on() {
    let program = Program::from_text(Language::Souffle, PROGRAM).unwrap();
    let (mut session, _) = Session::start(&program, &workers(2).max_rounds(1000)).unwrap();
    let changed = |session: &mut Session, edge: [i32; 2]| {
        let outcome = session.edit(|it| it.insert("edge", &edge.map(Into::into))).unwrap();
        Vec::from_iter(outcome.changes.into_iter().map(|it| it.relation))
    };
    assert_eq!(changed(&mut session, [3, 4]), ["edge", "node"]);
    session.edit(|it| it.insert("step", &[0.into(), 1.into()])).unwrap();
    assert!(!session.is_evaluated("path"));
    assert_eq!(session.size("path").unwrap(), 10);
    assert_eq!(changed(&mut session, [4, 5]), ["edge", "node", "path", "step"]);

    assert!(session.size("endless").unwrap_err().to_string().contains("1000 rounds"));
    session.edit(|it| it.add(Language::Souffle, "step(b, a) :- edge(a, b).")).unwrap();
    session.undo().unwrap();
    assert_eq!(changed(&mut session, [5, 6]), ["edge", "node", "path", "step"]);
}

#[test]
fn every_kind_of_question_finds_it() {
    let folder = Folder::with(&[("p.dl", PROGRAM)]);
    let ask = |lines: &str| folder.script("p.dl --max-rounds 1000", lines);
    ask("path(1, x)").check(0, "path(1, x): {(1, 2), (1, 3)}\n", &[]);
    ask("?- path(a, 3) and a > 1").check(0, "path(a, 3) and a > 1: {(2)}\n", &[]);
    ask("ratio").check(0, "ratio: {(6)}\n", &["divides by zero"]);
    assert!(ask(":why path(1, 3)").out.contains("edge(2, 3)"));
    assert!(ask(":whynot path(3, 1)").out.contains("step(3, 1)"));
    assert!(ask(":plan path").out.contains("join"));
    assert!(ask(":watch path\n+edge(3, 4)").out.contains("path(1, 4)"));
    assert!(ask(":relations").out.contains("not evaluated"));
}

#[test]
fn a_rule_of_another_language_follows_the_edits_of_what_it_reads() {
    let lines = "rel far(b) = path(1, b)\n:lang souffle\nstep(b, 9) :- edge(_, b).\nfar\n:undo\nfar\n-edge(2, 3)\nfar\npath";
    Folder::with(&[("p.dl", PROGRAM)]).script("p.dl --max-rounds 1000", lines).check(
        0,
        "far: {(2), (3), (9)}\nfar: {(2), (3)}\nfar: {(2)}\npath: {(1, 2)}\n",
        &[],
    );
}

#[test]
fn the_pairs_of_a_large_equivalence_are_not_listed() {
    let program = ".decl same(a: number, b: number) eqrel same(x, x + 1) :- x = range(1, 50000).
        .decl near(x: number) .output near near(x) :- same(7, x), x % 25000 = 0.";
    let lines = ":lang souffle\n+same(9, 75000)\nnear\n?- same(3, 75000).";
    Folder::with(&[("p.dl", program)]).script("p.dl --max-memory 1GB", lines).check(
        0,
        "near: {(25000), (50000), (75000)}\nsame(3, 75000): {(3, 75000)}\n",
        &[],
    );
}
