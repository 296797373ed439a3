//! The timestamps of a stratum's dataflow.
//!
//! An epoch ends before the next begins, so (epoch, round) pairs are in a total order and can be one
//! number. A loop then needs no scope of its own, so progress is tracked once and not twice.

use crate::trace::Round;

/// The epoch in the high half, and the round in the low one.
pub(super) type Time = u128;

pub(super) const NEXT_ROUND: Time = 1;
pub(super) const NEXT_EPOCH: Time = 1 << 64;

pub(super) fn round_of(time: Time) -> Round {
    time as Round
}

/// The time of `round` in the epoch of `time`.
pub(super) fn in_round(time: Time, round: Round) -> Time {
    time - time % NEXT_EPOCH + Time::from(round)
}
