//! How long it takes to move one point of a figure with 10,000 constraints, beside loading it.
//!
//! `cargo build --release && target/release/geometry`. It makes its own figure.

use std::num::NonZeroUsize;
use std::time::Instant;

use tidelog::{Language, Options, Program, Session, Value};
use tidelog_benches::{Fallible, figure, percentile};

const POINTS: usize = 2_000;
const MOVES: usize = 1_000;

fn main() -> Fallible {
    [1, 2].into_iter().filter_map(NonZeroUsize::new).try_for_each(measure)
}

fn measure(workers: NonZeroUsize) -> Fallible {
    println!("workers: {workers}");
    let mut random = fastrand::Rng::with_seed(1);
    let mut place = |i: usize| {
        let [x, y] = [(); 2].map(|()| Value::F64((random.f64() * 100.0).into()));
        [format!("P_{i}").as_str().into(), x, y]
    };
    let (script, mut places) = (figure(POINTS), Vec::from_iter((0..POINTS).map(&mut place)));

    let started = Instant::now();
    let program = Program::from_text(Language::GeoScript, &script)?;
    let (mut session, _) = Session::start(&program, &Options::default().workers(workers))?;
    session.edit(|edit| places.iter().try_for_each(|row| edit.insert("point", row)))?;
    let load = started.elapsed();
    let (rules, holding) = (session.size("geo_rule")?, session.size("geo_holds")?);
    println!("load  {load:.2?}: {rules} constraints, of which {holding} hold");

    let (mut times, mut flips) = (Vec::new(), 0);
    for i in (0..MOVES).map(|step| step * 7 % POINTS) {
        let old = std::mem::replace(&mut places[i], place(i));
        let started = Instant::now();
        let outcome = session.edit(|edit| {
            edit.retract("point", &old)?;
            edit.insert("point", &places[i])
        })?;
        times.push(started.elapsed());
        flips += usize::from(outcome.changes.iter().any(|it| it.relation == "geo_holds"));
    }
    let [median, slow] = [50, 99].map(|percent| percentile(&times, percent));
    println!(
        "move  median {median:.2?}, 99th percentile {slow:.2?}: {flips} of {MOVES} flip a verdict"
    );
    println!("the median move takes 1/{:.0} of the load", load.div_duration_f64(median));
    Ok(())
}
