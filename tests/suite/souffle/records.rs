//! Records and algebraic values of any depth.

use tidelog::{Compound, Language, Program, Session, Value};

use crate::cluster::same_on_a_cluster;
use crate::harness::{Folder, workers};

const LISTS: &str = "\
.type List = [head: number, tail: List]
.decl length(n: number)
.decl list(n: number, l: List)
list(0, nil).
list(n + 1, [n, l]) :- list(n, l), length(most), n < most.
.decl rest(l: List, total: number)
rest(l, 0) :- length(n), list(n, l).
rest(l, total + x % 10) :- rest([x, l], total).
.decl total(n: number)
total(n) :- rest(nil, n).
.output total
";

#[test]
fn a_long_list_is_built_and_taken_apart_in_batch_and_live() {
    let program =
        Program::from_text(Language::Souffle, &format!("{LISTS} length(20000).")).unwrap();
    for options in [workers(1), workers(3)].map(|it| it.max_rounds(u32::MAX)) {
        assert_eq!(program.run(&[], &options).unwrap().results[0].to_string(), "total: {(90000)}");
        let (mut session, _) = Session::start(&program, &options).unwrap();
        session.edit(|it| it.insert("length", &[4.into()])).unwrap();
        session.edit(|it| it.retract("length", &[20000.into()])).unwrap();
        assert_eq!(session.rows("total").unwrap().to_string(), "total: {(6)}");
    }
}

#[test]
fn a_deep_record_is_written_read_and_saved() {
    let folder = Folder::with(&[
        (
            "write.dl",
            &format!(
                "{LISTS} length(5000). .decl whole(l: List) .output whole whole(l) :- list(5000, l)."
            ),
        ),
        (
            "read.dl",
            r#".type L = [x: number, l: L] .decl a(l: L) .input a(filename = "whole.csv") .output a"#,
        ),
    ]);
    folder.run("souffle write.dl").check(0, "", &[]);
    folder.run("souffle read.dl").check(0, "", &[]);
    assert!(folder.read("a.csv").starts_with("[4999, [4998, "));
    assert_eq!(folder.read("a.csv"), folder.read("whole.csv"));
    folder.script("read.dl", ":lang souffle\n+a([1, nil])\n:save kept.tidelog").check(0, "", &[]);
    let lines = ":open kept.tidelog\n:lang souffle\n?- a([x, _]), true.";
    folder.script("", lines).check(0, "a([x, _]), true: {(1), (4999)}\n", &[]);
}

#[test]
fn values_print_as_they_are_typed_and_pass_through_the_api() {
    let text = r#".type T = Leaf {} | Node {name: symbol, pair: P}  .type P = [left: T, next: P]
        .decl t(x: T) .output t  t($Node("a", [$Leaf(), nil])).
        .decl name(s: symbol) .output name  name(s) :- t($Node(s, _))."#;
    let program = Program::from_text(Language::Souffle, text).unwrap();
    let (mut session, _) = Session::start(&program, &workers(1)).unwrap();
    assert_eq!(session.rows("t").unwrap().to_string(), r#"t: {($Node("a", [$Leaf, nil]))}"#);
    let tagged =
        |tag: &str, fields: &[Value]| Compound::new(Some(tag.into()), fields).unwrap().into();
    let node = tagged("$Node", &["b".into(), tagged("nil", &[])]);
    session.edit(|it| it.insert("t", &[node])).unwrap();
    assert_eq!(session.rows("name").unwrap().to_string(), r#"name: {("a"), ("b")}"#);
}

#[test]
fn records_and_fact_files_work_on_a_cluster() {
    let program = ".type Path = [last: symbol, before: Path]
        .decl edge(a: symbol, b: symbol) .input edge
        .decl walk(p: Path) walk([a, nil]) :- edge(a, _).
        walk([b, [a, p]]) :- walk([a, p]), edge(a, b).
        .decl longest(p: Path) .output longest
        longest(p) :- walk(p), !extended(p), ord(p) % 2 < 2.
        .decl extended(p: Path) extended(p) :- walk([_, p]).
        .decl ends(n: number) .output ends ends(n) :- n = count : walk(_).";
    let edges = String::from_iter((2..60).map(|it| format!("n{}\tn{it}\n", it / 2)));
    let folder = Folder::with(&[("p.dl", program), ("edge.facts", &edges)]);
    let ran = same_on_a_cluster(&folder, "run p.dl --word-size 64", "");
    assert!(ran.out.contains(r#"(["n30", ["n15", nil]])"#), "{ran:?}");
    let lines = ":lang souffle\n-edge(\"n1\", _)\nends\n?- walk([\"n9\", p]), true.\n:why extended([\"n4\", nil])";
    assert_eq!(same_on_a_cluster(&folder, "p.dl --word-size 64", lines).status, Some(0));
}
