//! Running one step on a chunk of records, and the steps after it on what that yields.

use std::cmp::Ordering;
use std::ops::ControlFlow;

use super::outbox::Outbox;
use super::pairs::{Chunk, Pair, Right, combine};
use crate::dataflow::{HaltReason, Parcel, Signal, Wiring};
use crate::plan::{Op, Pick, Step, StepId};
use crate::row::Word;
use crate::trace::{Layout, Records, Round};
use crate::{BinaryOp, Hazards};

/// One activation's work on the records of one round.
pub(super) struct Execution<'a> {
    pub wiring: &'a Wiring,
    pub round: Round,
    pub hazards: Hazards,
    outbox: &'a mut Outbox,
    /// The number of records that have reached an exchange or a sink.
    pub produced: usize,
}

impl<'a> Execution<'a> {
    pub fn new(wiring: &'a Wiring, round: Round, outbox: &'a mut Outbox) -> Self {
        Self { wiring, round, hazards: Hazards::default(), outbox, produced: 0 }
    }

    /// Runs `step` and charges the work to its clause.
    pub fn enter(&mut self, step: StepId, layout: Layout, words: &[Word]) {
        let cost = &self.wiring.clause_costs[self.wiring.plan.steps[step].clause];
        let chunk = Chunk { layout, words };
        if !matches!(self.wiring.plan.steps[step].op, Op::Emit { .. }) {
            self.wiring.watch.steps[step].received.update(|it| it + chunk.len() as u64);
        }
        self.wiring.context.options.monitor.count_rows(chunk.len());
        cost.timing(|| self.run(step, chunk));
        let hazards = std::mem::take(&mut self.hazards);
        self.note(&self.wiring.plan.steps[step], hazards);
    }

    pub fn note(&self, step: &Step, hazards: Hazards) {
        self.wiring.clause_costs[step.clause].note(hazards);
        if let Some(limit) = hazards.passed() {
            let origin = self.wiring.plan.clauses[step.clause].1;
            self.wiring.context.halt.raise(HaltReason::Limit(limit, Some(origin)));
        }
    }

    fn run(&mut self, id: StepId, chunk: Chunk<'_>) {
        let step = &self.wiring.plan.steps[id];
        match &step.op {
            Op::Project => self.filter(step, chunk, |_, _| true),
            Op::Compare(op, words) => {
                self.filter(step, chunk, |_, record| holds(*op, words, record))
            }
            Op::Test(test, slots) => self.test(step, chunk, test, slots),
            Op::Compute(value, ty, slots) => self.compute(step, chunk, value, *ty, slots),
            Op::Range(range) => self.range(step, chunk, range),
            Op::Generate(generator, inputs, slots) => {
                self.call_generator(step, chunk, generator, inputs, slots)
            }
            Op::Join(lookup) => match &lookup.stop {
                Some(stop) => self.join_until_sufficient(step, chunk, lookup, stop),
                None => self.join(step, chunk, lookup),
            },
            Op::Absent(lookup) => self.exclude(step, chunk, lookup),
            Op::Count { lookup, branch } => self.count(step, chunk, lookup, *branch),
            Op::Branch | Op::Exchange { .. } | Op::Emit { .. } => {
                self.route(id, Records { layout: chunk.layout, words: chunk.words.to_vec() });
            }
        }
    }

    /// Runs a step on records that it may keep.
    fn route(&mut self, id: StepId, records: Records) {
        let Wiring { context, plan, clause_costs, .. } = self.wiring;
        let (step, layout) = (&plan.steps[id], records.layout);
        match &step.op {
            _ if records.is_empty() => {}
            Op::Branch => {
                let parts =
                    records.partition(step.next.len(), |record| record[layout.width - 1] as usize);
                step.next.iter().zip(parts).for_each(|(&next, part)| self.route(next, part));
            }
            Op::Exchange { .. } => {
                self.produced += records.len();
                self.outbox.add(self.wiring, id, records);
            }
            Op::Emit { .. } => {
                self.produced += records.len();
                self.wiring.watch.steps[id].received.update(|it| it + records.len() as u64);
                clause_costs[step.clause].derivations.update(|it| it + records.len() as u64);
                context.options.monitor.count_derivations(records.len());
                self.outbox.add(self.wiring, id, records);
            }
            _ => self.run(id, Chunk { layout, words: &records.words }),
        }
    }

    /// Notes that `step` has tried so many `pairs`, and tells all workers if that overshoots the plan.
    pub fn count_work(&mut self, step: &Step, pairs: usize) {
        let Wiring { context, watch, .. } = self.wiring;
        context.options.monitor.count_rows(pairs);
        if watch.spend(step.id, pairs) && !watch.has_overshot.replace(true) {
            let workers = 0..context.router.peers;
            self.outbox.sunk.extend(workers.map(|worker| Parcel::signal(Signal::Abandon, worker)));
        }
    }

    /// Passes on the records of `pairs`, which it drains. `Break` means that the step has failed.
    pub fn flush(
        &mut self,
        step: &Step,
        left: Chunk<'_>,
        right: Right<'_>,
        pairs: &mut Vec<Pair>,
    ) -> ControlFlow<()> {
        let Wiring { plan, watch, .. } = self.wiring;
        self.count_work(step, pairs.len());
        if self.wiring.is_stopped_in(Some(plan.clauses[step.clause].1)) {
            pairs.clear();
            return ControlFlow::Break(());
        }
        if !pairs.is_empty() {
            let records = combine(step, left, right, pairs);
            watch.steps[step.id].passed.update(|it| it + records.len() as u64);
            self.route(step.next[0], records);
        }
        ControlFlow::Continue(())
    }

    pub fn filter(
        &mut self,
        step: &Step,
        chunk: Chunk<'_>,
        mut keep: impl FnMut(&mut Self, &[Word]) -> bool,
    ) {
        let mut pairs = Vec::with_capacity(chunk.len());
        pairs.extend(
            chunk.records().filter(|(_, record)| keep(self, record)).map(|(at, _)| (at, 0)),
        );
        let _ = self.flush(step, chunk, Right::default(), &mut pairs);
    }
}

fn holds(op: BinaryOp, words: &[(Pick, Pick)], record: &[Word]) -> bool {
    let mut orders = words.iter().map(|&(a, b)| a.of(record, &[]).cmp(&b.of(record, &[])));
    op.accepts(orders.find(|order| order.is_ne()).unwrap_or(Ordering::Equal))
}
