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

use foldhash::{HashMap, HashSet};

use super::{Fingerprint, Graph, NodeId, NodeKey, Redefinition, Stratum};

/// Which running strata may be taken over.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reuse {
    /// Only those that are unchanged, as for a query, which must leave all state as it is.
    Unchanged,
    /// Redefined ones too.
    Redefined,
}

/// By the keys of their strata.
pub(crate) type Redefinitions = HashMap<NodeKey, Redefinition>;

impl Graph {
    /// Gives every computed node its key in a session that runs the graph `running`.
    pub fn take_over(&mut self, running: &Self, reuse: Reuse) -> Redefinitions {
        self.generation = running.generation + 1;
        let strata = running.strata.iter();
        let stratum_of: HashMap<NodeId, &Stratum> =
            strata.flat_map(|it| it.members.iter().map(move |&id| (id, it))).collect();
        let (mut redefinitions, mut taken) = (Redefinitions::default(), HashSet::default());
        for position in 0..self.strata.len() {
            let stratum = &self.strata[position];
            let candidates = stratum.members.iter().filter_map(|id| stratum_of.get(id).copied());
            let mut candidates = candidates.filter(|it| !taken.contains(&it.key)).peekable();
            let mut previous = candidates.next_if(|it| self.is_unchanged(stratum, running, it));
            if previous.is_none() && reuse == Reuse::Redefined {
                let mut tried = HashSet::default();
                previous = candidates.filter(|it| tried.insert(it.key)).find(|&previous| {
                    let found = Redefinition::between((running, previous), (self, stratum));
                    found.map(|it| redefinitions.insert(previous.key, it)).is_some()
                });
            }
            taken.extend(previous.map(|it| it.key));
            let key_of = |&id: &NodeId| match (previous, stratum_of.get(&id)) {
                (Some(previous), Some(own)) if previous.key == own.key => running.node(id).key,
                _ => NodeKey(Fingerprint::of((self.generation, id))),
            };
            let keys = Vec::from_iter(stratum.members.iter().map(key_of));
            let stratum = &mut self.strata[position];
            stratum.key = previous.map_or(keys[0], |it| it.key);
            for (&id, key) in stratum.members.iter().zip(keys) {
                self.nodes.entry(id).and_modify(|node| node.key = key);
            }
        }
        redefinitions
    }

    /// Whether `stratum`, whose inputs have their keys, computes just what `previous` does in `running`.
    fn is_unchanged(&self, stratum: &Stratum, running: &Self, previous: &Stratum) -> bool {
        let meaning = |graph: &Self, id| {
            let node = graph.node(id);
            Fingerprint::of((&node.schema, &node.definition))
        };
        (&stratum.members, &stratum.inputs) == (&previous.members, &previous.inputs)
            && stratum.inputs.iter().all(|&id| self.node(id).key == running.node(id).key)
            && stratum.members.iter().all(|&id| meaning(self, id) == meaning(running, id))
    }
}
