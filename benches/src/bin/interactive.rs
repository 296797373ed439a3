//! What someone at the prompt waits for: start-up, queries, new rules and proofs, and whether a long
//! session grows.
//!
//! `cargo build --release && target/release/interactive WORKLOADS`, where `WORKLOADS/debian` holds
//! `program.scl`, its data and `edits.txt`. It times the `tidelog` binary that lies beside it.

use std::path::Path;
use std::process::Stdio;
use std::time::Duration;
use std::{env, fs};

use tidelog::{Language, Options, Program, Session};
use tidelog_benches::{Fallible, many_rules, median, tidelog, timed};

const CANCELLING_EDITS: usize = 100_000;
const ONE_OFF_QUERIES: usize = 1_000;
const HEAVY: &str = "rel heavy(a) = footprint(a, t) and t > 1000000";

fn main() -> Fallible {
    let workloads = env::args_os().nth(1).ok_or("give the folder of the workloads")?;
    whole_process("10 lines", 8, 21)?;
    whole_process("2,000 rules", 2000, 3)?;
    debian(&Path::new(&workloads).join("debian"))
}

/// Prints the first time apart from the median, because the first may build an index.
fn report(name: &str, runs: usize, mut run: impl FnMut() -> Fallible<Duration>) -> Fallible {
    let times = (0..runs).map(|_| run()).collect::<Fallible<Vec<_>>>()?;
    println!("{name:<34} first {:.2?}, median of {runs} {:.2?}", times[0], median(&times));
    Ok(())
}

fn whole_process(name: &str, rules: usize, runs: usize) -> Fallible {
    let program = tempfile::NamedTempFile::with_suffix(".scl")?;
    fs::write(&program, many_rules(rules) + &format!("query r{}", rules / 2))?;
    let mut command = tidelog()?;
    command.arg("run").arg(program.path()).stdout(Stdio::null());
    report(&format!("tidelog run, {name}"), runs, || {
        let (status, time) = timed(|| command.status())?;
        if status.success() { Ok(time) } else { Err("tidelog failed".into()) }
    })
}

fn debian(folder: &Path) -> Fallible {
    let program = Program::from_files(&[folder.join("program.scl")])?;
    let ((mut session, _), load) = timed(|| Session::start(&program, &Options::default()))?;
    println!("{:<34} {load:.2?}", "debian, live load");

    let query = r#"needs("git", x)"#;
    report(query, 21, || Ok(timed(|| session.query(query))?.1))?;
    report("adding the rule `heavy`", 5, || {
        let (_, time) = timed(|| session.edit(|it| it.add(Language::Scallop, HEAVY)))?;
        session.undo()?;
        Ok(time)
    })?;
    let needed: Vec<_> = session.query(query)?.iter().collect();
    let mut claims = needed.iter().map(|row| format!("needs({}, {})", row[0], row[1]));
    report(":why, each package that git needs", needed.len(), || {
        let claim = claims.next().ok_or("too few claims")?;
        let (proof, time) = timed(|| session.why(&claim))?;
        Ok(proof.map(|_| time).ok_or("no proof")?)
    })?;

    growth(&format!("{ONE_OFF_QUERIES} one-off queries"), || {
        (0..ONE_OFF_QUERIES).try_for_each(|kib| {
            let query = format!(r#"?- needs("git", x) and package(x, _, kib) and kib > {kib}"#);
            Ok(session.query(&query).map(drop)?)
        })
    })?;
    let edits = fs::read_to_string(folder.join("edits.txt"))?;
    let facts = edits.lines().filter_map(|line| line.strip_prefix('-'));
    growth(&format!("{CANCELLING_EDITS} edits that cancel out"), || {
        facts.cycle().take(CANCELLING_EDITS / 2).try_for_each(|fact| {
            session.edit(|it| it.retract_matching(fact))?;
            Ok(session.edit(|it| it.insert_atom(fact)).map(drop)?)
        })
    })
}

fn growth(name: &str, work: impl FnOnce() -> Fallible) -> Fallible {
    let before = resident_megabytes()?;
    let ((), time) = timed(work)?;
    let after = resident_megabytes()?;
    let percent = (after / before - 1.0) * 100.0;
    println!("{name:<34} {time:.2?}, {before:.0} MB to {after:.0} MB ({percent:+.1}%)");
    Ok(())
}

fn resident_megabytes() -> Fallible<f64> {
    let status = fs::read_to_string("/proc/self/status")?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:")).ok_or("no VmRSS")?;
    Ok(line.trim().trim_end_matches(" kB").parse::<f64>()? * 1024.0 / 1e6)
}
