//! The records that leave a join, gathered into parcels that are worth sending.

use std::collections::BTreeMap;

use crate::dataflow::reduce::Subtotals;
use crate::dataflow::{Parcel, Port, Wiring, in_pieces};
use crate::plan::{Op, Pick, Sink, StepId};
use crate::trace::Records;

/// Sending a message costs about as much as handling a few thousand records, so records wait until
/// they fill this many words.
const PARCEL_WORDS: usize = 1 << 15;
/// Fewer rows than this are sent as they are. Subtotals have to wait for the end of the round,
/// which would delay a small edit.
const ROWS_WORTH_ADDING: usize = 1 << 10;

#[derive(Default)]
pub(super) struct Outbox {
    /// Records that have reached an exchange or the head of a rule, by that step.
    waiting: BTreeMap<StepId, Records>,
    /// Partial counts and sums, by the step that has yielded their rows.
    subtotals: BTreeMap<StepId, Subtotals>,
    /// For the next join.
    pub onward: Vec<Parcel>,
    /// For the sinks.
    pub sunk: Vec<Parcel>,
}

impl Outbox {
    pub fn add(&mut self, wiring: &Wiring, step: StepId, records: Records) {
        if records.words.len() >= PARCEL_WORDS / 2 {
            return self.pack(wiring, step, records);
        }
        let waiting = self.waiting.entry(step).or_insert_with(|| Records::new(records.layout));
        waiting.append(records);
        if waiting.words.len() >= PARCEL_WORDS {
            let records = waiting.take();
            self.pack(wiring, step, records);
        }
    }

    /// Gives the records that have not gone into subtotals.
    fn add_up(&mut self, wiring: &Wiring, step: StepId, records: Records) -> Records {
        if let Op::Emit { sink: Sink::Rows(member), route: Some(_) } = wiring.plan.steps[step].op
            && records.len() >= ROWS_WORTH_ADDING
            && wiring.context.router.peers > 1
            && let Some(subtotals) = wiring.reducers.borrow()[member].subtotals()
        {
            self.subtotals.entry(step).or_insert(subtotals);
        }
        match self.subtotals.get_mut(&step) {
            Some(subtotals) => subtotals.absorb(&records),
            None => records,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.waiting.is_empty() && self.subtotals.is_empty()
    }

    pub fn pack_subtotals(&mut self, wiring: &Wiring) {
        for (step, subtotals) in std::mem::take(&mut self.subtotals) {
            let Op::Emit { sink, route: Some(route) } = &wiring.plan.steps[step].op else {
                unreachable!("only rows that are sent to a sink are added up")
            };
            let mut route = route.clone();
            route.ids.retain(|&(word, _)| word < subtotals.key_width());
            let (port, Records { layout, words }) =
                (Port::Sink(Sink::Subtotals(sink.member())), subtotals.finish());
            for piece in in_pieces(&words, layout.stride()) {
                let records = Records { layout, words: piece.to_vec() };
                self.sunk.extend(wiring.context.router.parcels(port, records, &route));
            }
        }
    }

    /// Packs all but the subtotals.
    pub fn pack_all(&mut self, wiring: &Wiring) {
        let waiting = std::mem::take(&mut self.waiting).into_iter();
        for (step, records) in waiting.filter(|(_, records)| !records.is_empty()) {
            self.pack(wiring, step, records);
        }
    }

    fn pack(&mut self, wiring: &Wiring, step: StepId, records: Records) {
        let records = self.add_up(wiring, step, records);
        let (step, router) = (&wiring.plan.steps[step], &wiring.context.router);
        match &step.op {
            Op::Exchange { route, consolidate } => {
                let last = route.key.iter().flatten().next_back();
                let lead = if let Some(&(Pick::Left(word), _)) = last { word } else { 0 };
                let port = match consolidate {
                    true => Port::Consolidate { step: step.next[0], lead },
                    false => Port::Step(step.next[0]),
                };
                self.onward.extend(router.parcels(port, records, route));
            }
            Op::Emit { sink, route } => {
                self.sunk.extend(router.parcels_or_own(Port::Sink(*sink), records, route.as_ref()));
            }
            op => unreachable!("{op:?} sends nothing"),
        }
    }
}
