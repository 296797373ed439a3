//! The pipelines, indexes and placements of one stratum.

use foldhash::HashMap;
use itertools::Itertools;

use super::estimate::Estimator;
use super::order::{Order, search};
use super::pipeline::{Pipeline, Target};
use super::{Known, Lessons, Member, Orders, Phase, Plan, Purpose, Sink, Start, Survey};
use crate::JoinOrder;
use crate::lower::{Clause, ClauseNumber, Definition, Goal, Graph, NodeId, Stratum};
use crate::row::Schema;
use crate::trace::Mode;

/// A clause with fewer rows than this gets a guessed order at first. Even a bad one is abandoned sooner than
/// its alternatives could be measured.
const MEASURED_ROWS: usize = 1 << 12;
/// How many pairs a clause may make for each of its rows before semi-joins on all its goals are likely to pay.
const WASTEFUL_PAIRS: f64 = 24.0;

/// What to plan.
pub(crate) struct Request<'a> {
    pub graph: &'a Graph,
    pub stratum: &'a Stratum,
    pub purpose: Purpose,
    pub phase: Phase,
    /// The clauses to plan, in ascending order, unless all are wanted.
    pub only: Option<&'a [ClauseNumber]>,
    /// The inputs, and the members once they have rows.
    pub known: &'a HashMap<NodeId, Known>,
    /// The orders that some clauses keep from the stratum's previous version, which spares measuring them.
    pub inherited: &'a Orders,
    pub lessons: &'a Lessons,
    /// Whether a plan has cost more than it should, so that guessing will not do.
    pub distrusts_guesses: bool,
    /// The number of workers in each process.
    pub per_process: usize,
    pub join_order: JoinOrder,
    /// Whether a user may ask for the plan.
    pub may_be_listed: bool,
}

/// All workers call this together, and get the same plan.
pub(crate) fn plan(request: &Request<'_>, survey: &mut dyn Survey) -> Plan {
    let &Request { graph, stratum, purpose, known, .. } = request;
    let definitions = stratum.members.iter().map(|&id| &graph.node(id).definition);
    let replaces = |it: &Definition| matches!(it, Definition::Group(_)) && !it.labels_components();
    let mode = match (purpose, stratum.recursive) {
        // A group-by in a loop replaces its results, so even a batch run must retract.
        (Purpose::Batch, true) if definitions.clone().any(replaces) => Mode::Timed,
        (Purpose::Batch, _) => Mode::Present,
        (_, true) => Mode::Timed,
        (_, false) => Mode::Counted,
    };
    let members = stratum.members.iter().copied().zip(0..).collect();
    let plan = Plan {
        purpose,
        mode,
        steps: Vec::new(),
        entries: Vec::new(),
        indexes: Vec::new(),
        partition_keys: Vec::new(),
        clauses: Vec::new(),
        exchanges: 0,
        sizes: known.iter().map(|(&node, known)| (node, known.size)).collect(),
        sites: Vec::new(),
        wasteful: Vec::new(),
        orders: Orders::default(),
    };
    let largest_input = stratum.inputs.iter().map(|node| known[node].size).max().unwrap_or(0);
    let mut planner = Planner { request, members, largest_input, peers: survey.place().1, plan };
    planner.plan.partition_keys =
        stratum.members.iter().map(|&id| planner.choose_home(id)).collect();
    for (member, definition) in definitions.enumerate() {
        let schema = &graph.node(stratum.members[member]).schema;
        match definition {
            Definition::Given => {}
            Definition::Union(clauses) => planner.add(clauses, Sink::Rows(member), schema, survey),
            Definition::Group(group) => {
                planner.add(&group.rows, Sink::Rows(member), &group.input, survey);
                let keys = Schema::new(schema.types()[..group.keys].iter().copied());
                planner.add(
                    group.domain.as_deref().unwrap_or(&[]),
                    Sink::Domain(member),
                    &keys,
                    survey,
                );
            }
            Definition::Search(search) => {
                planner.add(&search.seeds, Sink::Rows(member), &search.seed_schema(schema), survey);
                for (kind, edges) in search.edges.chunks(1).enumerate() {
                    planner.add(
                        edges,
                        Sink::Edges(member, kind),
                        &search.transfers[kind].edge,
                        survey,
                    );
                }
            }
        }
    }
    planner.scan_indexes();
    planner.plan
}

pub(super) struct Planner<'a> {
    request: &'a Request<'a>,
    members: HashMap<NodeId, Member>,
    largest_input: usize,
    pub peers: usize,
    pub plan: Plan,
}

impl<'a> std::ops::Deref for Planner<'a> {
    type Target = Request<'a>;

    fn deref(&self) -> &Request<'a> {
        self.request
    }
}

impl Planner<'_> {
    pub fn member(&self, node: NodeId) -> Option<Member> {
        self.members.get(&node).copied()
    }

    /// Whether the order of `clause` matters and is the planner's to change.
    pub fn chooses_for(&self, clause: &Clause) -> bool {
        !matches!(self.join_order, JoinOrder::Permutation(_)) && clause.has_choices()
    }

    pub fn size(&self, node: NodeId) -> usize {
        self.known.get(&node).map_or(0, |known| known.size)
    }

    /// A member's final size is unknown, and recursion usually outgrows its inputs.
    pub fn guessed_size(&self, node: NodeId) -> usize {
        self.member(node).map_or(0, |_| (self.largest_input + 1) * 16).max(self.size(node))
    }

    pub fn partition_key(&self, node: NodeId) -> Option<&[usize]> {
        match self.member(node) {
            Some(member) => Some(&self.plan.partition_keys[member]),
            None => self.known[&node].partition_key.as_deref(),
        }
    }

    fn choose_home(&self, node: NodeId) -> Vec<usize> {
        // Rows stay where they are, even if the stratum's new rules would have put them elsewhere.
        if let Some(partition_key) =
            self.known.get(&node).and_then(|known| known.partition_key.clone())
        {
            return partition_key;
        }
        let columns = 0..self.graph.node(node).schema.types().len();
        // Rows that differ only in their last column are cheapest to tell apart when kept together.
        let usual = || columns.clone().take(columns.len().max(2) - 1).collect();
        match &self.graph.node(node).definition {
            Definition::Group(group) => (0..group.keys).collect(),
            Definition::Search(search) => (0..search.carried).collect(),
            // With rows placed by a column that recursion carries unchanged, a worker derives only
            // rows of its own.
            Definition::Union(clauses)
                if self.stratum.recursive && self.stratum.members.len() == 1 =>
            {
                let carries = |clause: &Clause, column: usize| {
                    let mut recursive = clause.positive.iter().filter(|goal| goal.node == node);
                    recursive.all(|goal| {
                        goal.args[column] == clause.head[column]
                            && goal.args[column].var().is_some()
                    })
                };
                let carried = columns.clone().filter(|&it| clauses.iter().all(|c| carries(c, it)));
                Some(carried.collect_vec()).filter(|it| !it.is_empty()).unwrap_or_else(usual)
            }
            _ => usual(),
        }
    }

    fn add(&mut self, clauses: &[Clause], sink: Sink, schema: &Schema, survey: &mut dyn Survey) {
        for clause in clauses {
            let (number, target) = (self.plan.clauses.len(), Target { sink, schema });
            self.plan.clauses.push((sink.member(), clause.origin));
            if self.only.is_some_and(|it| it.binary_search(&number).is_err()) {
                continue;
            }
            if let Some(orders) = self.request.inherited.0.get(&number) {
                orders.iter().for_each(|order| Pipeline::build(self, clause, order, target));
                self.plan.orders.0.insert(number, orders.clone());
                continue;
            }
            let is_empty =
                |goal: &Goal| self.member(goal.node).is_none() && self.size(goal.node) == 0;
            if self.purpose == Purpose::Batch && clause.positive.iter().any(is_empty) {
                continue;
            }
            let recursive = clause.positive.iter().any(|goal| self.member(goal.node).is_some());
            let changing = clause.goals().positions(|goal| {
                self.plan.purpose == Purpose::Live || self.member(goal.node).is_some()
            });
            let (changes, scans) = match self.phase {
                // Members are empty at the start, and so is a join with one.
                Phase::Start(_) => (changing.map(Start::Change).collect_vec(), !recursive),
                Phase::Continue => (changing.map(Start::Change).collect_vec(), false),
                Phase::Once(_) => (Vec::new(), true),
            };
            let sizes = clause.goals().map(|goal| self.size(goal.node)).collect_vec();
            let rows: usize = sizes.iter().sum();
            let is_restless = self.join_order == JoinOrder::Restless;
            // A clause that is evaluated once can start from its smallest goal, and then has few records.
            let telling_rows = match self.phase {
                Phase::Once(_) => sizes[..clause.positive.len()].iter().min().copied().unwrap_or(0),
                _ => rows,
            };
            let is_measured = self.chooses_for(clause)
                && (telling_rows >= MEASURED_ROWS
                    || self.distrusts_guesses
                    || is_restless && !rows.is_multiple_of(3))
                && clause.goals().all(|goal| self.known.contains_key(&goal.node));
            let is_worth_telling =
                self.may_be_listed && telling_rows >= MEASURED_ROWS && clause.positive.len() == 2;
            let mut estimator = (is_measured || is_worth_telling)
                .then(|| Estimator::new(survey, self.request.graph, clause, sizes));
            for start in changes.into_iter().map(Some).chain(scans.then_some(None)) {
                let order = match (&mut estimator, start) {
                    (None, _) => {
                        self.guess(clause, start.unwrap_or_else(|| self.guess_start(clause)))
                    }
                    (Some(estimator), _) if !is_measured => {
                        let order =
                            self.guess(clause, start.unwrap_or_else(|| self.guess_start(clause)));
                        self.with_sampled_estimates(order, clause, estimator)
                    }
                    (Some(estimator), Some(start)) => search(self, estimator, clause, &[start]),
                    (Some(estimator), None) => {
                        let starts = (0..clause.positive.len()).map(Start::Scan).collect_vec();
                        search(self, estimator, clause, &starts)
                    }
                };
                let bearable = WASTEFUL_PAIRS * (rows + MEASURED_ROWS) as f64;
                if self.wasted_pairs(clause, &order) > bearable || is_restless && rows % 4 == 1 {
                    self.plan.wasteful.push(number);
                }
                Pipeline::build(self, clause, &order, target);
                if self.purpose == Purpose::Live && start.is_some() {
                    self.plan.orders.0.entry(number).or_default().push(order);
                }
            }
        }
    }

    /// The pairs that lead to no result, if as many records came as the first goal has rows.
    fn wasted_pairs(&self, clause: &Clause, order: &Order) -> f64 {
        let wasted = order.pairs.unwrap_or(0.0) - order.results() * clause.positive.len() as f64;
        let rows = order.start.goal().map_or(0, |goal| self.size(clause.goal(goal).node));
        wasted * (rows as f64 / order.records).min(1.0)
    }
}
