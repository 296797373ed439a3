//! From a program to a graph of nodes, in strata.
//!
//! A *node* is one set of rows that the engine keeps: the stated facts of a relation, a union of
//! clauses, a group-by, or a search for best paths. A *clause* is a rule whose atoms, here called
//! *goals*, name nodes. A *stratum* is a set of nodes that depend on each other.
//!
//! Take `busy(a, n) = person(a, _) and n := count(b: calls(a, b))`. It gives a union for `busy`
//! with one clause, and a group-by for the count. The clause ignores a column of `person`, so it
//! also gets a helper node with only the first column, and each person is joined once. Helpers are
//! named after their definition, so all rules that need this one share it.
//!
//! A batch run first narrows the program to what is asked for (`focus`). For a live session,
//! lowering depends on the rules alone. When they change, `live` lowers the part that the change
//! affects, and tells which state the session may keep.

mod builder;
mod clause;
mod filters;
mod fingerprint;
mod focus;
mod live;
mod paths;
mod semijoins;
mod simplify;
mod split;
mod strata;
mod translate;

use foldhash::{HashMap, HashSet};
use itertools::Itertools;
use serde::{Deserialize, Serialize};

pub(crate) use builder::{lower, lower_probe, lower_probe_of_search};
pub(crate) use clause::{Clause, Goal, Vars, cannot_repeat};
pub(crate) use fingerprint::Fingerprint;
pub(crate) use focus::focus;
pub(crate) use live::{
    ClauseNumber, Correction, Level, LiveGraph, LiveStratum, Patch, Redefinition, Region,
    Replacement, Reuse, Sign,
};
pub(crate) use paths::{PathSearch, Role, SearchedGroup, Transfer};
pub(crate) use semijoins::Reduced;
pub(crate) use translate::group_goal;

use crate::row::Schema;
use crate::{Aggregator, Hazard, RelationName, Span, Warning};

/// What a node is called within one graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum NodeId {
    /// The stated facts of a relation.
    Stated(RelationName),
    /// All rows of a relation.
    Derived(RelationName),
    /// A group-by or a part of a rule, named by its definition so that equal ones are shared.
    Helper(Fingerprint),
}

/// Names the state that the workers keep for a node. It stays the same for as long as that state is kept,
/// even if the node's rules change.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub(crate) struct NodeKey(Fingerprint);

impl NodeKey {
    pub fn stated(relation: RelationName, schema: &Schema) -> Self {
        Self(Fingerprint::of((relation, schema)))
    }
}

/// Stands for the source rule to which work is charged, wherever in the text that rule has moved.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[cfg_attr(test, derive(Default))]
pub(crate) struct Origin(Fingerprint);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Node {
    pub key: NodeKey,
    /// What plans call it.
    pub label: String,
    pub schema: Schema,
    pub definition: Definition,
}

impl Node {
    /// This node, for a graph that only reads it.
    fn given(&self) -> Self {
        let (label, schema) = (self.label.clone(), self.schema.clone());
        Self { key: self.key, label, schema, definition: Definition::Given }
    }
}

#[derive(Clone, Debug, Hash, Serialize, Deserialize)]
pub(crate) enum Definition {
    /// Not computed by this graph: stated facts, or a node of the graph that this one extends.
    Given,
    Union(Vec<Clause>),
    Group(Grouping),
    /// What a recursion through `min` or `max` becomes, if it is a search for best paths.
    Search(PathSearch),
}

/// A group-by with the clauses that feed it.
#[derive(Clone, Debug, Hash, Serialize, Deserialize)]
pub(crate) struct Grouping {
    /// The keys and then a group's row. For a minimum or maximum, the compared columns have been
    /// moved to the front of the row, here and in the result, so that the winner sorts first.
    pub input: Schema,
    pub keys: usize,
    pub aggregator: Aggregator,
    pub rows: Vec<Clause>,
    pub domain: Option<Vec<Clause>>,
    pub origin: Origin,
}

impl Definition {
    pub fn clauses(&self) -> impl Iterator<Item = &Clause> {
        let (first, second): (&[Clause], &[Clause]) = match self {
            Self::Given => (&[], &[]),
            Self::Union(clauses) => (clauses, &[]),
            Self::Group(group) => (&group.rows, group.domain.as_deref().unwrap_or_default()),
            Self::Search(search) => (&search.seeds, &search.edges),
        };
        first.iter().chain(second)
    }

    fn clauses_mut(&mut self) -> impl Iterator<Item = &mut Clause> {
        let (first, second): (&mut [Clause], &mut [Clause]) = match self {
            Self::Given => (&mut [], &mut []),
            Self::Union(clauses) => (clauses, &mut []),
            Self::Group(group) => {
                (&mut group.rows, group.domain.as_deref_mut().unwrap_or_default())
            }
            Self::Search(search) => (&mut search.seeds, &mut search.edges),
        };
        first.iter_mut().chain(second)
    }

    /// Whether it is the one group-by whose results only grow as its rows do.
    pub fn labels_components(&self) -> bool {
        matches!(self, Self::Group(group) if group.aggregator == Aggregator::Components)
    }

    /// The rule to charge with what the node's own operator meets.
    pub fn own_origin(&self) -> Option<Origin> {
        if let Self::Group(group) = self { Some(group.origin) } else { None }
    }

    /// The nodes that it reads, with repeats.
    pub fn reads(&self) -> impl Iterator<Item = NodeId> {
        self.clauses().flat_map(Clause::goals).map(|goal| goal.node)
    }
}

/// Nodes that depend on each other, and so are evaluated together.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Stratum {
    /// The key of the member that was its first when its state was built.
    pub key: NodeKey,
    pub members: Vec<NodeId>,
    /// The nodes outside it that it reads.
    pub inputs: Vec<NodeId>,
    pub recursive: bool,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Graph {
    pub nodes: HashMap<NodeId, Node>,
    /// Every node but the given ones, each stratum after those that it reads.
    pub strata: Vec<Stratum>,
    /// The relations that were asked for, each with the node that holds its rows.
    pub roots: Vec<(RelationName, NodeId)>,
    pub spans: HashMap<Origin, Span>,
    /// The recursive group-bys whose values a search finds. Some have no node of their own.
    pub searched: HashMap<NodeId, SearchedGroup>,
    /// How many graphs a live session has run before this one. It keeps new keys apart from running ones.
    pub generation: u64,
}

impl Graph {
    pub fn node(&self, id: NodeId) -> &Node {
        &self.nodes[&id]
    }

    /// The clauses of all members of `stratum`, in the order of their [numbers](ClauseNumber).
    fn clauses<'a>(&'a self, stratum: &'a Stratum) -> impl Iterator<Item = &'a Clause> {
        stratum.members.iter().flat_map(|&id| self.node(id).definition.clauses())
    }

    /// A graph of only this `stratum`, whose inputs are given.
    fn excerpt(&self, stratum: &Stratum) -> Self {
        let members = stratum.members.iter().map(|&id| (id, self.node(id).clone()));
        let inputs = stratum.inputs.iter().map(|&id| (id, self.node(id).given()));
        let span = |clause: &Clause| Some((clause.origin, *self.spans.get(&clause.origin)?));
        Self {
            nodes: members.chain(inputs).collect(),
            strata: vec![stratum.clone()],
            spans: self.clauses(stratum).filter_map(span).collect(),
            generation: self.generation,
            ..Self::default()
        }
    }

    /// Has `edit` change the clauses of the last stratum, and lists that stratum's inputs anew.
    fn edit_clauses(&mut self, mut edit: impl FnMut(ClauseNumber, &mut Clause)) {
        let Some(Stratum { members, inputs, .. }) = self.strata.last_mut() else { return };
        let (mut numbers, mut reads) = (0.., Vec::new());
        for &id in &*members {
            self.nodes.entry(id).and_modify(|node| {
                let clauses = node.definition.clauses_mut().zip(&mut numbers);
                clauses.for_each(|(clause, number)| edit(number, clause));
                reads.extend(node.definition.reads());
            });
        }
        *inputs = reads.into_iter().unique().filter(|it| !members.contains(it)).collect();
    }

    pub fn span_of(&self, origin: Origin) -> Option<Span> {
        self.spans.get(&origin).copied()
    }

    /// One warning for each source rule and hazard, in source order.
    pub fn warnings(&self, hazards: impl Iterator<Item = (Origin, Hazard)>) -> Vec<Warning> {
        let warning = |(origin, hazard)| Some(Warning { span: self.span_of(origin)?, hazard });
        hazards.filter_map(warning).sorted().dedup().collect()
    }

    pub fn root(&self, relation: RelationName) -> Option<NodeId> {
        self.roots.iter().find(|(name, _)| *name == relation).map(|&(_, id)| id)
    }
}

/// Which relations have stated facts.
#[derive(Clone, Copy)]
pub(crate) enum StatedFacts<'a> {
    /// Any of the user's may have some, now or later, and so may those that the running program
    /// [lists](crate::Program::lists_facts_of). They are kept as sets.
    Editable(&'a HashSet<RelationName>),
    /// Only these, and a row may be repeated.
    Fixed(&'a crate::Datasets),
}

impl StatedFacts<'_> {
    /// Whether `node` is known to have so many rows that one more stratum costs nothing beside them.
    fn is_large(self, node: NodeId) -> bool {
        let (Self::Fixed(facts), NodeId::Stated(relation)) = (self, node) else { return false };
        facts.get(&relation).into_iter().flatten().map(crate::Dataset::len).sum::<usize>()
            >= 1 << 16
    }
}
