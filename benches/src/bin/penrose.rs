//! Penrose at scale: a collector over a million elements, long Substance files, and all pairs.
//!
//! `cargo build --release && target/release/penrose WORKLOADS`, where `WORKLOADS/groupby` holds the
//! collector's yardstick: `program.scl` and its data.

use std::path::{Path, PathBuf};
use std::{env, fs};

use tidelog::{Options, Program, Session};
use tidelog_benches::{
    COLLECTOR_STYLE, Cost, Fallible, SET_DOMAIN, batch, in_turn, percentile, set_substance, timed,
};

const RUNS: usize = 7;
const ELEMENTS: usize = 1_000_000;
const SETS: usize = 100_000;
const EDITS: usize = 500;

/// A program, and the size that one of its relations must have.
struct Case {
    name: String,
    files: Vec<PathBuf>,
    size: Option<(&'static str, usize)>,
}

fn main() -> Fallible {
    let workloads = env::args_os().nth(1).ok_or("give the folder of the workloads")?;
    let folder = tempfile::tempdir()?;
    let case = |name: &str, substance: &str, style: &str, size| -> Fallible<Case> {
        let write = |(extension, text)| {
            let path = folder.path().join(format!("{name}.{extension}"));
            fs::write(&path, text).map(|()| path)
        };
        let files = [("domain", SET_DOMAIN), ("substance", substance), ("style", style)].map(write);
        let files = files.into_iter().collect::<Result<_, _>>()?;
        Ok(Case { name: name.to_owned(), files, size: Some(size) })
    };
    let (element, set) = (format!("i in [0, {}]", ELEMENTS - 1), format!("j in [0, {}]", SETS - 1));
    let indexed = format!(
        "Element e_i for {element}\nSet s_j for {set}\n\
         In(e_i, s_j) for {element}, {set} where j == i % {SETS}"
    );
    let groupby = vec![Path::new(&workloads).join("groupby/program.scl")];
    let mut cases = vec![
        Case { name: "groupby".into(), files: groupby, size: None },
        case("collector", &indexed, COLLECTOR_STYLE, ("field", ELEMENTS + 2 * SETS))?,
    ];
    for lines in [50_000, 100_000, 200_000] {
        let name = format!("{lines} plain lines");
        cases.push(case(&name, &set_substance(lines), COLLECTOR_STYLE, ("match_2", lines / 20))?);
    }
    let (sets, pairs) = ("Set s_i for i in [1, 300]", ("match_1", 300 * 299 / 2));
    cases.push(case("all pairs of 300", sets, "forall Set a, b { }", pairs)?);

    let costs = in_turn(&cases, RUNS, run)?;
    for (Case { name, .. }, Cost { time, megabytes }) in cases.iter().zip(&costs) {
        let ratio = time.div_duration_f64(costs[0].time);
        println!("{name:<24} {time:.2?}, {megabytes} MB, {ratio:.2} times groupby");
    }
    edits(&Program::from_files(&cases[1].files)?)
}

fn run(case: &Case) -> Fallible<Cost> {
    let (cost, sizes) = batch(&case.files, 2)?;
    let is_right = case.size.is_none_or(|(name, size)| sizes[name] == size);
    if is_right { Ok(cost) } else { Err(format!("{}: wrong sizes {sizes}", case.name).into()) }
}

fn edits(program: &Program) -> Fallible {
    let ((mut session, _), load) = timed(|| Session::start(program, &Options::default()))?;
    println!("{:<24} {load:.2?}", "collector, live load");
    let mut times = Vec::new();
    for edit in 0..2 * EDITS {
        let element = edit % EDITS * (ELEMENTS / EDITS);
        let fact = format!(r#"In("e_{element}", "s_{}")"#, (element + 1 + edit % EDITS) % SETS);
        let (outcome, time) = timed(|| {
            session.edit(|it| {
                if edit < EDITS { it.insert_atom(&fact) } else { it.retract_matching(&fact) }
            })
        })?;
        times.push(time);
        if !outcome.changes.iter().any(|change| change.relation == "field") {
            return Err(format!("{fact} changed no field").into());
        }
    }
    let [median, slow] = [50, 99].map(|percent| percentile(&times, percent));
    println!("{:<24} median {median:.2?}, 99th percentile {slow:.2?}", "collector, one edit");
    Ok(())
}
