//! The interpreter. Whatever a program does, it ends within its bounds, with a value or a failure.

mod datum;
mod library;
mod machine;
mod operators;

pub use datum::Datum;
pub use library::{Builtin, LIBRARY};
pub use machine::{Instance, Link, Machine, Sent};
use tidelog_engine::Limit;

/// Why a call or a delivery has no value.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Failure {
    #[error("no clause of {0} matches")]
    NoClause(&'static str),
    #[error("no handler matches")]
    NoHandler,
    #[error("{0}")]
    Wrong(Box<str>),
    #[error("{0}; `{flag} N` raises it", flag = .0.flag().unwrap_or_default())]
    Limit(Limit),
    #[error(
        "one outside message causes more than the limit of {0} at once; `--max-messages N` raises it"
    )]
    WaveTooLarge(usize),
    #[error(
        "one outside message brings this instance more than the limit of {0}; `--max-messages N` raises it"
    )]
    TooManyDeliveries(usize),
    #[error("a chain of messages is longer than the limit of {0}; `--max-chain N` raises it")]
    ChainTooLong(usize),
}

pub type Outcome<T = Datum> = Result<T, Failure>;

pub fn wrong<T>(reason: impl Into<Box<str>>) -> Outcome<T> {
    Err(Failure::Wrong(reason.into()))
}
