//! What one more step of an order costs, and how many records it leaves.

use std::rc::Rc;

use itertools::Itertools;
use ordered_float::OrderedFloat;

use super::{EXPECTED_EDITS, LOOKUP_COST, Path, Position, SEARCHED_GROUP, Search, Wanted};
use crate::lower::Vars;
use crate::plan::agenda::{Agenda, Start, Task};
use crate::plan::estimate::Outcome;
use crate::plan::order::{Action, INDEXING_COST, Move};
use crate::plan::{JoinSite, LOOKS_PER_ROW};
use crate::trace::Mode;

const SEARCHING_COST: f64 = 4.0;
const MERGING_COST: f64 = 2.0;
/// How much the chance of meeting a hub that the sample missed may add to a join's cost.
const MOST_RISK: f64 = 3.0;

impl<'a> Search<'_, '_, 'a> {
    /// Does the tasks of `outcome`. In a branch, only some records do, which have these `chosen` matches on average.
    pub(super) fn take(
        &mut self,
        at: &Position<'a>,
        outcome: &Outcome<'a>,
        chosen: Option<f64>,
    ) -> (Path, Position<'a>) {
        let (agenda, (task, left)) = (&at.walk.agenda, outcome.tasks[0]);
        let mut next = Position { walk: Rc::clone(&outcome.next), ..at.clone() };
        let (mut path, mut action) = (Path::default(), Action::plain(task, 0.0));
        // If one match in n passes the tests, a join that stops at the first tries about n.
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

    /// An extra cost for each record, for the chance that records outside the sample meet the
    /// goal's largest group.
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
    pub(super) fn index_cost(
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
    pub(super) fn floor(&self, agenda: &Agenda<'_>, paid: &[Wanted]) -> f64 {
        let open = agenda.open.positive.iter().chain(&agenda.open.negative);
        let nodes = open.map(|&goal| agenda.clause.goal(goal).node).unique();
        let bare = nodes
            .filter(|&it| !self.planner.has_index(it) && paid.iter().all(|index| index.0 != it));
        bare.map(|node| INDEXING_COST * self.planner.size(node) as f64).sum()
    }
}

/// Adds the constraints that follow the first task of `outcome`, which this many `records` meet. Gives how
/// many are left.
pub(super) fn follow(outcome: &Outcome<'_>, records: f64, path: &mut Path) -> f64 {
    for (&(_, before), &(task, left)) in outcome.tasks.iter().tuple_windows() {
        path.cost += records * before;
        path.moves.push(Move::Do(Action::plain(task, records * left)));
    }
    outcome.tasks.last().map_or(records, |it| records * it.1)
}
