//! A naive evaluator of the IR, and random programs on which the engine must agree with it.
//!
//! The property tests here need only the engine. The end-to-end tests in `tests/suite` are a target
//! of the `tidelog` package, because that is how Cargo hands them its binary.

#[cfg(test)]
mod properties;
#[cfg(test)]
mod random;
pub mod reference;
mod seeds;

pub use seeds::seeds;
