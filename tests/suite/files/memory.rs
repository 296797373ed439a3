//! Loading keeps to the limit on memory.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use itertools::Itertools;

use crate::harness::{Folder, Ran};

const LIMIT_MB: usize = 50;

/// An import of `file` must be refused near the limit, and leave a prompt that still answers.
#[track_caller]
fn check_refused(folder: &Folder, file: &str, columns: &str) {
    for workers in [1, 8] {
        let mut command = folder.command(&format!("-w {workers} --max-memory {LIMIT_MB}MB"));
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let (mut child, mut answer) = (command.spawn().unwrap(), String::new());
        let script = format!("type r({columns})  rel kept(1)\n:import r {file}\n:size kept");
        writeln!(child.stdin.as_mut().unwrap(), "{script}").unwrap();
        BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut answer).unwrap();
        let status = fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
        let ran = Ran::from(child.wait_with_output().unwrap());
        ran.check(1, "", &[file, "needs more memory than the limit of 50 MB", "--max-memory"]);
        assert_eq!(answer, "kept\t1\n");
        let peak = status.split_once("VmHWM:").unwrap().1.split_whitespace().next().unwrap();
        let peak = peak.parse::<usize>().unwrap() << 10;
        assert!(peak <= LIMIT_MB * 1_100_000, "{peak} bytes for {file} on {workers} workers");
    }
}

#[test]
fn too_many_rows_or_strings_are_refused() {
    let folder = Folder::with(&[("n.csv", &"1,2\n".repeat(4_000_000))]);
    check_refused(&folder, "n.csv", "u64, u64");
    folder.write("s.csv", (0..1_500_000).join("\n"));
    check_refused(&folder, "s.csv", "String");
    folder.write("n.jsonl", "[1,2]\n".repeat(2_000_000));
    check_refused(&folder, "n.jsonl", "u128, u128");
}

#[test]
fn so_is_one_huge_field_or_line() {
    let folder = Folder::with(&[]);
    for (file, contents) in [
        ("field.csv", "x".repeat(60_000_000)),
        ("quoted.csv", format!("\"{}\"", "a line\n".repeat(3_000_000))),
        ("commas.csv", ",".repeat(5_000_000)),
        ("items.jsonl", format!("[{}1]", "1,".repeat(3_000_000))),
    ] {
        folder.write(file, contents);
        check_refused(&folder, file, "String");
    }
}

#[test]
fn so_is_a_file_that_grows_as_it_is_unpacked_or_decoded() {
    let folder = Folder::with(&[]);
    let script = format!("rel n(\"{}\")\n:export n n.csv.gz", "x".repeat(1_000_000));
    folder.script("", &script).check(0, "", &[]);
    folder.write("bomb.csv.gz", fs::read(folder.path("n.csv.gz")).unwrap().repeat(1000));
    check_refused(&folder, "bomb.csv.gz", "String");
    folder.write("euros.csv", b"\x80\x80\x80\x80\x80\x80\x80\n".repeat(2_500_000));
    check_refused(&folder, "euros.csv", "String");
    folder.write("wide.csv", b"a\0\n\0".repeat(10_000_000));
    check_refused(&folder, "wide.csv", "String");
}

#[test]
fn a_saved_session_that_is_too_large_is_not_opened() {
    let folder = Folder::with(&[("s.csv", &(0..600).map(|it| format!("{it:0>50000}")).join("\n"))]);
    folder.script("", "type s(String)\n:import s s.csv\n:save big.tidelog").check(0, "", &[]);
    let ran = folder.script("--max-memory 50MB", "rel kept(1)\n:open big.tidelog\n:size kept");
    ran.check(1, "kept\t1\n", &["needs more memory than the limit of 50 MB"]);
}
