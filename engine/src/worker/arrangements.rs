//! Finding or building the arrangements that a plan reads.
//!
//! A new plan may need an arrangement in the middle of an epoch, or even of a loop. Pipelines also
//! read the rows as they were before the running epoch and before the running round. So a new
//! arrangement is built in layers: first the committed rows, then this epoch's, and then the last
//! round's.

use std::rc::Rc;

use itertools::Itertools;

use super::Worker;
use super::replanning::StratumTask;
use crate::dataflow::{Arrangement, Port, Sender, Store, in_pieces};
use crate::lower::{NodeId, NodeKey};
use crate::plan::{Plan, Purpose};
use crate::row::Word;
use crate::trace::{IndexShape, Layout, Mode, Records, Round, Run, Verdict, View};

impl Worker {
    /// One arrangement for each of the indexes of `plan`. If the stratum is already running,
    /// `round` is the last round in which its members have changed.
    pub(super) fn arrangements(
        &mut self,
        task: &StratumTask<'_>,
        plan: &Plan,
        round: Option<Round>,
    ) -> Vec<Rc<Arrangement>> {
        let arrangement = |(id, shape): &(NodeId, IndexShape)| {
            let (key, store) = (task.graph().node(*id).key, self.store(task.graph(), *id));
            if !task.stratum().members.contains(id) {
                return self.arrangement_below(key, &store, shape, task.purpose != Purpose::Batch);
            }
            let Some(round) = round else { return attach(&store, shape, plan.mode) };
            match store.loop_arrangements().into_iter().find_or_first(|it| it.shape == *shape) {
                Some(same) if same.shape == *shape => same,
                Some(other) => self.rearranged(&store, &other, shape, round),
                None => self.first_loop_arrangement(&store, shape),
            }
        };
        plan.indexes.iter().map(arrangement).collect()
    }

    /// The arrangement of a finished node, built from its rows if no reader has made it yet.
    fn arrangement_below(
        &mut self,
        key: NodeKey,
        store: &Store,
        shape: &IndexShape,
        retracting: bool,
    ) -> Rc<Arrangement> {
        if let Some(shared) = store.searchable(retracting).into_iter().find(|it| it.shape == *shape)
        {
            return shared;
        }
        let arrangement =
            attach(store, shape, if retracting { Mode::Counted } else { Mode::Present });
        let had_rows = self.size_in(View::BeforeEpoch, key) > 0;
        let delta = self.epoch.deltas.remove(&key);
        let changes = delta.as_ref().filter(|it| !it.is_empty());
        if had_rows {
            let view = if changes.is_some() { View::BeforeEpoch } else { View::Current };
            self.add_layer(&arrangement, Sender::Owner, store.layout(Mode::Present), 0, |visit| {
                store.scan(view, &[], visit)
            });
            arrangement.index.borrow_mut().end_epoch(Verdict::Commit);
        }
        if let Some(Records { layout, words }) = changes.map(|it| &it.updates) {
            self.add_layer(&arrangement, Sender::Owner, *layout, 0, |visit| {
                in_pieces(words, layout.stride()).for_each(visit)
            });
        }
        self.epoch.deltas.extend(delta.map(|delta| (key, delta)));
        arrangement
    }

    /// The first index of a member, which no clause has looked up so far. Only a new clause can
    /// want one, since all join orders of a clause look up the same members. The epoch has not
    /// changed any row at that time.
    fn first_loop_arrangement(&mut self, store: &Store, shape: &IndexShape) -> Rc<Arrangement> {
        let arrangement = attach(store, shape, Mode::Timed);
        self.add_layer(&arrangement, Sender::Owner, store.layout(Mode::Timed), 0, |visit| {
            store.scan_history(&[], visit)
        });
        arrangement.index.borrow_mut().end_epoch(Verdict::Commit);
        arrangement
    }

    /// An index of a member with this `shape`, made from `other`, whose last changes are those of `round`.
    fn rearranged(
        &mut self,
        store: &Store,
        other: &Arrangement,
        shape: &IndexShape,
        round: Round,
    ) -> Rc<Arrangement> {
        let index = other.index.borrow();
        let (layout, runs) = (index.layout(), index.runs(View::Current));
        let [committed, earlier] =
            [View::BeforeEpoch, View::BeforeRound(round + 1)].map(|it| index.runs(it).len());
        let arrangement = attach(store, shape, layout.mode);
        let is_sender = other.is_first_copy(&self.context.router);
        let mut add = |runs: &[Rc<Run>], round: Round| {
            let pieces = runs
                .iter()
                .filter(|_| is_sender)
                .flat_map(|run| in_pieces(run.words(), layout.stride()));
            self.add_layer(&arrangement, Sender::Any, layout, round, |visit| {
                pieces.for_each(|words| visit(&other.in_node_order(words).words));
            });
        };
        add(&runs[..committed], 0);
        arrangement.index.borrow_mut().end_epoch(Verdict::Commit);
        add(&runs[committed..earlier], round.saturating_sub(1));
        add(&runs[earlier..], round);
        arrangement
    }

    /// Sends the updates that `scan` yields on each worker to the workers that index them, and adds
    /// them to `arrangement` as the changes of `round`.
    fn add_layer(
        &mut self,
        arrangement: &Arrangement,
        sender: Sender,
        layout: Layout,
        round: Round,
        scan: impl FnOnce(&mut dyn FnMut(&[Word])),
    ) {
        let context = &self.context;
        self.post.pace(scan, |post, words| {
            context.options.monitor.count_rows(words.len() / layout.stride());
            post.send(arrangement.parcels_from(
                sender,
                &context.router,
                Port::Mail(0),
                layout,
                words,
            ));
        });
        let mut index = arrangement.index.borrow_mut();
        let records = self.post.collect_consolidated(index.layout());
        index.seal_consolidated(records, round);
    }
}

fn attach(store: &Store, shape: &IndexShape, mode: Mode) -> Rc<Arrangement> {
    let arrangement =
        Arrangement::new(&store.schema, store.partition_key.as_deref(), shape.clone(), mode);
    store.arrangements.borrow_mut().push(Rc::clone(&arrangement));
    arrangement
}
