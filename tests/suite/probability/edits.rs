//! What edits do to tagged statements, and what becomes of them when files are read again.

use tidelog::{Language, Program, Provenance, Session};

use super::under;
use crate::harness::Folder;

#[track_caller]
fn check(script: &str, out: &str) {
    Folder::with(&[]).script("-p probproofs", script).check(0, out, &[]);
}

#[test]
fn a_retraction_holds_when_the_last_statement_goes_and_another_comes() {
    let script = "type d(i32), e(i32)\n+0.1::d(2)\n:begin\n-d(2)\nrel e(3)\n+0.2::d(3)\n:commit\nd";
    check(script, "d: {0.2::(3)}\n");
}

#[test]
fn a_member_that_is_also_sure_leaves_its_set_when_its_tag_is_set() {
    let (start, out) = ("rel u = {0.3::2; 0.6::1}\n", "u: {0.6::(1), 0.9::(2)}\n");
    check(&format!("{start}rel u(2)\n+0.9::u(2)\nu"), out);
    check(&format!("{start}:begin\nrel u(2)\n+0.9::u(2)\n:commit\nu"), out);
}

#[test]
fn a_tagged_edit_is_never_the_rest_of_the_line_before() {
    for (line, answer) in [
        ("rel a(x) = b(x) and x < 3", ""),
        ("?- b(x) and x < 3", "b(x) and x < 3: {}\n"),
        ("const A = 1", ""),
        ("a(X) :- b(X), X < 3.", ""),
    ] {
        for edit in ["+0.5::b(2)", "+ 0.5 :: b(2)", "+(1.0 / 2.0)::b(2)"] {
            check(
                &format!("type b(i32)\n{line}\n{edit}\nb"),
                &format!("{answer}b: {{0.5::(2)}}\n"),
            );
        }
    }
}

#[test]
fn the_tag_of_an_edit_may_iterate() {
    check("type e(i32)\n+$1(0.1, 0.2)::e($1(4, 5))\ne", "e: {0.1::(4), 0.2::(5)}\n");
    check("type e(i32)\n+$1(0.1, 0.2)::e(4)\ne", "e: {0.2::(4)}\n");
}

/// A session of `p.scl` after the `edits`, a change of `file` from the first text to the second, and a reload.
fn reloaded(file: &str, [old, new]: [&str; 2], edits: &[&str]) -> Session {
    let folder = Folder::with(&[("p.scl", "@file(\"d.csv\", has_probability = true) type d(i32)")]);
    folder.write(file, old);
    let program = Program::from_files(&[folder.path("p.scl")]).unwrap();
    let mut session = Session::start(&program, &under(Provenance::ProbProofs)).unwrap().0;
    for line in edits {
        let outcome = session.edit(|edit| match line.split_at(1) {
            ("+", atom) => edit.insert_atom(atom),
            ("-", atom) => edit.retract_matching(atom),
            _ => edit.add(Language::Scallop, line),
        });
        outcome.unwrap();
    }
    folder.write(file, new);
    // The second reading finds no change.
    (0..2).for_each(|_| _ = session.edit(|edit| edit.reload()).unwrap());
    session
}

#[track_caller]
fn check_reload(file: &str, texts: [&str; 2], edits: &[&str], rows: &str) {
    let found = reloaded(file, texts, edits).rows("d").unwrap().to_string();
    assert_eq!(found, format!("d: {{{rows}}}"), "{texts:?} with {edits:?}");
}

#[test]
fn the_edits_of_a_member_outlast_a_change_of_its_set() {
    let texts = ["rel d = {0.5::1; 0.3::2}", "rel d = {0.5::1; 0.4::2}"];
    check_reload("p.scl", texts, &["-d(1)"], "0.4::(2)");
    check_reload("p.scl", texts, &["+d(1)"], "1::(1), 0.4::(2)");
    check_reload("p.scl", texts, &["+0.1::d(1)"], "0.1::(1), 0.4::(2)");
    let session = reloaded("p.scl", texts, &["+0.1::d(1)"]);
    assert!(session.query("?- d(1) and d(2)").unwrap().is_empty());
    check_reload("p.scl", [texts[0], "rel d = {0.5::1}"], &["+0.1::d(1)"], "0.1::(1)");
    let retyped = [texts[0], "rel d = {0.5::1; 0.3::2.5}"];
    check_reload("p.scl", retyped, &["+0.1::d(1)"], "0.1::(1), 0.3::(2.5)");
}

#[test]
fn a_file_that_changes_a_row_has_the_later_word() {
    let (half, more) = ("rel 0.5::d(1)", "rel 0.6::d(1)");
    let (sure, none) = ("rel d(1)", "type d(i32)");
    for edit in ["+0.9::d(1)", "+d(1)", "-d(1)"] {
        for old in [half, sure, none, "rel d = {0.5::1, 0.5::1}"] {
            check_reload("p.scl", [old, more], &[edit], "0.6::(1)");
        }
        check_reload("p.scl", [half, sure], &[edit], "1::(1)");
        check_reload("p.scl", [half, none], &[edit], "");
        let lines = ["0.5,1\n0.5,2\n", "0.6,1\n0.5,2\n"];
        check_reload("d.csv", lines, &[edit, "+0.1::d(2)"], "0.6::(1), 0.1::(2)");
    }
    check_reload("p.scl", [half, more], &["rel 0.5::d(1)"], "0.8::(1)");
    check_reload("p.scl", [half, more], &["rel 0.2::d(1)", "-d(1)"], "0.6::(1)");
}

#[test]
fn importing_a_path_again_replaces_its_statements_of_the_rows_that_it_has() {
    let folder = Folder::with(&[("i.csv", "0.5,1\n0.5,2\n0.5,3\n"), ("j.csv", "0.5,1\n")]);
    let mut session = super::start("type u(i32)", &under(Provenance::ProbProofs));
    let mut import = |name| {
        let options = "has_probability = true";
        session.edit(|edit| edit.import_with("u", folder.path(name), options)).unwrap();
        session.rows("u").unwrap().to_string()
    };
    assert_eq!(import("i.csv"), import("i.csv"));
    assert_eq!(import("j.csv"), "u: {0.75::(1), 0.5::(2), 0.5::(3)}");
    folder.write("i.csv", "0.2,1\n0.6,2\n");
    assert_eq!(import("i.csv"), "u: {0.6::(1), 0.6::(2), 0.5::(3)}");
}
