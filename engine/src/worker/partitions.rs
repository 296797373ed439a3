//! The partitions that this process holds of datasets on a cluster.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use crate::Table;

/// Names one dataset in every process, each of which has its own partition of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct DatasetId(pub u64);

/// Rows that a job works on.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum DatasetRef {
    /// Only the process that has made the job has them.
    Local(#[serde(skip)] Option<Arc<Table>>),
    Partitioned(DatasetId),
}

/// Clones share their contents.
#[derive(Clone, Default)]
pub(crate) struct Partitions(Arc<Mutex<HashMap<DatasetId, Arc<Table>>>>);

impl Partitions {
    fn lock(&self) -> MutexGuard<'_, HashMap<DatasetId, Arc<Table>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Adds `rows` to the partition `id`.
    pub fn add(&self, id: DatasetId, rows: Table) {
        let empty = || Table::sorted(&rows.schema, []).into();
        Arc::make_mut(self.lock().entry(id).or_insert_with(empty)).append(rows);
    }

    pub fn get(&self, id: DatasetId) -> Option<Arc<Table>> {
        self.lock().get(&id).cloned()
    }

    pub fn remove(&self, id: DatasetId) {
        self.lock().remove(&id);
    }

    /// What this process has of `part`.
    pub fn rows_of(&self, part: &DatasetRef) -> Option<Arc<Table>> {
        match part {
            DatasetRef::Local(rows) => rows.clone(),
            DatasetRef::Partitioned(id) => self.get(*id),
        }
    }
}
