//! The operator that ends a round.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use timely::dataflow::operators::Capability;
use timely::dataflow::operators::generic::builder_rc::OperatorBuilder;
use timely::progress::frontier::MutableAntichain;
use timely::progress::operate::FrontierInterest;

use super::{Parcel, Parcels, Port, Time, Wiring, addressed};
use crate::plan::{Member, Source};
use crate::trace::Records;

/// Once a round's changes are all here, seals them into the arrangements and addresses them to the
/// pipelines that start from them. The second stream carries nothing: its frontier tells which
/// epochs are done.
pub(super) fn arrange(settled: Parcels<'_>, wiring: Rc<Wiring>) -> (Parcels<'_>, Parcels<'_>) {
    let mut builder = OperatorBuilder::new("Arrange".into(), settled.scope());
    let mut input = builder.new_input(settled, addressed());
    builder.set_notify_for(0, FrontierInterest::IfCapability);
    let (mut output, triggered) = builder.new_output::<Parcel>();
    let (_, done) = builder.new_output::<Parcel>();

    let mut triggers = vec![Vec::new(); wiring.members.len()];
    for entry in &wiring.plan.entries {
        if let Source::Member(member) = entry.source {
            triggers[member].push(entry.step);
        }
    }

    builder.build(move |_| {
        let mut held: Option<[Capability<Time>; 2]> = None;
        let mut staged = BTreeSet::<(Member, usize)>::new();
        let mut changes = BTreeMap::<Member, Vec<Records>>::new();
        move |frontiers: &[MutableAntichain<Time>]| {
            let arrangement = |member: Member, position: usize| {
                Rc::clone(&wiring.members[member].arrangements.borrow()[position])
            };
            input.for_each(|capability, parcel| {
                let time = capability.stamp().expect_singleton();
                held.get_or_insert_with(|| [0, 1].map(|port| capability.delayed(time, port)));
                let records = parcel.take_records();
                match parcel.port {
                    Port::Arrangement(member, position) => {
                        arrangement(member, position).index.borrow_mut().stage(records);
                        staged.insert((member, position));
                    }
                    Port::Changes(member) => {
                        wiring.members[member].record(&records);
                        if !triggers[member].is_empty() {
                            gather(changes.entry(member).or_default(), records);
                        }
                    }
                    port => unreachable!("{port:?} is not arranged"),
                }
            });

            let Some([capability, _done]) =
                held.take_if(|[it, _]| !frontiers[0].less_equal(it.time()))
            else {
                return;
            };
            for (member, position) in std::mem::take(&mut staged) {
                arrangement(member, position).index.borrow_mut().seal(capability.time().inner);
            }
            let mut output = output.activate();
            for (member, pieces) in std::mem::take(&mut changes) {
                for records in pieces {
                    let copies = std::iter::repeat_n(records, triggers[member].len());
                    for (&step, records) in triggers[member].iter().zip(copies) {
                        let mut parcel =
                            Parcel::new(Port::Step(step), wiring.context.worker, records);
                        output.give(&capability, &mut parcel);
                    }
                }
            }
        }
    });
    (triggered, done)
}

/// Keeps records in pieces that are large enough to be worth a parcel, and small enough to be freed
/// as the next round goes on.
fn gather(pieces: &mut Vec<Records>, records: Records) {
    const PIECE_WORDS: usize = 1 << 15;
    match pieces.last_mut() {
        Some(last) if last.words.len() + records.words.len() <= PIECE_WORDS => last.append(records),
        _ => pieces.push(records),
    }
}
