//! Searching for the cheapest order, with each step measured on a sample.
//!
//! The search goes depth first and tries the cheapest next goal first, so it has a complete order at once.
//! It then backtracks, and drops each partial order that cannot beat the best by a clear margin. It stops
//! when measuring has cost a fair part of what that order will.

mod choice;
mod cost;

use std::rc::Rc;

use itertools::Itertools;
use ordered_float::OrderedFloat;

use self::cost::follow;
use super::guess::first_column_given;
use super::{Action, Move, Order};
use crate::lower::{Clause, NodeId, Vars};
use crate::plan::Purpose;
use crate::plan::agenda::{Agenda, Start, Task};
use crate::plan::band::Band;
use crate::plan::estimate::{Estimator, Outcome, Walk, matters};
use crate::plan::stratum::Planner;

// Costs are in the unit of one pair that a join makes.
const LOOKUP_COST: f64 = 2.0;
const SCANNING_COST: f64 = 0.3;
/// Estimates are too rough to tell orders apart that are closer than this.
const CLEARLY_LESS: f64 = 0.85;
/// A band is not worth a search in groups that are smaller than this.
const SEARCHED_GROUP: f64 = 8.0;
/// A live pipeline is planned for at least this many changes, so that it gets the indexes that they need.
const EXPECTED_EDITS: f64 = 1000.0;

/// The cheapest order for the newest clause of `planner`, from any of `starts`.
pub(in crate::plan) fn search<'a>(
    planner: &Planner<'_>,
    estimator: &mut Estimator<'a>,
    clause: &'a Clause,
    starts: &[Start],
) -> Order {
    let spent_before = estimator.spent;
    let mut search =
        Search { planner, estimator, start: starts[0], spent_before, best: f64::INFINITY };
    let agenda = Agenda::new(clause);
    let size = |goal: usize| planner.size(clause.goal(goal).node);
    // The largest goal gains most from having no index.
    let rank = |goal| {
        (
            std::cmp::Reverse(size(goal).max(1).ilog2()),
            first_column_given(&agenda, clause.goal(goal)),
        )
    };
    let mut best = None;
    for &start in starts.iter().sorted_by_key(|it| it.goal().map(rank)) {
        let floor = search.floor(&Agenda::after(clause, start), &[]);
        if best.is_none() || floor < CLEARLY_LESS * search.best && !search.is_over_budget() {
            search.start = start;
            best = search.order(&agenda).or(best);
        }
    }
    best.expect("nothing bounds the first order")
}

struct Search<'s, 'p, 'a> {
    planner: &'s Planner<'p>,
    estimator: &'s mut Estimator<'a>,
    start: Start,
    spent_before: f64,
    /// The cost of the cheapest complete order so far.
    best: f64,
}

/// An index by its node, its key, and the column of its band.
type Wanted = (NodeId, Vec<usize>, Option<usize>);

/// How far an order has come.
#[derive(Clone)]
struct Position<'a> {
    walk: Rc<Walk<'a>>,
    rows: f64,
    /// The indexes that it has paid for.
    indexes: Vec<Wanted>,
    /// The variables that the records held when they were last known to be distinct.
    distinct_in: Vars,
    choices: usize,
}

/// Some moves, with what they cost.
#[derive(Clone, Default)]
struct Path {
    cost: f64,
    pairs: f64,
    moves: Vec<Move>,
}

impl Path {
    fn then(mut self, rest: Self) -> Self {
        self.moves.extend(rest.moves);
        Self { cost: self.cost + rest.cost, pairs: self.pairs + rest.pairs, ..self }
    }
}

/// A goal that could be joined next.
struct Offer<'a> {
    goal: usize,
    outcome: Rc<Outcome<'a>>,
    path: Path,
    next: Position<'a>,
}

impl<'a> Search<'_, '_, 'a> {
    /// The best order from `self.start`, if it beats the best so far.
    fn order(&mut self, agenda: &Agenda<'a>) -> Option<Order> {
        let goal = self.start.goal()?;
        let node = agenda.clause.goal(goal).node;
        let (outcome, records, cost) = if let Start::Change(_) = self.start {
            let outcome = self.estimator.start(goal, self.planner.known[&node].changes);
            let least =
                if self.planner.plan.purpose == Purpose::Live { EXPECTED_EDITS } else { 1.0 };
            (Rc::clone(&outcome), outcome.keyed.max(self.estimator.rows_of(goal)).max(least), 0.0)
        } else {
            let outcome = self.estimator.start(goal, 0);
            (Rc::clone(&outcome), outcome.keyed, SCANNING_COST * self.planner.size(node) as f64)
        };
        let mut path = Path { cost: cost + records, ..Path::default() };
        let rows = follow(&outcome, records / outcome.keyed, &mut path);
        let (walk, distinct_in) = (Rc::clone(&outcome.next), outcome.next.agenda.bound.clone());
        let position = Position { walk, rows, indexes: Vec::new(), distinct_in, choices: 0 };
        let (path, position) = self.take_forced(path, position);
        let rest = self.finish(&position, path.cost, CLEARLY_LESS * self.best - path.cost)?;
        let Path { cost, pairs, moves } = path.then(rest);
        self.best = cost;
        Some(Order { start: self.start, records, moves, pairs: Some(pairs) })
    }

    fn is_over_budget(&self) -> bool {
        self.estimator.spent - self.spent_before > 2e4 + self.best / 8.0
    }

    /// The cheapest way from `at` to the end, if it costs less than `bound`. `spent` is the cost of
    /// getting to `at`. Within a branch it is infinite, because no complete order can be recorded
    /// from there.
    fn finish(&mut self, at: &Position<'a>, spent: f64, mut bound: f64) -> Option<Path> {
        let agenda = &at.walk.agenda;
        if self.floor(agenda, &at.indexes) >= bound {
            return None;
        }
        if agenda.open.positive.is_empty() {
            self.best = self.best.min(spent);
            return Some(remaining_moves(agenda.clone(), at.rows));
        }
        let (offers, mut best) = (self.offers(at), None);
        for Offer { path, next, .. } in &offers {
            if bound.is_finite() && self.is_over_budget() {
                break;
            }
            if let Some(rest) = self.finish(next, spent + path.cost, bound - path.cost) {
                bound = CLEARLY_LESS * (path.cost + rest.cost);
                best = Some(path.clone().then(rest));
            }
        }
        self.choice(at, &offers, bound).or(best)
    }

    /// The goals that are worth trying next, the most promising first.
    fn offers(&mut self, at: &Position<'a>) -> Vec<Offer<'a>> {
        let agenda = &at.walk.agenda;
        let has_band = |goal: usize| {
            let band = Band::of(agenda, agenda.clause.goal(goal));
            band.is_some_and(|it| it.depends_on_record())
        };
        let (near, far): (Vec<usize>, Vec<usize>) =
            agenda.open.positive.iter().partition(|&&it| agenda.is_connected(it) || has_band(it));
        let mut offers = near.into_iter().map(|goal| self.offer(at, goal)).collect_vec();
        // A cross product with a few rows may be the way round a join with many.
        let fewest = offers.iter().map(|it| it.outcome.candidates).fold(f64::INFINITY, f64::min);
        for goal in far {
            if fewest > SEARCHED_GROUP && self.estimator.rows_of(goal) < fewest {
                offers.push(self.offer(at, goal));
            }
        }
        offers.sort_by_cached_key(|Offer { goal, path, next, .. }| {
            let rest = self.floor(&next.walk.agenda, &next.indexes) + LOOKUP_COST * next.rows;
            // Among goals that cost about the same, the one that binds the earliest column of
            // the head goes first.
            let grade = OrderedFloat((2.0 * (path.cost + rest).log2()).floor());
            (grade, first_column_given(agenda, agenda.clause.goal(*goal)))
        });
        offers
    }

    fn offer(&mut self, at: &Position<'a>, goal: usize) -> Offer<'a> {
        let outcome = self.estimator.step(&at.walk, Task::Join(goal));
        let (path, next) = self.take(at, &outcome, None);
        let (path, next) = self.take_forced(path, next);
        Offer { goal, outcome, path, next }
    }

    fn take_forced(&mut self, mut path: Path, mut at: Position<'a>) -> (Path, Position<'a>) {
        while let Some(task) = at.walk.agenda.forced().filter(|&it| matters(&at.walk.agenda, it)) {
            let (outcome, more) = (self.estimator.step(&at.walk, task), &mut Path::default());
            (*more, at) = self.take(&at, &outcome, None);
            path = path.then(std::mem::take(more));
        }
        (path, at)
    }
}

/// The moves after the last join that are not measured.
fn remaining_moves(mut agenda: Agenda<'_>, rows: f64) -> Path {
    let tasks = std::iter::from_fn(|| agenda.forced().inspect(|&task| agenda.complete(task)));
    Path {
        moves: tasks.map(|task| Move::Do(Action::plain(task, rows))).collect(),
        ..Path::default()
    }
}
