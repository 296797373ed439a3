//! The stock operators agree with the reference and with the engine.

use tidelog_engine::{Error, Facts, Options, Outcome, Session, Step};

use super::{
    State, Verdict, batch_by, changes_are_exact, holds, is_subscribed, same, step, users_relations,
};
use crate::random::Scenario;
use crate::reference::Database;

pub(super) fn stock_batch(_: &Scenario, states: &[State], options: &Options) -> Verdict {
    batch_by(tidelog_stock::evaluate, states, options)
}

/// Takes every step in a session of each kind.
pub(super) fn stock_live(scenario: &Scenario, states: &[State], options: &Options) -> Verdict {
    let (mut stock, mut engine) = (tidelog_stock::Session::new(options)?, Session::new(options)?);
    users_relations(&scenario.program).for_each(|name| stock.subscribe(name, is_subscribed(name)));
    let mut before = &Database::new();
    for (number, state) in states.iter().enumerate() {
        let step = Step { reversible: true, ..step(scenario, states, number) };
        let (outcome, expected) = (stock.apply(step.clone())?, engine.apply(step)?);
        holds(&stock, number, state)?;
        changes_are_exact(&outcome, number, before, state)?;
        same(("inverse at step", number), inverse(outcome), inverse(expected))?;
        for name in users_relations(&state.program) {
            let (found, expected) = (stock.rows(name, &[])?, engine.rows(name, &[])?);
            same(("the engine's rows at step", number, name), found, expected)?;
        }
        before = &state.model;
    }
    Ok(())
}

/// Cancels every other step before it is taken in earnest, which costs the session its dataflow.
pub(super) fn stock_cancelled(scenario: &Scenario, states: &[State], options: &Options) -> Verdict {
    let mut session = tidelog_stock::Session::new(options)?;
    users_relations(&scenario.program).for_each(|it| session.subscribe(it, is_subscribed(it)));
    let mut before = &Database::new();
    for (number, state) in states.iter().enumerate() {
        if number % 2 == 1 {
            options.monitor.cancel();
            let failed = session.apply(step(scenario, states, number));
            options.monitor.reset();
            same("the error", failed.err(), Some(Error::Cancelled))?;
            holds(&session, number - 1, &states[number - 1])?;
        }
        changes_are_exact(&session.apply(step(scenario, states, number))?, number, before, state)?;
        holds(&session, number, state)?;
        before = &state.model;
    }
    Ok(())
}

fn inverse(outcome: Outcome) -> Option<[Facts; 2]> {
    outcome.inverse.map(|step| [step.retract, step.insert])
}
