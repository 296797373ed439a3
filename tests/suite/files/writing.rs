//! Where and how results are written.

use crate::harness::Folder;

fn writing_to(file: &str) -> String {
    format!("rel r = {{(1, 2)}}  @file({file}) query r\n")
}

#[test]
fn a_declared_delimiter_wins_over_the_extension() {
    let folder = Folder::with(&[("w.scl", &writing_to(r#""r.tsv", deliminator = ",""#))]);
    folder.run("run w.scl").check(0, "", &["wrote 1 row to r.tsv"]);
    assert_eq!(folder.read("r.tsv"), "1,2\n");
}

#[test]
fn a_gzipped_file_has_the_format_of_its_inner_extension() {
    let folder = Folder::with(&[("w.scl", &writing_to(r#""r.jsonl.gz""#))]);
    folder.run("run w.scl").check(0, "", &["wrote"]);
    assert!(std::fs::read(folder.path("r.jsonl.gz")).unwrap().starts_with(&[0x1f, 0x8b]));
    folder.script("", "type s(u8, u8)\n:import s r.jsonl.gz\ns").check(0, "s: {(1, 2)}\n", &[]);
}

#[cfg(unix)]
#[test]
fn a_program_writes_outside_the_working_directory_only_with_a_flag() {
    let (folder, other) = (Folder::with(&[]), Folder::with(&[("r.csv", "old")]));
    let (outside, target) = (other.path(""), other.path("r.csv"));
    std::os::unix::fs::symlink(&outside, folder.path("door")).unwrap();
    std::os::unix::fs::symlink(&target, folder.path("link.csv")).unwrap();
    let upwards = format!("../{}/r.csv", outside.file_name().unwrap().display());
    for path in [target.to_str().unwrap(), &upwards, "door/r.csv", "door/new.csv", "link.csv"] {
        let program = writing_to(&format!("{path:?}"));
        folder.write("w.scl", &program);
        folder.run("run w.scl").check(1, "", &["outside", "w.scl:1", "--allow-write"]);
        assert!(folder.script("", &program).err.contains("--allow-write"));
        assert!(other.read("r.csv") == "old" && !other.path("new.csv").exists());
    }
    for flag in ["--allow-write", "-D"] {
        other.write("r.csv", "old");
        folder.run(&format!("run w.scl {flag} door")).check(0, "", &["wrote 1 row to link.csv"]);
        assert_eq!(other.read("r.csv"), "1,2\n");
    }
}

#[test]
fn a_spreadsheet_gets_formulas_as_text_and_numbers_as_numbers() {
    let program = r#"rel r = {(-5, "=A1"), (1, "+1"), (2, " -x"), (3, "@a,b"), (4, "a=b")}"#;
    let safe = "-5,'=A1\n1,'+1\n2,' -x\n3,\"'@a,b\"\n4,a=b\n";
    let folder = Folder::with(&[("r.scl", program)]);
    folder.run("run r.scl --format spreadsheet").check(0, safe, &[]);
    folder.run("run r.scl --format spreadsheet -D out").check(0, "", &[]);
    folder.script("r.scl", ":spreadsheet r r.csv").check(0, "", &[]);
    assert_eq!([folder.read("out/r.csv"), folder.read("r.csv")], [safe, safe]);
}

#[test]
fn values_of_any_type_read_back_from_json_lines_and_draw_a_warning_from_csv() {
    let values = [
        "1",
        "1 as u8",
        "1.0 as f64",
        "0.1",
        "(1.0 / 0.0) as f64",
        "\"1\"",
        "s\"1\"",
        "'1'",
        "true",
        "t\"2020-01-31\"",
        "d\"1 day\"",
        "$atom(\"a\")",
        "$list(1, 2.0, $list())",
        &format!("{}{}", "$list(".repeat(200), ")".repeat(200)),
    ];
    let sends = values.map(|value| format!("rel collins_send(0, \"M\", 0, {value})\n")).concat();
    let folder = Folder::with(&[("M.col", "F() 0"), ("sends.scl", &sends)]);
    let script = ":export collins_send all.jsonl\n:export collins_send all.csv\n:size collins_send";
    assert_eq!(folder.script("sends.scl M.col", script).out, "collins_send\t14\n");

    let again = |file| format!(":import collins_send {file}\n:size collins_send");
    assert_eq!(folder.script("sends.scl M.col", &again("all.jsonl")).out, "collins_send\t14\n");
    folder.script("M.col", &again("all.jsonl")).check(0, "collins_send\t14\n", &[]);
    assert!(folder.script("M.col", &again("all.csv")).err.contains("only JSON Lines"));
}
