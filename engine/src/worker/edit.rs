//! A worker's part in one step of a live session.

use std::rc::Rc;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use serde::{Deserialize, Serialize};

use super::course::{Course, Ending};
use super::redefine::Corrections;
use super::summary::{Delta, tally};
use super::{FactEdit, Halted, StepSummary, Worker};
use crate::RelationName;
use crate::dataflow::{Flow, Store, Wiring};
use crate::lower::{ClauseNumber, Graph, NodeId, NodeKey, Redefinitions, Stratum};
use crate::plan::{Phase, Purpose, Trigger};
use crate::trace::{Batcher, Mode, Records, Verdict, View};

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
    pub graph: Arc<Graph>,
    pub redefinitions: Redefinitions,
    /// The keys of the stated facts that it still has.
    pub stated: HashSet<NodeKey>,
}

/// What the running step has touched.
#[derive(Default)]
pub(super) struct Epoch {
    pub deltas: HashMap<NodeKey, Delta>,
    pub stated: Vec<Rc<Store>>,
    strata: Vec<NodeKey>,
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

    /// On all workers together.
    pub fn changed_rows(&self) -> usize {
        self.deltas.values().map(|delta| delta.added + delta.removed).sum()
    }
}

impl Worker {
    /// Takes the step. If it fails, nothing is changed.
    pub fn edit(&mut self, edit: &Edit) -> Result<StepSummary, Halted> {
        let (before, mut epoch) = (Arc::clone(&self.graph), Epoch::default());
        let after = edit.program.as_ref().map_or(&before, |program| &program.graph);
        let stated = self.state_facts(&edit.facts, &mut epoch);
        self.epoch = epoch;
        let outcome = stated.and_then(|()| {
            after.strata.iter().try_for_each(|stratum| {
                match edit.program.as_ref().and_then(|it| it.redefinitions.get(&stratum.key)) {
                    Some(redefinition) => self.redefine(after, stratum, redefinition),
                    None => self.bring_up_to_date(after, stratum),
                }
            })
        });
        let mut epoch = std::mem::take(&mut self.epoch);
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
        epoch.temporary.iter().for_each(|key| drop(self.stores.remove(key)));
        self.flows.extend(epoch.set_aside.drain(..).filter(|_| verdict == Verdict::Abandon));
        if verdict == Verdict::Abandon {
            self.hazards.clear();
            for (key, delta) in &epoch.deltas {
                self.stores[key].size.update(|size| size + delta.removed - delta.added);
            }
            self.drop_unread_semijoins();
            // One that was being built may lack rows.
            self.drop_unread_arrangements();
        }
        if let Some(NewProgram { stated, .. }) = &edit.program {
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
        let strata: HashSet<NodeKey> = graph.strata.iter().map(|stratum| stratum.key).collect();
        self.flows.retain(|key, _| strata.contains(key) || self.semijoins.contains(key));
        self.stores
            .retain(|key, _| kept.contains(key) || self.semijoins.contains(key) || spare(key));
        self.drop_unread_semijoins();
        self.drop_unread_arrangements();
    }

    pub fn drop_unread_arrangements(&mut self) {
        self.stores.values().for_each(|store| store.drop_unread_arrangements());
    }

    fn bring_up_to_date(&mut self, graph: &Graph, stratum: &Stratum) -> Result<(), Halted> {
        if self.flows.contains_key(&stratum.key) {
            return self.follow_changes(graph, stratum);
        }
        let mut flow =
            self.install(Course::new(graph, stratum, Purpose::Live), View::Current, &|_| true)?;
        // Its readers are all new too, so none will ask what it held before.
        flow.wiring.end_epoch(Verdict::Commit);
        // A loop has only now got the rows that edits will meet, and the first of them should not wait for a plan.
        let mut course = Course::new(graph, stratum, Purpose::Live).continuing(&flow.wiring);
        if self.is_due(&mut course, &flow.wiring) {
            self.revise(&mut course, &mut flow, 0)?;
            self.drop_unread_arrangements_of(&course);
        }
        self.flows.insert(stratum.key, flow);
        Ok(())
    }

    /// The number of rows that a node has in `view`, on all workers together.
    pub(super) fn size_in(&self, view: View, key: NodeKey) -> usize {
        match self.epoch.deltas.get(&key) {
            Some(delta) if view == View::BeforeEpoch => {
                self.size(key) + delta.removed - delta.added
            }
            _ => self.size(key),
        }
    }

    fn delta(&self, graph: &Graph, id: NodeId) -> Option<&Delta> {
        self.epoch.deltas.get(&graph.node(id).key).filter(|delta| !delta.is_empty())
    }

    /// Runs an installed stratum on the changes of its inputs in this epoch.
    pub(super) fn follow_changes(
        &mut self,
        graph: &Graph,
        stratum: &Stratum,
    ) -> Result<(), Halted> {
        if !stratum.inputs.iter().any(|&id| self.delta(graph, id).is_some()) {
            return Ok(());
        }
        if let Some(reduced) = self.flows[&stratum.key].wiring.reduced.clone() {
            reduced
                .semijoins()
                .iter()
                .try_for_each(|it| self.follow_changes(&reduced.graph, it))?;
        }
        let flow = self.flows.remove(&stratum.key).expect("the stratum is installed");
        let course = Course::of_running(graph, stratum, self.semijoins.contains(&stratum.key));
        self.run_and_install(course.continuing(&flow.wiring), flow, Corrections::default())
    }

    /// Takes a stratum that has state through the epoch, and notes the changes of its members. Whatever the
    /// outcome, `flow` is then the stratum's dataflow.
    pub(super) fn run_and_install(
        &mut self,
        course: Course<'_>,
        mut flow: Flow,
        corrections: Corrections<'_>,
    ) -> Result<(), Halted> {
        let (graph, stratum) = course.unreduced();
        let outcome = self.run_epoch(course, &mut flow, corrections);
        let members = flow.wiring.members.clone();
        self.flows.insert(stratum.key, flow);
        self.epoch.strata.push(stratum.key);
        let keys = stratum.members.iter().map(|&id| graph.node(id).key);
        self.epoch.deltas.extend(keys.zip(outcome?));
        members.iter().for_each(|store| store.conclude());
        Ok(())
    }

    /// Gives the changes of the members.
    fn run_epoch(
        &mut self,
        mut course: Course<'_>,
        flow: &mut Flow,
        mut corrections: Corrections<'_>,
    ) -> Result<Vec<Delta>, Halted> {
        if self.is_due(&mut course, &flow.wiring) {
            self.sample_changes(&course, &flow.wiring);
            self.revise(&mut course, flow, 0)?;
            self.drop_unread_arrangements_of(&course);
        }
        loop {
            self.feed_changes(&course, flow, corrections.up_to_date);
            // Only a plan that has a choice of joins can be given up, and then needs the corrections again.
            let is_last_attempt = flow.wiring.plan.sites.is_empty();
            for (sink, records) in &mut corrections.derivations {
                flow.feed_sink(
                    *sink,
                    if is_last_attempt { records.take() } else { records.copied() },
                );
            }
            let mut updates = Vec::new();
            let ending = self.run(&mut course, flow, |store| {
                updates.extend(store.changes.take().map(|mut changes| changes.finish()));
                updates.last().map(tally).unwrap_or_default()
            });
            if let Ending::Finished(sums) = ending? {
                return Ok(sums
                    .into_iter()
                    .zip(updates)
                    .map(|(sums, it)| Delta::new(sums, it))
                    .collect());
            }
            let plan = self.plan(&mut course, Phase::Continue, Some(&flow.wiring));
            flow.wiring.members.iter().for_each(|store| store.growth.set(0));
            flow.wiring.end_epoch(Verdict::Abandon);
            self.replace_plan(&course, flow, plan?, 0)?;
            self.drop_unread_arrangements_of(&course);
        }
    }

    fn sample_changes(&self, course: &Course<'_>, wiring: &Wiring) {
        for &id in &course.stratum().inputs {
            self.delta(course.graph(), id)
                .into_iter()
                .for_each(|it| wiring.watch.sample(id, &it.updates));
        }
    }

    /// Starts the pipelines of all clauses that are not `up_to_date` on the changes of their inputs.
    fn feed_changes(&self, course: &Course<'_>, flow: &mut Flow, up_to_date: &[ClauseNumber]) {
        let wiring = Rc::clone(&flow.wiring);
        self.sample_changes(course, &wiring);
        for entry in &wiring.plan.entries {
            if let Trigger::Input { node, negated } = entry.source
                && let Some(Delta { updates, added, removed }) = self.delta(course.graph(), node)
                && up_to_date.binary_search(&wiring.plan.steps[entry.step].clause).is_err()
            {
                wiring.watch.earn(entry, (added + removed) as f64);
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
    }
}

fn members(graph: &Graph) -> impl Iterator<Item = NodeKey> {
    graph.strata.iter().flat_map(|stratum| &stratum.members).map(|&id| graph.node(id).key)
}
