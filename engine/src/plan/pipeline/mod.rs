//! Building the steps of one pipeline.

mod constraints;
mod joins;
mod shape;

use itertools::Itertools;

use self::shape::Shape;
use super::agenda::{Agenda, Task};
use super::order::{Move, Order};
use super::stratum::Planner;
use super::{Entry, Line, Op, Pick, Route, Sink, Start, Step, StepId, Tap, Trigger};
use crate::Var;
use crate::ir::Speller;
use crate::lower::{Clause, Goal};
use crate::row::Schema;

/// A guessed order may make this many pairs for each goal and starting record, before it is worth measuring.
const GUESSED_PAIRS: f64 = 2.0;

/// Where a pipeline ends.
#[derive(Clone, Copy)]
pub(super) struct Target<'a> {
    pub sink: Sink,
    pub schema: &'a Schema,
}

pub(super) struct Pipeline<'a, 'p> {
    planner: &'a mut Planner<'p>,
    clause: &'a Clause,
    order: &'a Order,
    target: Target<'a>,
    state: State<'a>,
    lines: Vec<Line>,
}

/// How far a pipeline has come.
#[derive(Clone)]
struct State<'a> {
    agenda: Agenda<'a>,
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
        order: &'a Order,
        target: Target<'a>,
    ) {
        let state = State {
            agenda: Agenda::after(clause, order.start),
            shape: Shape::default(),
            placed: None,
            is_on_one_worker: order.start == Start::Unit && planner.peers > 1,
            repeats: false,
            exchanges: 0,
            tails: Vec::new(),
        };
        let step = planner.plan.steps.len();
        let mut pipeline = Self { planner, clause, order, target, state, lines: Vec::new() };
        let source = pipeline.enter();
        pipeline.follow(&order.moves);
        pipeline.emit();
        let Self { planner, state, lines, .. } = pipeline;
        let &Order { start, records, pairs, .. } = order;
        let guessed = GUESSED_PAIRS * clause.positive.len() as f64;
        let pairs_for_each =
            planner.chooses_for(clause).then(|| pairs.map_or(guessed, |it| it / records));
        planner.plan.exchanges = planner.plan.exchanges.max(state.exchanges);
        planner.plan.entries.push(Entry {
            source,
            step,
            start,
            is_measured: pairs.is_some(),
            records,
            pairs_for_each,
            lines,
        });
    }

    fn schema(&self, goal: &Goal) -> &'p Schema {
        &self.planner.graph.node(goal.node).schema
    }

    fn enter(&mut self) -> Trigger {
        let (start, first) = (self.order.start, self.planner.plan.steps.len());
        let Some(number) = start.goal() else {
            self.describe(|_| start.verb().into());
            return Trigger::Unit;
        };
        let goal = self.clause.goal(number);
        let (shape, equal) =
            Shape::default().extended(&goal.args, self.schema(goal).types(), Pick::Left);
        let partition_key = self.planner.partition_key(goal.node);
        self.state.placed =
            partition_key.and_then(|it| it.iter().map(|&at| goal.args[at].var()).collect());
        let fixed = equal.iter().filter_map(|pair| match *pair {
            (Pick::Left(at), Pick::Fixed(word)) => Some((at, word)),
            _ => None,
        });
        let source = match (start, self.planner.member(goal.node)) {
            (Start::Scan(_), _) => Trigger::Scan(goal.node, fixed.collect()),
            (_, Some(member)) => Trigger::Member(member),
            (_, None) => {
                Trigger::Input { node: goal.node, negated: number >= self.clause.positive.len() }
            }
        };
        self.describe_goal(start.verb(), goal, "");
        self.state.shape = shape;
        let selects = !equal.is_empty() || self.state.agenda.is_finished();
        if selects {
            self.push(Op::Project, self.state.shape.clone(), equal);
        }
        self.count_at(
            if selects { Tap::OutOf(first) } else { Tap::Into(first) },
            self.order.records,
        );
        source
    }

    fn follow(&mut self, moves: &[Move]) {
        for step in moves {
            let action = match step {
                Move::Do(action) => action,
                Move::Choose(branches) => {
                    self.choose(branches);
                    continue;
                }
            };
            match action.task {
                Task::Join(goal) => self.join(goal, action),
                Task::Exclude(goal) => self.exclude(goal),
                Task::Apply(constraint) => self.apply(constraint),
            }
            self.count_at(Tap::OutOf(self.planner.plan.steps.len() - 1), action.rows);
        }
    }

    /// Adds a step whose pairs hold `available`, and keeps of them only what is still needed.
    fn push(&mut self, op: Op, available: Shape, equal: Vec<(Pick, Pick)>) {
        let head = self.clause.head.iter();
        let output = if self.state.agenda.is_finished() {
            let types = self.target.schema.types();
            head.zip(types).flat_map(|(term, &ty)| available.picks(term, ty)).collect()
        } else {
            let needed = self.state.agenda.needed();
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
            id,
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
        self.partition_key()?.iter().map(|&column| self.clause.head[column].var()).collect()
    }

    /// The columns whose hash places the results, unless every worker gets them all.
    fn partition_key(&self) -> Option<&[usize]> {
        let partition_key = &self.planner.plan.partition_keys[self.target.sink.member()];
        // Searches from different starts run on different workers, and each needs the whole graph.
        (partition_key.is_empty() || !matches!(self.target.sink, Sink::Edges(..)))
            .then_some(partition_key)
    }

    fn emit(&mut self) {
        if self.state.tails.is_empty() {
            self.push(Op::Project, Shape::default(), Vec::new());
        }
        let (schema, destination) = (self.target.schema, self.destination());
        let is_there = destination.is_some() && destination == self.state.placed;
        let route = (!is_there).then(|| match self.partition_key() {
            Some(partition_key) => Route::hashed(schema, partition_key),
            None => Route::everywhere(schema.ids()),
        });
        let head = &self.clause.head;
        let sink = self.target.sink;
        let suffix = match sink {
            Sink::Domain(_) => " as a group",
            Sink::Edges(..) => " as an edge",
            _ => "",
        };
        self.describe(|speller| format!("yield ({}){suffix}", speller.terms(head)));
        self.count_at(Tap::Into(self.planner.plan.steps.len()), self.order.results());
        self.link(Op::Emit { sink, route }, Vec::new(), Vec::new());
    }

    fn describe(&mut self, words: impl FnOnce(Speller<'_>) -> String) {
        let name = |var: Var| self.clause.variables[var.index()].name.clone();
        self.lines.push(Line { text: words(Speller(&name)), rows: None });
    }

    /// Says where the records of the last line are counted, and how many `rows` are expected there.
    fn count_at(&mut self, tap: Tap, rows: f64) {
        if let Some(line) = self.lines.last_mut() {
            line.rows = Some((tap, rows / self.order.records));
        }
    }

    fn describe_goal(&mut self, verb: &str, goal: &Goal, detail: &str) {
        let label = &self.planner.graph.node(goal.node).label;
        self.describe(|speller| {
            let name = if label.contains(' ') { format!("[{label}]") } else { label.clone() };
            format!("{verb} {name}({}){detail}", speller.terms(&goal.args))
        });
    }

    fn names(&self, vars: impl Iterator<Item = Var>) -> String {
        vars.map(|var| &self.clause.variables[var.index()].name).join(", ")
    }
}
