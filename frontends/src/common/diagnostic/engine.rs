//! The engine's errors and warnings, told in terms of the source.

use itertools::Itertools;
use tidelog_engine::{Dependency, Error, Hazard, Limit, Span, Through, Value, Warning};

use super::Diagnostic;
use crate::common::names::{describe, serves_one_statement};

/// The steps of a longer cycle are listed, but not all marked.
const MOST_MARKED_STEPS: usize = 8;

impl From<Error> for Diagnostic {
    fn from(error: Error) -> Self {
        let diagnostic = Self::error(error.to_string());
        match error {
            Error::Unstratifiable { cycle } => spell_out(&cycle),
            Error::Invalid { span: Some(span), .. } => diagnostic.at(span),
            Error::Limit { limit, span, join } => {
                let diagnostic =
                    span.into_iter().fold(diagnostic, |it, span| it.label(span, "in this rule"));
                let diagnostic = match limit {
                    Limit::Nodes(_) => diagnostic
                        .note("`--provenance topkproofs` gives an estimate in polynomial time"),
                    _ => diagnostic,
                };
                join.into_iter()
                    .fold(diagnostic, |it, join| it.note(join.to_string()))
                    .passing(limit)
            }
            _ => diagnostic,
        }
    }
}

impl From<Warning> for Diagnostic {
    fn from(Warning { span, hazard }: Warning) -> Self {
        Self::hazard(hazard, "rule", span)
    }
}

impl Diagnostic {
    /// The error that the code at `span` has given up at `limit`.
    pub(crate) fn gave_up(limit: Limit, span: Span) -> Self {
        Self::error(limit.to_string()).at(span).passing(limit)
    }

    /// The error that `tag` is no probability.
    pub fn bad_tag(tag: &Value) -> Self {
        Self::error(format!("the tag {tag} is not between 0 and 1"))
    }

    /// The error that `feature` is used with uncertain rows.
    pub fn certain_only(feature: &str) -> Self {
        Self::error(format!("{feature} has no meaning for uncertain rows"))
    }

    /// The warning that a tag has no effect.
    pub fn ignored_tags() -> Self {
        Self::warning("tags are ignored")
            .note("evaluation is discrete, so every tuple holds, whatever its tag")
            .help("`--provenance` chooses how to reason with them")
    }

    /// The warning that the rule, fact or other `subject` at `span` has met `hazard`.
    pub(crate) fn hazard(hazard: Hazard, subject: &str, span: Span) -> Self {
        let (message, note) = match hazard {
            Hazard::DividedByZero => (
                format!("this {subject} divides by zero"),
                "with integers that solution is dropped; a float becomes infinite, or is dropped if it is 0 / 0",
            ),
            Hazard::Saturated => (
                format!("an integer saturates in this {subject}"),
                "the result does not fit its type, so it stops at the type's least or greatest value",
            ),
            Hazard::Wrapped => (
                format!("an integer wraps around in this {subject}"),
                "the result does not fit its type, so only its low bits are kept",
            ),
            Hazard::Undefined => (
                format!("a function has no result in this {subject}"),
                "it is not defined for some arguments, so those solutions are dropped",
            ),
            _ => (
                format!("a result overflows in this {subject}"),
                "it does not fit its type, so that solution is dropped",
            ),
        };
        Self::warning(message).at(span).note(note)
    }
}

fn spell_out(cycle: &[Dependency]) -> Diagnostic {
    let steps = steps_between_named_relations(cycle);
    let Some(first) = steps.first() else {
        return Diagnostic::error("the program cannot be stratified");
    };
    let start = describe(first.head);
    let mut diagnostic =
        Diagnostic::error(format!("{start} depends on itself through {}", first.through));
    for step in steps.iter().take(MOST_MARKED_STEPS) {
        let how = match step.through {
            Through::Atom => "",
            Through::Negation => "the absence of ",
            Through::GroupBy | Through::RecursiveGroupBy => "an aggregate over ",
        };
        let remark = format!("{} depends on {how}{}", describe(step.head), describe(step.on));
        diagnostic = diagnostic.label(step.span, remark);
    }
    let path = steps.iter().map(|step| describe(step.on)).join(" -> ");
    diagnostic.note(format!("the cycle is {start} -> {path}")).note(match first.through {
        Through::Negation => "a relation must be complete before it is negated",
        _ => "a relation must be complete before it is aggregated; only `min`, `max` and a positive `exists` may be recursive",
    })
}

/// The cycle without the relations that serve one statement, still with the offending step first.
fn steps_between_named_relations(cycle: &[Dependency]) -> Vec<Dependency> {
    let is_named = |step: &Dependency| !serves_one_statement(step.head);
    let start = match cycle.first() {
        Some(first) if !is_named(first) => cycle.iter().rposition(is_named).unwrap_or(0),
        _ => 0,
    };
    let mut steps: Vec<Dependency> = Vec::new();
    for step in cycle[start..].iter().chain(&cycle[..start]) {
        match steps.last_mut() {
            Some(last) if !is_named(step) => {
                (last.on, last.span) = (step.on, step.span);
                let is_harmless = matches!(last.through, Through::Atom | Through::RecursiveGroupBy);
                if is_harmless && step.through != Through::Atom {
                    last.through = step.through;
                }
            }
            _ => steps.push(*step),
        }
    }
    steps
}
