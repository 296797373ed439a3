//! A worker's part in one step of a live session.

use std::rc::Rc;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use serde::{Deserialize, Serialize};

use super::report::{Delta, tally};
use super::{FactEdit, Halted, Report, Worker};
use crate::RelationName;
use crate::dataflow::Store;
use crate::lower::{Graph, NodeKey, Stratum};
use crate::plan::{Purpose, Source};
use crate::trace::{Batcher, Mode, Records, Verdict};

/// One step, as the workers get it.
#[derive(Serialize, Deserialize)]
pub(crate) struct Edit {
    /// If the program changes, its graph and the keys of the stated facts that it still has.
    pub program: Option<(Arc<Graph>, HashSet<NodeKey>)>,
    pub facts: Vec<FactEdit>,
    pub subscribed: Arc<HashSet<RelationName>>,
    pub reversible: bool,
}

/// What the running step has touched.
#[derive(Default)]
pub(super) struct Epoch {
    pub deltas: HashMap<NodeKey, Delta>,
    pub stated: Vec<Rc<Store>>,
    strata: Vec<NodeKey>,
}

impl Epoch {
    /// On all workers together.
    pub fn changed_rows(&self) -> usize {
        self.deltas.values().map(|delta| delta.added + delta.removed).sum()
    }
}

impl Worker {
    /// Takes the step. If it fails, nothing is changed.
    pub fn edit(&mut self, edit: &Edit) -> Result<Report, Halted> {
        let (before, mut epoch) = (Arc::clone(&self.graph), Epoch::default());
        let after = edit.program.as_ref().map_or(&before, |(graph, _)| graph);
        let outcome = self.state_facts(&edit.facts, &mut epoch).and_then(|()| {
            after.strata.iter().try_for_each(|it| self.bring_up_to_date(after, it, &mut epoch))
        });
        let rows = if edit.program.is_some() { usize::MAX } else { epoch.changed_rows() };
        let report =
            outcome.and_then(|()| self.all_or_none(rows, |it| it.report(edit, after, &epoch)));

        let verdict = if report.is_ok() { Verdict::Commit } else { Verdict::Abandon };
        epoch.stated.iter().for_each(|store| store.end_epoch(verdict));
        epoch
            .strata
            .iter()
            .filter_map(|key| self.flows.get(key))
            .for_each(|it| it.wiring.end_epoch(verdict));
        if verdict == Verdict::Abandon {
            self.hazards.clear();
            for (key, delta) in &epoch.deltas {
                self.stores[key].size.update(|size| size + delta.removed - delta.added);
            }
        }
        if let Some((_, stated)) = &edit.program {
            match verdict {
                Verdict::Commit => {
                    self.graph = Arc::clone(after);
                    self.keep_only(after, |key| stated.contains(key));
                }
                Verdict::Abandon => {
                    let derived: HashSet<NodeKey> = members(after).collect();
                    self.keep_only(&before, |key| !derived.contains(key));
                }
            }
        }
        report
    }

    /// Drops the strata that are not in `graph`, the other stores that `spare` does not name, and
    /// the arrangements that only they read.
    pub(super) fn keep_only(&mut self, graph: &Graph, spare: impl Fn(&NodeKey) -> bool) {
        let kept: HashSet<NodeKey> = members(graph).collect();
        self.flows.retain(|key, _| kept.contains(key));
        self.stores.retain(|key, _| kept.contains(key) || spare(key));
        self.drop_unread_arrangements();
    }

    pub fn drop_unread_arrangements(&mut self) {
        self.stores.values().for_each(|store| store.drop_unread_arrangements());
    }

    fn bring_up_to_date(
        &mut self,
        graph: &Graph,
        stratum: &Stratum,
        epoch: &mut Epoch,
    ) -> Result<(), Halted> {
        let delta = |id| epoch.deltas.get(&graph.node(id).key).filter(|delta| !delta.is_empty());
        if !self.flows.contains_key(&stratum.key) {
            let flow = self.install(graph, stratum, Purpose::Live, |_| true)?;
            // Its readers are all new too, so none will ask what it held before.
            flow.wiring.end_epoch(Verdict::Commit);
            self.flows.insert(stratum.key, flow);
            return Ok(());
        }
        if !stratum.inputs.iter().any(|&id| delta(id).is_some()) {
            return Ok(());
        }

        let mut flow = self.flows.remove(&stratum.key).expect("it was just found");
        let wiring = Rc::clone(&flow.wiring);
        for entry in &wiring.plan.entries {
            if let Source::Input { node, negated } = entry.source
                && let Some(Delta { updates, .. }) = delta(node)
            {
                let mut updates =
                    Records::converted(&updates.words, updates.layout, wiring.plan.mode);
                if negated {
                    updates.negate();
                }
                flow.feed(entry.step, updates);
            }
        }
        for store in &wiring.members {
            store.changes.replace(Some(Batcher::new(store.layout(Mode::Counted))));
        }
        let mut updates = Vec::new();
        let sums = self.finish(&mut flow, |store| {
            updates.extend(store.changes.take().map(|mut changes| changes.finish()));
            updates.last().map(tally).unwrap_or_default()
        });
        self.flows.insert(stratum.key, flow);
        epoch.strata.push(stratum.key);
        for ((&id, sums), updates) in stratum.members.iter().zip(sums?).zip(updates) {
            epoch.deltas.insert(graph.node(id).key, Delta::new(sums, updates));
        }
        wiring.members.iter().for_each(|store| store.conclude());
        Ok(())
    }
}

fn members(graph: &Graph) -> impl Iterator<Item = NodeKey> {
    graph.strata.iter().flat_map(|stratum| &stratum.members).map(|&id| graph.node(id).key)
}
