//! Deciding which state of the running graph a newly lowered one can use.
//!
//! A [`NodeKey`] names the state that the workers keep for a node. A stratum of the new graph takes over the
//! keys of a running one in two cases:
//!
//! - It is *unchanged*: it has the same definitions, and its inputs have the same keys.
//! - It is *redefined*: clauses have come or gone, or an input has been built anew. The workers then correct
//!   its state as its [`Redefinition`] says.
//!
//! Any other stratum gets keys that no running node has, and is built from nothing.
//!
//! Say `path` gains a rule, and `far` reads `path`. Then `path` is redefined and keeps its key. So `far` is
//! unchanged, and sees the new paths as it would see those of a new edge.

use foldhash::HashSet;

use super::{LiveGraph, LiveStratum, Redefinition, Redefinitions};
use crate::lower::{Fingerprint, Graph, NodeId, NodeKey, Stratum};

/// Which running strata may be taken over.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reuse {
    /// Only those that are unchanged, as for a query, which must leave all state as it is.
    Unchanged,
    /// Redefined ones too.
    Redefined,
}

/// Hands out the state of the `running` strata, each to one new stratum at most.
pub(super) struct Inheritance<'a> {
    running: &'a LiveGraph,
    reuse: Reuse,
    taken: HashSet<NodeKey>,
    pub redefinitions: Redefinitions,
}

impl<'a> Inheritance<'a> {
    pub fn new(running: &'a LiveGraph, reuse: Reuse) -> Self {
        Self { running, reuse, taken: HashSet::default(), redefinitions: Redefinitions::default() }
    }

    /// Gives keys to the stratum at this `position` in `graph`, whose inputs have theirs.
    pub fn give_keys(&mut self, graph: &mut Graph, position: usize) {
        let previous =
            self.previous_version(graph, &graph.strata[position]).map(|it| it.stratum().key);
        self.taken.extend(previous);
        let Graph { nodes, strata, generation, .. } = graph;
        let stratum = &mut strata[position];
        for &id in &stratum.members {
            let kept = self.running.stratum_of(id).filter(|it| Some(it.stratum().key) == previous);
            let fresh = || NodeKey(Fingerprint::of((*generation, id)));
            let key = kept.map_or_else(fresh, |it| it.graph.node(id).key);
            nodes.entry(id).and_modify(|node| node.key = key);
        }
        stratum.key = previous.unwrap_or(nodes[&stratum.members[0]].key);
    }

    /// The running stratum whose state `stratum` takes over, if there is one.
    fn previous_version(&mut self, graph: &Graph, stratum: &Stratum) -> Option<&'a LiveStratum> {
        let (running, mut tried) = (self.running, HashSet::default());
        let mut candidates = stratum.members.iter().filter_map(|&id| running.stratum_of(id));
        candidates.find(|candidate| {
            let previous = candidate.stratum();
            if self.taken.contains(&previous.key) || !tried.insert(previous.key) {
                return false;
            }
            is_unchanged(candidate, graph, stratum)
                || self.reuse == Reuse::Redefined
                    && Redefinition::between((&candidate.graph, previous), (graph, stratum))
                        .map(|redefinition| self.redefinitions.insert(previous.key, redefinition))
                        .is_some()
        })
    }
}

/// Whether `stratum` of `graph`, whose inputs have their keys, computes just what `running` does.
fn is_unchanged(running: &LiveStratum, graph: &Graph, stratum: &Stratum) -> bool {
    let meaning = |graph: &Graph, id: NodeId| {
        let node = graph.node(id);
        Fingerprint::of((&node.schema, &node.definition))
    };
    (&stratum.members, &stratum.inputs) == (&running.stratum().members, &running.stratum().inputs)
        && stratum.inputs.iter().all(|&id| graph.node(id).key == running.graph.node(id).key)
        && stratum.members.iter().all(|&id| meaning(graph, id) == meaning(&running.graph, id))
}

impl LiveGraph {
    /// Gives the unchanged strata of `graph` their running keys, and the others keys that no running node has.
    pub fn lend_keys(&self, graph: &mut Graph) {
        graph.generation = self.generation + 1;
        let mut inheritance = Inheritance::new(self, Reuse::Unchanged);
        (0..graph.strata.len()).for_each(|position| inheritance.give_keys(graph, position));
    }

    /// Whether this has just the strata and roots of `graph`, to which it has lent its keys, each stratum above
    /// those that it reads. Patches must leave what lowering the whole program gives.
    pub fn agrees_with(&self, graph: &Graph) -> bool {
        let members = graph.strata.iter().flat_map(|stratum| &stratum.members);
        let is_below_readers = |(&id, stratum): (&NodeId, &LiveStratum)| {
            self.readers_of(id).all(|reader| reader.level > stratum.level)
        };
        let has_root = |&(relation, id): &_| {
            self.root(relation).is_some_and(|it| (it.id, it.node.key) == (id, graph.node(id).key))
        };
        (members.clone().count(), graph.roots.len()) == (self.strata.len(), self.roots.len())
            && members.into_iter().all(|&id| self.key_of(id) == Some(graph.node(id).key))
            && graph.roots.iter().all(has_root)
            && self.strata.iter().all(is_below_readers)
    }
}
