//! Tags, provenances and gradients.

mod command;
mod edits;
mod files;
mod gradients;
mod language;
mod live;
mod random;
mod work;
mod worlds;

use std::collections::BTreeMap;
use std::num::NonZeroUsize;

use tidelog::{Language, Options, Program, Provenance, Rows, Session, Value};

use crate::harness::workers;

/// The probability of each row of each relation.
type Table = BTreeMap<(String, Vec<Value>), f64>;

const ALL: [Provenance; 4] =
    [Provenance::MinMaxProb, Provenance::AddMultProb, top(3), Provenance::ProbProofs];

const fn top(k: usize) -> Provenance {
    Provenance::TopKProofs { k: NonZeroUsize::new(k).unwrap() }
}

fn under(provenance: Provenance) -> Options {
    workers(1).provenance(provenance)
}

fn compile(text: &str) -> Program {
    Program::from_text(Language::Scallop, text).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

fn start(text: &str, options: &Options) -> Session {
    Session::start(&compile(text), options).unwrap().0
}

fn table<'a>(results: impl IntoIterator<Item = &'a Rows>) -> Table {
    let mut table = Table::new();
    for rows in results {
        let probabilities =
            rows.probabilities().into_iter().flatten().copied().chain(std::iter::repeat(1.0));
        table.extend(rows.iter().map(|row| (rows.relation().name.clone(), row)).zip(probabilities));
    }
    table
}

fn batch(text: &str, options: &Options) -> tidelog::Result<Table> {
    Ok(table(&compile(text).run(&[], options)?.results))
}

fn live(session: &Session) -> Table {
    table(&Vec::from_iter(session.outputs().iter().map(|name| session.rows(name).unwrap())))
}

/// Both have the same rows, whose probabilities differ at most in their last digit.
#[track_caller]
fn assert_close(found: &Table, expected: &Table, context: &str) {
    for row in found.keys().chain(expected.keys()) {
        let [a, b] = [found, expected].map(|it| it.get(row).copied().unwrap_or(0.0));
        assert!(
            (a - b).abs() <= 1e-10 * a.max(b),
            "{row:?} has {a}, and should have {b}\n{context}"
        );
    }
}
