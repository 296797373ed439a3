//! `run`, `check`, `expand` and `bench`.

use std::io::Read;
use std::process::Stdio;

use crate::harness::{Folder, GRAPH, GRAPH_FROM_FILE};

const PEOPLE: &str = r#"
type person(name: String, age: u8)
rel person = {("Zoë", 7), ("a,\"b", 30)}
rel any() = person(_, _)
"#;

#[test]
fn each_format_prints_the_sorted_rows() {
    let folder = Folder::with(&[("p.scl", PEOPLE)]);
    let table = "any: true\n\nperson: 2 rows\n  name     age\n  ───────  ───\n  \"Zoë\"      7\n  \"a,\\\"b\"   30\n";
    for (flags, expected) in [
        ("", "any: {()}\nperson: {(\"Zoë\", 7), (\"a,\\\"b\", 30)}\n"),
        ("--format json", "{\"any\": [[]], \"person\": [[\"Zoë\", 7], [\"a,\\\"b\", 30]]}\n"),
        ("--format sizes -w 3", "any\t1\nperson\t2\n"),
        ("--format csv -q person", "Zoë,7\n\"a,\"\"b\",30\n"),
        ("--format table", table),
    ] {
        folder.run(&format!("run p.scl {flags}")).check(0, expected, &[]);
    }
}

#[test]
fn the_flag_wins_over_queries_and_queries_over_the_default() {
    let folder =
        Folder::with(&[("g.SCL", GRAPH), ("q.scl", "query path(1, x)  query edge  query edge")]);
    let edge = "edge: {(1, 2), (2, 3)}\n";
    folder.run("run g.SCL q.scl").check(0, &format!("{edge}path(1, x): {{(1, 2), (1, 3)}}\n"), &[]);
    folder.run("run g.SCL q.scl -q edge -q edge").check(0, edge, &[]);
}

#[test]
fn results_go_to_files_that_read_back() {
    let copy = "@file(\"out/person.csv\") type p(String, u8)  @file(\"p.tsv\") query p";
    let folder = Folder::with(&[("p.scl", PEOPLE), ("copy.scl", copy)]);
    folder.run("run p.scl --format csv -D out").check(0, "", &[]);
    folder.run("run copy.scl").check(0, "", &["wrote 2 rows to p.tsv"]);
    assert_eq!(folder.read("p.tsv"), "Zoë\t7\n\"a,\"\"b\"\t30\n");
}

#[test]
fn data_is_sought_in_the_flags_folder_then_here_then_beside_the_program() {
    let folder = Folder::with(&[("lib/g.scl", GRAPH_FROM_FILE), ("data/other", "")]);
    folder.run("run lib/g.scl").check(1, "", &["edge.csv: no such file", "lib/g.scl:1"]);
    for (place, node) in [("lib/", 1), ("", 2), ("data/", 3)] {
        folder.write(&format!("{place}edge.csv"), format!("0,{node}"));
        folder.run("run lib/g.scl -F data").check(0, &format!("path: {{(0, {node})}}\n"), &[]);
    }
}

#[test]
fn wrong_input_exits_with_1_and_a_wrong_command_line_with_2() {
    let folder = Folder::with(&[
        ("g.scl", GRAPH),
        ("f.scl", GRAPH_FROM_FILE),
        ("edge.csv", "1,2\n3,x\n"),
        ("bad.scl", "rel a(x) = b(x) and"),
        ("count.scl", "rel n(0)  rel n(x + 1) = n(x)"),
        ("range.scl", "rel n(x) = x in 0..100"),
    ]);
    for (arguments, status, parts) in [
        ("run bad.scl", 1, &["error", "bad.scl:1:"][..]),
        ("check bad.scl", 1, &["error", "bad.scl:1:"]),
        ("bad.scl", 1, &["error", "bad.scl:1:"]),
        ("run absent.scl", 1, &["cannot read absent.scl"]),
        ("run edge.xyz", 1, &["language of edge.xyz", ".scl"]),
        ("run f.scl", 1, &["edge.csv:2:3: expected u32"]),
        ("run g.scl -q pth", 1, &["unknown relation `pth`", "did you mean `path`?"]),
        ("run count.scl --max-rounds 50", 1, &["limit of 50", "--max-rounds"]),
        ("run range.scl --max-range 50", 1, &["limit of 50", "--max-range"]),
        ("run", 2, &["<FILES>"]),
        ("run f.scl -F dat", 2, &["no such folder"]),
        ("run g.scl -w 0", 2, &["--workers"]),
        ("run g.scl --format csv", 2, &["-q NAME", "-D DIR"]),
        ("run g.scl --format json -D out", 2, &["--format csv"]),
    ] {
        folder.run(arguments).check(status, "", parts);
    }
}

#[test]
fn check_and_expand_evaluate_nothing() {
    let folder =
        Folder::with(&[("n.scl", "rel n(0)  rel n(x + 1) = n(x)  rel m(x) = n(x) and typo(x)")]);
    folder.run("check n.scl").check(0, "", &["warning", "typo"]);
    let expanded = folder.run("expand n.scl").out;
    assert!(expanded.contains("type n(i32)\n") && expanded.contains("rel n(x + 1) = n(x)\n"));
}

#[test]
fn every_command_has_examples_and_is_completed() {
    let folder = Folder::with(&[]);
    folder.run("--version").check(0, &format!("tidelog {}\n", env!("CARGO_PKG_VERSION")), &[]);
    let scripts =
        ["bash", "zsh", "fish"].map(|shell| folder.run(&format!("completions {shell}")).out);
    for command in ["repl", "run", "watch", "check", "expand", "bench", "completions"] {
        let help = folder.run(&format!("{command} --help")).out;
        assert!(help.split_once("Examples:").unwrap().1.contains(&format!("tidelog {command} ")));
        assert!(scripts.iter().all(|it| it.contains(command) && it.contains("max-rounds")));
    }
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let folder = Folder::with(&[("n.scl", "rel n(x) = x in 0..100000")]);
    let mut command = folder.command("run n.scl");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
    let ended = child.wait_with_output().unwrap();
    assert_eq!((ended.status.code(), ended.stderr), (Some(0), Vec::new()));
}

#[test]
fn bench_reports_the_sizes_before_and_after_its_edits() {
    let folder =
        Folder::with(&[("g.scl", GRAPH), ("edits", "+edge(3, 4)\n\n-edge(1, _)\n+edge(4, 5)")]);
    let json = folder.run("bench g.scl --edits edits --runs 2 --format json").out;
    let figures: serde_json::Value = serde_json::from_str(&json).unwrap();
    let counts = ["/batch/runs", "/batch/sizes/path", "/live/edits", "/live/sizes/path"];
    assert_eq!(counts.map(|it| figures.pointer(it).unwrap().as_u64().unwrap()), [2, 3, 3, 6]);
    assert!(folder.run("bench g.scl --edits edits").out.contains("99th percentile"));
    folder.run("bench g.scl --edits g.scl").check(1, "", &["line 1 is neither"]);
}
