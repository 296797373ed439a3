//! Finding the modules that a program names.

use crate::harness::Folder;

const GREETER: &str = "msg _\n  \"hello\" :> Print:0\n  state\n";
const LINKING: &str = r#"msg [:startup, _]
  [:add_to, "knows", "Friend", 1] :> Relation:0
  ["Stranger", "../Friend"]
msg _
  state
"#;
const GREETED: &str = "collins_print: {(0, \"hello\")}\n";

#[test]
fn a_module_that_only_a_string_names_is_loaded_if_it_is_there() {
    let folder = Folder::with(&[
        ("app/Main.col", LINKING),
        ("app/Friend.col", GREETER),
        ("Friend.col", "("),
    ]);
    folder.run("run app/Main.col -q collins_print").check(0, GREETED, &[]);
}

#[test]
fn so_is_one_that_a_rule_sends_to_even_in_an_imported_file() {
    let folder = Folder::with(&[
        ("main.scl", "import \"lib/send.scl\""),
        ("lib/send.scl", "rel collins_send(1, \"Friend\", 0, 0)"),
        ("lib/Friend.col", GREETER),
        ("lib/data.scl", "rel word(\"Friend\")"),
    ]);
    folder.run("run main.scl -q collins_print").check(0, GREETED, &[]);
    folder.run("run lib/data.scl").check(0, "word: {(\"Friend\")}\n", &[]);
}

#[test]
fn a_saved_session_takes_no_module_that_it_was_saved_without() {
    let folder = Folder::with(&[("Main.col", LINKING)]);
    folder.script("Main.col", ":save work").check(0, "", &[]);
    folder.write("Friend.col", GREETER);
    let ran = folder.script("", ":open work\ncollins_print\n:reload\ncollins_print");
    ran.check(0, &format!("collins_print: {{}}\n{GREETED}"), &[]);
}
