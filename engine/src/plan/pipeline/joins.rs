//! The steps that look goals up.

use itertools::Itertools;

use super::{Pipeline, Start};
use crate::plan::order::{bound_columns, is_connected};
use crate::plan::{Age, Lookup, Op, Pick, Route};
use crate::row::Word;
use crate::trace::{IndexShape, Mode, Placement};
use crate::{Term, Var};

/// The most goals that compete for one variable. Each adds a branch that joins all the others.
const MAX_OFFERS: usize = 4;

impl Pipeline<'_, '_> {
    pub(super) fn exclude(&mut self, number: usize) {
        let (lookup, _) = self.look_up(number, "drop if", false);
        self.state.negative.retain(|&it| it != number);
        self.push(Op::Absent(lookup), self.state.shape.clone(), Vec::new());
    }

    pub(super) fn join(&mut self, number: usize) {
        let goal = self.goal(number);
        let keys = bound_columns(goal, &self.state.shape.vars()).len();
        // Repeats would multiply with each further join. Merging counted ones takes a sort, which
        // does not pay before the last.
        let multiplies = self.planner.plan.mode == Mode::Present && keys < goal.args.len();
        let consolidate = self.state.repeats && (multiplies || self.state.positive.len() > 1);
        let (lookup, index) = self.look_up(number, "join", consolidate);
        self.state.positive.retain(|&it| it != number);
        let unmatched = |(place, &column): (usize, &usize)| {
            if place < keys { Term::Wildcard } else { goal.args[column].clone() }
        };
        let terms = index.columns.iter().enumerate().map(unmatched).collect_vec();
        let types = index.columns.iter().map(|&it| self.schema(goal).types()[it]).collect_vec();
        let (available, equal) = self.state.shape.clone().extended(&terms, &types, Pick::Right);
        self.push(Op::Join(lookup), available, equal);
    }

    /// Joins `number` and the other connected goals that offer one of its variables, starting for
    /// each record with the one that has the fewest matches. A hub then costs no more than its
    /// smaller partner, which is what bounds a cyclic join by the size of its worst-case result.
    pub(super) fn join_best_offer(&mut self, number: usize) {
        let bound = self.state.shape.vars();
        let offers_of = |var: Var| {
            let offers = self.state.positive.iter().copied().filter(|&it| {
                is_connected(self.goal(it), &bound) && self.goal(it).vars().contains(&var)
            });
            offers.take(MAX_OFFERS).collect_vec()
        };
        let free = self.goal(number).vars().filter(|var| !bound.contains(var));
        let Some(offers) = free.map(offers_of).max_by_key(Vec::len).filter(|it| it.len() > 1)
        else {
            return self.join(number);
        };

        for (&offer, branch) in offers.iter().zip(0..) {
            self.count(offer, branch);
        }
        self.link(Op::Branch, Vec::new(), Vec::new());
        let fork = self.state.clone();
        let (mut tails, mut exchanges, mut placements) = (Vec::new(), 0, Vec::new());
        for &first in &offers {
            self.state = fork.clone();
            self.describe_goal("if the fewest are in", self.goal(first), ":");
            let described = self.description.len();
            self.join(first);
            offers.iter().filter(|&&it| it != first).for_each(|&other| self.join(other));
            self.description[described..].iter_mut().for_each(|line| line.insert_str(0, "  "));
            tails.append(&mut self.state.tails);
            exchanges = exchanges.max(self.state.exchanges);
            placements.push(self.state.placed.take());
        }
        (self.state.tails, self.state.exchanges) = (tails, exchanges);
        self.state.placed = placements.into_iter().all_equal_value().ok().flatten();
    }

    fn count(&mut self, number: usize, branch: Word) {
        let (lookup, _) = self.look_up(number, "count", false);
        let (packed, mut output) =
            self.state.shape.packed(&self.state.shape.vars(), &self.clause.head);
        output.extend([Pick::Right(0), Pick::Right(1)]);
        self.state.shape = packed;
        self.link(Op::Count { lookup, branch }, Vec::new(), output);
    }

    /// Picks an index for a goal, and moves the records to where it can be searched.
    fn look_up(&mut self, number: usize, verb: &str, consolidate: bool) -> (Lookup, IndexShape) {
        let goal = self.goal(number);
        let key = bound_columns(goal, &self.state.shape.vars());
        let index = self.planner.index(goal.node, &key);
        let shape = self.planner.plan.indexes[index].1.clone();
        let types = self.schema(goal).types();
        match &shape.placement {
            Placement::Hashed(columns) if self.planner.peers > 1 => {
                let vars = columns.iter().map(|&it| goal.args[it].var()).collect();
                let terms = columns.iter().map(|&it| (goal.args[it].clone(), types[it]));
                self.exchange(self.state.shape.route(terms), vars, consolidate);
            }
            _ if consolidate => {
                // Meeting where the results belong spares those an exchange.
                let bound = self.state.shape.vars();
                let home = self
                    .destination()
                    .filter(|it| !it.is_empty() && it.iter().all(|var| bound.contains(var)));
                self.spread_by(home.unwrap_or_else(|| bound.into_iter().collect()));
            }
            _ => {}
        }
        let by = self.names(key.iter().filter_map(|&it| goal.args[it].var()));
        let by = if by.is_empty() { by } else { format!(" by {by}") };
        let copied =
            if shape.placement == Placement::Everywhere { ", on every worker" } else { "" };
        self.describe_goal(verb, goal, &format!("{by}{copied}"));

        let recursive = self.planner.member(goal.node).is_some();
        // Changes from below all come before the first round's, so only like meets like.
        let age = match self.start {
            Start::Change(own) if number > own => {
                let own_is_recursive = self.planner.member(self.goal(own).node).is_some();
                if recursive == own_is_recursive { Age::Old } else { Age::New }
            }
            _ => Age::New,
        };
        let picks = |&column: &usize| self.state.shape.picks(&goal.args[column], types[column]);
        let key = shape.columns[..key.len()].iter().flat_map(picks).collect();
        (Lookup { index, key, age, recursive }, shape)
    }

    pub(super) fn copy_to_all_workers(&mut self) {
        self.exchange(Route::everywhere(self.state.shape.ids()), None, false);
    }

    fn spread_by(&mut self, vars: Vec<Var>) {
        let terms = vars.iter().map(|&var| (Term::Var(var), self.clause.type_of(var)));
        self.exchange(self.state.shape.route(terms), Some(vars), true);
    }

    fn exchange(&mut self, route: Route, placed: Option<Vec<Var>>, consolidate: bool) {
        let is_there = placed.is_some() && placed == self.state.placed;
        if consolidate {
            self.describe(|_| "merge repeats".into());
            self.state.repeats = false;
        }
        if consolidate || !is_there {
            self.link(Op::Exchange { route, consolidate }, Vec::new(), Vec::new());
            self.state.exchanges += 1;
            self.state.placed = placed;
        }
    }
}
