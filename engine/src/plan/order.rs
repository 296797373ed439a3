//! Choosing the order in which a pipeline joins its goals.

use std::collections::BTreeMap;

use itertools::Itertools;
use ordered_float::OrderedFloat;

use super::stratum::Planner;
use crate::lower::{Clause, Goal, Vars};
use crate::{LiteralKind, Term, Var};

/// Building an index costs about this many times a scan.
const INDEXING_COST: f64 = 4.0;
/// Weighing one start takes time quadratic in the goals, so a long body tries only its smallest.
const MOST_STARTS: usize = 16;

/// The columns of `goal` whose values are known.
pub(super) fn bound_columns(goal: &Goal, bound: &Vars) -> Vec<usize> {
    let is_bound = |term: &Term| match term {
        Term::Wildcard => false,
        Term::Var(var) => bound.contains(var),
        Term::Const(_) => true,
    };
    (0..goal.args.len()).filter(|&column| is_bound(&goal.args[column])).collect()
}

/// Whether a lookup in `goal` is more than a cross product.
pub(super) fn is_connected(goal: &Goal, bound: &Vars) -> bool {
    goal.vars().any(|var| bound.contains(&var)) || goal.vars().next().is_none()
}

impl Planner<'_> {
    /// A guess at the matches of one lookup, as if all columns were alike and independent.
    fn fan_out(&self, goal: &Goal, bound: &Vars) -> f64 {
        let free = goal.args.len() - bound_columns(goal, bound).len();
        (self.size(goal.node) as f64 + 1.0).powf(free as f64 / goal.args.len().max(1) as f64)
    }

    /// By the same guess, the number of distinct values in a column of `goal`.
    fn values_per_column(&self, goal: &Goal) -> f64 {
        (self.size(goal.node) as f64 + 1.0).powf(1.0 / goal.args.len().max(1) as f64)
    }

    /// The best of the `remaining` positive goals to join next.
    pub(super) fn next_goal(
        &self,
        clause: &Clause,
        remaining: &[usize],
        bound: &Vars,
    ) -> Option<usize> {
        let rank = |&goal: &usize| {
            let goal = &clause.positive[goal];
            let fan_out = OrderedFloat(self.fan_out(goal, bound));
            (!is_connected(goal, bound), fan_out, first_column_given(clause, goal, bound))
        };
        remaining.iter().copied().min_by_key(rank)
    }

    /// The positive goal from whose scan the clause is cheapest to evaluate.
    pub(super) fn best_start(&self, clause: &Clause) -> Option<usize> {
        let cost = |&start: &usize| {
            let column = first_column_given(clause, &clause.positive[start], &Vars::new());
            (OrderedFloat(self.cost_from(clause, start)), column)
        };
        let size = |&goal: &usize| self.size(clause.positive[goal].node);
        (0..clause.positive.len()).sorted_by_key(size).take(MOST_STARTS).min_by_key(cost)
    }

    fn cost_from(&self, clause: &Clause, start: usize) -> f64 {
        let first = &clause.positive[start];
        let mut records = self.fan_out(first, &Vars::new());
        let seekable = matches!(first.args.first(), Some(Term::Const(_)));
        let mut cost = if seekable { records } else { self.size(first.node) as f64 };
        let mut bound: Vars = first.vars().collect();
        let mut values: BTreeMap<Var, f64> =
            first.vars().map(|var| (var, self.values_per_column(first))).collect();
        let mut remaining: Vec<usize> =
            (0..clause.positive.len()).filter(|&it| it != start).collect();
        loop {
            bind_computed(clause, &mut bound);
            let Some(next) = self.next_goal(clause, &remaining, &bound) else { return cost };
            let goal = &clause.positive[next];
            if self.existing_index(goal.node, &bound_columns(goal, &bound)).is_none() {
                cost += INDEXING_COST * self.size(goal.node) as f64;
            }
            records *= self.fan_out(goal, &bound);
            // Values that the goal lacks find nothing. So a join is guessed to be equally large from
            // whichever side it starts.
            let offered = self.values_per_column(goal);
            for var in goal.vars() {
                let known = values.entry(var).or_insert(offered);
                records *= (offered / *known).min(1.0);
                *known = known.min(offered);
            }
            cost += records;
            bound.extend(goal.vars());
            remaining.retain(|&it| it != next);
        }
    }
}

/// The first column of the head that `goal` would bind. Of goals that cost the same, the one with the
/// earliest goes first, so that results come grouped as their set is, whatever the order of the text.
fn first_column_given(clause: &Clause, goal: &Goal, bound: &Vars) -> usize {
    let is_given = |term: &Term| {
        term.var().is_some_and(|var| !bound.contains(&var)) && goal.args.contains(term)
    };
    clause.head.iter().position(is_given).unwrap_or(usize::MAX)
}

fn bind_computed(clause: &Clause, bound: &mut Vars) {
    for constraint in &clause.constraints {
        if let LiteralKind::Bind(var, value) = constraint
            && value.vars().iter().all(|var| bound.contains(var))
        {
            bound.insert(*var);
        }
    }
}
