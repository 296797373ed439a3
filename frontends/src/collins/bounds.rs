//! The [`Limits`] on Collins, with their defaults.

use crate::Limits;
use crate::common::hash::StableHash;

#[derive(Clone, Copy, Debug)]
pub struct Bounds {
    /// Levels of an expression or pattern. Each operator or pipe of a chain is one.
    pub nesting: usize,
    pub value_depth: usize,
    pub calls: usize,
    /// The steps of one call from a rule, or of one delivery. Copying a value counts a step for each item, so
    /// this also bounds the items and bytes of one value, with shared parts counted each time.
    pub steps: usize,
    /// The messages that one outside message causes through chains of one length.
    pub wave: usize,
    /// The messages that one outside message causes one instance to get.
    pub deliveries: usize,
    /// The longest chain of messages. Each link folds its instance's inbox again, so the time that an
    /// endless one takes grows with the square of this.
    pub chain: usize,
}

impl From<Limits> for Bounds {
    fn from(limits: Limits) -> Self {
        Self {
            nesting: limits.depth.unwrap_or(256),
            value_depth: limits.depth.unwrap_or(500),
            calls: limits.calls.unwrap_or(100_000),
            steps: limits.steps.unwrap_or(50_000_000),
            wave: limits.messages.unwrap_or(1_000_000),
            deliveries: limits.messages.unwrap_or(100_000),
            chain: limits.chain.unwrap_or(2_500),
        }
    }
}

impl Default for Bounds {
    fn default() -> Self {
        Limits::default().into()
    }
}

impl Bounds {
    /// Code behaves otherwise within other bounds, so they are part of its version.
    pub fn version(self) -> StableHash {
        let Self { nesting, value_depth, calls, steps, wave, deliveries, chain } = self;
        let all = [nesting, value_depth, calls, steps, wave, deliveries, chain];
        all.into_iter().fold(StableHash::default(), StableHash::number)
    }
}
