//! The engine of tidelog. It evaluates a [`Program`] once ([`evaluate`]) or keeps it up to date as
//! its facts and rules change ([`Session`]). It knows no surface syntax: frontends hand it
//! relations and rules.
//!
//! A program passes through these modules, in this order. For `path(a, c) = path(a, b) and edge(b,
//! c)`:
//!
//! | Module | What it does with the rule |
//! |---|---|
//! | `check` | sees that the types fit, that `a` and `c` get values, and that no cycle passes a negation |
//! | `lower` | makes it a clause of the node `path`, and puts that node in a recursive stratum |
//! | `plan` | decides that each new `path` row looks `b` up in an index of `edge` |
//! | `dataflow` | runs that lookup, removes repeated results, and feeds the new ones back in |
//! | `worker` | does so on each thread, one stratum after another |
//!
//! Beside them, `row` and `trace` store rows, `files` reads and writes them, `explain` answers why
//! a row holds, `cluster` connects several processes, and `memory` keeps all of it within a limit.
//!
//! This crate serves the other tidelog crates. Programs that embed tidelog use the `tidelog` crate.

mod backoff;
mod batch;
mod check;
mod cluster;
mod dataflow;
mod dataset;
mod error;
mod eval;
mod explain;
mod files;
mod ir;
mod lower;
mod memory;
mod options;
mod plan;
mod row;
mod session;
mod trace;
mod value;
mod wire;
mod worker;

pub use batch::{Detail, Evaluation, evaluate};
pub use check::check;
pub use cluster::{Cluster, Membership, Secret, follow};
pub use dataset::{Dataset, Datasets, into_datasets};
pub use error::{Dependency, Error, Feature, GrownJoin, Limit, Through, Warning};
pub use eval::{ExactSum, IntegerSum};
pub use explain::{Cause, Extent, GroupProof, Obstacle, Offers, Premise, Proof, Reason, Selection};
pub use files::{
    Batch, BinaryFormat, Cells, Encoding, FactReader, FileError, FileNote, FileProblem, Reading,
    StoredField, StoredTable, Survey, SurveyedColumn, TableRequest, build_atomically, decode_utf16,
    is_fact_file, write_atomically, write_delimited, write_file, write_json_row, write_table,
};
pub use ir::*;
pub use memory::{has_room as has_memory_for, poll as poll_memory, within as within_memory};
pub use options::{JoinOrder, Monitor, Options};
pub use row::{Cell, RowMismatch, Schema, Table, Word};
pub use session::{Answer, Change, ChangedRows, Outcome, RuleProfile, Session, Step};
pub use value::{
    Compound, Constructor, DateTime, Duration, Text, Type, Value, signed as read_decimal,
};
