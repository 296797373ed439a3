//! The records that leave a join, gathered into parcels that are worth sending.

use std::collections::BTreeMap;

use crate::dataflow::{Parcel, Port, Wiring};
use crate::plan::{Op, Pick, StepId};
use crate::trace::Records;

/// A message costs about as much as some thousand records do, so fewer words than this wait for more.
const PARCEL_WORDS: usize = 1 << 15;

#[derive(Default)]
pub(super) struct Outbox {
    /// By the exchange or emission that they have reached.
    waiting: BTreeMap<StepId, Records>,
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

    pub fn pack_all(&mut self, wiring: &Wiring) {
        let waiting = std::mem::take(&mut self.waiting).into_iter();
        for (step, records) in waiting.filter(|(_, records)| !records.is_empty()) {
            self.pack(wiring, step, records);
        }
    }

    fn pack(&mut self, wiring: &Wiring, step: StepId, records: Records) {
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
