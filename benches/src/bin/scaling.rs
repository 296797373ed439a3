//! How time depends on what it should not, or only linearly: the order of a body's atoms, the number
//! of workers, the size of the data, the depth of a recursion and the size of a group.
//!
//! `cargo build --release && target/release/scaling WORKLOADS LARGER`, where both folders hold a
//! folder for each workload, and those in `LARGER` have ten times the result.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use itertools::Itertools;
use tidelog::{Options, Program, Session};
use tidelog_benches::{Cost, Fallible, WORKLOADS, in_turn, median, timed};

const RUNS: usize = 15;
const LARGE_RUNS: usize = 5;
const RECURSIVE: [&str; 5] = ["tc", "sg", "reach", "andersen", "debian"];
const SCALABLE: [&str; 6] = ["tc", "sg", "reach", "andersen", "groupby", "triangles"];

fn main() -> Fallible {
    let folders = env::args_os().skip(1).map(PathBuf::from).collect_tuple();
    let (workloads, larger) = folders.ok_or("give the two folders of workloads")?;
    let program = |folder: &Path, name: &str| folder.join(name).join("program.scl");
    for name in RECURSIVE {
        speed_up(name, &program(&workloads, name))?;
    }
    for name in SCALABLE {
        let costs = in_turn(&[&workloads, &larger], LARGE_RUNS, |it| batch(&program(it, name), 2))?;
        let (small, large) = (costs[0], costs[1]);
        let time = large.time.div_duration_f64(small.time);
        let memory = f64::from(large.megabytes) / f64::from(small.megabytes);
        println!(
            "{name}: {:.2?}; the larger takes {time:.1} times the time and {memory:.1} times the memory",
            small.time
        );
    }
    ["sg", "andersen", "triangles"]
        .iter()
        .try_for_each(|name| orders(name, &workloads.join(name)))?;
    own_workloads()?;
    group_edits(&program(&workloads, "groupby"))
}

fn batch(program: &Path, workers: usize) -> Fallible<Cost> {
    Ok(tidelog_benches::batch(&[program], workers)?.0)
}

/// Two cores of a virtual machine are not always twice one. Two separate processes that run at the same
/// time show what they are worth for this program.
fn speed_up(name: &str, program: &Path) -> Fallible {
    let side_by_side = || {
        thread::scope(|scope| {
            let other = scope.spawn(|| batch(program, 1).ok());
            Ok(batch(program, 1)?.max(other.join().ok().flatten().ok_or("tidelog failed")?))
        })
    };
    let cases: [&dyn Fn() -> Fallible<Cost>; 3] =
        [&|| batch(program, 1), &|| batch(program, 2), &side_by_side];
    let costs = in_turn(&cases, RUNS, |case| case())?;
    let [one, two, both] = [0, 1, 2].map(|case| costs[case].time);
    let (speed_up, ceiling) = (one.div_duration_f64(two), 2.0 * one.div_duration_f64(both));
    println!(
        "{name}: {one:.2?} on one worker, {two:.2?} on two, {speed_up:.2} times as fast; two processes do {ceiling:.2} times the work"
    );
    Ok(())
}

/// Tries every order of the bodies that have three conjuncts.
fn orders(name: &str, folder: &Path) -> Fallible {
    let text = fs::read_to_string(folder.join("program.scl"))?;
    let mut programs = Vec::new();
    for order in (0..3).permutations(3) {
        let reorder = |line: &str| match line.split_once(" = ") {
            Some((head, body))
                if line.starts_with("rel ") && body.matches(" and ").count() == 2 =>
            {
                let conjuncts = body.split(" and ").collect_vec();
                format!("{head} = {}", order.iter().map(|&it| conjuncts[it]).join(" and "))
            }
            _ => line.to_owned(),
        };
        let program = tempfile::NamedTempFile::with_suffix_in(".scl", folder)?;
        fs::write(&program, text.lines().map(reorder).join("\n"))?;
        programs.push(program);
    }
    let costs = in_turn(&programs, RUNS, |program| batch(program.path(), 2))?;
    let (best, worst) =
        costs.iter().map(|cost| cost.time).minmax().into_option().ok_or("no order")?;
    println!(
        "{name}: the worst order of atoms takes {:.2} times the best",
        worst.div_duration_f64(best)
    );
    Ok(())
}

fn own_workloads() -> Fallible {
    let folder = tempfile::tempdir()?;
    for workload in WORKLOADS.iter().filter(|it| ["wide", "chain"].contains(&it.name)) {
        let program = workload.write(folder.path())?;
        let Cost { time, megabytes } = batch(&program, 2)?;
        println!(
            "{}: {time:.2?}, {megabytes} MB, live load {:.2?}",
            workload.name,
            live(&program)?.1
        );
    }
    for rounds in [25_000, 100_000, 200_000] {
        let program = folder.path().join("count.scl");
        fs::write(&program, format!("rel n(0)  rel n(x + 1) = n(x) and x < {rounds}"))?;
        let [batch, live] = [batch(&program, 2)?.time, live(&program)?.1].map(|it| it / rounds);
        println!("{rounds} rounds: {batch:.1?} each in batch, {live:.1?} live");
    }
    Ok(())
}

fn live(program: &Path) -> Fallible<(Session, Duration)> {
    timed(|| Session::start(&Program::from_files(&[program])?, &Options::default()).map(|it| it.0))
}

/// Each edit changes the group's count, sum and maximum.
fn group_edits(program: &Path) -> Fallible {
    let (mut session, _) = live(program)?;
    let sales = session.rows("sales")?.iter().filter(|row| row[1] != 0usize.into()).collect_vec();
    let (smallest, largest) =
        sales.iter().minmax_by_key(|row| &row[1]).into_option().ok_or("no sales")?;
    let mut times = [Vec::new(), Vec::new()];
    for id in 0..500 {
        for (group, times) in [smallest, largest].into_iter().zip(&mut times) {
            let sale = [(u32::MAX - id).into(), group[0].clone(), (1_000_000 + id).into()];
            let started = Instant::now();
            session.edit(|it| it.insert("sale", &sale))?;
            session.edit(|it| it.retract("sale", &sale))?;
            times.push(started.elapsed() / 2);
        }
    }
    let [small, large] = times.map(|times| median(&times));
    println!(
        "groupby: an edit takes {small:.2?} in a group of {} and {large:.2?} in one of {}",
        smallest[1], largest[1]
    );
    Ok(())
}
