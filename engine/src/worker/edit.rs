//! A worker's part in one step of a live session.
//!
//! A step changes the stated facts first. It then runs the strata that it has to, from the bottom up: those that
//! a new program brings or redefines, and those with an input that has changed. Say `path` reads `edge` and `far`
//! reads `path`. A new edge runs `path`, and `far` runs only if that finds a new path.
//!
//! All changes stay uncommitted until every worker has finished, so a step that fails is simply forgotten.

use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use itertools::{Itertools, chain};
use serde::{Deserialize, Serialize};

use super::summary::Delta;
use super::{FactEdit, Halted, StepSummary, Worker};
use crate::RelationName;
use crate::dataflow::{Flow, Store};
use crate::lower::{Level, LiveGraph, LiveStratum, NodeId, NodeKey, Patch};
use crate::trace::Verdict;

/// One step, as the workers get it.
#[derive(Serialize, Deserialize)]
pub(crate) struct Edit {
    pub program: Option<NewProgram>,
    pub facts: Vec<FactEdit>,
    pub subscribed: Arc<HashSet<RelationName>>,
    pub reversible: bool,
}

/// The program that a step changes over to.
#[derive(Serialize, Deserialize)]
pub(crate) struct NewProgram {
    pub patch: Arc<Patch>,
    /// The keys of the stated facts whose relation it lacks, or has with other types.
    pub lost_facts: Vec<NodeKey>,
}

/// What the running step has touched.
#[derive(Default)]
pub(super) struct Epoch {
    pub deltas: HashMap<NodeKey, Delta>,
    pub stated: Vec<Rc<Store>>,
    /// The nodes whose rows have changed, in the same order on all workers.
    pub changed: Vec<(NodeId, NodeKey)>,
    /// The strata that have run on their old state.
    pub strata: Vec<NodeKey>,
    /// The dataflows that redefined strata had before, in case the step fails.
    pub set_aside: Vec<(NodeKey, Flow)>,
    /// By the keys of a replaced node and of the one that takes its place, how their rows differ.
    pub differences: HashMap<(NodeKey, NodeKey), Delta>,
    /// The stores that only this step needs.
    pub temporary: Vec<NodeKey>,
}

impl Epoch {
    pub fn has_changed(&self, key: NodeKey) -> bool {
        self.deltas.get(&key).is_some_and(|delta| !delta.is_empty())
    }

    /// The number of rows that have changed, on all workers together.
    pub fn changed_rows(&self) -> usize {
        self.deltas.values().map(|delta| delta.added + delta.removed).sum()
    }
}

impl Worker {
    /// Takes the step. If it fails, nothing is changed.
    pub fn edit(&mut self, edit: &Edit) -> Result<StepSummary, Halted> {
        let (before, mut epoch) = (self.live.clone(), Epoch::default());
        let after =
            edit.program.as_ref().map_or_else(|| before.clone(), |it| before.patched(&it.patch));
        let stated = self.state_facts(&edit.facts, &mut epoch);
        self.epoch = epoch;
        let outcome = stated.and_then(|()| self.run_strata(edit, &after));
        let mut epoch = std::mem::take(&mut self.epoch);
        let rows = if edit.program.is_some() { usize::MAX } else { epoch.changed_rows() };
        let report =
            outcome.and_then(|()| self.all_or_none(rows, |it| it.report(edit, &after, &epoch)));

        let verdict = if report.is_ok() { Verdict::Commit } else { Verdict::Abandon };
        epoch.stated.iter().for_each(|store| store.end_epoch(verdict));
        epoch
            .strata
            .iter()
            .filter_map(|key| self.flows.get(key))
            .for_each(|it| it.wiring.end_epoch(verdict));
        epoch.temporary.iter().for_each(|key| drop(self.stores.remove(key)));
        self.flows.extend(epoch.set_aside.drain(..).filter(|_| verdict == Verdict::Abandon));
        if verdict == Verdict::Abandon {
            self.hazards.clear();
            for (key, delta) in &epoch.deltas {
                self.stores[key].size.update(|size| size + delta.removed - delta.added);
            }
            self.drop_unread_semijoins();
            // An arrangement that was being built when the step failed may lack rows.
            self.drop_unread_arrangements();
        }
        if let Some(NewProgram { patch, lost_facts }) = &edit.program {
            let (old, new) =
                (before.removed_by(patch).collect_vec(), patch.added.iter().collect_vec());
            match verdict {
                Verdict::Commit => {
                    lost_facts.iter().for_each(|key| drop(self.stores.remove(key)));
                    self.retire(&old, &new);
                    self.live = after;
                }
                Verdict::Abandon => self.retire(&new, &old),
            }
        }
        report
    }

    /// Runs the strata of the graph `after` the step that are new, or that read a node which has changed.
    fn run_strata(&mut self, edit: &Edit, after: &LiveGraph) -> Result<(), Halted> {
        let patch = edit.program.as_ref().map(|program| &*program.patch);
        let mut agenda = Agenda::default();
        agenda.extend(patch.into_iter().flat_map(|patch| &patch.added));
        let mut nodes =
            edit.facts.iter().map(|it| (NodeId::Stated(it.relation), it.key)).collect_vec();
        loop {
            nodes.retain(|&(_, key)| self.epoch.has_changed(key));
            agenda.extend(nodes.iter().flat_map(|&(id, _)| after.readers_of(id)));
            self.epoch.changed.append(&mut nodes);
            let Some((_, next)) = agenda.0.pop_first() else { return Ok(()) };
            let (graph, stratum) = (&*next.graph, next.stratum());
            match patch.and_then(|patch| patch.redefinitions.get(&stratum.key)) {
                Some(redefinition) => self.redefine(graph, stratum, redefinition)?,
                None => self.bring_up_to_date(graph, stratum)?,
            }
            nodes.extend(stratum.members.iter().copied().zip(next.member_keys()));
        }
    }

    /// Drops the state of the strata that are `gone`, unless their `successors` have taken it over, and the
    /// arrangements that only they have read.
    fn retire(&mut self, gone: &[&LiveStratum], successors: &[&LiveStratum]) {
        let flows: HashSet<NodeKey> = successors.iter().map(|it| it.stratum().key).collect();
        let stores: HashSet<NodeKey> = successors.iter().flat_map(|it| it.member_keys()).collect();
        for stratum in gone {
            if !flows.contains(&stratum.stratum().key) {
                self.flows.remove(&stratum.stratum().key);
            }
            let unused = stratum.member_keys().filter(|key| !stores.contains(key));
            unused.for_each(|key| drop(self.stores.remove(&key)));
        }
        if !self.semijoins.is_empty() {
            self.drop_unread_semijoins();
        }
        let nodes = chain(gone, successors).flat_map(|it| it.graph.nodes.values());
        nodes
            .filter_map(|node| self.stores.get(&node.key))
            .for_each(|it| it.drop_unread_arrangements());
    }

    pub fn drop_unread_arrangements(&mut self) {
        self.stores.values().for_each(|store| store.drop_unread_arrangements());
    }
}

/// The strata that have yet to run, in an order that all workers agree on.
#[derive(Default)]
struct Agenda<'a>(BTreeMap<(Level, NodeKey), &'a LiveStratum>);

impl<'a> Agenda<'a> {
    fn extend(&mut self, strata: impl Iterator<Item = &'a LiveStratum>) {
        self.0.extend(strata.map(|it| ((it.level, it.stratum().key), it)));
    }
}
