//! The order in which a pipeline deals with the literals of its clause.
//!
//! A clause over few rows gets an order by a [guess] from sizes alone, which costs next to nothing. One over
//! many rows, or whose guess has gone wrong, gets one by a [search] that measures each step on a sample.

mod guess;
mod search;

pub(super) use self::search::search;
use super::agenda::{Start, Task};
use super::band::Band;

/// Building an index costs about this many times a scan.
const INDEXING_COST: f64 = 4.0;
/// The most goals that a record chooses among. Each adds a branch that joins all the others.
const MOST_OFFERS: usize = 4;

#[derive(Clone)]
pub(super) struct Order {
    pub start: Start,
    /// The number of starting records that the estimates are for.
    pub records: f64,
    pub moves: Vec<Move>,
    /// How many pairs its joins should make in all, if that has been measured.
    pub pairs: Option<f64>,
}

#[derive(Clone)]
pub(super) enum Move {
    Do(Action),
    /// Sends each record down the branch whose first goal has the fewest matches for it. A hub then costs no
    /// more than its smaller partner, which is what bounds a cyclic join by the size of its worst-case result.
    /// All branches deal with the same literals.
    Choose(Vec<Branch>),
}

#[derive(Clone)]
pub(super) struct Action {
    pub task: Task,
    /// What a join searches its index by, after the key.
    pub band: Option<Band>,
    /// Whether records that repeat are merged before a join, which would multiply them.
    pub merges: bool,
    /// How many records should be left.
    pub rows: f64,
}

#[derive(Clone)]
pub(super) struct Branch {
    pub goal: usize,
    pub moves: Vec<Move>,
}

impl Action {
    fn plain(task: Task, rows: f64) -> Self {
        Self { task, band: None, merges: false, rows }
    }
}

/// How many records should be left after `moves`, unless there are none.
fn rows_after(moves: &[Move]) -> Option<f64> {
    match moves.last()? {
        Move::Do(action) => Some(action.rows),
        Move::Choose(branches) => branches.iter().map(|it| rows_after(&it.moves)).sum(),
    }
}

impl Order {
    /// How many records should reach the head.
    pub fn results(&self) -> f64 {
        rows_after(&self.moves).unwrap_or(self.records)
    }
}
