//! Messages between the workers outside any stratum, and waiting for the others.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use timely::container::CapacityContainerBuilder;
use timely::dataflow::operators::core::Input;
use timely::dataflow::operators::{Operator, Probe};
use timely::dataflow::{InputHandle, ProbeHandle};

use super::Idling;
use crate::dataflow::{Parcel, Port, Router, addressed};
use crate::memory;
use crate::plan::Route;
use crate::row::{Ids, Word};
use crate::trace::{Layout, Records};

/// The number of a delivery. All workers collect their mail together, so they count alike.
type Delivery = u64;

/// What one delivery brought, by the numbers of its ports.
pub(super) type Mail = BTreeMap<usize, Vec<Records>>;

/// A dataflow that only delivers. Every worker sends what it has, and then all collect together.
pub(super) struct Post {
    pub timely: timely::worker::Worker,
    router: Router,
    idling: Idling,
    input: InputHandle<Delivery, CapacityContainerBuilder<Parcel>>,
    probe: ProbeHandle<Delivery>,
    /// By delivery, since a quick worker may send the next one early.
    delivered: Rc<RefCell<BTreeMap<Delivery, Mail>>>,
}

impl Post {
    pub fn new(mut timely: timely::worker::Worker, router: Router, idling: Idling) -> Self {
        let (mut input, probe) = (InputHandle::new(), ProbeHandle::new());
        let delivered = Rc::<RefCell<BTreeMap<Delivery, Mail>>>::default();
        let mailbox = Rc::clone(&delivered);
        timely.dataflow::<Delivery, _, _>(|scope| {
            let sent = scope.input_from(&mut input);
            let received = sent.unary::<CapacityContainerBuilder<Parcel>, _, _, _>(
                addressed(),
                "Post",
                |_, _| {
                    move |input, _| {
                        input.for_each(|capability, parcel: &mut Parcel| {
                            let Port::Mail(number) = parcel.port else {
                                unreachable!("only mail is posted")
                            };
                            let records = parcel.take_records();
                            let mut mailbox = mailbox.borrow_mut();
                            let mail =
                                mailbox.entry(*capability.stamp().expect_singleton()).or_default();
                            mail.entry(number).or_default().push(records);
                        });
                    }
                },
            );
            received.probe_with(&probe);
        });
        Self { timely, router, idling, input, probe, delivered }
    }

    pub fn send(&mut self, parcels: impl IntoIterator<Item = Parcel>) {
        parcels.into_iter().for_each(|mut parcel| self.input.send_batch(&mut parcel));
    }

    /// Waits until every worker has sent its part of this delivery.
    pub fn collect(&mut self) -> Mail {
        let delivery = *self.input.time();
        self.input.advance_to(delivery + 1);
        let probe = self.probe.clone();
        self.work_until(|| !probe.less_equal(&delivery));
        self.delivered.borrow_mut().remove(&delivery).unwrap_or_default()
    }

    /// As [`collect`](Self::collect), for a delivery whose records all have this `layout`.
    pub fn collect_consolidated(&mut self, layout: Layout) -> Records {
        let pieces = self.collect().into_values().flatten().map(|it| it.words).collect();
        Records::consolidated(layout, pieces)
    }

    /// Each of `numbers` summed over all workers, and whatever else was sent for this delivery.
    pub fn collect_with_sums(&mut self, numbers: &[i64]) -> (Vec<i64>, Mail) {
        const SUMS: usize = usize::MAX;
        let words = numbers.iter().flat_map(|&it| [(it >> 32) as Word, it as Word]).collect();
        let records = Records { words, ..Records::default() };
        // The sums are how the workers learn that one of them has been refused memory.
        let route = Route::everywhere(Vec::new());
        self.send(memory::unlimited(|| self.router.parcels(Port::Mail(SUMS), records, &route)));
        let mut mail = self.collect();
        let mut sums = vec![0; numbers.len()];
        let received = mail.remove(&SUMS).unwrap_or_default();
        for (place, halves) in received.iter().flat_map(|it| it.words.chunks_exact(2).enumerate()) {
            sums[place] += i64::from(halves[0]) << 32 | i64::from(halves[1]);
        }
        (sums, mail)
    }

    /// The `numbers` and the words of the `rows` that each worker gives, in the order of the workers.
    pub fn pool(&mut self, numbers: &[f64], rows: Records, ids: Ids) -> Vec<(Vec<f64>, Vec<Word>)> {
        let words =
            numbers.iter().flat_map(|it| [(it.to_bits() >> 32) as Word, it.to_bits() as Word]);
        let numbers = Records { words: words.collect(), ..Records::default() };
        // This must not be refused memory: workers that got different results would go on to make
        // different calls.
        let mut mail = memory::unlimited(|| {
            for (port, records, ids) in [(0, numbers, Ids::new()), (1, rows, ids)] {
                let port = Port::Mail(2 * self.router.worker + port);
                self.send(self.router.parcels(port, records, &Route::everywhere(ids)));
            }
            self.collect()
        });
        let mut take =
            |port: usize| mail.remove(&port).and_then(|mut it| it.pop()).unwrap_or_default().words;
        let number =
            |&[high, low]: &[Word; 2]| f64::from_bits(u64::from(high) << 32 | u64::from(low));
        let of_worker = |worker: usize| {
            (take(2 * worker).as_chunks().0.iter().map(number).collect(), take(2 * worker + 1))
        };
        (0..self.router.peers).map(of_worker).collect()
    }

    /// Has `send` put each piece of a scan into a dataflow, and lets the dataflows work on it.
    ///
    /// Nothing stops another process from sending faster than this one takes its messages in, so all
    /// processes wait for each other after each piece.
    pub fn pace(
        &mut self,
        scan: impl FnOnce(&mut dyn FnMut(&[Word])),
        mut send: impl FnMut(&mut Self, &[Word]),
    ) {
        let waits = self.router.spans_processes();
        scan(&mut |words| {
            send(self, words);
            self.timely.step();
            if waits {
                self.is_anyone_busy(true);
            }
        });
        while waits && self.is_anyone_busy(false) {}
    }

    /// Waits for the others. Whatever else has been delivered stays for the next collection.
    fn is_anyone_busy(&mut self, is_busy: bool) -> bool {
        let (sums, mail) = self.collect_with_sums(&[is_busy.into()]);
        let mut delivered = self.delivered.borrow_mut();
        let next = delivered.entry(*self.input.time()).or_default();
        mail.into_iter()
            .for_each(|(number, pieces)| next.entry(number).or_default().extend(pieces));
        sums[0] > 0
    }

    /// Runs this worker's dataflows until `done`.
    pub fn work_until(&mut self, done: impl Fn() -> bool) {
        while !done() {
            self.idling.step(&mut self.timely);
        }
    }
}
