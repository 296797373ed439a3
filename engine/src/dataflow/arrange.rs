//! The operator that ends a round: it adds the round's changes to the indexes, and starts the next
//! round with them.

use std::collections::BTreeMap;
use std::rc::Rc;

use timely::dataflow::operators::Capability;
use timely::dataflow::operators::generic::builder_rc::OperatorBuilder;
use timely::progress::frontier::MutableAntichain;
use timely::progress::operate::FrontierInterest;

use super::{Arrangement, Parcel, Parcels, Port, Signal, Time, Wiring, addressed, round_of};
use crate::plan::Member;
use crate::row::sort;
use crate::trace::{Mode, Records, Round};

/// Changes are kept in pieces that are large enough to be worth a parcel, and small enough to be freed
/// as the next round goes on.
const PIECE_WORDS: usize = 1 << 15;

/// Once a round's changes are all here, seals them into the arrangements and addresses them to the
/// pipelines that start from them. The second stream carries nothing: its frontier tells which
/// epochs are done.
pub(super) fn arrange(reduced: Parcels<'_>, wiring: Rc<Wiring>) -> (Parcels<'_>, Parcels<'_>) {
    let mut builder = OperatorBuilder::new("Arrange".into(), reduced.scope());
    let mut input = builder.new_input(reduced, addressed());
    builder.set_notify_for(0, FrontierInterest::IfCapability);
    let (mut output, triggered) = builder.new_output::<Parcel>();
    let (_, done) = builder.new_output::<Parcel>();

    builder.build(move |_| {
        let (mut open, mut held): (Option<OpenRound>, _) = (None, Vec::new());
        move |frontiers: &[MutableAntichain<Time>]| {
            let mut output = output.activate();
            let mut close = |round: Option<OpenRound>| {
                let Some(OpenRound { capabilities, arrivals }) = round else { return };
                let round = round_of(*capabilities[0].time());
                let Arrivals { pauses, revises_plan, .. } = arrivals;
                let changes = arrivals.seal(&wiring, round);
                if pauses {
                    // As long as these capabilities are held, no operator can begin a later
                    // round.
                    held.push(capabilities);
                    wiring.paused.replace(Some(Paused { round, changes, revises_plan }));
                } else if !wiring.is_stopped() {
                    trigger(&wiring, changes, |mut it| output.give(&capabilities[0], &mut it));
                }
            };
            input.for_each(|capability, parcel| {
                if wiring.is_stopped_in(None) && !matches!(parcel.port, Port::Signal(_)) {
                    return drop(parcel.take_records());
                }
                let time = capability.stamp().expect_singleton();
                // Another worker may have learnt sooner that the round is complete, and gone on.
                close(open.take_if(|round| round.time() != time));
                let round = open.get_or_insert_with(|| OpenRound {
                    capabilities: [0, 1].map(|port| capability.delayed(time, port)),
                    arrivals: Arrivals::default(),
                });
                round.arrivals.accept(&wiring, round_of(*time), parcel);
            });
            close(open.take_if(|round| !frontiers[0].less_equal(round.time())));
        }
    });
    (triggered, done)
}

/// The arrangements in which a round has staged records.
#[derive(Default)]
pub(super) struct Unsealed {
    round: Round,
    arrangements: BTreeMap<(Member, usize), Rc<Arrangement>>,
}

impl Unsealed {
    /// Makes their staged records visible, if those are from before `round`. That is safe as soon
    /// as any worker has work for `round`, because timely delivers such work only when every worker
    /// has finished the round before.
    pub fn seal_before(&mut self, round: Round) {
        if self.round < round {
            for arrangement in std::mem::take(&mut self.arrangements).into_values() {
                arrangement.index.borrow_mut().seal(self.round);
            }
        }
    }
}

/// A round that is not yet complete.
struct OpenRound {
    capabilities: [Capability<Time>; 2],
    arrivals: Arrivals,
}

/// What has arrived so far in a round.
#[derive(Default)]
pub(super) struct Arrivals {
    changes: Changes,
    pauses: bool,
    revises_plan: bool,
}

pub(super) type Changes = BTreeMap<Member, Vec<Records>>;

/// The last round of a loop that has paused, and the changes that the next is to start from.
pub(crate) struct Paused {
    pub round: Round,
    pub(super) changes: Changes,
    /// If not, the loop is to go on under the same plan.
    pub revises_plan: bool,
}

impl OpenRound {
    fn time(&self) -> &Time {
        self.capabilities[0].time()
    }
}

impl Arrivals {
    /// Makes the changes of `round`, which is complete, visible in the indexes, and gives them.
    pub fn seal(self, wiring: &Wiring, round: Round) -> Changes {
        if !wiring.is_stopped() {
            wiring.unsealed.borrow_mut().seal_before(round + 1);
        }
        self.changes
    }

    pub fn accept(&mut self, wiring: &Wiring, round: Round, parcel: &mut Parcel) {
        let records = parcel.take_records();
        match parcel.port {
            Port::Arrangement(member, position) => {
                let arrangement =
                    Rc::clone(&wiring.members[member].arrangements.borrow()[position]);
                arrangement.index.borrow_mut().stage(records);
                let mut unsealed = wiring.unsealed.borrow_mut();
                unsealed.round = round;
                unsealed.arrangements.insert((member, position), arrangement);
            }
            Port::Changes(member) => {
                wiring.members[member].record(&records);
                if !wiring.triggers[member].is_empty() {
                    wiring.watch.sample(wiring.nodes[member], &records);
                    gather(self.changes.entry(member).or_default(), records);
                }
            }
            Port::Signal(Signal::Pause) => (self.pauses, self.revises_plan) = (true, true),
            Port::Signal(Signal::Relay) => self.pauses = true,
            port => unreachable!("{port:?} is not arranged"),
        }
    }
}

/// Addresses the `changes` of a round to the pipelines that start from them.
pub(super) fn trigger(wiring: &Wiring, changes: Changes, mut send: impl FnMut(Parcel)) {
    let router = &wiring.context.router;
    for (member, pieces) in changes {
        let entries = wiring.triggers[member].iter().map(|&it| &wiring.plan.entries[it]);
        for records in in_good_order(pieces, wiring.members[member].lead()) {
            for (entry, records) in entries.clone().zip(records.repeated(entries.len())) {
                // This assumes that every worker has as many records, since all of their work
                // may end up here.
                wiring.watch.earn(entry, (records.len() * router.peers) as f64);
                send(Parcel::new(Port::Step(entry.step), router.worker, records));
            }
        }
    }
}

/// Groups the rows of a large round of a batch run by their word at `lead`. They arrive in no
/// order. Once they are grouped, the next round looks up and derives similar rows together, which
/// keeps its memory accesses in the cache.
fn in_good_order(pieces: Vec<Records>, lead: usize) -> Vec<Records> {
    match &pieces[..] {
        [Records { layout, .. }, _, ..] if layout.mode == Mode::Present => {
            let layout = *layout;
            let mut words =
                sort::cluster(pieces.into_iter().map(|it| it.words).collect(), layout.width, lead);
            let mut pieces = Vec::new();
            while !words.is_empty() {
                let start =
                    words.len().saturating_sub(8 * PIECE_WORDS / layout.width * layout.width);
                pieces.push(Records { layout, words: words[start..].to_vec() });
                words.truncate(start);
                words.shrink_to_fit();
            }
            pieces
        }
        _ => pieces,
    }
}

fn gather(pieces: &mut Vec<Records>, mut records: Records) {
    match pieces.last_mut() {
        Some(last) if last.words.len() + records.words.len() <= PIECE_WORDS => last.append(records),
        _ => {
            // A filter may have left few records in a large buffer.
            records.words.shrink_to_fit();
            pieces.push(records);
        }
    }
}
