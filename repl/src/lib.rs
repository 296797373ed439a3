//! An incremental Datalog engine.
//!
//! A [`Program`] is compiled source text. [`Program::run`] evaluates it once. A [`Session`] keeps it
//! running: a [`Transaction`] changes its facts and rules, and only what depends on the change is
//! computed again. The `tidelog` command is built on this API.
//!
//! Texts may be in any [`Language`], and all of them share one namespace of relations. [`Options`] say how
//! a program is evaluated, such as by how many workers. Results come as [`Rows`], sorted by value. An
//! [`Error`] or a [`Warning`] displays with the source lines that it is about, and a step that fails
//! leaves the session as it was. Under a [`Provenance`], rows have probabilities, and a [`Grounding`] gives their
//! gradients.
//!
//! ```
//! use tidelog::{Language, Options, Program, Session};
//!
//! let rules = "
//!     type edge(from: u32, to: u32)
//!     rel path(a, b) = edge(a, b)
//!     rel path(a, c) = path(a, b) and edge(b, c)";
//! let program = Program::from_text(Language::Scallop, rules)?;
//! let (mut session, _) = Session::start(&program, &Options::default())?;
//!
//! session.edit(|edit| {
//!     edit.insert("edge", &[1.into(), 2.into()])?;
//!     edit.insert("edge", &[2.into(), 3.into()])
//! })?;
//! assert_eq!(session.query("path(1, x)")?.to_string(), "path(1, x): {(1, 2), (1, 3)}");
//! # Ok::<(), tidelog::Error>(())
//! ```

mod cluster;
mod data;
mod definition;
#[cfg(feature = "differential-0_26")]
pub mod differential_0_26;
mod directives;
mod error;
mod facts;
mod gradients;
mod guard;
mod operators;
mod options;
mod outputs;
mod picture;
mod program;
mod rows;
mod save;
mod session;
mod statements;
mod version;
mod writer;

pub use cluster::Cluster;
pub use directives::OutputPlace;
pub use error::{Error, ErrorKind, Result, Warning};
pub use facts::Facts;
pub use gradients::{Forward, Grounding, Input};
pub use guard::abandon_writes;
pub use operators::Operators;
pub use options::Options;
pub use picture::Picture;
pub use program::{Program, Report};
pub use rows::{Column, Relation, Rows};
pub use session::{
    Absence, Basis, Change, Missing, Obstacle, Outcome, Proof, Rule, RuleCost, Session, Transaction,
};
pub use tidelog_engine::{Compound, DateTime, Duration, Monitor, Text, Type, Value};
pub use tidelog_frontends::{
    Dialect, ForeignFunction, ForeignPredicate, ForeignType, Functors, Intent, Language, Limits,
    Token, TokenKind, WordSize,
};
pub use tidelog_probability::Provenance;
pub use version::FileVersion;
