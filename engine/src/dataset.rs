//! Stated rows that may be too many for one process to hold.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::cluster::Partitioned;
use crate::row::Schema;
use crate::worker::DatasetRef;
use crate::{Error, Facts, RelationName, Table, Type, memory};

/// A table in this process, or a handle on rows of which each process of a cluster holds one
/// partition. Cloning it copies no rows.
///
/// A partitioned dataset equals only its own clones.
#[derive(Clone, Debug, PartialEq)]
pub struct Dataset(Place);

#[derive(Clone, Debug, PartialEq)]
enum Place {
    Here(Arc<Table>),
    Partitioned(Arc<Partitioned>),
}

/// The stated rows of each relation, with one dataset for each place that they were read from.
pub type Datasets = BTreeMap<RelationName, Vec<Dataset>>;

/// Makes each relation's `facts` its only dataset.
pub fn into_datasets(facts: Facts) -> Datasets {
    facts.into_iter().map(|(relation, rows)| (relation, vec![rows.into()])).collect()
}

impl From<Table> for Dataset {
    fn from(rows: Table) -> Self {
        Self(Place::Here(rows.into()))
    }
}

impl From<Partitioned> for Dataset {
    fn from(partitions: Partitioned) -> Self {
        Self(Place::Partitioned(partitions.into()))
    }
}

impl Dataset {
    /// The types of the columns.
    pub fn types(&self) -> &[Type] {
        self.schema().types()
    }

    /// The number of rows, repeats included.
    pub fn len(&self) -> usize {
        match &self.0 {
            Place::Here(rows) => rows.len(),
            Place::Partitioned(partitions) => partitions.len,
        }
    }

    /// Whether there is no row.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// All the rows in this process, in their order.
    pub fn gather(&self) -> Result<Arc<Table>, Error> {
        match &self.0 {
            Place::Here(rows) => Ok(Arc::clone(rows)),
            Place::Partitioned(partitions) => partitions.gather().map(Arc::new),
        }
    }

    /// Adds the rows of `parts`, which have its types, to `table`.
    pub fn gather_into(parts: &[Self], mut table: Table) -> Result<Table, Error> {
        for part in parts {
            match Arc::try_unwrap(part.gather()?) {
                Ok(rows) => table.append(rows),
                Err(rows) => table.append(Table {
                    schema: rows.schema.clone(),
                    words: memory::concat(&[&rows.words]),
                }),
            }
        }
        Ok(table)
    }

    /// Whether both have the same rows in the same order, and in the same places.
    pub(crate) fn has_same_partitions(&self, other: &Self) -> Result<bool, Error> {
        match (&self.0, &other.0) {
            (Place::Partitioned(own), Place::Partitioned(other)) => own.has_same_rows(other),
            _ => Ok(self == other),
        }
    }

    pub(crate) fn schema(&self) -> &Schema {
        match &self.0 {
            Place::Here(rows) => &rows.schema,
            Place::Partitioned(partitions) => &partitions.schema,
        }
    }

    pub(crate) fn is_partitioned(&self) -> bool {
        matches!(self.0, Place::Partitioned(_))
    }

    /// How a job for the workers names these rows. Partitions are kept only while `self` or a clone
    /// lives.
    pub(crate) fn reference(&self) -> DatasetRef {
        match &self.0 {
            Place::Here(rows) => DatasetRef::Local(Some(Arc::clone(rows))),
            Place::Partitioned(partitions) => DatasetRef::Partitioned(partitions.id),
        }
    }
}
