//! The engine of tidelog: it evaluates a [`Program`] once ([`evaluate`]) or keeps it up to date
//! ([`Session`]). It knows no surface syntax.
//!
//! This crate serves the other tidelog crates. Programs that embed tidelog use the `tidelog` crate.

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
pub use eval::ExactSum;
pub use explain::{GroupProof, Obstacle, Premise, Proof, Reason};
pub use files::{
    Encoding, FactReader, FileError, FileNote, FileProblem, Reading, decode_utf16, is_fact_file,
    write_atomically, write_delimited, write_json_row, write_table,
};
pub use ir::*;
pub use memory::{has_room as has_memory_for, poll as poll_memory, within as within_memory};
pub use options::{JoinOrder, Monitor, Options};
pub use row::{RowMismatch, Table};
pub use session::{Answer, Change, ChangedRows, Outcome, RuleProfile, Session, Step};
pub use value::{DateTime, Duration, Text, Type, Value};
