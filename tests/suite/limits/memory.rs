//! The peak stays near the limit on memory, and the system's own limits never end the process.

use std::fs::File;
use std::process::{Command, Stdio};
use std::time::Duration;

use itertools::Itertools;

use crate::harness::{BINARY, Folder, Ran};

const LIMIT_MB: usize = 80;
const REFUSED: [&str; 2] = ["more memory than the limit", "--max-memory"];

const PRODUCT: &str = "rel p(a, b) = a in 0..100000 and b in 0..100000";
const ENDLESS: &str = "rel p(0, y) = y in 0..20000\nrel p(x + 1, y) = p(x, y)";
const STRINGS: &str = r#"rel p($format("{}-{}", a, b)) = a in 0..100000 and b in 0..100000"#;

/// Runs the binary after the shell's `settings`, and gives its peak of resident bytes too.
fn measured(folder: &Folder, settings: &str, arguments: &str, input: &str) -> (Ran, usize) {
    folder.write("input", input);
    let line = format!("{settings} && exec \"$0\" {arguments}");
    let mut shell = Command::new("sh");
    shell.args(["-c", &line, BINARY]).current_dir(folder.path(""));
    shell.stdin(File::open(folder.path("input")).unwrap());
    let child = shell.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let status = format!("/proc/{}/status", child.id());
    let peak_so_far = || {
        let status = std::fs::read_to_string(&status).ok()?;
        let kib = status.split_once("VmHWM:")?.1.split_whitespace().next()?;
        Some(kib.parse::<usize>().ok()? << 10)
    };
    let ran = std::thread::spawn(|| child.wait_with_output().unwrap());
    let mut peak = 0;
    while !ran.is_finished() {
        peak = peak.max(peak_so_far().unwrap_or(0));
        std::thread::sleep(Duration::from_millis(2));
    }
    (ran.join().unwrap().into(), peak)
}

/// `program` must be refused in a run and at the prompt, which goes on. Gives the higher peak.
#[track_caller]
fn check_refused(settings: &str, flags: &str, program: &str) -> usize {
    let folder = Folder::with(&[("p.scl", &format!("{program}\nquery p"))]);
    let (ran, batch_peak) = measured(&folder, settings, &format!("run p.scl {flags}"), "");
    ran.check(1, "", &REFUSED);
    let script = "rel kept(1)\n:load p.scl\n+kept(2)\nkept";
    let (ran, live_peak) = measured(&folder, settings, &format!("repl {flags}"), script);
    ran.check(1, "kept: {(1), (2)}\n", &REFUSED);
    batch_peak.max(live_peak)
}

#[track_caller]
fn check_peak(peak: usize, what: &str) {
    assert!((1..=LIMIT_MB * 1_100_000).contains(&peak), "{peak} bytes for {what}");
}

#[test]
fn the_peak_is_within_a_tenth_of_the_limit_whatever_grows() {
    let pairs = "rel q(a, b) = a in 0..2000 and b in 0..2000";
    for (workers, program) in [
        (1, PRODUCT),
        (8, PRODUCT),
        (32, PRODUCT),
        (3, ENDLESS),
        (4, STRINGS),
        (1, "rel a(x * 7919) = x in 0..100000\nrel p(x * 31 + y * 104729) = a(x) and a(y)"),
        (2, "rel q(a, b) = a in 0..30000000 and b in 0..2\nrel p(a, n) = n := count(b: q(a, b))"),
        (1, &format!("{pairs}\nrel p(i, a, b) = (i, a, b) := sort(a, b: q(a, b))")),
        (2, "rel p(a, b, a, b, a, b, a, b, a, b) = a in 0..2000 and b in 0..2000"),
    ] {
        let flags = format!("-w {workers} --max-memory {LIMIT_MB}MB");
        check_peak(check_refused("true", &flags, program), &format!("{program} with {flags}"));
    }
}

#[test]
fn a_limit_on_address_space_gives_the_usual_error() {
    for (settings, flags, program) in [
        ("ulimit -v 500000", "-w 8", PRODUCT),
        ("ulimit -v 400000", "-w 64 --max-memory 10GB", ENDLESS),
        ("ulimit -d 300000", "-w 2", STRINGS),
    ] {
        check_refused(settings, flags, program);
    }
}

#[test]
fn rows_that_were_read_but_cannot_be_indexed_leave_the_earlier_state() {
    let rows = (0..2_500_000u32).map(|n| format!("{},{},7\n", n * 7 % 1009, n % 9973)).join("");
    let folder = Folder::with(&[("e.csv", &rows)]);
    let script = "type e(i32, i32, i32)\nrel back(a) = e(a, b, _) and e(_, a, b)\n+e(1, 1, 1)
        :import e e.csv\n+e(2, 2, 2)\ne\nback";
    let (ran, peak) =
        measured(&folder, "true", &format!("repl -w 2 --max-memory {LIMIT_MB}MB"), script);
    ran.check(1, "e: {(1, 1, 1), (2, 2, 2)}\nback: {(1), (2)}\n", &REFUSED[..1]);
    check_peak(peak, "the import");
}

#[test]
fn an_answer_that_cannot_be_collected_is_refused_and_not_cut_short() {
    let folder = Folder::with(&[("p.scl", "rel p(a, b) = a in 0..2500 and b in 0..2000\nquery p")]);
    let run = |format: &str| {
        measured(&folder, "true", &format!("run p.scl -w 2 --max-memory {LIMIT_MB}MB {format}"), "")
    };
    run("--format sizes").0.check(0, "p\t5000000\n", &[]);
    let (ran, peak) = run("");
    ran.check(1, "", &REFUSED);
    check_peak(peak, "the answer");
}

#[test]
fn the_memory_of_a_failed_step_serves_the_next() {
    let fitting = "rel fits(a, b) = a in 0..1000 and b in 0..1000";
    let script = format!("{PRODUCT}\n{PRODUCT}\n{PRODUCT}\n{fitting}\n:size fits");
    let flags = format!("repl -w 4 --max-memory {LIMIT_MB}MB");
    let (ran, peak) = measured(&Folder::with(&[]), "true", &flags, &script);
    ran.check(1, "fits\t1000000\n", &[REFUSED[0]; 3]);
    check_peak(peak, "four steps");
}
