//! Evaluates the engine's IR on the stock operators of differential dataflow.
//!
//! This crate is the shortest account of what the IR means, and an independent check on the engine. It
//! uses the engine's values and expressions, and none of its planning, operators or state. It has no fast
//! paths: a row is a list of values, and the order of a rule's literals depends on the rule alone.
//!
//! Start reading at [`render`], which builds a program in any timely scope. [`evaluate`] and [`Session`]
//! run that dataflow on threads of their own, and are called as their namesakes in the engine are.
//!
//! This crate serves the other tidelog crates. Programs that embed tidelog use the `tidelog` crate.

mod render;
mod row;
mod run;
mod supervisor;

pub use differential_dataflow;
pub use render::{Collection, constant, render};
pub use row::Row;
pub use run::{Session, evaluate};
pub use supervisor::Supervisor;
pub use timely;
