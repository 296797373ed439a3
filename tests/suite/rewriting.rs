//! `:drop NAME` and `:edit NAME`.

use std::fs;

use crate::harness::{Folder, GRAPH, Ran};

/// Runs `lines` with an editor that appends what it is given to `seen`, and then saves the next of the `edits`.
fn edit(folder: &Folder, program: &str, edits: &[&str], lines: &[&str]) -> Ran {
    folder.write(
        "editor",
        "cat \"$1\" >> seen\nset -- \"$1\" edits/*\ncat \"$2\" > \"$1\" && rm \"$2\"\n",
    );
    edits
        .iter()
        .enumerate()
        .for_each(|(number, text)| folder.write(&format!("edits/{number}"), text));
    fs::create_dir_all(folder.path("drafts")).unwrap();
    let mut command = folder.command(program);
    lines.iter().for_each(|line| _ = command.args(["-c", line]));
    command.env("EDITOR", "sh editor").env("TMPDIR", folder.path("drafts")).output().unwrap().into()
}

fn drafts(folder: &Folder) -> Vec<String> {
    let entries = fs::read_dir(folder.path("drafts")).unwrap();
    entries.map(|it| fs::read_to_string(it.unwrap().path()).unwrap()).collect()
}

#[test]
fn dropping_a_name_drops_all_its_rules_in_one_step() {
    let folder = Folder::with(&[("g.scl", GRAPH)]);
    let script = "rel start(a) = path(a, _)\n:drop path\n:rules\n:size start\n:undo\n:size start\n:drop edge\n:drop pth";
    let out = "1  rel start(a) = path(a, _)  [<input 1>]\nstart\t0\nstart\t2\n";
    folder.script("g.scl", script).check(1, out, &["`edge` has no rules", "did you mean `path`?"]);
}

#[test]
fn an_edit_replaces_the_rules_in_one_step() {
    let folder = Folder::with(&[("g.scl", GRAPH)]);
    let edited = "path(A, B) :- edge(A, B).\npath(B, B) :- edge(2, B).\n";
    let ran = edit(&folder, "g.scl", &[edited], &[":watch path", ":edit path", ":undo"]);
    ran.check(0, "-path(1, 3)\n+path(3, 3)\n-path(3, 3)\n+path(1, 3)\n", &[]);
    assert!(GRAPH.ends_with(&folder.read("seen")) && folder.read("seen").lines().count() == 2);
    assert_eq!((folder.read("g.scl").as_str(), drafts(&folder)), (GRAPH, vec![]));
}

#[test]
fn an_edit_may_change_the_columns_of_a_relation_that_is_queried() {
    let folder = Folder::with(&[("g.scl", &format!("{GRAPH}query path"))]);
    edit(&folder, "g.scl", &["rel path(a) = edge(a, _)"], &[":edit path", "path"]).check(
        0,
        "path: {(1), (2)}\n",
        &[],
    );
}

#[test]
fn a_wrong_edit_changes_nothing_and_its_text_is_opened_again() {
    let folder = Folder::with(&[("g.scl", GRAPH)]);
    let (wrong, endless) =
        ("rel path(a, b) = edge(a,\n", "rel path(a, b + 1) = edge(a, b) or path(a, b)\n");
    let ran = edit(
        &folder,
        "g.scl --max-rounds 20",
        &[wrong, endless],
        &[":edit path", ":edit path", ":size path"],
    );
    ran.check(
        1,
        "path\t3\n",
        &["expected", "your text is kept in", "limit", "your text is kept in"],
    );
    assert!(folder.read("seen").ends_with(wrong));
    assert_eq!(drafts(&folder), [endless]);
}

#[test]
fn the_editor_sees_a_rules_attributes_and_its_language() {
    let rule = "@demand(\"bf\") @hidden\nrel twice(x, 2 * x) = x > 0\n";
    let folder = Folder::with(&[("p.scl", &format!("rel n(1)\n{rule}"))]);
    edit(&folder, "p.scl", &[&rule.replace('2', "3")], &[":edit twice", "twice(2, y)"]).check(
        0,
        "twice(2, y): {(2, 6)}\n",
        &[],
    );
    assert_eq!(folder.read("seen"), rule);

    let folder = Folder::with(&[(
        "p.dl",
        ".decl one(a: number, b: number) choice-domain a\none(1, b) :- b = range(5, 9).",
    )]);
    edit(&folder, "p.dl", &["one(2, b) :- b = range(7, 9)."], &[":edit one", "one"]).check(
        0,
        "one: {(2, 7)}\n",
        &[],
    );
}

#[test]
fn an_editor_that_fails_changes_nothing() {
    let folder = Folder::with(&[("g.scl", GRAPH), ("editor", "echo > \"$1\"; exit 1")]);
    for (editor, said) in
        [("sh editor", "the editor has failed"), ("./absent", "cannot start `./absent`")]
    {
        let mut command = folder.command("g.scl");
        command
            .args(["-c", ":edit path", "-c", ":size path"])
            .env("EDITOR", editor)
            .env("TMPDIR", folder.path(""));
        Ran::from(command.output().unwrap()).check(1, "path\t3\n", &[said]);
    }
}

#[test]
fn dropping_a_name_drops_its_subsumptions_too() {
    let program = ".decl n(x: number)
n(x) <= n(y) :- x + 1 = y.
.decl m(x: number) .limitsize m(n = 9)
m(x + 1) :- m(x), x < 5.
m(x) <= m(y) :- x + 1 = y.";
    let out = Folder::with(&[("p.dl", program)]).script("p.dl", ":drop m\n:rules").out;
    assert!(out.contains("n(x) <= n(y)") && !out.contains("m(x"), "{out}");
}
