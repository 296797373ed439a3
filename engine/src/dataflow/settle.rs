//! The operator that turns derivations into changes of sets.

use std::collections::BTreeSet;
use std::rc::Rc;

use timely::dataflow::operators::Capability;
use timely::dataflow::operators::generic::builder_rc::OperatorBuilder;
use timely::progress::frontier::MutableAntichain;
use timely::progress::operate::FrontierInterest;

use super::distinct::Distinct;
use super::first_seen::{FirstSeen, SetOrSort};
use super::group::{GroupBy, Subtotals};
use super::time::in_round;
use super::{Fault, Parcel, Parcels, Port, Signal, Store, Time, Wiring, addressed, round_of};
use crate::lower::{Clause, Definition, Stratum, cannot_repeat};
use crate::plan::{Member, Plan, Sink, Source};
use crate::trace::{Records, Round, Verdict};
use crate::{Hazards, Limit};

/// The state of one member's operator.
pub(super) trait Settler {
    /// Takes derivations, and gives the changes that follow whatever else the round brings.
    fn accept(&mut self, sink: Sink, records: Records) -> Option<Records>;

    /// A start for adding up its rows, if [`Sink::Subtotals`] can stand in for them.
    fn subtotals(&self) -> Option<Subtotals> {
        None
    }

    /// The first round that it has yet to settle.
    fn next_round(&self) -> Option<Round> {
        None
    }

    /// Gives the changes of `round`, all of whose derivations it has. It may give up if the step has
    /// `halted`.
    fn settle(
        &mut self,
        _round: Round,
        _hazards: &mut Hazards,
        _halted: &dyn Fn() -> bool,
    ) -> Result<Records, Trouble> {
        Ok(Records::default())
    }

    fn end_epoch(&mut self, _verdict: Verdict) {}

    /// The memory that it keeps between epochs, apart from the member's own rows.
    fn bytes(&self) -> usize {
        0
    }
}

/// Why a round could not be settled.
#[derive(Clone, Copy, Debug)]
pub(super) enum Trouble {
    TooManyDerivations,
    WrongType,
}

/// For a member of a batch run whose rows cannot repeat.
struct Pass;

impl Settler for Pass {
    fn accept(&mut self, _: Sink, records: Records) -> Option<Records> {
        Some(records)
    }
}

/// Whether a member's operator can get one row from several derivations.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Repeats {
    Possible,
    Never,
}

pub(super) fn settler(
    definition: &Definition,
    stratum: &Stratum,
    plan: &Plan,
    member: Member,
    store: &Rc<Store>,
) -> Box<dyn Settler> {
    let repeats = |clauses: &[Clause]| {
        let is_once = !stratum.recursive && cannot_repeat(clauses) && !plan.scans_repeats(member);
        if is_once { Repeats::Never } else { Repeats::Possible }
    };
    match (definition, store.primary()) {
        (Definition::Group(grouping), _) => {
            Box::new(GroupBy::new(grouping, repeats(&grouping.rows), store, plan.mode))
        }
        (_, Some(counts)) => Box::new(Distinct::new(Rc::clone(counts))),
        (Definition::Union(clauses), None) if repeats(clauses) == Repeats::Never => Box::new(Pass),
        (_, None) if stratum.recursive => {
            Box::new(FirstSeen::new(store.schema.width(), store.lead()))
        }
        (_, None) => Box::new(SetOrSort::new(store.layout(plan.mode), store.lead())),
    }
}

/// Settles each member's derivations, and addresses the changes to its arrangements.
pub(super) fn settle(derived: Parcels<'_>, wiring: Rc<Wiring>) -> Parcels<'_> {
    let mut builder = OperatorBuilder::new("Settle".into(), derived.scope());
    let mut input = builder.new_input(derived, addressed());
    builder.set_notify_for(0, FrontierInterest::IfCapability);
    let (mut output, settled) = builder.new_output::<Parcel>();

    builder.build(move |_| {
        // Always at the earliest round that anything waits for.
        let mut held: Option<Capability<Time>> = None;
        let mut agenda = BTreeSet::<(Round, Member)>::new();
        move |frontiers: &[MutableAntichain<Time>]| {
            let mut output = output.activate();
            let mut settlers = wiring.settlers.borrow_mut();
            input.for_each(|capability, parcel| {
                let time = *capability.stamp().expect_singleton();
                if held.as_ref().is_none_or(|held| time < *held.time()) {
                    held = Some(capability.delayed(&time, 0));
                }
                let sink = match parcel.port {
                    Port::Sink(sink) => sink,
                    Port::Signal(Signal::Abandon) => return wiring.watch.has_overshot.set(true),
                    Port::Signal(Signal::Resume) => {
                        let waiting = settlers.iter().zip(0..);
                        return agenda.extend(
                            waiting.filter_map(|(it, member)| Some((it.next_round()?, member))),
                        );
                    }
                    port => unreachable!("{port:?} is not settled"),
                };
                let member = sink.member();
                if wiring.is_stopped_in(wiring.settle_costs[member].1) {
                    return drop(parcel.take_records());
                }
                let cost = &wiring.settle_costs[member].0;
                if let Some(changes) =
                    cost.timing(|| settlers[member].accept(sink, parcel.take_records()))
                {
                    announce(&wiring, member, round_of(time), changes, |mut it| {
                        output.give(&capability, &mut it)
                    });
                }
                agenda.extend(settlers[member].next_round().map(|round| (round, member)));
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
                let (cost, mut hazards) = (&wiring.settle_costs[member].0, Hazards::default());
                let halted = || wiring.context.halted_in(wiring.settle_costs[member].1);
                match cost.timing(|| settlers[member].settle(round, &mut hazards, &halted)) {
                    Ok(changes) => announce(&wiring, member, round, changes, |mut it| {
                        output.give(capability, &mut it)
                    }),
                    Err(trouble) => report(&wiring, member, trouble),
                }
                cost.note(hazards);
                agenda.extend(settlers[member].next_round().map(|round| (round, member)));
            }
        }
    });
    settled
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
        let looping = plan.entries.iter().filter(|it| matches!(it.source, Source::Member(_)));
        let clauses = looping.map(|it| plan.steps[it.step].clause);
        let busiest = clauses.max_by_key(|&it| wiring.clause_costs[it].derivations.get());
        let limit = Limit::Rounds(context.options.max_rounds);
        return context.halt.raise(Fault::Limit(limit, busiest.map(|it| plan.clauses[it].1)));
    }
    if wiring.watch.calls_for_pause(changes.len()) {
        (0..context.router.peers).for_each(|worker| send(Parcel::signal(Signal::Pause, worker)));
    }
    for (position, arrangement) in wiring.members[member].arrangements.borrow().iter().enumerate() {
        let port = Port::Arrangement(member, position);
        let parcels = arrangement.parcels(&context.router, port, changes.layout, &changes.words);
        parcels.into_iter().for_each(&mut send);
    }
    send(Parcel::new(Port::Changes(member), context.router.worker, changes));
}

fn report(wiring: &Wiring, member: Member, trouble: Trouble) {
    let first_clause = || wiring.plan.clauses.iter().find(|it| it.0 == member).map(|it| it.1);
    let origin = wiring.settle_costs[member].1.or_else(first_clause);
    wiring.context.halt.raise(match trouble {
        Trouble::TooManyDerivations => Fault::Limit(Limit::Derivations, origin),
        Trouble::WrongType => Fault::WrongType(origin),
    });
}
