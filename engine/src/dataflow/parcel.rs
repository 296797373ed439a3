//! The messages that travel between the operators: batches of records, each with its destination.

use differential_dataflow::collection::containers::ResultsIn;
use serde::{Deserialize, Serialize};
use timely::Accountable;
use timely::communication::Push;
use timely::dataflow::channels::pact::DistributorPact;
use timely::dataflow::channels::pushers::exchange::Distributor;
use timely::dataflow::channels::{ContainerBytes, Message};
use timely::progress::Stamp;

use super::{Time, round_of};
use crate::plan::{Member, Sink, StepId};
use crate::row::{Glossary, Word};
use crate::trace::{Layout, Records};
use crate::wire::buffer_size::expect_parcel;
use crate::{Type, memory, wire};

/// What is to be done with a parcel's records.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Port {
    /// Run a step on them.
    Step(StepId),
    /// Remove repeats among them, and then run a step. Records with the same word at `lead` tend to
    /// come together.
    Consolidate {
        step: StepId,
        lead: usize,
    },
    Sink(Sink),
    /// They are a member's changes.
    Changes(Member),
    /// Add them to one of a member's arrangements.
    Arrangement(Member, usize),
    /// Hand them to the worker's code outside any dataflow, under this number.
    Mail(usize),
    /// The records are a placeholder, and the parcel only carries this signal.
    Signal(Signal),
}

/// What the operators of a stratum tell each other about its plan.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Signal {
    /// A join has made far more pairs than planned, so the epoch will be run again with another
    /// plan.
    Abandon,
    /// The loop is to stop after this round, so that its plan can be revised.
    Pause,
    /// The loop is to stop after this round, and go on in a [`Relay`](super::Relay).
    Relay,
    /// The loop has been paused, and members may have changes waiting for later rounds.
    Resume,
}

/// A parcel that leaves its process is cut in two while it is longer than this and has several records.
const PORTABLE_BYTES: usize = 4 << 20;
/// Timely wants each message to be a multiple of this long.
const ALIGNMENT: usize = 8;

/// Records, with the worker and the port that they are for.
#[derive(Clone)]
pub(crate) struct Parcel {
    pub port: Port,
    worker: usize,
    records: Records,
    /// An encoded [`Glossary`], or nothing if the ids in the records are this process's.
    glossary: Vec<u8>,
}

/// What a parcel starts with on the wire. The glossary and the words follow as they are.
#[derive(Serialize, Deserialize)]
struct Label {
    port: Port,
    worker: usize,
    layout: Layout,
    glossary_bytes: usize,
    words: usize,
}

/// Encoding cannot fail, since a parcel is plain data, and neither can decoding, since the sender
/// is the same build.
const ENCODABLE: &str = "a parcel can be written to memory and read back";

impl Parcel {
    pub fn new(port: Port, worker: usize, records: Records) -> Self {
        Self { port, worker, records, glossary: Vec::new() }
    }

    pub fn signal(signal: Signal, worker: usize) -> Self {
        // Timely tracks progress by counting records, so it would not wait for a parcel without
        // any.
        Self::new(Port::Signal(signal), worker, Records { words: vec![0], ..Records::default() })
    }

    /// Adds to `parcels` what it takes to send `records` to a worker in another process. The words
    /// at `ids` are interned ids, whose values have to go along.
    pub fn portable(
        port: Port,
        worker: usize,
        records: &Records,
        ids: &[(usize, Type)],
        parcels: &mut Vec<Self>,
    ) {
        let (layout, stride) = (records.layout, records.layout.stride());
        let most_records = (PORTABLE_BYTES / size_of::<Word>() / stride).max(1);
        let mut pieces: Vec<&[Word]> = records.words.chunks(most_records * stride).rev().collect();
        while let Some(piece) = pieces.pop() {
            let mut words = memory::concat(&[piece]);
            let glossary = match ids {
                [] => Vec::new(),
                _ => wire::encode(&Glossary::extract(&mut words, stride, ids)).expect(ENCODABLE),
            };
            if glossary.len() > PORTABLE_BYTES && piece.len() > stride {
                let (front, back) = piece.split_at(piece.len() / stride / 2 * stride);
                pieces.extend([back, front]);
            } else if !words.is_empty() {
                parcels.push(Self { port, worker, records: Records { layout, words }, glossary });
            }
        }
    }

    pub fn worker(&self) -> usize {
        self.worker
    }

    pub fn take_records(&mut self) -> Records {
        let mut records = self.records.take();
        if !self.glossary.is_empty() {
            let glossary: Glossary =
                wire::decode(&std::mem::take(&mut self.glossary)).expect(ENCODABLE);
            glossary.restore(&mut records.words, records.layout.stride());
        }
        records
    }

    fn label(&self) -> Vec<u8> {
        let Self { port, worker, records: Records { layout, ref words }, ref glossary } = *self;
        let label =
            Label { port, worker, layout, glossary_bytes: glossary.len(), words: words.len() };
        wire::encode(&label).expect(ENCODABLE)
    }

    fn unlabelled_bytes(&self) -> usize {
        self.glossary.len() + size_of_val(&self.records.words[..])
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
        let (label, rest): (Label, _) = wire::decode_front(&bytes).expect(ENCODABLE);
        let Label { port, worker, layout, glossary_bytes, words } = label;
        let (glossary, rest) = rest.split_at(glossary_bytes);
        let words = rest.as_chunks().0[..words].iter().copied().map(Word::from_le_bytes).collect();
        Self { port, worker, records: Records { layout, words }, glossary: glossary.to_vec() }
    }

    fn length_in_bytes(&self) -> usize {
        let length = (self.label().len() + self.unlabelled_bytes()).next_multiple_of(ALIGNMENT);
        expect_parcel(length);
        length
    }

    fn into_bytes<W: std::io::Write>(&self, writer: &mut W) {
        let label = self.label();
        let length = label.len() + self.unlabelled_bytes();
        let mut write = |bytes: &[u8]| writer.write_all(bytes).expect(ENCODABLE);
        write(&label);
        write(&self.glossary);
        self.records.words.iter().for_each(|word| write(&word.to_le_bytes()));
        write(&[0; ALIGNMENT][..length.next_multiple_of(ALIGNMENT) - length]);
    }
}

impl ResultsIn<Time> for Parcel {
    fn results_in(mut self, step: &Time) -> Self {
        self.records.delay(round_of(*step));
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

#[cfg(test)]
mod tests {
    use timely::bytes::arc::BytesMut;

    use super::*;
    use crate::Text;

    #[test]
    fn many_records_or_long_strings_cross_in_parcels_of_bounded_length() {
        let long =
            |number: usize| Text::new(&format!("{number}{}", "x".repeat(PORTABLE_BYTES / 3))).id();
        let (numbers, texts) = ((0..3 << 20).collect(), (0..9).map(long).collect());
        for (words, ids) in [(numbers, &[][..]), (texts, &[(0, Type::String)])] {
            let (records, mut parcels) = (Records { words, ..Records::default() }, Vec::new());
            Parcel::portable(Port::Mail(7), 1, &records, ids, &mut parcels);
            let mut arrived = Vec::new();
            for parcel in parcels {
                let mut bytes = Vec::new();
                parcel.into_bytes(&mut bytes);
                assert!(
                    bytes.len() == parcel.length_in_bytes() && bytes.len() < PORTABLE_BYTES + 99
                );
                let mut parcel = Parcel::from_bytes(BytesMut::from(bytes).freeze());
                assert_eq!((parcel.port, parcel.worker), (Port::Mail(7), 1));
                arrived.extend(parcel.take_records().words);
            }
            assert!(arrived == records.words);
        }
    }
}
