//! Penrose at scale: a collector over a million elements, long Substance files, and all pairs.
//!
//! `cargo build --release && target/release/penrose [WORKLOADS]`. With a folder that holds
//! `groupby/program.scl` and its data, it times that too, as the collector's yardstick.

use std::error::Error;
use std::path::Path;
use std::time::{Duration, Instant};
use std::{env, fs};

use tidelog::{Options, Program, Session};

type Fallible<T = ()> = Result<T, Box<dyn Error>>;

const RUNS: usize = 3;
const ELEMENTS: usize = 1_000_000;
const SETS: usize = 100_000;
const EDITS: usize = 500;

const DOMAIN: &str = "type Element\ntype Set\npredicate In(Element, Set)";
const COLLECTOR: &str = "
forall Element e { e.weight = 2 }
collect Element e into es where In(e, s) foreach Set s {
  s.size = numberof es
  s.total = sum(listof weight from es)
}";

fn main() -> Fallible {
    let folder = tempfile::tempdir()?;
    let compile = |substance: &str, style: &str| {
        let files = [("p.domain", DOMAIN), ("p.substance", substance), ("p.style", style)];
        let paths = files.map(|(name, _)| folder.path().join(name));
        paths.iter().zip(files).try_for_each(|(path, (_, text))| fs::write(path, text))?;
        Fallible::Ok(Program::from_files(&paths)?)
    };
    if let Some(workloads) = env::args_os().nth(1) {
        let program = Path::new(&workloads).join("groupby/program.scl");
        batch("groupby", None, || Ok(Program::from_files(&[&program])?))?;
    }
    let (element, set) = (format!("i in [0, {}]", ELEMENTS - 1), format!("j in [0, {}]", SETS - 1));
    let indexed = format!(
        "Element e_i for {element}\nSet s_j for {set}\n\
         In(e_i, s_j) for {element}, {set} where j == i % {SETS}"
    );
    let fields = Some(("field", ELEMENTS + 2 * SETS));
    batch("collector, 1,000,000 elements", fields, || compile(&indexed, COLLECTOR))?;
    for lines in [50_000, 100_000, 200_000] {
        let (text, groups) = (plain_lines(lines), Some(("match_2", lines / 20)));
        batch(&format!("{lines} plain lines"), groups, || compile(&text, COLLECTOR))?;
    }
    batch("all pairs of 300", Some(("match_1", 300 * 299 / 2)), || {
        compile("Set s_i for i in [1, 300]", "forall Set a, b { }")
    })?;
    edits(&compile(&indexed, COLLECTOR)?)
}

/// Twenty lines for each set: itself, ten elements, and nine memberships.
fn plain_lines(lines: usize) -> String {
    let line = |number: usize| match (number / 20, number % 20) {
        (set, 0) => format!("Set s{set}\n"),
        (set, element @ 1..=10) => format!("Element e{set}x{element}\n"),
        (set, later) => format!("In(e{set}x{}, s{set})\n", later - 10),
    };
    (0..lines).map(line).collect()
}

/// Compiles and evaluates everything, and checks the size of one relation. The first run is shown
/// apart, because later ones find their names interned.
fn batch(
    name: &str,
    size: Option<(&str, usize)>,
    compile: impl Fn() -> Fallible<Program>,
) -> Fallible {
    let run = |_| {
        let started = Instant::now();
        let sizes = compile()?.count(&[], &Options::default())?.results;
        let is_right = size.is_none_or(|(name, size)| sizes.contains(&(name.to_owned(), size)));
        if is_right { Ok(started.elapsed()) } else { Err(format!("wrong sizes: {sizes:?}").into()) }
    };
    let mut times = (0..RUNS).map(run).collect::<Fallible<Vec<_>>>()?;
    let first = times[0];
    times.sort();
    println!("{name:<32} first {first:.2?}, median of {RUNS} {:.2?}", times[RUNS / 2]);
    Ok(())
}

fn edits(program: &Program) -> Fallible {
    let started = Instant::now();
    let (mut session, _) = Session::start(program, &Options::default())?;
    println!("{:<32} {:.2?}", "collector, live load", started.elapsed());
    let mut times = Vec::<Duration>::new();
    for edit in 0..2 * EDITS {
        let element = edit % EDITS * (ELEMENTS / EDITS);
        let fact = format!(r#"In("e_{element}", "s_{}")"#, (element + 1 + edit % EDITS) % SETS);
        let started = Instant::now();
        let outcome = session.edit(|it| {
            if edit < EDITS { it.insert_atom(&fact) } else { it.retract_matching(&fact) }
        })?;
        times.push(started.elapsed());
        if !outcome.changes.iter().any(|change| change.relation == "field") {
            return Err(format!("{fact} changed no field").into());
        }
    }
    times.sort();
    let [median, slow] = [50, 99].map(|percent| times[times.len() * percent / 100]);
    println!("{:<32} median {median:.2?}, 99th percentile {slow:.2?}", "collector, one edit");
    Ok(())
}
