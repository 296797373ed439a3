//! What a live session is asked to do, and what it answers.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::{Datasets, Facts, Program, RelationName, Span, Table, Warning};

/// One atomic change to a session.
#[derive(Clone, Debug, Default)]
pub struct Step {
    /// The relations and rules from now on, if they change. Its `facts` and `files` are not
    /// loaded, but an internal relation takes facts only if they name it.
    /// A relation that disappears, or whose column types change, loses its stated facts.
    pub program: Option<Arc<Program>>,
    /// Facts that are stated from now on, unless `retract` or `unload` has them too.
    pub load: Datasets,
    /// As `retract`.
    pub unload: Datasets,
    /// Facts that are no longer stated. Absent ones, and tables of a former shape, are ignored.
    pub retract: Facts,
    /// Facts that are stated from now on, even if `retract` has them too.
    pub insert: Facts,
    /// Whether to work out [`Outcome::inverse`], which costs a copy of the facts that change.
    pub reversible: bool,
}

/// What a step did.
#[derive(Clone, Debug, Default)]
pub struct Outcome {
    /// The user's and the queried relations whose rows changed.
    pub changes: BTreeMap<RelationName, Change>,
    /// For a reversible step, the step that takes it back. Its `retract` and `unload` hold just the
    /// facts that were not stated before, and its `insert` those that really went.
    pub inverse: Option<Step>,
    /// The hazards that rules met for the first time.
    pub warnings: Vec<Warning>,
}

/// How one relation changed.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Change {
    /// The number of rows that came.
    pub added: usize,
    /// The number of rows that went.
    pub removed: usize,
    /// The rows themselves, if the relation is subscribed to.
    pub rows: Option<ChangedRows>,
}

/// The rows of a change, sorted by value.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ChangedRows {
    /// The rows that came.
    pub added: Table,
    /// The rows that went.
    pub removed: Table,
}

/// The answer to a one-off query.
#[derive(Clone, Debug)]
pub struct Answer {
    /// The rows, sorted by value.
    pub rows: Table,
    /// The hazards that the query's own rules met.
    pub warnings: Vec<Warning>,
}

/// What one source rule has cost since it was installed, summed over the workers.
#[derive(Clone, Debug)]
pub struct RuleProfile {
    /// The source rule.
    pub span: Span,
    /// The time spent in its joins and group-bys, and its share of keeping its head distinct.
    pub time: Duration,
    /// The rows it has produced or retracted, repeats included.
    pub derivations: u64,
    /// Its share of the memory of its head and of the indexes that it reads.
    pub bytes: usize,
}
