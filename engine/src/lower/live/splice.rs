//! Putting the strata of a newly lowered region into a live graph.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use foldhash::HashSet;
use indexmap::IndexSet;
use itertools::{Itertools, chain};

use super::reuse::Inheritance;
use super::{Level, LiveGraph, LiveStratum, Patch, Redefinitions, Region, Reuse, Root};
use crate::lower::{Definition, Graph, NodeId, strata};

/// The strata of a first program lie this far apart, so that later ones fit between them.
const LEVEL_GAP: Level = 1 << 16;

impl LiveGraph {
    /// The patch that gives this graph the strata of `region`.
    pub fn splice(&self, Region { affected, mut graph }: Region, reuse: Reuse) -> Patch {
        let mut splice = Splice { running: self, next: self.clone(), touched: IndexSet::new() };
        let superseded = self.merge_into(&mut graph);
        superseded.iter().for_each(|stratum| splice.remove(stratum));
        splice.insert_strata_of(&graph);

        let root =
            |&(relation, id): &_| (relation, Arc::new(Root { id, node: graph.node(id).given() }));
        affected.iter().for_each(|&relation| splice.next.set_root(relation, None));
        splice.next.roots.extend(graph.roots.iter().map(root));
        let were_read =
            superseded.iter().flat_map(|it| chain(&it.stratum().inputs, &it.stratum().members));
        splice
            .drop_unread(were_read.copied().chain(affected.iter().map(|&it| NodeId::Derived(it))));
        splice.raise_levels();
        let redefinitions = splice.give_keys(reuse);

        let Splice { next, touched, .. } = &splice;
        let strata_of = |graph: &Self| {
            let strata = touched.iter().filter_map(|&id| graph.stratum_of(id));
            strata.unique_by(|it| it.name()).cloned().collect_vec()
        };
        let rekeyed = touched.iter().filter_map(|&id| next.relation_at(id));
        let roots = affected.iter().copied().chain(rekeyed).unique().filter_map(|relation| {
            let new = next.root(relation).map(|&Root { id, ref node }| {
                let node = next.stratum_of(id).map_or(node, |it| it.graph.node(id));
                Arc::new(Root { id, node: node.given() })
            });
            let key = |root: &Root| root.node.key;
            (self.root(relation).map(key) != new.as_deref().map(key)).then_some((relation, new))
        });
        Patch {
            removed: strata_of(self).iter().map(LiveStratum::name).collect(),
            added: strata_of(next),
            roots: roots.collect(),
            redefinitions,
        }
    }

    /// Gives the strata that have a node which `graph` defines, and moves their other members into it.
    ///
    /// Those members may be stale, and then nothing will read them. But a rule may also share a helper with
    /// a loop outside its region, and that helper has to stay in its loop.
    fn merge_into(&self, graph: &mut Graph) -> Vec<&LiveStratum> {
        let defined = graph.strata.iter().flat_map(|stratum| &stratum.members);
        let superseded = defined.filter_map(|&id| self.stratum_of(id));
        let superseded = superseded.unique_by(|it| it.name()).collect_vec();
        let mut has_grown = false;
        for old in superseded.iter().map(|it| &it.graph) {
            let is_missing = |id| {
                graph.nodes.get(id).is_none_or(|it| matches!(it.definition, Definition::Given))
            };
            for &id in old.strata[0].members.iter().filter(|&id| is_missing(id)).collect_vec() {
                for read in old.node(id).definition.reads() {
                    graph.nodes.entry(read).or_insert_with(|| old.node(read).given());
                }
                graph.nodes.insert(id, old.node(id).clone());
                graph.spans.extend(old.spans.iter().map(|(&origin, &span)| (origin, span)));
                has_grown = true;
            }
        }
        if has_grown {
            graph.strata.clear();
            strata::stratify(graph);
        }
        graph.generation = self.generation + 1;
        superseded
    }
}

/// The next version of a graph, in the making.
struct Splice<'a> {
    running: &'a LiveGraph,
    next: LiveGraph,
    /// The members of the strata that differ between the two.
    touched: IndexSet<NodeId>,
}

impl Splice<'_> {
    fn insert(&mut self, stratum: &LiveStratum) {
        self.touched.extend(&stratum.stratum().members);
        self.next.insert(stratum);
    }

    fn remove(&mut self, stratum: &LiveStratum) {
        self.touched.extend(&stratum.stratum().members);
        self.next.remove(stratum);
    }

    /// The least level that lies above all `inputs`.
    fn level_above(&self, inputs: &[NodeId]) -> Level {
        let levels =
            inputs.iter().filter_map(|&id| self.next.stratum_of(id)).map(|it| it.level + 1);
        levels.max().unwrap_or(0)
    }

    fn insert_strata_of(&mut self, graph: &Graph) {
        let gap = if self.running.strata.is_empty() { LEVEL_GAP } else { 0 };
        for (stratum, position) in graph.strata.iter().zip(1..) {
            let former = self.running.stratum_of(stratum.members[0]).map_or(0, |it| it.level);
            let level = self.level_above(&stratum.inputs).max(former).max(position * gap);
            self.insert(&LiveStratum { level, graph: graph.excerpt(stratum).into() });
        }
    }

    /// Drops the strata of the `candidates` that are neither read nor wanted, and then all that only those read.
    fn drop_unread(&mut self, candidates: impl Iterator<Item = NodeId>) {
        let mut candidates = candidates.collect_vec();
        while let Some(id) = candidates.pop() {
            let Some(stratum) = self.next.stratum_of(id).cloned() else { continue };
            let is_needed = |&id: &NodeId| {
                self.next.readers.contains_key(&id) || self.next.relation_at(id).is_some()
            };
            if !is_needed(&id) && !stratum.stratum().members.iter().any(is_needed) {
                self.remove(&stratum);
                candidates.extend(&stratum.stratum().inputs);
            }
        }
    }

    /// Moves each stratum above the new ones that it reads, directly or not.
    fn raise_levels(&mut self) {
        let mut raised = VecDeque::from_iter(self.touched.iter().copied());
        while let Some(id) = raised.pop_front() {
            let Some(level) = self.next.stratum_of(id).map(|it| it.level + 1) else { continue };
            for reader in
                self.next.readers_of(id).filter(|it| it.level < level).cloned().collect_vec()
            {
                raised.extend(&reader.stratum().members);
                self.insert(&LiveStratum { level, ..reader });
            }
        }
    }

    /// Gives the touched strata their keys, from the bottom up. A node that gets a new key touches its readers.
    fn give_keys(&mut self, reuse: Reuse) -> Redefinitions {
        let mut inheritance = Inheritance::new(self.running, reuse);
        let mut agenda = BTreeMap::<Level, Vec<NodeId>>::new();
        let mut scheduled = HashSet::default();
        let mut schedule = |agenda: &mut BTreeMap<Level, Vec<NodeId>>, stratum: &LiveStratum| {
            if scheduled.insert(stratum.name()) {
                agenda.entry(stratum.level).or_default().push(stratum.name());
            }
        };
        let touched = self.touched.iter().filter_map(|&id| self.next.stratum_of(id));
        touched.for_each(|stratum| schedule(&mut agenda, stratum));
        while let Some((level, names)) = agenda.pop_first() {
            for name in names {
                let stratum = self.next.strata[&name].clone();
                // The graph of a new stratum then has no other owner, and can be changed in place.
                self.next.remove(&stratum);
                let mut graph = Arc::unwrap_or_clone(stratum.graph);
                graph.generation = self.running.generation + 1;
                for id in &graph.strata[0].inputs {
                    if let Some((node, key)) = graph.nodes.get_mut(id).zip(self.next.key_of(*id)) {
                        node.key = key;
                    }
                }
                inheritance.give_keys(&mut graph, 0);
                let stratum = LiveStratum { level, graph: graph.into() };
                self.insert(&stratum);
                for (&id, key) in stratum.stratum().members.iter().zip(stratum.member_keys()) {
                    if self.running.key_of(id) != Some(key) {
                        self.next.readers_of(id).for_each(|reader| schedule(&mut agenda, reader));
                    }
                }
            }
        }
        inheritance.redefinitions
    }
}
