//! Programs and what they must give: the files in `cases`, the manual's examples, and `examples/`.
//!
//! A case is `=== what it shows`, a program, `---` and the expected lines.

use std::fs;

use itertools::Itertools;

use super::{compile, outcome};
use crate::harness::{Folder, repository};

pub struct Case {
    pub name: String,
    pub program: String,
    expected: String,
}

pub const CASE_FILES: [&str; 7] =
    ["syntax", "values", "bodies", "aggregates", "demand_and_entities", "iterators", "classic"];

fn path(file: &str) -> std::path::PathBuf {
    repository(&format!("tests/suite/scallop/cases/{file}.txt"))
}

pub fn cases(file: &str) -> Vec<Case> {
    let text = format!("\n{}", fs::read_to_string(path(file)).unwrap());
    let cases = text.split("\n=== ").skip(1).map(|case| {
        let (name, rest) = case.split_once('\n').unwrap();
        let (program, expected) = rest.split_once("\n---").unwrap();
        Case { name: name.into(), program: program.into(), expected: expected.trim().into() }
    });
    cases.collect()
}

/// Every message must be expected. Of the relations, only those that are expected are compared.
fn check(cases: &[Case]) {
    let label = |line: &str| line.split(": {").next().unwrap().to_owned();
    let mut failures = cases.iter().filter_map(|Case { name, program, expected }| {
        let labels = expected.lines().map(label).collect_vec();
        let is_message = |line: &str| line.starts_with("error: ") || line.starts_with("warning: ");
        let lines = outcome(program).into_iter();
        let found =
            lines.filter(|line| is_message(line) || labels.contains(&label(line))).join("\n");
        (expected.is_empty() || found != *expected).then(|| format!("=== {name}\n{found}"))
    });
    let failures = failures.join("\n");
    assert!(!cases.is_empty() && failures.is_empty(), "these cases gave instead:\n{failures}");
}

#[test]
fn programs_give_what_the_language_says() {
    check(&CASE_FILES.into_iter().flat_map(cases).collect_vec());
}

/// With `TIDELOG_BLESS` set, this writes the messages into the file instead.
#[test]
fn messages_read_as_recorded() {
    let recorded = cases("messages").into_iter().map(|Case { name, program, .. }| {
        let (sources, compiled) = compile(&program);
        let diagnostics = compiled.map_or_else(|errors| errors, |compiled| compiled.warnings);
        let messages = diagnostics.iter().map(|it| it.render(&sources, false)).join("\n");
        format!("=== {name}\n{program}\n---\n{messages}")
    });
    let found = recorded.collect::<String>();
    if std::env::var_os("TIDELOG_BLESS").is_some() {
        fs::write(path("messages"), &found).unwrap();
    }
    assert!(found == fs::read_to_string(path("messages")).unwrap(), "they now read:\n{found}");
}

fn stated_output(program: &str) -> String {
    program.lines().filter_map(|line| line.strip_prefix("//> ")).join("\n")
}

#[test]
fn the_examples_in_the_manual_print_what_they_say() {
    for page in ["scallop", "scallop-aggregates", "scallop-library", "classic", "paths"] {
        let text = fs::read_to_string(repository(&format!("docs/{page}.md"))).unwrap();
        let blocks = text.split("```scallop\n").skip(1).filter_map(|rest| rest.split("```").next());
        let cases = blocks.map(|block| Case {
            name: block.into(),
            program: block.into(),
            expected: stated_output(block),
        });
        check(&cases.collect_vec());
    }
}

#[test]
fn the_example_programs_print_what_they_say() {
    for name in ["packages", "shortest_paths", "points_to", "sales"] {
        let path = repository(&format!("examples/{name}.scl"));
        let expected = stated_output(&fs::read_to_string(&path).unwrap()) + "\n";
        let output = Folder::with(&[]).command("run").arg(path).output().unwrap();
        assert_eq!(String::from_utf8_lossy(&output.stderr), "", "{name}");
        assert_eq!(String::from_utf8_lossy(&output.stdout), expected, "{name}");
    }
}

#[test]
fn a_file_that_is_reached_twice_is_read_once() {
    let folder = Folder::with(&[
        ("main.scl", "import \"lib/a.scl\"  import \"lib/../lib/b.scl\"  rel r(K)"),
        ("lib/a.scl", "import \"b.scl\"  query r"),
        ("lib/b.scl", "\u{feff}const K = 7\r\ntype r(u8)\r\n"),
    ]);
    folder.run("run main.scl lib/b.scl").check(0, "r: {(7)}\n", &[]);
}

#[test]
fn a_cycle_of_imports_and_a_missing_file_are_errors() {
    let folder = Folder::with(&[
        ("a.scl", "import \"b.scl\""),
        ("b.scl", "import \"a.scl\" import \"c.scl\""),
    ]);
    let parts = ["b.scl:1:1", "a.scl -> b.scl -> a.scl", "cannot import `c.scl`"];
    folder.run("run a.scl").check(1, "", &parts);
}
