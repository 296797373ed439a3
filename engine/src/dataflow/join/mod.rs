//! The join operator, which runs the steps of a plan on the records that come to it.
//!
//! A step pairs each incoming record with some *right* rows, and makes an outgoing record of each
//! pair. For a lookup, the right rows are the matches in an index. For `d = so_far + length`, there
//! is one, which holds the sum. A filter pairs a record with an empty row or with none. The steps
//! of a pipeline run one after another on a few thousand records at a time, until the records have
//! to go to another worker or have reached the head of the rule.

mod compounds;
mod compute;
mod execute;
mod lookup;
mod outbox;
mod pairs;
mod search;
mod sufficient;

use std::collections::{BTreeMap, VecDeque};
use std::rc::Rc;

use timely::dataflow::operators::Capability;
use timely::dataflow::operators::generic::builder_rc::OperatorBuilder;
use timely::progress::frontier::MutableAntichain;
use timely::progress::operate::FrontierInterest;

use self::execute::Execution;
use self::outbox::Outbox;
use super::reduce::Sieve;
use super::{Parcel, Parcels, Port, Time, Wiring, addressed, round_of};
use crate::plan::StepId;
use crate::trace::{Batcher, Mode, Records};

/// The operator yields after producing this many records. The next operator then consumes them
/// while they are still in the cache, and they never pile up.
const FUEL: usize = 1 << 16;
const MIN_BITE: usize = 16;
const MAX_BITE: usize = 1 << 12;

/// Runs each parcel's step, and those after it, as far as an exchange or a sink. Gives the parcels
/// for the next join and those for the sinks.
pub(super) fn join<'scope>(
    parcels: Parcels<'scope>,
    wiring: Rc<Wiring>,
) -> (Parcels<'scope>, Parcels<'scope>) {
    let scope = parcels.scope();
    let mut builder = OperatorBuilder::new("Join".into(), scope);
    let activator = scope.activator_for(builder.operator_info().address);
    let mut input = builder.new_input(parcels, addressed());
    builder.set_notify_for(0, FrontierInterest::IfCapability);
    let (mut onward_output, onward) = builder.new_output::<Parcel>();
    let (mut sink_output, sunk) = builder.new_output::<Parcel>();

    builder.build(move |_| {
        // One round ends before the next begins, so all waiting work has the same timestamp.
        let mut held: Option<[Capability<Time>; 2]> = None;
        let mut join = Join::default();
        move |frontiers: &[MutableAntichain<Time>]| {
            input.for_each(|capability, parcel| {
                let time = capability.stamp().expect_singleton();
                held.get_or_insert_with(|| [0, 1].map(|port| capability.delayed(time, port)));
                join.accept(&wiring, parcel);
            });
            // Closing the epoch on this worker moves the frontier, which brings the operator back.
            let (Some([to_onward, to_sinks]), true) = (&held, wiring.has_begun.get()) else {
                return;
            };
            let time = *to_onward.time();
            join.work(&wiring, time, !frontiers[0].less_equal(&time));
            if join.is_busy() {
                activator.activate();
            }
            let (mut onward, mut sinks) = (onward_output.activate(), sink_output.activate());
            join.onward().for_each(|mut parcel| onward.give(to_onward, &mut parcel));
            join.sunk().for_each(|mut parcel| sinks.give(to_sinks, &mut parcel));
            if join.is_idle() {
                held = None;
            }
        }
    });
    (onward, sunk)
}

/// The state of one join on one worker.
#[derive(Default)]
pub(super) struct Join {
    backlog: Backlog,
    outbox: Outbox,
}

impl Join {
    pub fn accept(&mut self, wiring: &Wiring, parcel: &mut Parcel) {
        match parcel.port {
            Port::Signal(_) | Port::Sink(_) => self.outbox.sunk.push(std::mem::take(parcel)),
            _ => self.backlog.push(wiring, parcel),
        }
    }

    /// Works until its fuel is used up. If it `has_all` parcels of the round, it holds nothing back.
    pub fn work(&mut self, wiring: &Wiring, time: Time, has_all: bool) {
        if wiring.is_stopped() {
            *self = Self::default();
        }
        let Self { backlog, outbox } = self;
        if has_all {
            backlog.release_consolidated();
        }
        // A parcel from another worker can arrive before this one has closed the round before.
        wiring.unsealed.borrow_mut().seal_before(round_of(time));
        backlog.work(time, &mut Execution::new(wiring, round_of(time), outbox));
        outbox.pack_all(wiring);
        if has_all && backlog.ready.is_empty() {
            outbox.pack_subtotals(wiring);
        }
    }

    /// Takes its parcels for the next join.
    pub fn onward(&mut self) -> impl Iterator<Item = Parcel> {
        self.outbox.onward.drain(..)
    }

    /// Takes its parcels for the sinks.
    pub fn sunk(&mut self) -> impl Iterator<Item = Parcel> {
        self.outbox.sunk.drain(..)
    }

    /// Whether it could go on at once.
    pub fn is_busy(&self) -> bool {
        !self.backlog.ready.is_empty()
    }

    pub fn is_idle(&self) -> bool {
        !self.is_busy() && self.backlog.consolidating.is_empty() && self.outbox.is_empty()
    }
}

/// Records that wait for their step.
#[derive(Default)]
struct Backlog {
    /// Records that can be worked on, each with the number of their words that have been already.
    ready: VecDeque<(StepId, Records, usize)>,
    consolidating: BTreeMap<StepId, Batcher>,
    /// How many records each step takes at once, and the time for which that was learnt.
    bites: BTreeMap<StepId, (Time, usize)>,
}

impl Backlog {
    fn push(&mut self, wiring: &Wiring, parcel: &mut Parcel) {
        let records = parcel.take_records();
        match parcel.port {
            Port::Step(step) => self.ready.push_back((step, records, 0)),
            // In a batch run a repeated row can be dropped at once. It has been joined with all
            // that was in the indexes then, and rows that came later start pipelines of their own.
            // Counted records have to wait for the end of the round, when their counts can be
            // summed.
            Port::Consolidate { step, lead } if records.layout.mode == Mode::Present => {
                let mut sieves = wiring.sieves.borrow_mut();
                let sieve =
                    sieves.entry(step).or_insert_with(|| Sieve::new(records.layout.width, lead));
                self.ready.push_back((step, sieve.sift(records), 0));
            }
            Port::Consolidate { step, .. } => {
                let layout = records.layout;
                self.consolidating
                    .entry(step)
                    .or_insert_with(|| Batcher::new(layout))
                    .push(records);
            }
            port => unreachable!("{port:?} is not a join's"),
        }
    }

    fn release_consolidated(&mut self) {
        let batchers = std::mem::take(&mut self.consolidating).into_iter();
        self.ready.extend(batchers.map(|(step, mut batcher)| (step, batcher.finish(), 0)));
    }

    /// Works on a few records at first, since one may have very many partners, and on more at once
    /// as long as the output stays modest.
    fn work(&mut self, time: Time, execution: &mut Execution<'_>) {
        while execution.produced < FUEL
            && let Some((step, records, done)) = self.ready.front_mut()
        {
            let (learnt, bite) = self.bites.entry(*step).or_insert((time, MIN_BITE));
            if std::mem::replace(learnt, time) != time {
                *bite = MIN_BITE;
            }
            let end = records.words.len().min(*done + *bite * records.layout.stride());
            let produced = execution.produced;
            execution.enter(*step, records.layout, &records.words[*done..end]);
            let taken = (end - *done) / records.layout.stride();
            let modest = execution.produced - produced < FUEL;
            *bite =
                if modest { (taken * 2).max(*bite) } else { taken / 4 }.clamp(MIN_BITE, MAX_BITE);
            *done = end;
            if end == records.words.len() {
                self.ready.pop_front();
            }
        }
    }
}
