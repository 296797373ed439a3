//! The order in which a pipeline deals with the literals of its clause.
//!
//! A clause over few rows gets its order by a [guess] from the sizes of its goals, which costs next
//! to nothing. A clause over many rows, or one whose guess has gone wrong, gets it by a [search]
//! that measures each step on a sample.
//!
//! A *hub* is a key with far more rows than the others, such as a person whom everybody follows.
//! Averages hide hubs, and most bad plans come from one.

mod guess;
mod search;

use foldhash::HashMap;

pub(super) use self::search::search;
use super::Sufficient;
use super::agenda::{Agenda, Start, Task};
use super::band::Band;
use super::stratum::Planner;
use crate::Var;
use crate::lower::ClauseNumber;
use crate::trace::Mode;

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

/// The orders of a live plan's pipelines that follow changes, by their clauses.
#[derive(Default)]
pub(crate) struct Orders(pub(super) HashMap<ClauseNumber, Vec<Order>>);

impl Orders {
    /// Those of the clauses that a redefinition has `kept`, which go from their first number to their second.
    pub fn of_kept(&self, kept: &[(ClauseNumber, ClauseNumber)]) -> Self {
        Self(kept.iter().filter_map(|(old, new)| Some((*new, self.0.get(old)?.clone()))).collect())
    }
}

impl std::fmt::Debug for Orders {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_set().entries(self.0.keys()).finish()
    }
}

#[derive(Clone)]
pub(super) enum Move {
    Do(Action),
    /// Sends each record down the branch whose first goal has the fewest matches for it. A hub then
    /// costs no more than the record's smaller alternative. This is the idea of worst-case optimal
    /// joins: it bounds the work of a cyclic join by the largest result that it could have. All
    /// branches deal with the same literals.
    Choose(Vec<Branch>),
}

#[derive(Clone)]
pub(super) struct Action {
    pub task: Task,
    /// What a join searches its index by, after the key.
    pub band: Option<Band>,
    /// Which matches of a join are enough, unless it needs all.
    pub sufficient: Option<Sufficient>,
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
        Self { task, band: None, sufficient: None, merges: false, rows }
    }
}

impl Planner<'_> {
    /// Which matches of `goal` are enough for a record, and the form of `band` that leads to them.
    fn sufficient(
        &self,
        agenda: &Agenda<'_>,
        goal: usize,
        band: Option<&Band>,
    ) -> Option<(Sufficient, Option<Band>)> {
        let clause = agenda.clause;
        let is_new = |var: &Var| {
            !agenda.bound.contains(var) && clause.goal(goal).vars().any(|it| it == *var)
        };
        if self.plan.mode != Mode::Present
            || clause.constraints.is_empty()
            || !clause.goal(goal).vars().any(|it| is_new(&it))
        {
            return None;
        }
        let (_, after) = agenda.after_tests_of(goal);
        if !after.needed().iter().any(is_new) {
            return Some((Sufficient::Any, band.cloned()));
        }
        let contest = clause
            .contest
            .as_ref()
            .filter(|it| after.is_finished() && agenda.binds_all(it.keys.iter().copied()))?;
        let band = [band.cloned(), band?.swapped()]
            .into_iter()
            .flatten()
            .find(|it| it.sorted.var == contest.value)?;
        Some((
            if contest.greatest_wins { Sufficient::Greatest } else { Sufficient::Least },
            Some(band),
        ))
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
