//! The interpreter. Whatever a program does, it ends within fixed limits, with a value or a failure.

mod datum;
mod library;
mod machine;
mod operators;

pub use datum::Datum;
pub use library::{Builtin, LIBRARY};
pub use machine::{Instance, Link, Machine, Sent};

const MAX_CALL_DEPTH: usize = 100_000;
/// Of one call from a rule, or one delivery. Copying counts by its length.
const MAX_STEPS: usize = 50_000_000;
const MAX_VALUE_DEPTH: u32 = 500;
/// The items and bytes of one value, with shared parts counted each time.
const MAX_VALUE_SIZE: usize = 50_000_000;
const MAX_SENDS: usize = 1_000_000;

/// Why a call has no value.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Failure {
    #[error("no clause of {0} matches")]
    NoClause(&'static str),
    #[error("no handler matches")]
    NoHandler,
    #[error("{0}")]
    Wrong(Box<str>),
    #[error("calls are nested deeper than the limit of {MAX_CALL_DEPTH}")]
    TooDeep,
    #[error("it takes more steps than the limit of {MAX_STEPS}")]
    TooLong,
    #[error("a value is nested deeper than the limit of {MAX_VALUE_DEPTH}")]
    ValueTooDeep,
    #[error("a value is larger than the limit of {MAX_VALUE_SIZE} items")]
    ValueTooLarge,
    #[error("it sends more messages than the limit of {MAX_SENDS}")]
    TooManySends,
}

pub type Outcome<T = Datum> = Result<T, Failure>;

pub fn wrong<T>(reason: impl Into<Box<str>>) -> Outcome<T> {
    Err(Failure::Wrong(reason.into()))
}
