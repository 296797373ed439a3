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
        let mut agenda = Agenda::default();
        move |frontiers: &[MutableAntichain<Time>]| {
            let mut output = output.activate();
            input.for_each(|capability, parcel| {
                let time = *capability.stamp().expect_singleton();
                if held.as_ref().is_none_or(|held| time < *held.time()) {
                    held = Some(capability.delayed(&time, 0));
                }
                let send = &mut |mut it| output.give(&capability, &mut it);
                agenda.accept(&wiring, round_of(time), parcel, send);
            });

            while let Some(capability) = &mut held {
                let Some(round) = agenda.next_round().filter(|_| !wiring.is_stopped()) else {
                    (agenda, held) = Default::default();
                    break;
                };
                capability.downgrade(&in_round(*capability.time(), round));
                if frontiers[0].less_equal(capability.time()) {
                    break;
                }
                agenda.reduce_next(&wiring, &mut |mut it| output.give(capability, &mut it));
            }
        }
    });
    reduced
}

/// The rounds that the members have yet to reduce on one worker.
#[derive(Default)]
pub(in crate::dataflow) struct Agenda(BTreeSet<(Round, Member)>);

impl Agenda {
    /// Takes a `parcel` of `round`, and sends the changes that follow whatever else the round brings.
    pub fn accept(
        &mut self,
        wiring: &Wiring,
        round: Round,
        parcel: &mut Parcel,
        send: &mut dyn FnMut(Parcel),
    ) {
        let sink = match parcel.port {
            Port::Sink(sink) => sink,
            Port::Signal(Signal::Abandon) => return wiring.watch.has_overshot.set(true),
            Port::Signal(Signal::Resume) => return self.resume(wiring),
            port => unreachable!("{port:?} is not reduced"),
        };
        let member = sink.member();
        let ((cost, origin), reducer) =
            (&wiring.reduce_costs[member], &mut wiring.reducers.borrow_mut()[member]);
        if wiring.is_stopped_in(*origin) {
            return drop(parcel.take_records());
        }
        if let Some(changes) = cost.timing(|| reducer.accept(sink, round, parcel.take_records())) {
            announce(wiring, member, round, changes, send);
        }
        self.0.extend(reducer.next_round().map(|round| (round, member)));
    }

    /// Takes over what the members of a paused loop have waiting.
    pub fn resume(&mut self, wiring: &Wiring) {
        let reducers = wiring.reducers.borrow();
        self.0.extend(reducers.iter().zip(0..).filter_map(|(it, at)| Some((it.next_round()?, at))));
    }

    pub fn next_round(&self) -> Option<Round> {
        self.0.first().map(|it| it.0)
    }

    /// Reduces one member in the next round, all of whose derivations must have come.
    pub fn reduce_next(&mut self, wiring: &Wiring, send: &mut dyn FnMut(Parcel)) {
        let Some((round, member)) = self.0.pop_first() else { return };
        let ((cost, origin), reducer) =
            (&wiring.reduce_costs[member], &mut wiring.reducers.borrow_mut()[member]);
        let (mut hazards, halted) = (Hazards::default(), || wiring.context.halted_in(*origin));
        match cost.timing(|| reducer.reduce(round, &mut hazards, &halted)) {
            Ok(changes) => announce(wiring, member, round, changes, send),
            Err(error) => report(wiring, member, error),
        }
        cost.note(hazards);
        wiring.context.options.monitor.count_rows(reducer.take_work());
        self.0.extend(reducer.next_round().map(|round| (round, member)));
    }
}

fn announce(
    wiring: &Wiring,
    member: Member,
    round: Round,
    changes: Records,
    mut send: &mut dyn FnMut(Parcel),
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
    let signal = match wiring.watch.calls_for_pause(changes.len()) {
        true => Some(Signal::Pause),
        false => wiring.pace.calls_for_relay(round, wiring).then_some(Signal::Relay),
    };
    if let Some(signal) = signal {
        (0..context.router.peers).for_each(|worker| send(Parcel::signal(signal, worker)));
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
