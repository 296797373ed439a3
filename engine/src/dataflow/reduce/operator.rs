//! The timely operator that drives the reducers, one round after another.

use std::collections::BTreeSet;
use std::rc::Rc;

use timely::dataflow::operators::Capability;
use timely::dataflow::operators::generic::builder_rc::OperatorBuilder;
use timely::progress::frontier::MutableAntichain;
use timely::progress::operate::FrontierInterest;

use super::reducer::ReduceError;
use crate::dataflow::time::in_round;
use crate::dataflow::{
    HaltReason, Parcel, Parcels, Port, Signal, Time, Wiring, addressed, round_of,
};
use crate::plan::{Member, Purpose, Trigger};
use crate::trace::{Mode, Records, Round};
use crate::{Hazards, Limit};

/// Reduces each member's derivations, and addresses the changes to its arrangements.
pub(in crate::dataflow) fn reduce(derived: Parcels<'_>, wiring: Rc<Wiring>) -> Parcels<'_> {
    let mut builder = OperatorBuilder::new("Reduce".into(), derived.scope());
    let mut input = builder.new_input(derived, addressed());
    builder.set_notify_for(0, FrontierInterest::IfCapability);
    let (mut output, reduced) = builder.new_output::<Parcel>();

    builder.build(move |_| {
        // Always at the earliest round that anything waits for.
        let mut held: Option<Capability<Time>> = None;
        let mut agenda = BTreeSet::<(Round, Member)>::new();
        move |frontiers: &[MutableAntichain<Time>]| {
            let mut output = output.activate();
            let mut reducers = wiring.reducers.borrow_mut();
            input.for_each(|capability, parcel| {
                let time = *capability.stamp().expect_singleton();
                if held.as_ref().is_none_or(|held| time < *held.time()) {
                    held = Some(capability.delayed(&time, 0));
                }
                let sink = match parcel.port {
                    Port::Sink(sink) => sink,
                    Port::Signal(Signal::Abandon) => return wiring.watch.has_overshot.set(true),
                    Port::Signal(Signal::Resume) => {
                        let waiting = reducers.iter().zip(0..);
                        return agenda.extend(
                            waiting.filter_map(|(it, member)| Some((it.next_round()?, member))),
                        );
                    }
                    port => unreachable!("{port:?} is not reduced"),
                };
                let member = sink.member();
                if wiring.is_stopped_in(wiring.reduce_costs[member].1) {
                    return drop(parcel.take_records());
                }
                let cost = &wiring.reduce_costs[member].0;
                if let Some(changes) =
                    cost.timing(|| reducers[member].accept(sink, parcel.take_records()))
                {
                    announce(&wiring, member, round_of(time), changes, |mut it| {
                        output.give(&capability, &mut it)
                    });
                }
                agenda.extend(reducers[member].next_round().map(|round| (round, member)));
            });

            while let Some(capability) = &mut held {
                let Some(&(round, member)) = agenda.first().filter(|_| !wiring.is_stopped()) else {
                    agenda.clear();
                    held = None;
                    break;
                };
                capability.downgrade(&in_round(*capability.time(), round));
                if frontiers[0].less_equal(capability.time()) {
                    break;
                }
                agenda.pop_first();
                let (cost, mut hazards) = (&wiring.reduce_costs[member].0, Hazards::default());
                let halted = || wiring.context.halted_in(wiring.reduce_costs[member].1);
                match cost.timing(|| reducers[member].reduce(round, &mut hazards, &halted)) {
                    Ok(changes) => announce(&wiring, member, round, changes, |mut it| {
                        output.give(capability, &mut it)
                    }),
                    Err(error) => report(&wiring, member, error),
                }
                cost.note(hazards);
                wiring.context.options.monitor.count_rows(reducers[member].take_work());
                agenda.extend(reducers[member].next_round().map(|round| (round, member)));
            }
        }
    });
    reduced
}

fn announce(
    wiring: &Wiring,
    member: Member,
    round: Round,
    changes: Records,
    mut send: impl FnMut(Parcel),
) {
    let context = &wiring.context;
    if changes.is_empty() {
        return;
    }
    if round > context.options.max_rounds {
        // The rule that keeps the loop going is one that reads a member.
        let plan = &wiring.plan;
        let looping = plan.entries.iter().filter(|it| matches!(it.source, Trigger::Member(_)));
        let clauses = looping.map(|it| plan.steps[it.step].clause);
        let busiest = clauses.max_by_key(|&it| wiring.clause_costs[it].derivations.get());
        let limit = Limit::Rounds(context.options.max_rounds);
        return context.halt.raise(HaltReason::Limit(limit, busiest.map(|it| plan.clauses[it].1)));
    }
    if wiring.watch.calls_for_pause(changes.len()) {
        (0..context.router.peers).for_each(|worker| send(Parcel::signal(Signal::Pause, worker)));
    }
    // Only a later edit needs to know in which round a row came. Without that, a row that comes and goes
    // cancels when its index merges, and joins no longer meet it.
    let timeless = (wiring.plan.purpose != Purpose::Live && changes.layout.mode == Mode::Timed)
        .then(|| changes.in_round(0));
    let indexed = timeless.as_ref().unwrap_or(&changes);
    for (position, arrangement) in wiring.members[member].arrangements.borrow().iter().enumerate() {
        let port = Port::Arrangement(member, position);
        let parcels = arrangement.parcels(&context.router, port, indexed.layout, &indexed.words);
        parcels.into_iter().for_each(&mut send);
    }
    send(Parcel::new(Port::Changes(member), context.router.worker, changes));
}

fn report(wiring: &Wiring, member: Member, error: ReduceError) {
    let first_clause = || wiring.plan.clauses.iter().find(|it| it.0 == member).map(|it| it.1);
    let origin = wiring.reduce_costs[member].1.or_else(first_clause);
    wiring.context.halt.raise(match error {
        ReduceError::TooManyDerivations => HaltReason::Limit(Limit::Derivations, origin),
        ReduceError::WrongType => HaltReason::WrongType(origin),
    });
}
