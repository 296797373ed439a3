//! The steps that look goals up.

use itertools::Itertools;

use super::Pipeline;
use crate::plan::agenda::Task;
use crate::plan::band::{Band, Seek};
use crate::plan::order::{Action, Branch};
use crate::plan::{Age, EarlyStop, JoinSite, Lookup, Op, Pick, Route, Start, Sufficient};
use crate::row::{Schema, Word};
use crate::trace::{IndexShape, Placement, View};
use crate::{Term, Var};

impl Pipeline<'_, '_> {
    pub(super) fn exclude(&mut self, number: usize) {
        let (lookup, _) = self.look_up(number, "drop if", None, false);
        self.state.agenda.complete(Task::Exclude(number));
        self.push(Op::Absent(lookup), self.state.shape.clone(), Vec::new());
    }

    pub(super) fn join(&mut self, number: usize, action: &Action) {
        let goal = self.clause.goal(number);
        let keys = self.state.agenda.key_of(goal).len();
        let consolidate = self.state.repeats && action.merges;
        let (mut lookup, index) = self.look_up(number, "join", action.band.as_ref(), consolidate);
        let tests = action.sufficient.map(|_| self.state.agenda.after_tests_of(number).0);
        if self.planner.chooses_for(self.clause) {
            let (plan, open) = (&mut self.planner.plan, self.state.agenda.open.positive.clone());
            let (clause, start) = (plan.clauses.len() - 1, self.order.start);
            plan.sites.push((plan.steps.len(), JoinSite { clause, start, open, goal: number }));
        }
        self.state.agenda.complete(Task::Join(number));
        let unmatched = |(place, &column): (usize, &usize)| {
            if place < keys { Term::Wildcard } else { goal.args[column].clone() }
        };
        let terms = index.columns.iter().enumerate().map(unmatched).collect_vec();
        let types = index.columns.iter().map(|&it| self.schema(goal).types()[it]).collect_vec();
        let (available, equal) = self.state.shape.clone().extended(&terms, &types, Pick::Right);
        if let Some((sufficient, tests)) = action.sufficient.zip(tests) {
            let row = Schema::new(types);
            let compared = if sufficient == Sufficient::Any { 0..0 } else { row.words_of(keys) };
            let (tests, slots) =
                (tests.into_iter().cloned().collect(), available.slots_after(row.width()));
            lookup.stop = Some(EarlyStop { sufficient, compared, tests, slots }.into());
            let remark = match sufficient {
                Sufficient::Any => ", until one passes",
                Sufficient::Least => ", until the least passes",
                Sufficient::Greatest => ", until the greatest passes",
            };
            self.lines.last_mut().into_iter().for_each(|line| line.text.push_str(remark));
        }
        self.push(Op::Join(lookup), available, equal);
    }

    /// Counts each record's matches in the first goal of every branch, and sends it down the one with the fewest.
    pub(super) fn choose(&mut self, branches: &[Branch]) {
        for (branch, number) in branches.iter().zip(0..) {
            self.count(branch.goal, number);
        }
        self.link(Op::Branch, Vec::new(), Vec::new());
        let fork = self.state.clone();
        let mut ends = Vec::new();
        for Branch { goal, moves } in branches {
            self.state = fork.clone();
            self.describe_goal("if the fewest are in", self.clause.goal(*goal), ":");
            let described = self.lines.len();
            self.follow(moves);
            self.lines[described..].iter_mut().for_each(|line| line.text.insert_str(0, "  "));
            ends.push(self.state.clone());
        }
        self.state.tails = ends.iter().flat_map(|it| &it.tails).copied().collect();
        self.state.exchanges = ends.iter().map(|it| it.exchanges).max().unwrap_or(0);
        self.state.repeats = ends.iter().any(|it| it.repeats);
        self.state.placed = ends.into_iter().map(|it| it.placed).all_equal_value().ok().flatten();
    }

    fn count(&mut self, number: usize, branch: Word) {
        let (lookup, _) = self.look_up(number, "count", None, false);
        let (packed, mut output) =
            self.state.shape.packed(&self.state.shape.vars(), &self.clause.head);
        output.extend([Pick::Right(0), Pick::Right(1)]);
        self.state.shape = packed;
        self.link(Op::Count { lookup, branch }, Vec::new(), output);
    }

    /// Picks an index for a goal, and moves the records to where it can be searched.
    fn look_up(
        &mut self,
        number: usize,
        verb: &str,
        band: Option<&Band>,
        consolidate: bool,
    ) -> (Lookup, IndexShape) {
        let goal = self.clause.goal(number);
        let key = self.state.agenda.key_of(goal);
        let index = self.planner.index(goal.node, &key, band.map(|it| it.sorted.column));
        let shape = self.planner.plan.indexes[index].1.clone();
        let types = self.schema(goal).types();
        match &shape.placement {
            Placement::Hashed(columns) if self.planner.peers > 1 => {
                let vars = columns.iter().map(|&it| goal.args[it].var()).collect();
                let terms = columns.iter().map(|&it| (goal.args[it].clone(), types[it]));
                self.exchange(self.state.shape.route(terms), vars, consolidate);
            }
            _ if consolidate => {
                // Any worker will do for this join. Choosing the one that the results belong to
                // saves a later exchange.
                let bound = self.state.shape.vars();
                let partition_key = self
                    .destination()
                    .filter(|it| !it.is_empty() && it.iter().all(|var| bound.contains(var)));
                self.spread_by(partition_key.unwrap_or_else(|| bound.into_iter().collect()));
            }
            _ => {}
        }
        let by = self.names(key.iter().filter_map(|&it| goal.args[it].var()));
        let by = if by.is_empty() { by } else { format!(" by {by}") };
        let confined = band.iter().flat_map(|it| [Some(&it.sorted), it.other.as_ref()]).flatten();
        let within = self.names(confined.map(|it| it.var));
        let by = if within.is_empty() { by } else { format!("{by} within bounds on {within}") };
        let copied =
            if shape.placement == Placement::Everywhere { ", on every worker" } else { "" };
        self.describe_goal(verb, goal, &format!("{by}{copied}"));

        let recursive = self.planner.member(goal.node).is_some();
        // Changes of inputs are all joined in round 0, before any member changes. So old and new
        // need telling apart only between two inputs or two members.
        let age = match self.order.start {
            Start::Change(own) if number > own => {
                let own_is_recursive = self.planner.member(self.clause.goal(own).node).is_some();
                if recursive == own_is_recursive { Age::Old } else { Age::New }
            }
            Start::Scan(_) | Start::Unit
                if self.planner.phase.scanned() == Some(View::BeforeEpoch) =>
            {
                Age::Old
            }
            _ => Age::New,
        };
        let picks = |&column: &usize| self.state.shape.picks(&goal.args[column], types[column]);
        let key = shape.columns[..key.len()].iter().flat_map(picks).collect();
        let slots = || self.state.shape.slots();
        let seek =
            band.map(|it| Seek::new(it.clone(), self.schema(goal), &shape.columns, slots()).into());
        (Lookup { index, key, seek, stop: None, age, recursive }, shape)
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
