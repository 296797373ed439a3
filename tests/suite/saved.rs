//! `:save` and `:open`.

use std::fs;

use crate::harness::{Folder, GRAPH_FROM_FILE, repository};

const FILES: &[(&str, &str)] = &[
    ("main.scl", "import \"lib/g.scl\"\nrel loop(a) = path(a, a)\nrel start(a) = edge(a, _)\n"),
    ("lib/g.scl", GRAPH_FROM_FILE),
    ("lib/edge.csv", "1,2\n2,3\n8,9\n"),
];

const EDITS: &str = r#"
type note(String, f64, Duration)
+note("a\n\"b\"", -0.5, d"1mo 1.5s")
+edge(3, 2)
-edge(8, 9)
:drop 4
:save saved
"#;

const QUESTIONS: &str = ":open saved\nedge\nloop\nnote\n:size start\n";
const ANSWERS: &str = r#"edge: {(1, 2), (2, 3), (3, 2)}
loop: {(2), (3)}
note: {("a\n\"b\"", -0.5, d"R1MO PT1.5S")}
"#;

fn saved() -> Folder {
    let folder = Folder::with(FILES);
    folder.script("main.scl", EDITS).check(0, "", &[]);
    folder
}

fn check_opens(contents: &str) {
    let ran = Folder::with(&[("saved", contents)]).script("", QUESTIONS);
    ran.check(1, ANSWERS, &["unknown relation `start`"]);
}

fn fixture() -> String {
    fs::read_to_string(repository("tests/fixtures/version-1.tidelog")).unwrap()
}

#[test]
fn a_saved_session_opens_without_its_files() {
    check_opens(&saved().read("saved"));
}

#[test]
fn a_file_of_version_1_opens() {
    check_opens(&fixture());
    check_opens(&fixture().replace('\n', "\r\n"));
}

#[test]
fn opening_replaces_everything_and_can_be_undone() {
    let script = "type edge(u32, u32)\n+edge(5, 5)\n:open saved\n:size edge\n:undo\nedge\n";
    saved().script("", script).check(0, "edge\t3\nedge: {(5, 5)}\n", &[]);
}

#[test]
fn an_opened_session_reloads_what_changed_since_it_was_saved() {
    let folder = saved();
    folder.write("lib/edge.csv", "2,3\n8,9\n4,4\n");
    let ran = folder.script("", ":open saved\n:reload\nedge\n");
    ran.check(0, "edge: {(2, 3), (3, 2), (4, 4)}\n", &[]);
}

#[test]
fn a_damaged_or_newer_file_is_refused_and_changes_nothing() {
    let good = fixture();
    for (contents, reason) in [
        (good.replace("u32:3", "u32:4").as_str(), "checksum"),
        (&good[..good.len() / 2], "end is missing"),
        (&good.replace("session 1", "session 99"), "version 99"),
        ("rel a(1)", "not a saved session"),
        ("", "not a saved session"),
    ] {
        let ran = Folder::with(&[("saved", contents)]).script("", "rel a(1)\n:open saved\na\n");
        ran.check(1, "a: {(1)}\n", &["cannot open saved", reason]);
    }
}

#[test]
fn the_order_of_inserted_facts_is_saved() {
    let script = r#":lang substance
Item a, b, c, d
Box x
In(c, x)
+In("d", "x")
In(b, x)
+In("a", "x")
:lang style
collect Item i into items where In(i, b) foreach Box b { }
:save saved
"#;
    let folder = Folder::with(&[]);
    folder.script("", script).check(0, "", &[]);
    let fixture = fs::read_to_string(repository("tests/fixtures/version-2.tidelog")).unwrap();
    for contents in [folder.read("saved"), fixture] {
        let script = ":open saved\n+Item(\"_\")\n+In(\"_\", \"x\")\nmatch_1\n";
        let ran = Folder::with(&[("saved", &contents)]).script("", script);
        ran.check(0, "match_1: {(\"x\", [\"c\", \"d\", \"b\", \"a\", \"_\"])}\n", &[]);
    }
}
