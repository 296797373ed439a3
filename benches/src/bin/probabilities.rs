//! What each provenance costs: in batch at two sizes, and live.
//!
//! `cargo build --release && target/release/probabilities`. It makes its own programs and data.

use std::fs;
use std::path::Path;

use fastrand::Rng;
use itertools::Itertools;
use tidelog_benches::{Cost, Fallible, in_turn, tidelog, timed};

const RUNS: usize = 5;
const EDITS: usize = 2000;
const ALL: &[&str] = &["minmaxprob", "addmultprob", "topkproofs", "probproofs"];

/// Rules, and choices whose members are each a tag and a row of the relation `guess`.
struct Workload {
    rules: &'static str,
    choices: Vec<Vec<(f64, String)>>,
}

fn main() -> Fallible {
    println!(
        "| Workload | Provenance | Batch | Ten times the data | Live load | Median edit | \
         Live peak |\n|---|---|---|---|---|---|---|"
    );
    measure("sums", sums, ALL)?;
    measure("parses", parses, ALL)?;
    measure("network", network, &["minmaxprob", "topkproofs"])
}

fn measure(name: &str, make: fn(usize, &mut Rng) -> Workload, provenances: &[&str]) -> Fallible {
    let folder = tempfile::tempdir()?;
    let [small, large] = [1, 10].map(|scale| make(scale, &mut Rng::with_seed(1)));
    fs::write(folder.path().join("small.scl"), small.text())?;
    fs::write(folder.path().join("large.scl"), large.text())?;
    fs::write(folder.path().join("edits.txt"), small.edits(EDITS))?;
    for provenance in provenances {
        let run =
            |arguments: String| run(folder.path(), &format!("{arguments} -p {provenance} -w 2"));
        let costs = in_turn(&["small", "large"], RUNS, |size| {
            Ok(Cost {
                time: timed(|| run(format!("run {size}.scl --format csv")))?.1,
                megabytes: 0,
            })
        })?;
        let report = run("bench small.scl --runs 0 --format json --edits edits.txt".to_owned())?;
        let report: serde_json::Value = serde_json::from_slice(&report)?;
        let figure = |it: &serde_json::Value| it.as_f64().unwrap_or(f64::NAN);
        let (load, edit) = (
            figure(&report["live"]["load_seconds"]),
            figure(&report["live"]["median_edit_seconds"]),
        );
        println!(
            "| {name} | {provenance} | {:.0?} | {:.1}× | {:.0} ms | {:.2} ms, {:.2}% | {:.0} MB |",
            costs[0].time,
            costs[1].time.div_duration_f64(costs[0].time),
            load * 1e3,
            edit * 1e3,
            edit / load * 100.0,
            figure(&report["peak_bytes"]) / 1e6,
        );
    }
    Ok(())
}

fn run(folder: &Path, arguments: &str) -> Fallible<Vec<u8>> {
    let output = tidelog()?.args(arguments.split(' ')).current_dir(folder).output()?;
    output.status.success().then_some(output.stdout).ok_or("tidelog failed".into())
}

impl Workload {
    fn text(&self) -> String {
        let set = |members: &Vec<(f64, String)>| {
            format!(
                "rel guess = {{{}}}\n",
                members.iter().map(|(tag, row)| format!("{tag:.6}::{row}")).format("; ")
            )
        };
        format!("{}\n{}", self.rules, self.choices.iter().map(set).join(""))
    }

    /// Each pair lowers a tag, and puts it back.
    fn edits(&self, count: usize) -> String {
        let (members, mut random) =
            (self.choices.iter().flatten().collect_vec(), Rng::with_seed(2));
        let pair = |_| {
            let (tag, row) = members[random.usize(..members.len())];
            format!("+{:.6}::guess{row}\n+{tag:.6}::guess{row}\n", tag * random.f64())
        };
        (0..count / 2).map(pair).collect()
    }
}

/// A set of so many `classes`, whose tags add up to just under 1. Each row is `key` and a class.
fn classes(key: &str, classes: usize, random: &mut Rng) -> Vec<(f64, String)> {
    let weights = (0..classes).map(|_| 0.02 + random.f64().powi(4)).collect_vec();
    let total = weights.iter().sum::<f64>() * 1.0001;
    weights
        .iter()
        .enumerate()
        .map(|(class, it)| (it / total, format!("({key}, {class})")))
        .collect()
}

/// The sums of four uncertain digits.
fn sums(scale: usize, random: &mut Rng) -> Workload {
    let places = (0..50 * scale).cartesian_product(0..4);
    Workload {
        rules: "rel sum(n, w + x + y + z) = guess(n, 0, w) and guess(n, 1, x) and guess(n, 2, y) and guess(n, 3, z)
                query sum",
        choices: places.map(|(sum, place)| classes(&format!("{sum}, {place}"), 10, random)).collect(),
    }
}

/// Sentences of two to eight words, whose classes are uncertain, under an ambiguous grammar.
fn parses(scale: usize, random: &mut Rng) -> Workload {
    let words = (0..100 * scale)
        .flat_map(|sentence| (0..2 + sentence % 7).map(move |word| (sentence, word)));
    Workload {
        rules: "rel grammar(left, right, (3 * left + right) % 8) = left in 0..8 and right in 0..8 and (left + 2 * right) % 3 == 0
                rel phrase(n, at, at + 1, class) = guess(n, at, class)
                rel phrase(n, from, to, class) = phrase(n, from, at, left) and phrase(n, at, to, right) and grammar(left, right, class)
                rel sentence(n, class) = phrase(n, 0, to, class) and to == 2 + n % 7
                query sentence",
        choices: words.map(|(sentence, word)| classes(&format!("{sentence}, {word}"), 8, random)).collect(),
    }
}

/// Which places of a square mesh of unreliable two-way links are connected to its corner.
fn network(scale: usize, random: &mut Rng) -> Workload {
    let side = (1600 * scale).isqrt();
    let across = (0..side * side).filter(|it| (it + 1) % side > 0).map(|it| (it, it + 1));
    let links = across.chain((0..side * (side - 1)).map(|it| (it, it + side)));
    Workload {
        rules: "rel online(0)
                rel online(y) = online(x) and (guess(x, y) or guess(y, x))
                query online",
        choices: links
            .map(|link| vec![(0.999 - 0.9 * random.f64().powi(4), format!("{link:?}"))])
            .collect(),
    }
}
