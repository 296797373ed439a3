//! The format of saved sessions. Every later release must open versions 1 to 3 as they are defined
//! here. Version 1 has no [`Entry::Order`], and version 2 no [`Entry::Provenance`] or [`Entry::Predicate`].
//! A session that needs neither is written as version 2, which older releases open too.
//!
//! A file is lines of text: `tidelog session 3`, then [`Entry`]s in JSON, and last `end` and the
//! CRC-32 of all the lines before it. An entry that announces rows is followed by that many lines,
//! which [`row`] defines. Programs are kept as source text, so the IR is free to change.
//!
//! The tagged statements of `r` are the facts of `r#tags`: the row, the tag, the key of the choice and the number of
//! the copy. A retracted one names the key that its text gives it, so the way to those keys must not change.

mod read;
mod row;
mod write;

use std::num::NonZeroUsize;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use tidelog_engine::{Table, Type};

pub(crate) use read::read;
pub(crate) use write::write;

const SIGNATURE: &str = "tidelog session ";
const VERSION: u32 = 3;
const VERSION_WITHOUT_TAGS: u32 = 2;

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
enum Entry {
    /// What tags mean. `k` counts only for `topkproofs`.
    Provenance { name: String, k: NonZeroUsize },
    /// A foreign predicate. If it were missing, the texts would take it for an empty relation.
    Predicate(String),
    /// A program file, or a typed text if it has no path.
    Unit { name: String, path: Option<PathBuf>, language: String, text: String },
    /// An imported file.
    Import { path: PathBuf, text: String },
    /// Which file a path led to.
    Identity { path: PathBuf, identity: PathBuf },
    /// A rule of those texts that was dropped.
    Dropped(u64),
    /// The contents of a data file, by the path as the program writes it.
    Data { path: PathBuf, table: Heading },
    /// Facts that are stated although no text or data file has them.
    Inserted(Heading),
    /// Facts of a text or data file that are not stated.
    Retracted(Heading),
    /// Inserted facts whose order matters. Each has two more columns: the number of Substance texts
    /// that came before it, and a number that grows with each insertion.
    Order(Heading),
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Heading {
    relation: String,
    types: Vec<String>,
    rows: usize,
}

fn last_line(checksum: u32) -> String {
    format!("end {checksum:08x}\n")
}

/// How the stated facts of a relation differ from its base.
pub(crate) struct Edits {
    pub inserted: Table,
    pub retracted: Table,
}

impl Edits {
    pub fn none(types: &[Type]) -> Self {
        let empty = Table::new(types.iter().copied());
        Self { inserted: empty.clone(), retracted: empty }
    }

    pub fn between(base: &Table, stated: &Table) -> Self {
        Self { inserted: stated.without(base), retracted: base.without(stated) }
    }
}
