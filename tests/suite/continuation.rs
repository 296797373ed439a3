//! Where an entry at the prompt ends.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use crate::harness::{Folder, GRAPH};

#[track_caller]
fn check(script: &str, status: i32, out: &str, said: &[&str]) {
    Folder::with(&[("g.scl", GRAPH)]).script("g.scl", script).check(status, out, said);
}

#[test]
fn what_is_one_item_in_a_file_is_one_item_in_a_script() {
    for (item, rows) in [
        ("rel r(a) = edge(a, b)\n  and b > 2", "(2)"),
        (
            "rel r(a) = edge(a, 2)\n\n// Or the ends.\n/* All\nof them. */\n  or edge(_, a)",
            "(1), (2), (3)",
        ),
        ("rel r(a)\n  :- edge(a, b)\n  , not edge(b, _)", "(2)"),
        ("rel r(c) = edge(a, b) and c == a\n  + b\n  * 2\n  -a", "(4), (6)"),
        ("rel\nr\n= count\n(a: edge(a, _))", "(2)"),
        ("type T = A\n  | B\nconst C\n  : u8 = 7\nrel r(B, C)", "(1, 7)"),
    ] {
        let out = format!("r: {{{rows}}}\n");
        Folder::with(&[("g.scl", GRAPH), ("r.scl", item)]).run("run g.scl r.scl -q r").check(
            0,
            &out,
            &[],
        );
        check(&format!("{item}\nr"), 0, &out, &[]);
    }
    check("?- edge(a, b)\n  and b > 2", 0, "edge(a, b) and b > 2: {(2, 3)}\n", &[]);
}

#[test]
fn an_edit_or_a_query_after_a_rule_stands_alone() {
    check("rel r(a) = edge(a, b) and b > 2\n-edge(2, 3)\n+ edge(7, 8)\nr", 0, "r: {(7)}\n", &[]);
    check("rel r(1)\n-r\nr", 1, "r: {(1)}\n", &["expected `(`"]);
    check("rel r(1)\nr\nand edge(1, 2)", 1, "r: {(1)}\n", &["only directly after it"]);
}

#[test]
fn the_other_languages_run_on_as_they_do_in_a_file() {
    let script = ":lang collins\nTwice(x) x\n  * 2\n:lang scallop\n?- y == $Main.Twice(4)";
    check(script, 0, "y == $Main.Twice(4): {(8)}\n", &[]);
    check(":lang style\nsizes\n{\n  width = 4\n}\n:lang geo\nlet a\n  = 1\n  + 2\n;", 0, "", &[]);
}

#[test]
fn a_full_stop_ends_its_item_and_takes_nothing_with_it() {
    check("+edge(3, 4).\n-edge(1, _). // All.\nedge.", 0, "edge: {(2, 3), (3, 4)}\n", &[]);
    check("rel r(1). rel r(a) = edge(a, _) and a > 1.\n?- r(a).", 0, "r(a): {(1), (2)}\n", &[]);
    check("+edge(3, 4.\n+edge(4, 5)\n:size edge", 1, "edge\t3\n", &["error"]);
    check("rel r(a) = edge(a, _).\nand a > 1\nr", 1, "r: {(1), (2)}\n", &["error"]);
}

/// Each line is sent only once the one before has been answered.
#[test]
fn a_line_that_comes_late_is_joined_to_its_rule_in_one_step() {
    let folder = Folder::with(&[("g.scl", &format!("{GRAPH} type r(u32)"))]);
    let ((reader, writer), mut command) = (std::io::pipe().unwrap(), folder.command("g.scl"));
    command.stdin(Stdio::piped()).stdout(writer.try_clone().unwrap()).stderr(writer);
    let mut child = command.spawn().unwrap();
    drop(command);
    let (mut input, mut answers) = (child.stdin.take().unwrap(), BufReader::new(reader).lines());
    for (line, expected) in [
        (":watch r\nrel r(a) = edge(a, b)", &["+r(1)", "+r(2)"][..]),
        ("and b > 2", &["joined to the line before: rel r(a) = edge(a, b) and b > 2", "-r(1)"]),
        (":undo\n:size r", &["-r(2)", "r\t0"]),
    ] {
        writeln!(input, "{line}").unwrap();
        expected.iter().for_each(|it| assert_eq!(answers.next().unwrap().unwrap(), *it));
    }
    drop(input);
    assert!(child.wait().unwrap().success());
}
