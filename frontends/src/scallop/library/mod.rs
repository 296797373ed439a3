//! What is built into the language, as pure functions that the engine calls.

pub(super) mod aggregators;
pub(super) mod casts;
pub(super) mod entities;
mod folds;
pub(super) mod functions;
mod numbers;
pub(super) mod operators;
pub(super) mod predicates;
mod strings;
