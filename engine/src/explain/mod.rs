//! Explanations.

mod proof;

pub use proof::{GroupProof, Obstacle, Premise, Proof, Reason};
