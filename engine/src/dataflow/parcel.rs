//! The container that travels along the dataflow's edges.

use std::ops::Deref;

use differential_dataflow::collection::containers::ResultsIn;
use serde::{Deserialize, Serialize};
use timely::communication::{Bytesable, Push};
use timely::dataflow::channels::pact::DistributorPact;
use timely::dataflow::channels::pushers::exchange::Distributor;
use timely::dataflow::channels::{ContainerBytes, Message};
use timely::progress::Stamp;
use timely::{Accountable, Bincode};

use super::{Time, round_of};
use crate::Type;
use crate::cluster::expect_parcel;
use crate::plan::{Member, Sink, StepId};
use crate::row::Glossary;
use crate::trace::{Mode, Records};

/// What is to be done with a parcel's records.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Port {
    /// Run a step on them.
    Step(StepId),
    /// Merge their repeats and then run a step. They tend to come grouped by the word at `lead`.
    Consolidate {
        step: StepId,
        lead: usize,
    },
    Sink(Sink),
    /// They are a member's changes.
    Changes(Member),
    /// Add them to one of a member's arrangements.
    Arrangement(Member, usize),
    /// Hand them to the worker's own code, under this number.
    Mail(usize),
}

/// Records with an address.
#[derive(Clone)]
pub(crate) struct Parcel(Bincode<Addressed>);

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Addressed {
    pub port: Port,
    worker: usize,
    records: Records,
    glossary: Option<Glossary>,
}

impl Parcel {
    pub fn new(port: Port, worker: usize, records: Records) -> Self {
        Self(Addressed { port, worker, records, glossary: None }.into())
    }

    /// A parcel for a worker in another process, whose records have these `ids`.
    pub fn portable(
        port: Port,
        worker: usize,
        mut records: Records,
        ids: &[(usize, Type)],
    ) -> Self {
        let glossary = Some(Glossary::extract(&mut records.words, records.layout.stride(), ids));
        Self(Addressed { port, worker, records, glossary }.into())
    }

    pub fn take_records(&mut self) -> Records {
        let mut records = self.0.records.take();
        if let Some(glossary) = self.0.glossary.take() {
            glossary.restore(&mut records.words, records.layout.stride());
        }
        records
    }
}

impl Deref for Parcel {
    type Target = Addressed;

    fn deref(&self) -> &Addressed {
        &self.0
    }
}

impl Default for Parcel {
    fn default() -> Self {
        Self::new(Port::Mail(0), 0, Records::default())
    }
}

impl Accountable for Parcel {
    fn record_count(&self) -> i64 {
        self.records.len() as i64
    }
}

impl ContainerBytes for Parcel {
    fn from_bytes(bytes: timely::bytes::arc::Bytes) -> Self {
        Self(Bincode::from_bytes(bytes))
    }

    fn length_in_bytes(&self) -> usize {
        let length = self.0.length_in_bytes();
        expect_parcel(length);
        length
    }

    fn into_bytes<W: std::io::Write>(&self, writer: &mut W) {
        self.0.into_bytes(writer);
    }
}

impl ResultsIn<Time> for Parcel {
    fn results_in(mut self, step: &Time) -> Self {
        let Records { layout, words } = &mut self.0.records;
        if layout.mode == Mode::Timed {
            words
                .chunks_exact_mut(layout.stride())
                .for_each(|it| it[layout.width] += round_of(*step));
        }
        self
    }
}

/// Delivers each parcel whole: its sender has already split the records among the workers.
pub(crate) struct ByAddress;

/// The contract of an edge that crosses between workers.
pub(crate) fn addressed() -> DistributorPact<fn(usize) -> ByAddress> {
    DistributorPact(|_| ByAddress)
}

impl Distributor<Parcel> for ByAddress {
    fn partition<T: Clone, P: Push<Message<T, Parcel>>>(
        &mut self,
        parcel: &mut Parcel,
        stamp: &Stamp<T>,
        pushers: &mut [P],
    ) {
        let pusher = &mut pushers[parcel.worker];
        Message::push_at(parcel, stamp.clone(), pusher);
    }

    fn flush<T: Clone, P: Push<Message<T, Parcel>>>(&mut self, _: &Stamp<T>, _: &mut [P]) {}
}
