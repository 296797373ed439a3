//! Probabilities for the rows of a program, in a batch run ([`evaluate`]), under edits ([`Reasoner`]) and with
//! gradients ([`Model`]).
//!
//! The engine knows nothing of them. It runs a rewritten program that finds which rows *might* hold, and every
//! derivation of those. The derivations are the edges of a graph, and the values of a provenance flow along it.
//! With `0.5::edge(1, 2)`, `0.4::edge(2, 3)` and `path(a, c) = path(a, b) and edge(b, c)`:
//!
//! | Module | What it does |
//! |---|---|
//! | `plan` | finds that `edge` and `path` are uncertain, and has the engine keep a *feed* of the rule's derivations `(a, b, c)` |
//! | `graph` | turns the row `(1, 2, 3)` of that feed into an edge from the nodes `path(1, 2)` and `edge(2, 3)` to `path(1, 3)` |
//! | `values` | gives each node a value, in the order of dependency, and after an edit only where something has changed |
//! | `semiring` | says what a value is, such as the number 0.2 or a list of proofs, and how values combine |
//! | `diagram`, `formula` | hold the values of exact probabilities in two ways, and count them |
//!
//! An aggregate over uncertain rows is worked out here too (`aggregate`), and its results go back to the engine
//! as facts. So the two take turns, once for each *level* of aggregates.
//!
//! This crate serves the `tidelog` crate, which is the one for programs that embed tidelog.

mod aggregate;
mod batch;
mod circuit;
mod diagram;
mod effort;
mod error;
mod explain;
mod formula;
mod gradients;
mod graph;
mod live;
mod marks;
mod outcomes;
mod plan;
mod provenance;
mod semiring;
mod stack;
mod tape;
mod values;
mod weighted;

pub use batch::{Discrete, Probabilities, evaluate};
pub use error::Error;
pub use explain::{Blocked, Explained, Hindrance, Reason};
pub use gradients::{Forward, Model};
pub use live::{Reasoner, StepOutcome};
pub use plan::{as_written, uncertain_relations};
pub use provenance::{Provenance, Settings};
pub use weighted::Weighted;
