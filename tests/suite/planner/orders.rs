//! On random bodies over skewed and correlated data, no order of the atoms touches ten times fewer rows than
//! the planner's, whose count includes its own sampling and whatever it abandons.
//!
//! `TIDELOG_FACTOR=n` asks for another factor.

use fastrand::Rng;
use itertools::Itertools;
use tidelog_engine::JoinOrder::{Permutation, Planned};
use tidelog_engine::{Error, Options};
use tidelog_tests::reference::{Database, Rows};

use super::{Live, batch, compile, relation, within};

const ROWS: i32 = 4000;
/// A run is stopped here. A body whose best order needs a tenth of that tells nothing.
const MOST_ROWS_TOUCHED: u64 = 5_000_000;

/// A column's value in row `number`, given the value `before` it in that row.
fn column(random: &mut Rng) -> impl Fn(&mut Rng, i32, i32) -> i32 + use<> {
    let (kind, values) = (random.u8(..7), [3, 40, ROWS / 8, ROWS, ROWS][random.usize(..5)]);
    move |random, number, before| match kind {
        0 => number,
        1 => (random.f64().powi(4) * f64::from(ROWS)) as i32,
        2 if random.u8(..4) == 0 => 0,
        3 => before % values,
        4 => before + random.i32(0..3),
        _ => random.i32(0..values),
    }
}

/// A program, its data, and the most atoms that one of its rules joins.
fn scenario(random: &mut Rng) -> (String, Database, usize) {
    let table = |name: &str| {
        let (first, second, count) =
            (column(random), column(random), ROWS / [1, 1, 1, 4, 100][random.usize(..5)]);
        relation(name, count, |number| {
            let value = first(random, number, number);
            [value, second(random, number, value)]
        })
    };
    let data = Database::from(["a", "b", "c", "d", "e"].map(table));
    let (atoms, shape, is_recursive) = (random.usize(3..=5), random.u8(..4), random.u8(..4) == 0);
    let ends = |atom: usize, random: &mut Rng| match shape {
        0 => (atom, atom + 1),
        1 => (0, atom + 1),
        2 => (atom, (atom + 1) % atoms),
        _ => (random.usize(..=atom), atom + 1),
    };
    let (vars, names) =
        (if shape == 2 { atoms } else { atoms + 1 }, if random.bool() { "abcde" } else { "ab" });
    let mut body = Vec::new();
    for atom in 0..atoms {
        let ((from, to), name) =
            (ends(atom, random), random.choice(names.chars().collect_vec()).unwrap());
        let (from, to) = if random.bool() { (from, to) } else { (to, from) };
        body.push(format!(
            "{}(x{from}, x{to})",
            if is_recursive && atom == 0 { 'q' } else { name }
        ));
    }
    for _ in 0..random.usize(..4) {
        let (x, y, limit) = (random.usize(..vars), random.usize(..vars), 1 << random.u8(..11));
        body.push(match random.u8(..7) {
            0 => format!("x{x} < {limit}"),
            1 => format!("x{x} > {}", ROWS - limit),
            2 => format!("x{x} % {limit} == 0"),
            3 => format!("x{x} == {}", random.u8(..5)),
            4 => format!("not e(x{x}, x{y})"),
            5 => format!("x{x} <= x{y} and x{y} < x{x} + {limit}"),
            _ => format!("x{x} != x{}", (x + 1) % vars),
        });
    }
    random.shuffle(&mut body);
    let columns = if is_recursive { 2 } else { [1, 2, 2, vars][random.usize(..4)] };
    let head =
        random.choose_multiple(0..vars, columns).iter().map(|it| format!("x{it}")).join(", ");
    let start = if is_recursive { "rel q(x, y) = d(x, y)" } else { "" };
    let types = data.keys().map(|name| format!("{name}(i32, i32)")).join(", ");
    (format!("type {types}\n{start}\nrel q({head}) = {}", body.join(" and ")), data, atoms)
}

fn compare(cases: u64, run: impl Fn(&str, &Database, &Options) -> Result<Rows, Error>) {
    let factor = std::env::var("TIDELOG_FACTOR").map_or(10, |it| it.parse().unwrap());
    let (mut finished, mut faults) = (0, Vec::new());
    for seed in tidelog_tests::seeds(cases) {
        let (text, data, atoms) = scenario(&mut Rng::with_seed(seed));
        let planned = within(MOST_ROWS_TOUCHED, Planned);
        finished += u64::from(run(&text, &data, &planned).is_ok());
        let chosen = planned.monitor.rows_touched();
        let better = (0..(1..=atoms).product()).find_map(|number| {
            let options = within(chosen / factor, Permutation(number));
            run(&text, &data, &options).ok().map(|_| options.monitor.rows_touched())
        });
        faults.extend(
            better.map(|best| format!("TIDELOG_SEED={seed}: {chosen} rows for {best}\n{text}\n")),
        );
    }
    assert!(
        faults.is_empty(),
        "{} of {finished} that finished:\n{}",
        faults.len(),
        faults.concat()
    );
    assert!(finished > 0);
}

#[test]
fn a_batch_plan_is_never_far_from_the_best() {
    compare(12, |text, data, options| batch(&compile(text), data, options));
}

#[test]
fn nor_is_a_live_plan_that_was_made_before_its_data() {
    compare(6, |text, data, options| {
        Ok(Live::start_with_rules(&compile(text), data, options)?.result())
    });
}
