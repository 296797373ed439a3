//! The ground derivations, as a graph whose edges lead from several premises to one head.
//!
//! The graph holds no values. It notes what each change of its shape touches, in [`Changes`], for whoever does.
//! A node lives while it has an edge or a use. What has died in a step keeps its number until the step's
//! [`sweep`](Graph::sweep), so no number means two things within one step.

mod adopt;
mod choices;
mod components;
mod edit;
mod keys;

use std::collections::BTreeSet;
use std::sync::Arc;

use foldhash::HashMap;
use hashbrown::HashTable;
use smallvec::SmallVec;
use tidelog_engine::{RelationName, Schema, Span, Value, Word};

pub(crate) use self::choices::ChoiceId;
use self::keys::{Keys, Slot};
use crate::marks::{Marks, Numbered};
use crate::plan::{Family, Feed, Kind, Level, Plan};

macro_rules! ids {
    ($($name:ident),*) => {$(
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub(crate) struct $name(u32);

        impl $name {
            fn at(index: usize) -> Self {
                Self(index.try_into().expect("memory runs out before the numbers do"))
            }
        }

        impl Numbered for $name {
            #[inline]
            fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

ids!(NodeId, EdgeId, FamilyId, FeedId);

#[derive(Default)]
pub(crate) struct Graph {
    pub plan: Arc<Plan>,
    /// Those of the plan, in its order.
    pub strata: Vec<Stratum>,
    families: Vec<Option<FamilyNodes>>,
    family_ids: HashMap<RelationName, FamilyId>,
    feeds: Vec<Option<FeedEdges>>,
    feed_ids: HashMap<RelationName, FeedId>,
    /// The feeds that lack the edges of some of their rows.
    unfilled: BTreeSet<RelationName>,
    nodes: Vec<Node>,
    edges: Vec<Edge>,
    /// The members of each choice, if the members of a set exclude each other.
    choices: Option<HashMap<ChoiceId, SmallVec<[NodeId; 2]>>>,
    /// Whether edges can be found by their ends, as it takes to remove one.
    is_editable: bool,
    changes: Changes,
    /// What has lost something in this step, and what is free for later steps.
    dying_nodes: Marks<NodeId>,
    dead_edges: Vec<EdgeId>,
    free_nodes: Vec<NodeId>,
    free_edges: Vec<EdgeId>,
}

pub(crate) struct Stratum {
    pub members: Vec<FamilyId>,
    pub is_recursive: bool,
    /// Whether its nodes are the members of choices.
    pub has_leaves: bool,
    pub level: Level,
}

struct FamilyNodes {
    name: RelationName,
    family: Family,
    keys: Keys,
    /// Its position among the strata, unless the plan has dropped it.
    stratum: Option<usize>,
}

struct FeedEdges {
    feed: Arc<Feed>,
    /// The families of its head and of its premises.
    families: Vec<FamilyId>,
    edges: HashTable<EdgeId>,
}

#[derive(Default)]
struct Node {
    family: FamilyId,
    slot: Slot,
    edges: SmallVec<[EdgeId; 4]>,
    uses: Vec<Use>,
}

/// A place where a node is a premise.
#[derive(Clone, Copy)]
pub(crate) struct Use {
    pub edge: EdgeId,
    pub position: u32,
}

#[derive(Default)]
struct Edge {
    head: NodeId,
    /// `None` for an edge that a family implies.
    feed: Option<FeedId>,
    premises: SmallVec<[NodeId; 4]>,
    /// Where it stands among the edges of its head, and then among the uses of each premise.
    places: SmallVec<[u32; 4]>,
}

/// What has happened to the graph since this was last taken.
#[derive(Default)]
pub(crate) struct Changes {
    /// The edges that have come or gone.
    pub edges: Vec<EdgeId>,
    /// The nodes that have become members of a choice.
    pub leaves: Vec<NodeId>,
    /// The choices whose members are others.
    pub choices: Vec<ChoiceId>,
    /// The families that are in another recursion than before.
    pub regrouped: Vec<FamilyId>,
}

impl Graph {
    pub fn new(heeds_sets: bool, is_editable: bool) -> Self {
        Self { choices: heeds_sets.then(HashMap::default), is_editable, ..Self::default() }
    }

    pub fn take_changes(&mut self) -> Changes {
        std::mem::take(&mut self.changes)
    }

    /// Above the number of every node.
    pub fn node_bound(&self) -> usize {
        self.nodes.len()
    }

    pub fn edge_bound(&self) -> usize {
        self.edges.len()
    }

    pub fn family_bound(&self) -> usize {
        self.families.len()
    }

    pub fn family_named(&self, name: RelationName) -> Option<FamilyId> {
        self.family_ids.get(&name).copied()
    }

    pub fn nodes_of(&self, family: FamilyId) -> impl Iterator<Item = NodeId> {
        self.members(family).keys.nodes()
    }

    pub fn schema(&self, family: FamilyId) -> &Schema {
        &self.members(family).keys.schema
    }

    /// The node with these `values` as its key.
    pub fn find(&self, family: FamilyId, values: &[Value]) -> Option<NodeId> {
        let mut key = Vec::new();
        self.schema(family).encode(values, &mut key)?;
        self.members(family).keys.find(&key)
    }

    /// The nodes that match `pattern`, in which `None` and missing columns match anything.
    pub fn matching(&self, family: FamilyId, pattern: &[Option<Value>]) -> Vec<NodeId> {
        let schema = self.schema(family);
        let row = pattern.iter().cloned().collect::<Option<Vec<_>>>();
        if let Some(row) = row.filter(|it| it.len() == schema.types().len()) {
            return Vec::from_iter(self.find(family, &row));
        }
        let Some(fixed) = schema.fixed_words(pattern) else { return Vec::new() };
        let matches = |&node: &NodeId| fixed.iter().all(|&(at, word)| self.key(node)[at] == word);
        self.nodes_of(family).filter(matches).collect()
    }

    #[inline]
    pub fn family(&self, node: NodeId) -> FamilyId {
        self.nodes[node.index()].family
    }

    pub fn name(&self, node: NodeId) -> RelationName {
        self.members(self.family(node)).name
    }

    #[inline]
    pub fn kind(&self, node: NodeId) -> &Kind {
        &self.members(self.family(node)).family.identity.kind
    }

    /// Whether anybody can ask for its probability.
    pub fn is_reported(&self, node: NodeId) -> bool {
        self.stratum(node).is_some() && *self.kind(node) == Kind::Rows { is_reported: true }
    }

    pub fn span(&self, node: NodeId) -> Span {
        self.members(self.family(node)).family.span
    }

    /// The position of its stratum, unless its family has been dropped.
    #[inline]
    pub fn stratum(&self, node: NodeId) -> Option<usize> {
        self.members(self.family(node)).stratum
    }

    pub fn key(&self, node: NodeId) -> &[Word] {
        self.members(self.family(node)).keys.at(self.nodes[node.index()].slot)
    }

    /// The key as values.
    pub fn row(&self, node: NodeId) -> Vec<Value> {
        self.schema(self.family(node)).decode(self.key(node)).collect()
    }

    /// The edges that have `node` as their head.
    #[inline]
    pub fn edges(&self, node: NodeId) -> &[EdgeId] {
        &self.nodes[node.index()].edges
    }

    #[inline]
    pub fn uses(&self, node: NodeId) -> &[Use] {
        &self.nodes[node.index()].uses
    }

    /// The head of each use.
    pub fn users(&self, node: NodeId) -> impl Iterator<Item = NodeId> {
        self.uses(node).iter().map(|it| self.head(it.edge))
    }

    #[inline]
    pub fn head(&self, edge: EdgeId) -> NodeId {
        self.edges[edge.index()].head
    }

    #[inline]
    pub fn premises(&self, edge: EdgeId) -> &[NodeId] {
        &self.edges[edge.index()].premises
    }

    /// The premises of all its edges.
    pub fn inputs(&self, node: NodeId) -> impl Iterator<Item = NodeId> {
        self.edges(node).iter().flat_map(|&edge| self.premises(edge)).copied()
    }

    pub fn feed(&self, edge: EdgeId) -> Option<&Feed> {
        Some(&self.feeds[self.edges[edge.index()].feed?.index()].as_ref()?.feed)
    }

    /// The `roots`, and all that they depend on through nodes that are `looked_into`.
    pub fn beneath(
        &self,
        roots: impl IntoIterator<Item = NodeId>,
        looked_into: impl Fn(NodeId) -> bool,
    ) -> Marks<NodeId> {
        let (mut found, mut next) = (Marks::default(), 0);
        roots.into_iter().for_each(|root| _ = found.insert(root));
        while let Some(&node) = found.items().get(next) {
            if looked_into(node) {
                self.inputs(node).for_each(|input| _ = found.insert(input));
            }
            next += 1;
        }
        found
    }

    #[inline]
    fn members(&self, family: FamilyId) -> &FamilyNodes {
        self.families[family.index()].as_ref().expect("a family outlives its nodes")
    }

    fn members_mut(&mut self, family: FamilyId) -> &mut FamilyNodes {
        self.families[family.index()].as_mut().expect("a family outlives its nodes")
    }
}
