//! The graph of a live session, and how it follows a change of the rules.
//!
//! A [`LiveGraph`] keeps each stratum in a small graph of its own, and knows which strata read each node. Its
//! maps are persistent. So a step can hold the versions before and after it, at the cost of their difference.
//!
//! Say a rule `far(a) = path(a, _)` is added to a large program. Only `far` is lowered, which gives its node
//! and perhaps a helper. The [`Patch`] holds their strata and nothing else. Each worker applies it to its own
//! copy of the graph, and evaluates those strata.
//!
//! | File | Job |
//! |---|---|
//! | `region` | finds the relations whose lowering a change of the program can affect |
//! | `splice` | puts their strata in the place of the old ones, and drops what nothing reads any more |
//! | `reuse` | tells which running state a new stratum can take over |
//! | `redefinition` | describes how that state has to be corrected |

mod redefinition;
mod region;
mod reuse;
mod splice;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use foldhash::fast::RandomState;
use imbl::shared_ptr::DefaultSharedPtr;
use serde::{Deserialize, Serialize};

pub(crate) use self::redefinition::{ClauseNumber, Correction, Redefinition, Replacement, Sign};
pub(crate) use self::region::Region;
pub(crate) use self::reuse::Reuse;
use super::{Graph, Node, NodeId, NodeKey, Stratum};
use crate::RelationName;

type Map<K, V> = imbl::GenericHashMap<K, V, RandomState, DefaultSharedPtr>;
type Set<T> = imbl::GenericHashSet<T, RandomState, DefaultSharedPtr>;

type Redefinitions = foldhash::HashMap<NodeKey, Redefinition>;

/// A stratum has a higher level than any that it reads, so strata can be evaluated in the order of levels.
pub(crate) type Level = u64;

/// The strata that keep the user's relations and the queried ones up to date.
#[derive(Clone, Default)]
pub(crate) struct LiveGraph {
    /// The stratum of each computed node.
    strata: Map<NodeId, LiveStratum>,
    /// The strata that read each node, by their [names](LiveStratum::name).
    readers: Map<NodeId, Set<NodeId>>,
    roots: Map<RelationName, Arc<Root>>,
    /// How many patches have been applied.
    generation: u64,
}

/// One stratum of a live graph.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct LiveStratum {
    pub level: Level,
    /// It has the members, and the inputs as given nodes.
    pub graph: Arc<Graph>,
}

/// The node that holds the rows of a relation which is kept up to date.
#[derive(Serialize, Deserialize)]
pub(crate) struct Root {
    pub id: NodeId,
    /// Without its definition.
    pub node: Node,
}

/// The difference between two versions of a [`LiveGraph`].
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Patch {
    /// The names of the strata that go, or that have a new version among the `added`.
    removed: Vec<NodeId>,
    pub added: Vec<LiveStratum>,
    /// The relations whose rows are now held by another node, or by none.
    pub roots: Vec<(RelationName, Option<Arc<Root>>)>,
    /// For the added strata that take over state which has to be corrected, by their keys.
    pub redefinitions: Redefinitions,
}

impl LiveStratum {
    pub fn stratum(&self) -> &Stratum {
        &self.graph.strata[0]
    }

    /// Its first member, which stands for it within one version of the graph.
    fn name(&self) -> NodeId {
        self.stratum().members[0]
    }

    pub fn member_keys(&self) -> impl Iterator<Item = NodeKey> {
        self.stratum().members.iter().map(|&id| self.graph.node(id).key)
    }
}

impl LiveGraph {
    /// The stratum that computes the node `id`, if any does.
    pub fn stratum_of(&self, id: NodeId) -> Option<&LiveStratum> {
        self.strata.get(&id)
    }

    /// The key of the computed node `id`, if the graph has it.
    pub fn key_of(&self, id: NodeId) -> Option<NodeKey> {
        Some(self.stratum_of(id)?.graph.node(id).key)
    }

    /// The other strata that read the node `id`, in no particular order.
    pub fn readers_of(&self, id: NodeId) -> impl Iterator<Item = &LiveStratum> {
        self.readers.get(&id).into_iter().flatten().map(|name| &self.strata[name])
    }

    pub fn root(&self, relation: RelationName) -> Option<&Root> {
        self.roots.get(&relation).map(Arc::as_ref)
    }

    /// The relation whose rows the node `id` holds, if that is kept up to date.
    pub fn relation_at(&self, id: NodeId) -> Option<RelationName> {
        let (NodeId::Stated(relation) | NodeId::Derived(relation)) = id else { return None };
        (self.root(relation)?.id == id).then_some(relation)
    }

    /// The strata that `patch` removes or replaces.
    pub fn removed_by<'a>(&'a self, patch: &'a Patch) -> impl Iterator<Item = &'a LiveStratum> {
        patch.removed.iter().map(|name| &self.strata[name])
    }

    /// The next version of this graph.
    pub fn patched(&self, patch: &Patch) -> Self {
        let mut next = Self { generation: self.generation + 1, ..self.clone() };
        self.removed_by(patch).for_each(|stratum| next.remove(stratum));
        patch.added.iter().for_each(|stratum| next.insert(stratum));
        patch.roots.iter().for_each(|(relation, root)| next.set_root(*relation, root.clone()));
        next
    }

    /// Adds `stratum`, or replaces a version of it that has the same members and inputs.
    fn insert(&mut self, stratum: &LiveStratum) {
        self.strata.extend(stratum.stratum().members.iter().map(|&id| (id, stratum.clone())));
        for &input in &stratum.stratum().inputs {
            self.readers.entry(input).or_default().insert(stratum.name());
        }
    }

    fn remove(&mut self, stratum: &LiveStratum) {
        stratum.stratum().members.iter().for_each(|id| _ = self.strata.remove(id));
        for input in &stratum.stratum().inputs {
            let Some(readers) = self.readers.get_mut(input) else { continue };
            readers.remove(&stratum.name());
            if readers.is_empty() {
                self.readers.remove(input);
            }
        }
    }

    fn set_root(&mut self, relation: RelationName, root: Option<Arc<Root>>) {
        match root {
            Some(root) => self.roots.insert(relation, root),
            None => self.roots.remove(&relation),
        };
    }
}
