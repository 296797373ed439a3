//! Ordering a clause from the sizes of its goals, as if all columns were alike and independent.

use std::collections::BTreeMap;

use itertools::Itertools;
use ordered_float::OrderedFloat;

use super::{Action, Branch, INDEXING_COST, MOST_OFFERS, Move, Order, rows_after};
use crate::lower::{Clause, Goal};
use crate::plan::agenda::{Agenda, Start, Task};
use crate::plan::band::Band;
use crate::plan::estimate::{BAND_KEEPS, Estimator, TEST_KEEPS};
use crate::plan::stratum::Planner;
use crate::trace::Mode;
use crate::{JoinOrder, LiteralKind, Term, Var};

/// Weighing one start takes time quadratic in the goals, so a long body tries only its smallest.
const MOST_STARTS: usize = 16;

impl Planner<'_> {
    pub(in crate::plan) fn guess(&self, clause: &Clause, start: Start) -> Order {
        let first = start.goal().map(|it| self.fan_out(&Agenda::new(clause), clause.goal(it)));
        let (mut agenda, records) = (Agenda::after(clause, start), first.unwrap_or(1.0));
        let mut moves = Vec::new();
        loop {
            self.do_forced(&mut agenda, records, &mut moves);
            let Some(goal) = self.next_goal(&agenda) else {
                return Order { start, records, moves, pairs: None };
            };
            let rows = rows_after(&moves).unwrap_or(records);
            let may_choose = !matches!(self.join_order, JoinOrder::Permutation(_));
            let choice = may_choose.then(|| self.choice(&mut agenda, goal, rows)).flatten();
            moves.push(choice.unwrap_or_else(|| self.act(&mut agenda, Task::Join(goal), rows)));
        }
    }

    /// `order` with each join estimated by the mean size of its goal's groups, where that has rows already.
    /// No choice depends on this, but a guess from sizes alone would mislead whoever reads the plan.
    pub(in crate::plan) fn with_sampled_estimates(
        &self,
        mut order: Order,
        clause: &Clause,
        estimator: &mut Estimator<'_>,
    ) -> Order {
        let (mut agenda, mut correction) = (Agenda::after(clause, order.start), 1.0);
        for step in &mut order.moves {
            let Move::Do(action) = step else { break };
            if let (Task::Join(number), None) = (action.task, action.sufficient)
                && self.size(clause.goal(number).node) > 0
            {
                let mean =
                    estimator.rows_of(number) / estimator.groups(number, &agenda.bound).distinct;
                correction *= mean / self.fan_out(&agenda, clause.goal(number));
            }
            action.rows *= correction;
            agenda.complete(action.task);
        }
        order
    }

    fn do_forced(&self, agenda: &mut Agenda<'_>, records: f64, moves: &mut Vec<Move>) {
        while let Some(task) = agenda.forced() {
            moves.push(self.act(agenda, task, rows_after(moves).unwrap_or(records)));
        }
    }

    fn act(&self, agenda: &mut Agenda<'_>, task: Task, rows: f64) -> Move {
        let action = match task {
            Task::Join(number) => {
                let goal = agenda.clause.goal(number);
                // Merging counted records takes a sort, which does not pay before the last join.
                let multiplies = self.plan.mode == Mode::Present && !agenda.binds_all(goal.vars());
                let merges = multiplies || agenda.open.positive.len() > 1;
                let band = Band::of(agenda, goal).filter(Band::depends_on_record);
                let kept = if band.is_some() { BAND_KEEPS } else { 1.0 };
                match self.sufficient(agenda, number, band.as_ref()) {
                    Some((it, band)) => Action { task, band, sufficient: Some(it), merges, rows },
                    None => Action {
                        band,
                        merges,
                        ..Action::plain(task, rows * kept * self.fan_out(agenda, goal))
                    },
                }
            }
            Task::Apply(number) if !agenda.binds_all(agenda.clause.constraints[number].binds()) => {
                Action::plain(task, rows)
            }
            _ => Action::plain(task, rows * TEST_KEEPS),
        };
        agenda.complete(task);
        Move::Do(action)
    }

    /// Lets each record choose, if `goal` and other connected goals offer the same variable.
    fn choice(&self, agenda: &mut Agenda<'_>, goal: usize, rows: f64) -> Option<Move> {
        let clause = agenda.clause;
        let offers_of = |var: Var| {
            let offers = (agenda.open.positive.iter().copied())
                .filter(|&it| agenda.is_connected(it) && clause.goal(it).vars().contains(&var));
            offers.take(MOST_OFFERS).collect_vec()
        };
        let free = clause.goal(goal).vars().filter(|var| !agenda.bound.contains(var));
        let offers = free.map(offers_of).max_by_key(Vec::len).filter(|it| it.len() > 1)?;
        let branch = |&first: &usize| {
            let (mut agenda, mut moves) = (agenda.clone(), Vec::new());
            let records = rows / offers.len() as f64;
            for goal in [first].into_iter().chain(offers.iter().copied()) {
                if agenda.open.positive.contains(&goal) {
                    let rows = rows_after(&moves).unwrap_or(records);
                    moves.push(self.act(&mut agenda, Task::Join(goal), rows));
                    self.do_forced(&mut agenda, records, &mut moves);
                }
            }
            (Branch { goal: first, moves }, agenda)
        };
        let (branches, mut agendas): (Vec<_>, Vec<_>) = offers.iter().map(branch).unzip();
        let do_the_same = agendas.iter().map(|it| &it.open).all_equal();
        *agenda = agendas.pop().filter(|_| do_the_same)?;
        Some(Move::Choose(branches))
    }

    /// The matches of one lookup.
    fn fan_out(&self, agenda: &Agenda<'_>, goal: &Goal) -> f64 {
        let free = goal.args.len() - agenda.key_of(goal).len();
        (self.guessed_size(goal.node) as f64 + 1.0)
            .powf(free as f64 / goal.args.len().max(1) as f64)
    }

    /// The number of distinct values in a column of `goal`.
    fn values_per_column(&self, goal: &Goal) -> f64 {
        (self.guessed_size(goal.node) as f64 + 1.0).powf(1.0 / goal.args.len().max(1) as f64)
    }

    /// The best open positive goal to join next. A cross product comes last, and one with a band before it.
    fn next_goal(&self, agenda: &Agenda<'_>) -> Option<usize> {
        if let JoinOrder::Permutation(number) = self.join_order {
            return permutation(agenda.clause, number).find(|it| agenda.open.positive.contains(it));
        }
        let open = || agenda.open.positive.iter().copied();
        let rank = |&goal: &usize| {
            let goal = agenda.clause.goal(goal);
            (OrderedFloat(self.fan_out(agenda, goal)), first_column_given(agenda, goal))
        };
        let has_band = |&goal: &usize| {
            Band::of(agenda, agenda.clause.goal(goal)).is_some_and(|it| it.depends_on_record())
        };
        (open().filter(|&it| agenda.is_connected(it)).min_by_key(rank))
            .or_else(|| open().take(MOST_STARTS).filter(has_band).min_by_key(rank))
            .or_else(|| open().min_by_key(rank))
    }

    /// The positive goal from whose scan the clause is cheapest to evaluate.
    pub(in crate::plan) fn guess_start(&self, clause: &Clause) -> Start {
        if let JoinOrder::Permutation(number) = self.join_order {
            return permutation(clause, number).next().map_or(Start::Unit, Start::Scan);
        }
        let cost = |&start: &usize| {
            let column = first_column_given(&Agenda::new(clause), clause.goal(start));
            (OrderedFloat(self.cost_from(clause, start)), column)
        };
        let size = |&goal: &usize| self.guessed_size(clause.positive[goal].node);
        let starts = (0..clause.positive.len()).sorted_by_key(size).take(MOST_STARTS);
        starts.min_by_key(cost).map_or(Start::Unit, Start::Scan)
    }

    fn cost_from(&self, clause: &Clause, start: usize) -> f64 {
        let first = &clause.positive[start];
        let mut records = self.fan_out(&Agenda::new(clause), first);
        let seekable = matches!(first.args.first(), Some(Term::Const(_)));
        let mut cost = if seekable { records } else { self.guessed_size(first.node) as f64 };
        let mut agenda = Agenda::after(clause, Start::Scan(start));
        let mut values: BTreeMap<Var, f64> =
            first.vars().map(|var| (var, self.values_per_column(first))).collect();
        loop {
            bind_computed(&mut agenda);
            let Some(next) = self.next_goal(&agenda) else { return cost };
            let goal = &clause.positive[next];
            if self.existing_index(goal.node, &agenda.key_of(goal), None).is_none() {
                cost += INDEXING_COST * self.guessed_size(goal.node) as f64;
            }
            records *= self.fan_out(&agenda, goal);
            // Values that the goal lacks find nothing. So a join is guessed to be equally large from
            // whichever side it starts.
            let offered = self.values_per_column(goal);
            for var in goal.vars() {
                let known = values.entry(var).or_insert(offered);
                records *= (offered / *known).min(1.0);
                *known = known.min(offered);
            }
            cost += records;
            agenda.complete(Task::Join(next));
        }
    }
}

/// The first column of the head that `goal` would bind. Of goals that cost the same, the one with the
/// earliest goes first, so that results come grouped as their set is, whatever the order of the text.
pub(super) fn first_column_given(agenda: &Agenda<'_>, goal: &Goal) -> usize {
    let is_given = |term: &Term| {
        term.var().is_some_and(|var| !agenda.bound.contains(&var)) && goal.args.contains(term)
    };
    agenda.clause.head.iter().position(is_given).unwrap_or(usize::MAX)
}

/// The positive goals of `clause` in the order that `number` spells in the factorial base.
fn permutation(clause: &Clause, mut number: usize) -> impl Iterator<Item = usize> {
    let mut goals = Vec::from_iter(0..clause.positive.len());
    std::iter::from_fn(move || {
        let digit = number.checked_rem(goals.len())?;
        number /= goals.len();
        Some(goals.remove(digit))
    })
}

fn bind_computed(agenda: &mut Agenda<'_>) {
    for constraint in &agenda.clause.constraints {
        if let LiteralKind::Bind(var, value) = constraint
            && agenda.binds_all(value.vars())
        {
            agenda.bound.insert(*var);
        }
    }
}
