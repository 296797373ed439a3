//! No writer loses anything of a file that is in use.

use std::fs;

use tidelog::{ErrorKind, Language, Options, Program, Session};

use crate::harness::Folder;

const TOWNS: &str = "name,size\nAyr,1\nBath,2\n";
const PLAIN: &str = "Bath,2\nAyr,1\n";

fn towns(options: &str, contents: &str) -> Folder {
    let program = format!("@file(\"town.csv\"{options}) type town(name: String, size: f32)\n");
    Folder::with(&[("p.scl", &program), ("town.csv", contents)])
}

#[test]
fn every_writer_refuses_a_file_that_holds_more_than_its_rows() {
    for (options, contents, lost) in [
        (", header = true", TOWNS, "its header"),
        ("", TOWNS, "its header"),
        (r#", fields = ["name", "size"]"#, "name,size,mayor\nAyr,1,Kim\n", "not loaded"),
        (", has_probability = true", "0.5,Ayr,1\n", "not loaded"),
        ("", "# From the census\nAyr,1\n", "its comments"),
        (r#", delimiter = ";""#, "Ayr;1\n", "delimiter"),
        (r#", encoding = "latin2""#, "Ayr,1\n", "`encoding`"),
        ("", "Ayr,1.23456789012\n", "digits of 1.23456789012"),
    ] {
        let folder = towns(options, contents);
        folder.write("q.scl", "@file(\"./town.csv\") query town");
        for (arguments, script) in [
            ("run p.scl -D .", ""),
            ("watch p.scl -D .", ""),
            ("run p.scl q.scl", ""),
            ("p.scl", ":export town ./town.csv"),
            ("p.scl", ":spreadsheet town town.csv"),
        ] {
            let said = ["town.csv was not written", lost, "--overwrite"];
            folder.script(arguments, script).check(1, "", &said);
            assert_eq!(folder.read("town.csv"), contents);
        }
    }
}

#[test]
fn a_relation_goes_back_over_its_own_plain_file() {
    let folder = towns("", PLAIN);
    folder.run("run p.scl -D .").check(0, "", &[]);
    assert_eq!(folder.read("town.csv"), "Ayr,1\nBath,2\n");
    let script =
        "-town(\"Ayr\", _)\n:export town town.csv\n+town(\"Cork\", 0.1)\n:export town town.csv";
    folder.script("p.scl", script).check(0, "", &[]);
    assert_eq!(folder.read("town.csv"), "Bath,2\nCork,0.1\n");
    let script = "type t(String, f64)\n:import t town.csv\n-t(_, 2)\n:export t town.csv";
    folder.script("", script).check(0, "", &[]);
    assert_eq!(folder.read("town.csv"), "Cork,0.1\n");
}

#[test]
fn nothing_else_goes_over_a_file_in_use_however_it_is_spelled() {
    let folder = towns("", PLAIN);
    folder.write("more.jsonl", "{\"name\": \"Cork\", \"size\": 3, \"mayor\": \"Kim\"}\n");
    fs::create_dir(folder.path("sub")).unwrap();
    fs::hard_link(folder.path("town.csv"), folder.path("hard.csv")).unwrap();
    #[cfg(unix)]
    std::os::unix::fs::symlink("town.csv", folder.path("soft.csv")).unwrap();
    let before = ["town.csv", "more.jsonl", "p.scl"].map(|name| folder.read(name));
    for (script, said) in [
        (":save ./town.csv", "its rows"),
        (":save sub/../town.csv", "its rows"),
        (":save hard.csv", "its rows"),
        #[cfg(unix)]
        (":save soft.csv", "its rows"),
        (":import town more.jsonl\n:save more.jsonl", "its rows"),
        (":import town more.jsonl\n:export town more.jsonl", "the keys"),
        ("rel big(n) = town(n, 2)\n:export big town.csv", "the rows of `town`"),
        (":save work\n:open work\n:export town work", "a saved session"),
        (":save work\n:open work\n:save ./town.csv", "its rows"),
    ] {
        folder.script("p.scl", script).check(1, "", &["was not written", said]);
    }
    for (file, said) in [("./p.scl", "a file of the program"), ("town.csv", "the rows of `town`")] {
        folder.write("q.scl", format!("import \"p.scl\"  @file({file:?}) query town(x, 2)"));
        folder.run("run q.scl").check(1, "", &[said]);
    }
    assert_eq!(["town.csv", "more.jsonl", "p.scl"].map(|name| folder.read(name)), before);
}

#[test]
fn no_file_is_written_if_one_is_refused() {
    let folder = towns(", header = true", TOWNS);
    folder.write("q.scl", "rel a(1)  query a  query town  @file(\"first.csv\") query a");
    folder.write("two.scl", "rel a(1), b(2)  @file(\"o.csv\") query a  @file(\"./o.csv\") query b");
    folder.run("run p.scl q.scl -D .").check(1, "", &["its header"]);
    folder.run("run two.scl").check(1, "", &["two results"]);
    assert!(["a.csv", "first.csv", "o.csv"].iter().all(|name| !folder.path(name).exists()));
}

#[test]
fn the_user_may_insist() {
    for (arguments, script) in [
        ("run p.scl -D . --overwrite", ""),
        ("p.scl --overwrite", ":export town town.csv"),
        ("p.scl", ":export town town.csv --overwrite"),
    ] {
        let folder = towns(", header = true", TOWNS);
        folder.script(arguments, script).check(0, "", &[]);
        assert_eq!(folder.read("town.csv"), "Ayr,1\nBath,2\n");
    }
    let folder = towns("", PLAIN);
    folder.script("p.scl", ":save town.csv --overwrite").check(0, "", &[]);
    assert!(folder.read("town.csv").starts_with("tidelog session"));
}

#[test]
fn the_library_keeps_what_was_added_to_a_file_since_it_was_read() {
    let folder = Folder::with(&[("n.csv", "1\n")]);
    let path = folder.path("n.csv");
    let program =
        Program::from_text(Language::Scallop, &format!("@file({path:?}) type n(u8)")).unwrap();
    let (mut session, _) = Session::start(&program, &Options::default()).unwrap();
    folder.write("n.csv", "2\n1\n");
    let error = session.rows("n").unwrap().export(&path).unwrap_err();
    assert!(error.kind() == ErrorKind::File && error.to_string().contains("since it was read"));
    session.edit(|edit| edit.reload()).unwrap();
    assert!(session.query("n(1)").unwrap().export(&path).is_err());
    session.rows("n").unwrap().export(&path).unwrap();
    assert_eq!(folder.read("n.csv"), "1\n2\n");
}

#[test]
fn a_file_that_an_actor_reads_is_in_use() {
    let main =
        r#"msg [:startup] :read :> File:"words.csv" 0  msg [:read_result, text] text :> Print:0 0"#;
    let folder =
        Folder::with(&[("Main.col", main), ("words.csv", "kept"), ("p.scl", "rel words(1)")]);
    folder.write("q.scl", "@file(\"words.csv\") query words  query collins_print");
    for (arguments, script) in [
        ("run Main.col p.scl -D .", ""),
        ("run Main.col p.scl q.scl", ""),
        ("Main.col p.scl", ":export words words.csv"),
    ] {
        let ran = folder.script(arguments, script);
        assert!(
            ran.status == Some(1) && ran.err.contains("the program reads it"),
            "{arguments}: {}",
            ran.err
        );
        assert_eq!(folder.read("words.csv"), "kept");
    }
}
