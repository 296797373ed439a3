//! Building the steps of one pipeline.

mod constraints;
mod joins;
mod shape;

use itertools::Itertools;

use self::shape::Shape;
use super::order::is_connected;
use super::stratum::Planner;
use super::{Entry, Op, Pick, Purpose, Route, Sink, Source, Step, StepId};
use crate::ir::Speller;
use crate::lower::{Clause, Goal, Vars};
use crate::row::Schema;
use crate::{LiteralKind, Term, Var};

/// Where a pipeline begins. Goals are numbered as [`Clause::goals`] lists them.
#[derive(Clone, Copy, Debug)]
pub(super) enum Start {
    Unit,
    Scan(usize),
    Change(usize),
}

/// Where a pipeline ends.
#[derive(Clone, Copy)]
pub(super) struct Target<'a> {
    pub sink: Sink,
    pub schema: &'a Schema,
}

pub(super) struct Pipeline<'a, 'p> {
    planner: &'a mut Planner<'p>,
    clause: &'a Clause,
    start: Start,
    target: Target<'a>,
    state: State,
    description: Vec<String>,
}

/// How far a pipeline has come.
#[derive(Clone)]
struct State {
    /// The positive goals, negative goals and constraints that are still to do.
    positive: Vec<usize>,
    negative: Vec<usize>,
    constraints: Vec<usize>,
    /// What the records hold at this point.
    shape: Shape,
    /// The variables whose hash says where the records are, if any do.
    placed: Option<Vec<Var>>,
    /// Whether the records all come from one, which only one of several workers has.
    is_on_one_worker: bool,
    /// Whether a variable has been dropped, so that records may repeat.
    repeats: bool,
    exchanges: usize,
    /// The steps that lead to the next one.
    tails: Vec<StepId>,
}

impl<'a, 'p> Pipeline<'a, 'p> {
    pub fn build(
        planner: &'a mut Planner<'p>,
        clause: &'a Clause,
        start: Start,
        target: Target<'a>,
    ) {
        let state = State {
            positive: (0..clause.positive.len()).collect(),
            negative: (clause.positive.len()..clause.goals().count()).collect(),
            constraints: (0..clause.constraints.len()).collect(),
            shape: Shape::default(),
            placed: None,
            is_on_one_worker: matches!(start, Start::Unit) && planner.peers > 1,
            repeats: false,
            exchanges: 0,
            tails: Vec::new(),
        };
        let step = planner.plan.steps.len();
        let mut pipeline = Self { planner, clause, start, target, state, description: Vec::new() };
        let source = pipeline.enter();
        while pipeline.advance() {}
        pipeline.emit();
        let Self { planner, state, description, .. } = pipeline;
        planner.plan.exchanges = planner.plan.exchanges.max(state.exchanges);
        planner.plan.entries.push(Entry { source, step, description });
    }

    fn goal(&self, number: usize) -> &'a Goal {
        let clause = self.clause;
        clause
            .positive
            .get(number)
            .unwrap_or_else(|| &clause.negative[number - clause.positive.len()])
    }

    fn schema(&self, goal: &Goal) -> &'p Schema {
        &self.planner.graph.node(goal.node).schema
    }

    fn enter(&mut self) -> Source {
        let (Start::Scan(number) | Start::Change(number)) = self.start else {
            self.describe(|_| "once".into());
            return Source::Unit;
        };
        let goal = self.goal(number);
        self.state.positive.retain(|&it| it != number);
        self.state.negative.retain(|&it| it != number);
        let (shape, equal) =
            Shape::default().extended(&goal.args, self.schema(goal).types(), Pick::Left);
        let home = self.planner.home(goal.node);
        self.state.placed = home.and_then(|it| it.iter().map(|&at| goal.args[at].var()).collect());
        let fixed = equal.iter().filter_map(|pair| match *pair {
            (Pick::Left(at), Pick::Fixed(word)) => Some((at, word)),
            _ => None,
        });
        let source = match (self.start, self.planner.member(goal.node)) {
            (Start::Scan(_), _) => Source::Scan(goal.node, fixed.collect()),
            (_, Some(member)) => Source::Member(member),
            (_, None) => {
                Source::Input { node: goal.node, negated: number >= self.clause.positive.len() }
            }
        };
        let verb = if matches!(self.start, Start::Scan(_)) { "scan" } else { "on a change of" };
        self.describe_goal(verb, goal, "");
        self.state.shape = shape;
        if !equal.is_empty() || self.is_finished() {
            self.push(Op::Project, self.state.shape.clone(), equal);
        }
        source
    }

    /// Adds the steps for one more literal, if any is left. Whatever only drops records comes
    /// first, and whatever is needed only for the head comes last.
    fn advance(&mut self) -> bool {
        let bound = self.state.shape.vars();
        let next = self.planner.next_goal(self.clause, &self.state.positive, &bound);
        let connected = next.filter(|&goal| is_connected(self.goal(goal), &bound));
        let is_bound = |&goal: &usize| self.goal(goal).vars().all(|var| bound.contains(&var));
        if let Some(constraint) = self.ready_test() {
            self.apply(constraint);
        } else if let Some(goal) = self.state.negative.iter().copied().find(is_bound) {
            self.exclude(goal);
        } else if let Some(goal) = connected.filter(is_bound) {
            self.join(goal);
        } else if let Some(constraint) = self.ready_binding(true) {
            self.apply(constraint);
        } else if let Some(goal) = connected {
            self.join_best_offer(goal);
        } else if let Some(constraint) = self.ready_generator().filter(|&it| self.leads_to_goal(it))
        {
            self.apply(constraint);
        } else if let Some(goal) = next {
            self.join(goal);
        } else if let Some(constraint) = self.ready_binding(false).or(self.ready_generator()) {
            self.apply(constraint);
        } else {
            return false;
        }
        true
    }

    fn is_finished(&self) -> bool {
        let State { positive, negative, constraints, .. } = &self.state;
        positive.is_empty() && negative.is_empty() && constraints.is_empty()
    }

    /// The variables that the literals still to do mention.
    fn wanted_by_body(&self) -> impl Iterator<Item = Var> {
        let goals = self.state.positive.iter().chain(&self.state.negative);
        let constraints = self.state.constraints.iter().map(|&it| &self.clause.constraints[it]);
        (goals.flat_map(|&goal| self.goal(goal).vars()))
            .chain(constraints.flat_map(|it| [it.needs(), it.binds()].concat()))
    }

    /// Adds a step whose pairs hold `available`, and keeps of them only what is still needed.
    fn push(&mut self, op: Op, available: Shape, equal: Vec<(Pick, Pick)>) {
        let head = self.clause.head.iter();
        let output = if self.is_finished() {
            let types = self.target.schema.types();
            head.zip(types).flat_map(|(term, &ty)| available.picks(term, ty)).collect()
        } else {
            let needed: Vars = self.wanted_by_body().chain(head.filter_map(Term::var)).collect();
            self.state.repeats |= !available.vars().is_subset(&needed);
            let output;
            (self.state.shape, output) = available.packed(&needed, &self.clause.head);
            output
        };
        self.link(op, equal, output);
    }

    fn link(&mut self, op: Op, equal: Vec<(Pick, Pick)>, output: Vec<Pick>) {
        let plan = &mut self.planner.plan;
        let id = plan.steps.len();
        plan.steps.push(Step {
            op,
            equal,
            output,
            next: Vec::new(),
            clause: plan.clauses.len() - 1,
        });
        for tail in std::mem::replace(&mut self.state.tails, vec![id]) {
            plan.steps[tail].next.push(id);
        }
    }

    /// The variables whose hash says where a result belongs, unless a constant has a part in that.
    fn destination(&self) -> Option<Vec<Var>> {
        let home = &self.planner.plan.homes[self.target.sink.member()];
        home.iter().map(|&column| self.clause.head[column].var()).collect()
    }

    fn emit(&mut self) {
        if self.state.tails.is_empty() {
            self.push(Op::Project, Shape::default(), Vec::new());
        }
        let home = &self.planner.plan.homes[self.target.sink.member()];
        let destination = self.destination();
        let is_there = destination.is_some() && destination == self.state.placed;
        let route = (!is_there).then(|| Route::hashed(self.target.schema, home));
        let head = &self.clause.head;
        self.describe(|speller| format!("yield ({})", speller.terms(head)));
        self.link(Op::Emit { sink: self.target.sink, route }, Vec::new(), Vec::new());
    }

    /// Only a live plan can be asked for, so only that one pays for words.
    fn describe(&mut self, words: impl FnOnce(Speller<'_>) -> String) {
        if self.planner.plan.purpose == Purpose::Live {
            let name = |var: Var| self.clause.variables[var.index()].name.clone();
            self.description.push(words(Speller(&name)));
        }
    }

    fn describe_goal(&mut self, verb: &str, goal: &Goal, detail: &str) {
        let label = &self.planner.graph.node(goal.node).label;
        self.describe(|speller| {
            let name = if label.contains(' ') { format!("[{label}]") } else { label.clone() };
            format!("{verb} {name}({}){detail}", speller.terms(&goal.args))
        });
    }

    fn constraint(&self, number: usize) -> &'a LiteralKind {
        &self.clause.constraints[number]
    }

    fn names(&self, vars: impl Iterator<Item = Var>) -> String {
        vars.map(|var| &self.clause.variables[var.index()].name).join(", ")
    }
}
