//! Taking one stratum of a live session through an epoch.

use std::rc::Rc;

use super::redefine::Corrections;
use super::replanning::{Ending, StratumTask};
use super::summary::{Delta, tally};
use super::{Halted, Worker};
use crate::dataflow::{Flow, Wiring};
use crate::lower::{ClauseNumber, Graph, NodeId, NodeKey, Stratum};
use crate::plan::{Phase, Purpose, Trigger};
use crate::trace::{Batcher, Mode, Records, Verdict, View};

impl Worker {
    /// Installs a stratum that is new, or has one that is running follow the changes of its inputs.
    pub(super) fn bring_up_to_date(
        &mut self,
        graph: &Graph,
        stratum: &Stratum,
    ) -> Result<(), Halted> {
        if self.flows.contains_key(&stratum.key) {
            return self.follow_changes(graph, stratum);
        }
        let mut flow =
            self.install(StratumTask::new(graph, stratum, Purpose::Live), View::Current, &|_| {
                true
            })?;
        // A new stratum has no earlier state, so its readers take it as if it had always held these
        // rows.
        flow.wiring.end_epoch(Verdict::Commit);
        // Only now does a loop have the rows that later edits will be joined with. Planning for
        // them here keeps the first edit from having to wait for it.
        let mut task = StratumTask::new(graph, stratum, Purpose::Live).continuing(&flow.wiring);
        if self.is_due(&mut task, &flow.wiring) {
            self.revise(&mut task, &mut flow, 0)?;
            self.drop_unread_arrangements_of(&task);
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
        let task = StratumTask::of_running(graph, stratum, self.semijoins.contains(&stratum.key));
        self.run_and_install(task.continuing(&flow.wiring), flow, Corrections::default())
    }

    /// Takes a stratum that has state through the epoch, and notes the changes of its members. Whatever the
    /// outcome, `flow` is then the stratum's dataflow.
    pub(super) fn run_and_install(
        &mut self,
        task: StratumTask<'_>,
        mut flow: Flow,
        corrections: Corrections<'_>,
    ) -> Result<(), Halted> {
        let (graph, stratum) = task.unreduced();
        let outcome = self.run_epoch(task, &mut flow, corrections);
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
        mut task: StratumTask<'_>,
        flow: &mut Flow,
        mut corrections: Corrections<'_>,
    ) -> Result<Vec<Delta>, Halted> {
        if self.is_due(&mut task, &flow.wiring) {
            self.sample_changes(&task, &flow.wiring);
            self.revise(&mut task, flow, 0)?;
            self.drop_unread_arrangements_of(&task);
        }
        loop {
            self.feed_changes(&task, flow, corrections.up_to_date);
            // Only a plan that has a choice of joins can be given up, and then needs the corrections again.
            let is_last_attempt = flow.wiring.plan.sites.is_empty();
            for (sink, records) in &mut corrections.derivations {
                flow.feed_sink(
                    *sink,
                    if is_last_attempt { records.take() } else { records.copied() },
                );
            }
            let mut updates = Vec::new();
            let ending = self.run(&mut task, flow, |store| {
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
            let plan = self.plan(&mut task, Phase::Continue, Some(&flow.wiring));
            flow.wiring.members.iter().for_each(|store| store.growth.set(0));
            flow.wiring.end_epoch(Verdict::Abandon);
            self.replace_plan(&task, flow, plan?, 0)?;
            self.drop_unread_arrangements_of(&task);
        }
    }

    fn sample_changes(&self, task: &StratumTask<'_>, wiring: &Wiring) {
        for &id in &task.stratum().inputs {
            self.delta(task.graph(), id)
                .into_iter()
                .for_each(|it| wiring.watch.sample(id, &it.updates));
        }
    }

    /// Starts the pipelines of all clauses that are not `up_to_date` on the changes of their inputs.
    fn feed_changes(&self, task: &StratumTask<'_>, flow: &mut Flow, up_to_date: &[ClauseNumber]) {
        let wiring = Rc::clone(&flow.wiring);
        self.sample_changes(task, &wiring);
        for entry in &wiring.plan.entries {
            if let Trigger::Input { node, negated } = entry.source
                && let Some(Delta { updates, added, removed }) = self.delta(task.graph(), node)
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
