//! A session whose rules have been edited cannot be told from one that began with those rules.

use std::sync::Arc;

use tidelog_engine::{Error, Options, Session, Step};

use super::{
    State, Verdict, changes_are_exact, holds, is_subscribed, packed, same, step, users_relations,
};
use crate::random::Scenario;
use crate::reference::{Database, ProofChecker};

/// Cancels each step after ever more work, until it gets through.
pub(super) fn cancelled_anywhere(
    scenario: &Scenario,
    states: &[State],
    options: &Options,
) -> Verdict {
    let mut session = Session::new(options)?;
    users_relations(&scenario.program).for_each(|it| session.subscribe(it, is_subscribed(it)));
    let mut before = &Database::new();
    for (number, state) in states.iter().enumerate() {
        let mut rows = if number == 0 { u64::MAX } else { number as u64 };
        let outcome = loop {
            options.monitor.cancel_after(rows);
            let outcome = session.apply(step(scenario, states, number));
            options.monitor.reset();
            match outcome {
                Err(Error::Cancelled) => holds(&session, number - 1, &states[number - 1])?,
                outcome => break outcome?,
            }
            rows *= 8;
        };
        holds(&session, number, state)?;
        changes_are_exact(&outcome, number, before, state)?;
        before = &state.model;
    }
    Ok(())
}

/// A proof takes the premises of the earliest rounds. So it shows whether the edits have left each row in the
/// round that it belongs to, which the rows alone do not.
pub(super) fn proved_as_if_fresh(
    scenario: &Scenario,
    states: &[State],
    options: &Options,
) -> Verdict {
    let mut edited = Session::new(options)?;
    for number in 0..states.len() {
        edited.apply(step(scenario, states, number))?;
    }
    let Some(State { program, stated, model }) = states.last() else { return Ok(()) };
    let facts =
        stated.iter().flat_map(|(&name, rows)| rows.iter().map(move |it| (name, it.clone())));
    let mut fresh = Session::new(options)?;
    let insert = packed(program, facts);
    fresh.apply(Step { program: Some(Arc::clone(program)), insert, ..Step::default() })?;
    for name in users_relations(program) {
        for row in model[&name].iter().step_by(model[&name].len() / 2 + 1) {
            let proof = edited.why(name, row)?.ok_or("a row without a proof")?;
            ProofChecker::new(program, stated, model).check(&proof)?;
            same(("the proof", name, row), Some(proof), fresh.why(name, row)?)?;
        }
    }
    Ok(())
}
