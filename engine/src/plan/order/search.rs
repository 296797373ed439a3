//! Searching for the cheapest order, with each step measured on a sample.
//!
//! The search goes depth first and tries the cheapest next goal first, so it has a complete order at once.
//! It then backtracks, and drops each partial order that cannot beat the best by a clear margin. It stops
//! when measuring has cost a fair part of what that order will.

use std::rc::Rc;

use itertools::Itertools;
use ordered_float::OrderedFloat;

use super::guess::first_column_given;
use super::{Action, Branch, INDEXING_COST, MOST_OFFERS, Move, Order};
use crate::lower::{Clause, NodeId, Vars};
use crate::plan::agenda::{Agenda, Start, Task};
use crate::plan::band::Band;
use crate::plan::estimate::{Estimator, Outcome, Walk, matters};
use crate::plan::stratum::Planner;
use crate::plan::{JoinSite, LOOKS_PER_ROW, Purpose};
use crate::trace::Mode;

// Costs are in the unit of one pair that a join makes.
const LOOKUP_COST: f64 = 2.0;
const SEARCHING_COST: f64 = 4.0;
const MERGING_COST: f64 = 2.0;
const SCANNING_COST: f64 = 0.3;
/// Estimates are too rough to tell orders apart that are closer than this.
const CLEARLY_LESS: f64 = 0.85;
/// A band is not worth a search in groups that are smaller than this.
const SEARCHED_GROUP: f64 = 8.0;
/// How much the chance of meeting a hub that the sample missed may add to a join's cost.
const MOST_RISK: f64 = 3.0;
/// A live pipeline is planned for at least this many changes, so that it gets the indexes that they need.
const EXPECTED_EDITS: f64 = 1000.0;
const MOST_NESTED_CHOICES: usize = 2;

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

    /// The cheapest way from `at` to the end, if it costs less than `bound`. The way so far has
    /// cost `spent`, unless it lies in a branch, where that is infinite.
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
            // Among offers that cost about the same, the head decides.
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

    /// Does the tasks of `outcome`. In a branch, only some records do, which have these `chosen` matches on average.
    fn take(
        &mut self,
        at: &Position<'a>,
        outcome: &Outcome<'a>,
        chosen: Option<f64>,
    ) -> (Path, Position<'a>) {
        let (agenda, (task, left)) = (&at.walk.agenda, outcome.tasks[0]);
        let mut next = Position { walk: Rc::clone(&outcome.next), ..at.clone() };
        let (mut path, mut action) = (Path::default(), Action::plain(task, 0.0));
        // A join that stops early tries one in as many of its matches as pass.
        let (mut records, mut passing) = (at.rows, 1.0);
        if let Task::Join(goal) | Task::Exclude(goal) = task {
            let is_searched =
                outcome.keyed > SEARCHED_GROUP && outcome.candidates < outcome.keyed / 2.0;
            action.band = outcome.band.clone().filter(|_| is_searched);
            let may_stop = task == Task::Join(goal) && outcome.keyed > SEARCHED_GROUP;
            if may_stop
                && let Some((sufficient, band)) =
                    self.planner.sufficient(agenda, goal, outcome.band.as_ref())
            {
                (action.sufficient, action.band) = (Some(sufficient), band);
                passing = outcome.tasks.last().map_or(1.0, |it| it.1.max(1.0));
            }
            let is_narrow = action.band.is_some();
            let fan_out =
                chosen.unwrap_or(if is_narrow { outcome.candidates } else { outcome.keyed })
                    / passing;
            if let Some(distinct) =
                self.worth_merging(at, fan_out).filter(|_| task == Task::Join(goal))
            {
                (action.merges, records) = (true, distinct);
                next.distinct_in = &agenda.bound & &agenda.needed();
                path.cost += MERGING_COST * at.rows;
            }
            path.cost += self.index_cost(&mut next.indexes, agenda, goal, &action);
            let searching = SEARCHING_COST + outcome.looks / passing / LOOKS_PER_ROW as f64;
            let lookups = records * (LOOKUP_COST + if is_narrow { searching } else { 0.0 });
            path.pairs = records * fan_out;
            let mut risk = 0.0;
            if chosen.is_none() {
                let seen = self.lesson(agenda, goal);
                records *= (seen / path.pairs).max(1.0);
                path.pairs = path.pairs.max(seen);
                risk = if is_narrow { 0.0 } else { self.risk(at, goal, fan_out) };
            }
            path.cost += lookups + path.pairs + risk * records;
            records *= chosen.map_or(1.0, |it| it / outcome.keyed) / passing;
        } else {
            path.cost += records;
        }
        let is_unsearched = outcome.band.is_some() && action.band.is_none();
        action.rows = records * if is_unsearched { outcome.keyed } else { left };
        path.moves.push(Move::Do(action));
        next.rows = follow(outcome, records, &mut path);
        next.distinct_in.extend(&next.walk.agenda.bound - &agenda.bound);
        (path, next)
    }

    /// How many pairs a join here is known to make, from a plan that was abandoned.
    fn lesson(&self, agenda: &Agenda<'_>, goal: usize) -> f64 {
        let (clause, open) = (self.planner.plan.clauses.len() - 1, agenda.open.positive.clone());
        let site = JoinSite { clause, start: self.start, open, goal };
        self.planner.lessons.get(&site).map_or(0.0, |&it| it as f64)
    }

    /// What one record should pay for the chance that records outside the sample meet the largest group.
    fn risk(&mut self, at: &Position<'a>, goal: usize, fan_out: f64) -> f64 {
        let agenda = &at.walk.agenda;
        if agenda.binds_all(agenda.clause.goal(goal).vars()) {
            return 0.0;
        }
        let unforeseen = if let Start::Change(_) = self.start { 1.0 / EXPECTED_EDITS } else { 0.0 };
        let largest = self.estimator.groups(goal, &agenda.bound).largest;
        (at.walk.resolution(self.estimator).max(unforeseen) * largest)
            .min(MOST_RISK * fan_out.max(1.0))
    }

    /// The most records that merging repeats would leave, if it should be done before a join with this `fan_out`.
    fn worth_merging(&mut self, at: &Position<'a>, fan_out: f64) -> Option<f64> {
        let agenda = &at.walk.agenda;
        let kept = &agenda.bound & &agenda.needed();
        if at.distinct_in.is_subset(&kept) {
            return None;
        }
        let distinct = self.most_distinct(agenda, kept).min(at.rows);
        // That is only a bound, and merging is cheap where nothing is counted or more joins follow.
        let is_cheap = self.planner.plan.mode == Mode::Present || agenda.open.positive.len() > 1;
        let pays =
            fan_out > 1.5 && (is_cheap || 2.0 * distinct < at.rows) || 8.0 * distinct < at.rows;
        pays.then_some(distinct)
    }

    /// A bound on the distinct values of `vars`, from those in the goals that have been joined.
    fn most_distinct(&mut self, agenda: &Agenda<'a>, mut vars: Vars) -> f64 {
        let clause = agenda.clause;
        let joined = (0..clause.positive.len()).filter(|it| !agenda.open.positive.contains(it));
        let (joined, mut product) = (joined.collect_vec(), 1.0);
        while !vars.is_empty() {
            let covers = joined.iter().filter_map(|&goal| {
                let covered =
                    clause.goal(goal).vars().filter(|it| vars.contains(it)).unique().count();
                let has_sample = covered > 0 && self.estimator.rows_of(goal) >= 1.0;
                has_sample.then(|| (goal, covered, self.estimator.groups(goal, &vars).distinct))
            });
            let best = covers
                .min_by_key(|&(_, covered, distinct)| OrderedFloat(distinct.ln() / covered as f64));
            let Some((goal, _, distinct)) = best else { return f64::INFINITY };
            product *= distinct;
            clause.goal(goal).vars().for_each(|var| _ = vars.remove(&var));
        }
        product
    }

    /// What it costs to have the index for `action`, which is added to those that are `paid` for.
    fn index_cost(
        &self,
        paid: &mut Vec<Wanted>,
        agenda: &Agenda<'_>,
        goal: usize,
        action: &Action,
    ) -> f64 {
        let goal = agenda.clause.goal(goal);
        let (key, sorted) = (agenda.key_of(goal), action.band.as_ref().map(|it| it.sorted.column));
        let is_whole_row = key.len() == goal.args.len();
        let serves =
            |it: &Wanted| it.0 == goal.node && (is_whole_row || (&it.1, it.2) == (&key, sorted));
        if paid.iter().any(serves) {
            return 0.0;
        }
        let size = self.planner.size(goal.node) as f64;
        let existing = self.planner.existing_index(goal.node, &key, sorted);
        let is_planned =
            |shape| self.planner.plan.indexes.iter().any(|it| (it.0, &it.1) == (goal.node, shape));
        paid.push((goal.node, key, sorted));
        // An index of a member has to be kept up as that grows.
        let upkeep =
            if self.planner.member(goal.node).is_some() { INDEXING_COST * size } else { 0.0 };
        match existing {
            Some(shape) if is_planned(shape) => 0.0,
            Some(_) => upkeep,
            None => upkeep + INDEXING_COST * size,
        }
    }

    /// The least that finishing `agenda` can cost: an index for each node that has none.
    fn floor(&self, agenda: &Agenda<'_>, paid: &[Wanted]) -> f64 {
        let open = agenda.open.positive.iter().chain(&agenda.open.negative);
        let nodes = open.map(|&goal| agenda.clause.goal(goal).node).unique();
        let bare = nodes
            .filter(|&it| !self.planner.has_index(it) && paid.iter().all(|index| index.0 != it));
        bare.map(|node| INDEXING_COST * self.planner.size(node) as f64).sum()
    }

    /// Letting each record choose among `offers`, if that costs less than `bound`.
    fn choice(&mut self, at: &Position<'a>, offers: &[Offer<'a>], bound: f64) -> Option<Path> {
        let agenda = &at.walk.agenda;
        let can_count = |it: &&Offer<'a>| {
            agenda.is_connected(it.goal)
                && it.outcome.band.is_none()
                && !it.outcome.matches.is_empty()
        };
        let mut offers = offers.iter().filter(can_count).take(MOST_OFFERS).collect_vec();
        let records = offers.iter().map(|it| it.outcome.matches.len()).all_equal_value().ok()?;
        let winners = |offers: &[&Offer<'a>]| {
            let winner = |at: usize| {
                offers.iter().position_min_by_key(|it| OrderedFloat(it.outcome.matches[at]))
            };
            (0..records).filter_map(winner).collect_vec()
        };
        // A second offer stays even if it never wins, for the hubs that the sample has missed.
        let (wins, mut numbers) = (winners(&offers), 0..);
        offers.retain(|_| numbers.next().is_some_and(|it| it < 2 || wins.contains(&it)));
        let counting = LOOKUP_COST * at.rows * offers.len() as f64;
        if offers.len() < 2 || at.choices == MOST_NESTED_CHOICES || counting >= bound {
            return None;
        }

        // For each offer, the records that choose it and their matches. Those without any are dropped.
        let mut shares = vec![(0.5, 0.5); offers.len()];
        for (record, winner) in winners(&offers).into_iter().enumerate() {
            let matches = offers[winner].outcome.matches[record];
            shares[winner] = (shares[winner].0 + matches.min(1.0), shares[winner].1 + matches);
        }
        let pairs = at.rows * shares.iter().map(|it| it.1).sum::<f64>() / records as f64;
        let cheapest = offers.iter().map(|it| it.path.cost).fold(f64::INFINITY, f64::min);
        if counting + pairs >= cheapest {
            return None;
        }
        let (mut whole, mut branches) = (Path { cost: counting, ..Path::default() }, Vec::new());
        let mut indexes = at.indexes.clone();
        for (offer, (choosers, matches)) in offers.into_iter().zip(shares) {
            let (rows, choices) = (at.rows * choosers / records as f64, at.choices + 1);
            let from = Position { rows, choices, indexes, ..at.clone() };
            let (path, next) = self.take(&from, &offer.outcome, Some(matches / choosers));
            let (path, next) = self.take_forced(path, next);
            let rest = self.finish(&next, f64::INFINITY, f64::INFINITY)?;
            let Path { cost, pairs, moves } = path.then(rest);
            whole = whole.then(Path { cost, pairs, moves: Vec::new() });
            indexes = next.indexes;
            self.note_indexes(agenda.clone(), &moves, &mut indexes);
            branches.push(Branch { goal: offer.goal, moves });
        }
        whole.moves.push(Move::Choose(branches));
        (whole.cost < bound).then_some(whole)
    }

    /// Adds the indexes that `moves` use to those that are `paid` for.
    fn note_indexes(&self, mut agenda: Agenda<'a>, moves: &[Move], paid: &mut Vec<Wanted>) {
        for step in moves {
            match step {
                Move::Do(action) => {
                    if let Task::Join(goal) | Task::Exclude(goal) = action.task {
                        self.index_cost(paid, &agenda, goal, action);
                    }
                    agenda.complete(action.task);
                }
                Move::Choose(branches) => branches
                    .iter()
                    .for_each(|it| self.note_indexes(agenda.clone(), &it.moves, paid)),
            }
        }
    }
}

/// Adds the constraints that follow the first task of `outcome`, which this many `records` meet. Gives how
/// many are left.
fn follow(outcome: &Outcome<'_>, records: f64, path: &mut Path) -> f64 {
    for (&(_, before), &(task, left)) in outcome.tasks.iter().tuple_windows() {
        path.cost += records * before;
        path.moves.push(Move::Do(Action::plain(task, records * left)));
    }
    outcome.tasks.last().map_or(records, |it| records * it.1)
}

/// The moves after the last join that are not measured.
fn remaining_moves(mut agenda: Agenda<'_>, rows: f64) -> Path {
    let tasks = std::iter::from_fn(|| agenda.forced().inspect(|&task| agenda.complete(task)));
    Path {
        moves: tasks.map(|task| Move::Do(Action::plain(task, rows))).collect(),
        ..Path::default()
    }
}
