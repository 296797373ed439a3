//! The engine's errors and warnings, told in terms of the source.

use tidelog_engine::{Error, Hazard, Warning};

use super::Diagnostic;

impl From<Error> for Diagnostic {
    fn from(error: Error) -> Self {
        let diagnostic = Self::error(error.to_string());
        match error {
            Error::Unstratifiable { cycle } => {
                cycle.iter().fold(diagnostic, |diagnostic, step| diagnostic.at(step.span))
            }
            Error::Invalid { span: Some(span), .. } => diagnostic.at(span),
            Error::Limit { span: Some(span), .. } => diagnostic.label(span, "in this rule"),
            _ => diagnostic,
        }
    }
}

impl From<Warning> for Diagnostic {
    fn from(Warning { span, hazard }: Warning) -> Self {
        let (message, note) = match hazard {
            Hazard::DividedByZero => (
                "this rule divides by zero",
                "with integers that solution is dropped; a float becomes infinite, or is dropped if it is 0 / 0",
            ),
            Hazard::Saturated => (
                "an integer saturates in this rule",
                "the result does not fit its type, so it stops at the type's least or greatest value",
            ),
            Hazard::Wrapped => (
                "an integer wraps around in this rule",
                "the result does not fit its type, so only its low bits are kept",
            ),
            _ => (
                "a result overflows in this rule",
                "it does not fit its type, so that solution is dropped",
            ),
        };
        Self::warning(message).at(span).note(note)
    }
}
