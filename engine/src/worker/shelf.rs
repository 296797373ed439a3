//! This process's shares of rows that are spread over a cluster.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use crate::Table;

/// Names the same rows in every process, each of which has its own share of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct ShareId(pub u64);

/// Rows that a job works on.
#[derive(Serialize, Deserialize)]
pub(crate) enum Part {
    /// Only the process that has made the job has them.
    Given(#[serde(skip)] Option<Arc<Table>>),
    Shelved(ShareId),
}

/// Clones share their contents.
#[derive(Clone, Default)]
pub(crate) struct Shelf(Arc<Mutex<HashMap<ShareId, Arc<Table>>>>);

impl Shelf {
    fn lock(&self) -> MutexGuard<'_, HashMap<ShareId, Arc<Table>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Adds `rows` to the share `id`.
    pub fn add(&self, id: ShareId, rows: Table) {
        let empty = || Table::sorted(&rows.schema, []).into();
        Arc::make_mut(self.lock().entry(id).or_insert_with(empty)).append(rows);
    }

    pub fn get(&self, id: ShareId) -> Option<Arc<Table>> {
        self.lock().get(&id).cloned()
    }

    pub fn remove(&self, id: ShareId) {
        self.lock().remove(&id);
    }

    /// What this process has of `part`.
    pub fn rows_of(&self, part: &Part) -> Option<Arc<Table>> {
        match part {
            Part::Given(rows) => rows.clone(),
            Part::Shelved(id) => self.get(*id),
        }
    }
}
