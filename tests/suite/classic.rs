//! The classic form at the prompt and in files. `scallop/cases/classic.txt` has its syntax.

use crate::harness::{Folder, GRAPH};

const FAMILY: &str = "\
% Three generations.
parent(ann, bob). parent(bob, cy).
ancestor(X, Y) :- parent(X, Y).
ancestor(X, Z) :- parent(X, Y), ancestor(Y, Z).
";

#[track_caller]
fn check(arguments: &str, script: &str, status: i32, out: &str, said: &[&str]) {
    let folder = Folder::with(&[("g.scl", GRAPH), ("f.pl", FAMILY)]);
    folder.script(arguments, script).check(status, out, said);
}

#[test]
fn a_program_can_be_typed_line_by_line() {
    let script = "edge(1, 2).\nedge(2, 3). % more\n\n% The rules.\npath(X, Y) :- edge(X, Y).\n\
        path(X, Z)\n  :- path(X, Y)\n  % and one more\n  , edge(Y, Z)\n.\n?- path(1, X).";
    check("", script, 0, "path(1, X): {(2), (3)}\n", &[]);
    check(
        "",
        "type likes(String, String)\nlikes(ann, tea).\nlikes",
        0,
        "likes: {(\"ann\", \"tea\")}\n",
        &[],
    );
    check("", "n(1). n(2). ?- n(X), X > 1.", 0, "n(X), X > 1: {(2)}\n", &[]);
    check("", "wet :- rain.\nrain.\nwet", 0, "wet: {()}\n", &["never defined"]);
}

#[test]
fn a_rule_that_lacks_its_stop_takes_no_other_with_it() {
    check(
        "g.scl",
        "a(X) :- edge(X, _)\nb(X) :- edge(_, X).\nb",
        1,
        "b: {(2), (3)}\n",
        &["ends in a full stop"],
    );
}

#[test]
fn an_atom_with_a_stop_still_asks_in_a_program_without_the_classic_form() {
    check(
        "g.scl",
        "edge(1, 2).\npath(1, x).",
        0,
        "edge(1, 2): {(1, 2)}\npath(1, x): {(1, 2), (1, 3)}\n",
        &[],
    );
    check(
        "g.scl",
        "edge(7, 8).\n:size edge",
        0,
        "edge(7, 8): {}\nedge\t2\n",
        &["`+edge(7, 8)` states the fact"],
    );
    check("g.scl", "?- edge(a, B).", 0, "edge(a, B): {(1, 2), (2, 3)}\n", &[]);
    let folder = Folder::with(&[("road.csv", "from,to\nayr,bath\n")]);
    folder.script("road.csv", "road(bath, cork).\n:size road").check(
        0,
        "road\t2\n",
        &["type road("],
    );
    check("g.scl", "node(1).\nedge(7, 8).\n:size edge", 0, "edge\t3\n", &[]);
}

#[test]
fn an_atom_with_a_question_mark_asks() {
    let script = "likes(ann, tea). likes(bob, rum).\nlikes(ann, X)?\nlikes(X, rum) ?";
    check("", script, 0, "likes(ann, X): {(\"tea\")}\nlikes(X, rum): {(\"bob\")}\n", &[]);
}

#[test]
fn an_atom_that_cannot_be_a_fact_asks() {
    let out = "parent(ann, X): {(\"ann\", \"bob\")}\nparent(_, \"cy\"): {(\"bob\", \"cy\")}\nedge: {(1, 2), (2, 3)}\n";
    check("f.pl g.scl", "parent(ann, X).\nparent(_, \"cy\").\nedge.", 0, out, &[]);
}

#[test]
fn a_word_that_is_a_variable_but_also_a_value_draws_a_warning() {
    let all = "parent(ann, b): {(\"ann\", \"bob\"), (\"bob\", \"cy\")}\n";
    check(
        "f.pl",
        "?- parent(ann, b).",
        0,
        all,
        &["`ann` is a variable here", "f.pl:2", "write `\"ann\"`"],
    );
    check(
        "",
        "type n(String)\n+n(dee)\n?- n(dee).",
        0,
        "n(dee): {(\"dee\")}\n",
        &["`dee` is a variable here"],
    );
    check(
        "",
        "n(1).\nm(dee) :- n(dee).\n:size m\nk(dee).",
        0,
        "m\t1\n",
        &["`dee` is a variable here"],
    );
}

#[test]
fn edits_and_explanations_take_bare_words() {
    let script = "+parent(cy, 'Dee Dee').\n-parent(ann, _)\n:why ancestor(bob, cy).\n:whynot parent(ann, bob)\n?- ancestor(bob, X).";
    let out = "\
ancestor(\"bob\", \"cy\")  [rule 1, f.pl:3]
└─ parent(\"bob\", \"cy\")  [fact]
rule 1: ancestor(X, Y) :- parent(X, Y).
parent(ann, bob) is not stated, and no rule derives that relation
ancestor(bob, X): {(\"Dee Dee\"), (\"cy\")}
";
    check("f.pl", script, 0, out, &[]);
    check("f.pl", ":why ancestor(ann, X)", 1, "", &["`_` matches any value"]);
    check("f.pl", "+likes(ann, tea)", 1, "", &["`likes(ann, tea).` starts a new relation"]);
    check("", "rel letter('a')\n+letter('b')\nletter", 0, "letter: {('a'), ('b')}\n", &[]);
}

#[test]
fn a_later_constant_takes_the_place_of_a_word() {
    check("", "size(big).\nconst big = \"XL\"\nsize", 0, "size: {(\"XL\")}\n", &[]);
}

#[test]
fn a_saved_session_keeps_its_classic_rules() {
    let folder = Folder::with(&[]);
    folder.script("", &format!("{FAMILY}:drop 1\n:save s.tidelog")).check(0, "", &[]);
    let out = "1  ancestor(X, Z) :- parent(X, Y), ancestor(Y, Z).  [<input 3>]\nparent\t3\n";
    folder.script("", ":open s.tidelog\n:rules\nparent(cy, dee).\n:size parent").check(0, out, &[]);
}

#[test]
fn a_line_that_goes_on_with_a_remainder_is_no_comment() {
    check(
        "g.scl",
        "rel r(c) = edge(_, b) and c == b\n  % 2\n% comment\nr",
        0,
        "r: {(0), (1)}\n",
        &[],
    );
}

#[test]
fn a_textbook_file_runs_under_each_usual_name() {
    let program = format!("{FAMILY}?- ancestor(ann, X).");
    for name in ["f.scl", "f.pl", "f.datalog", "f.dl"] {
        let folder = Folder::with(&[(name, &program)]);
        folder.run(&format!("run {name}")).check(
            0,
            "ancestor(ann, X): {(\"bob\"), (\"cy\")}\n",
            &[],
        );
        folder.script("", &format!(":load {name}\n:size ancestor")).check(0, "ancestor\t3\n", &[]);
    }
}

#[test]
fn rules_beside_souffles_declarations_stay_souffles() {
    let declarations = ".decl n, m(x: symbol)\nn(\"a\").";
    let folder = Folder::with(&[("d.dl", declarations), ("r.dl", "m(cat(x, Y)) :- n(x), n(Y).")]);
    folder.run("run r.dl d.dl -q m").check(0, "m: {(\"aa\")}\n", &[]);
    folder.script("d.dl", ":load r.dl\nm").check(0, "m: {(\"aa\")}\n", &[]);
}
