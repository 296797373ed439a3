//! The pipelines, indexes and placements of one stratum.

use foldhash::HashMap;
use itertools::Itertools;

use super::pipeline::{Pipeline, Start, Target};
use super::{Known, Member, Plan, Purpose, Sink, Source};
use crate::lower::{Clause, Definition, Graph, NodeId, Stratum};
use crate::row::Schema;
use crate::trace::{IndexShape, Mode, Placement};

/// How many extra copies of rows an index may cost to spare its lookups an exchange. A loop makes
/// that exchange in every round, so more is worth paying there, and each process may pay it.
const SPARE_ROWS: usize = 1 << 12;
const SPARE_ROWS_IN_LOOP: usize = 1 << 20;

/// Plans `stratum` for `peers` workers, `per_process` in each process, given what is `known` of its inputs.
pub(crate) fn plan(
    graph: &Graph,
    stratum: &Stratum,
    known: &HashMap<NodeId, Known>,
    purpose: Purpose,
    peers: usize,
    per_process: usize,
) -> Plan {
    let definitions = stratum.members.iter().map(|&id| &graph.node(id).definition);
    let groups = definitions.clone().any(|it| matches!(it, Definition::Group(_)));
    let mode = match (purpose, stratum.recursive) {
        // A group-by in a loop replaces its results, so even a batch run must retract.
        (Purpose::Batch, true) if groups => Mode::Timed,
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
        homes: Vec::new(),
        clauses: Vec::new(),
        exchanges: 0,
    };
    let largest_input = known.values().map(|known| known.size).max().unwrap_or(0);
    let mut planner =
        Planner { graph, stratum, members, known, largest_input, peers, per_process, plan };
    planner.plan.homes = stratum.members.iter().map(|&id| planner.choose_home(id)).collect();
    for (member, definition) in definitions.enumerate() {
        let schema = &graph.node(stratum.members[member]).schema;
        match definition {
            Definition::Given => {}
            Definition::Union(clauses) => planner.add(clauses, Sink::Rows(member), schema),
            Definition::Group(group) => {
                planner.add(&group.rows, Sink::Rows(member), &group.input);
                let keys = Schema::new(schema.types()[..group.keys].iter().copied());
                planner.add(group.domain.as_deref().unwrap_or(&[]), Sink::Domain(member), &keys);
            }
        }
    }
    planner.scan_indexes();
    planner.plan
}

pub(super) struct Planner<'a> {
    pub graph: &'a Graph,
    stratum: &'a Stratum,
    members: HashMap<NodeId, Member>,
    known: &'a HashMap<NodeId, Known>,
    largest_input: usize,
    pub peers: usize,
    per_process: usize,
    pub plan: Plan,
}

impl Planner<'_> {
    pub fn member(&self, node: NodeId) -> Option<Member> {
        self.members.get(&node).copied()
    }

    /// A member's size is unknown, and recursion usually outgrows its inputs.
    pub fn size(&self, node: NodeId) -> usize {
        self.known.get(&node).map_or((self.largest_input + 1) * 16, |known| known.size)
    }

    pub fn home(&self, node: NodeId) -> Option<&[usize]> {
        match self.member(node) {
            Some(member) => Some(&self.plan.homes[member]),
            None => self.known[&node].home.as_deref(),
        }
    }

    fn choose_home(&self, node: NodeId) -> Vec<usize> {
        let columns = 0..self.graph.node(node).schema.types().len();
        // Rows that differ only in their last column are cheapest to tell apart when kept together.
        let usual = || columns.clone().take(columns.len().max(2) - 1).collect();
        match &self.graph.node(node).definition {
            Definition::Group(group) => (0..group.keys).collect(),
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

    fn add(&mut self, clauses: &[Clause], sink: Sink, schema: &Schema) {
        for clause in clauses {
            self.plan.clauses.push((sink.member(), clause.origin));
            let recursive = clause.positive.iter().any(|goal| self.member(goal.node).is_some());
            let changing = clause.goals().positions(|goal| {
                self.plan.purpose == Purpose::Live || self.member(goal.node).is_some()
            });
            let mut starts = changing.map(Start::Change).collect_vec();
            // Members are empty at the start, and so is a join with one.
            if !recursive {
                starts.push(self.best_start(clause).map_or(Start::Unit, Start::Scan));
            }
            for start in starts {
                Pipeline::build(self, clause, start, Target { sink, schema });
            }
        }
    }

    /// Rows that no column places are as their file had them. If they are indexed anyway, scanning the
    /// index gives each once, and in an order that keeps the lookups which follow in the cache.
    fn scan_indexes(&mut self) {
        let Plan { entries, indexes, .. } = &mut self.plan;
        for entry in entries {
            if let Source::Scan(node, _) = entry.source
                && self.known[&node].home.is_none()
                && let Some(index) = indexes.iter().position(|(id, shape)| {
                    *id == node
                        && shape.columns.is_sorted()
                        && shape.placement != Placement::Everywhere
                })
            {
                entry.source = Source::Index(index);
            }
        }
    }

    /// An index of `node`, built or planned, that can be searched by the `key` columns.
    pub fn existing_index(&self, node: NodeId, key: &[usize]) -> Option<&IndexShape> {
        let planned =
            self.plan.indexes.iter().filter(|(id, _)| *id == node).map(|(_, shape)| shape);
        let built = self.known.get(&node).into_iter().flat_map(|known| &known.indexes);
        let serves = |shape: &&IndexShape| {
            let placed = match &shape.placement {
                Placement::Hashed(columns) => columns.iter().all(|it| key.contains(it)),
                Placement::Everywhere => true,
            };
            (placed || self.peers == 1)
                && shape.columns[..key.len()].iter().all(|it| key.contains(it))
        };
        planned.chain(built).filter(serves).min_by_key(|it| it.placement != Placement::Everywhere)
    }

    /// The position in the plan of an index of `node` for the `key` columns.
    pub fn index(&mut self, node: NodeId, key: &[usize]) -> usize {
        let (copies, spare) = match self.stratum.recursive {
            true => (self.per_process.min(self.peers - 1), SPARE_ROWS_IN_LOOP),
            false => (self.peers - 1, SPARE_ROWS),
        };
        // A live relation that is empty so far says nothing about its size.
        let small = self
            .known
            .get(&node)
            .is_some_and(|known| known.size > 0 && known.size * copies <= spare && self.peers > 1);
        let worth_copying = small && self.stratum.recursive;
        let existing = self.existing_index(node, key);
        let shape =
            match existing.filter(|it| !worth_copying || it.placement == Placement::Everywhere) {
                Some(shape) => shape.clone(),
                None => {
                    let arity = self.graph.node(node).schema.types().len();
                    let columns = key.iter().copied().chain(0..arity).unique().collect();
                    let everywhere = small || key.is_empty();
                    let hashed = || Placement::Hashed(key.to_vec());
                    IndexShape {
                        columns,
                        placement: if everywhere { Placement::Everywhere } else { hashed() },
                    }
                }
            };
        let index = (node, shape);
        self.plan.indexes.iter().position(|it| *it == index).unwrap_or_else(|| {
            self.plan.indexes.push(index);
            self.plan.indexes.len() - 1
        })
    }
}
