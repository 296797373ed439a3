//! Each limit stops a runaway program before the system has to.

mod collins;
mod depth;
#[cfg(target_os = "linux")]
mod memory;

use std::process::Command;

use itertools::Itertools;

use crate::harness::{BINARY, Folder, Ran, repository};

/// Far more than any case needs: 2 GB of data and two minutes of processor time.
const CAPS: &str = "ulimit -d 2000000 && ulimit -t 120";

pub const COUNTING: &str = "rel n(0)\nrel n(x + 1) = n(x)";
pub const PAIRS: &str = "rel a(x) = x in 0..100000\nrel n(x, y) = a(x) and a(y)";

/// Runs the binary under the caps, with `text` as the file `name` and as standard input.
fn capped_as(name: &str, arguments: &str, text: &str) -> Ran {
    let folder = Folder::with(&[(name, text)]);
    let line = format!("{CAPS} && exec \"$0\" {arguments} -w 1 < {name}");
    let mut shell = Command::new("sh");
    shell.args(["-c", &line, BINARY]).current_dir(folder.path("")).output().unwrap().into()
}

pub fn capped(arguments: &str, text: &str) -> Ran {
    capped_as("p.scl", arguments, text)
}

/// The file `name` must be refused at its second line, in a run and at the prompt, and must be taken
/// with `flag` set to `enough`.
#[track_caller]
fn check_text(name: &str, text: &str, flag: &str, enough: usize) {
    let said = ["limit", &format!("{name}:2:"), flag];
    capped_as(name, &format!("run {name}"), text).check(1, "", &said);
    let raised = capped_as(name, &format!("run {name} {flag} {enough}"), text);
    assert_eq!(raised.status, Some(0), "{}", raised.err);

    let folder = Folder::with(&[(name, text)]);
    let script = format!("rel kept(1)\n:load {}\nkept", folder.path(name).display());
    capped("repl", &script).check(1, "kept: {(1)}\n", &said);
}

#[test]
fn a_limit_names_the_rule_and_its_flag_and_the_prompt_keeps_its_state() {
    for (flags, program, flag) in [
        ("--max-rounds 1000", COUNTING, "--max-rounds"),
        ("", "type n(i32)\nrel n(x) = x in 0..2000000000", "--max-range"),
        ("--max-memory 150MB", PAIRS, "--max-memory"),
        ("--max-memory 150MB", "rel n(\"a\")\nrel n($string_concat(x, x)) = n(x)", "--max-memory"),
        ("--max-seconds 2 --max-rounds 4000000000", COUNTING, "--max-seconds"),
    ] {
        capped(&format!("run p.scl {flags}"), program).check(1, "", &["limit", "p.scl:2:", flag]);
        let script = format!("rel kept(1)\n{program}\n+kept(2)\nkept");
        capped(&format!("repl {flags}"), &script).check(1, "kept: {(1), (2)}\n", &["limit", flag]);
    }
}

#[test]
fn by_default_an_endless_recursion_is_stopped_and_a_long_one_is_not() {
    capped("run p.scl", COUNTING).check(1, "", &["limit", "p.scl:2:", "--max-rounds"]);
    let honest = format!("{COUNTING} and x < 100000");
    capped("run p.scl --format sizes", &honest).check(0, "n\t100001\n", &[]);
}

#[test]
fn an_expansion_is_refused_above_its_limit_which_a_flag_moves() {
    let refused = ["limit is 2", "--max-expansion"];
    let rule = "rel a(1)\nrel n(x + $1(1, 2, 3)) = a(x)\nquery n";
    capped("run p.scl --max-expansion 2", rule).check(1, "", &refused);
    capped("run p.scl --max-expansion 3", rule).check(0, "n: {(2), (3), (4)}\n", &[]);
    let edits = "type n(i32)\n+n($1(1, 2, 3))\n+n($1(4, 5))\nn";
    capped("repl --max-expansion 2", edits).check(1, "n: {(4), (5)}\n", &refused);

    let variants = (0..65).join(", ");
    let many = format!("rel a(1)\nrel n(x, $1({variants}), $2({variants})) = a(x)");
    let folder =
        Folder::with(&[("many.scl", &many), ("g.geo", "let A, B = Point();\nAB < 1, 2, 3;")]);
    folder.run("check many.scl").check(1, "", &["limit is 4096", "many.scl:2:", "--max-expansion"]);
    folder.run("check many.scl --max-expansion 5000").check(0, "", &[]);
    folder.run("check g.geo --max-expansion 2").check(1, "", &refused);
}

#[test]
fn a_large_body_or_header_is_refused_above_its_limit_which_a_flag_moves() {
    let rule = |parts: String| format!("rel a(1)\nrel r(x) = {parts}");
    let conjuncts = (2..1003).map(|n| format!("x != {n}")).join(" and ");
    check_text("p.scl", &rule(format!("a(x) and {conjuncts}")), "--max-conjuncts", 1100);
    let alternatives = (0..4100).map(|n| format!("x == {n}")).join(" or ");
    check_text("p.scl", &rule(alternatives), "--max-expansion", 4100);
    let conditions = (0..101).map(|n| format!("P{n}(x)")).join("; ");
    check_text("p.style", &format!("\nforall T x where {conditions} {{}}"), "--max-conjuncts", 101);
}

#[test]
fn the_manual_lists_every_limit_that_has_a_flag() {
    let page = std::fs::read_to_string(repository("docs/limits.md")).unwrap();
    let help = Folder::with(&[]).run("run --help").out;
    let flags = help.split_whitespace().filter(|word| word.starts_with("--max-")).collect_vec();
    assert!(flags.len() > 10);
    flags.iter().for_each(|flag| assert!(page.contains(&format!("| `{flag} ")), "{flag}"));
}

#[test]
fn a_gzipped_file_unpacks_only_within_the_limit_on_memory() {
    let write =
        "rel n(x, \"some text to fill the row\") = x in 0..100000  @file(\"n.csv.gz\") query n";
    let read = "@file(\"n.csv.gz\") type n(i32, String)";
    let folder = Folder::with(&[("write.scl", write), ("read.scl", read)]);
    folder.run("run write.scl").check(0, "", &["wrote"]);
    folder.run("run read.scl --max-memory 4MB").check(
        1,
        "",
        &["limit of 2 MB", "--max-memory", "read.scl:1:"],
    );
    folder.run("run read.scl --format sizes").check(0, "n\t100000\n", &[]);
}

#[test]
fn an_explanation_cuts_a_record_that_is_too_large_to_print() {
    let program = ":lang souffle
.type T = [left: T, right: T]  .decl tree(depth: number, t: T)  .decl deep(depth: number)
tree(0, nil). tree(d + 1, [t, t]) :- tree(d, t), d < 80. deep(d) :- tree(d, t), t != nil, d % 2 = 0.";
    for question in [":why deep(80)", ":whynot deep(79)"] {
        let ran = capped("repl", &format!("{program}\n{question}"));
        assert!(ran.status == Some(0) && ran.out.contains('…'), "{ran:?}");
    }
}
