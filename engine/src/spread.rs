//! Stated rows that no one process needs to hold.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::cluster::Shares;
use crate::row::Schema;
use crate::worker::Part;
use crate::{Error, Facts, RelationName, Table, Type, memory};

/// Rows that lie in this process, or in shares on the processes of a cluster. Clones share them.
///
/// Rows in shares equal only their own clones.
#[derive(Clone, Debug, PartialEq)]
pub struct Spread(Place);

#[derive(Clone, Debug, PartialEq)]
enum Place {
    Here(Arc<Table>),
    Shared(Arc<Shares>),
}

/// Stated rows by relation, in the parts in which they were read.
pub type Parts = BTreeMap<RelationName, Vec<Spread>>;

/// Each relation's `facts` as its only part.
pub fn in_parts(facts: Facts) -> Parts {
    facts.into_iter().map(|(relation, rows)| (relation, vec![rows.into()])).collect()
}

impl From<Table> for Spread {
    fn from(rows: Table) -> Self {
        Self(Place::Here(rows.into()))
    }
}

impl From<Shares> for Spread {
    fn from(shares: Shares) -> Self {
        Self(Place::Shared(shares.into()))
    }
}

impl Spread {
    /// The types of the columns.
    pub fn types(&self) -> &[Type] {
        self.schema().types()
    }

    /// The number of rows, repeats included.
    pub fn len(&self) -> usize {
        match &self.0 {
            Place::Here(rows) => rows.len(),
            Place::Shared(shares) => shares.len,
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
            Place::Shared(shares) => shares.gather().map(Arc::new),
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
    pub(crate) fn has_same_shares(&self, other: &Self) -> Result<bool, Error> {
        match (&self.0, &other.0) {
            (Place::Shared(own), Place::Shared(other)) => own.has_same_rows(other),
            _ => Ok(self == other),
        }
    }

    pub(crate) fn schema(&self) -> &Schema {
        match &self.0 {
            Place::Here(rows) => &rows.schema,
            Place::Shared(shares) => &shares.schema,
        }
    }

    pub(crate) fn is_shared(&self) -> bool {
        matches!(self.0, Place::Shared(_))
    }

    /// How a job names these rows. Shares can be found only while `self` or a clone lives.
    pub(crate) fn part(&self) -> Part {
        match &self.0 {
            Place::Here(rows) => Part::Given(Some(Arc::clone(rows))),
            Place::Shared(shares) => Part::Shelved(shares.id),
        }
    }
}
