//! Rows with their probabilities.

use foldhash::HashMap;
use tidelog_engine::{Table, Type, Word};

/// Distinct rows, sorted by value, and the probability of each.
#[derive(Clone, Debug)]
pub struct Weighted {
    /// The rows.
    pub table: Table,
    /// One for each row, rounded as it is shown. `None` means that all the rows are sure.
    pub probabilities: Option<Vec<f64>>,
}

impl From<Table> for Weighted {
    fn from(table: Table) -> Self {
        Self { table, probabilities: None }
    }
}

impl Weighted {
    /// Sorts distinct packed `rows` of these `types`.
    pub(crate) fn sorted<'a>(
        types: &[Type],
        rows: impl Iterator<Item = (&'a [Word], f64)>,
    ) -> Self {
        let by_row: HashMap<&[Word], f64> = rows.collect();
        let mut table = Table::new(types.iter().copied());
        by_row.keys().for_each(|row| table.push_packed(row));
        table.sort();
        let probabilities = Some(table.packed_rows().map(|row| by_row[row]).collect());
        Self { table, probabilities }
    }

    /// Some of these rows in any order, each with its probability.
    pub fn select(&self, table: Table) -> Self {
        let probabilities = self.probabilities.as_ref().map(|_| {
            let by_row: HashMap<_, _> = self.packed().collect();
            table.packed_rows().map(|row| by_row[row]).collect()
        });
        Self { table, probabilities }
    }

    /// The rows that `other` does not have with the same probability.
    pub(crate) fn without(&self, other: &Self) -> Self {
        let is_alike = self.table.types() == other.table.types();
        let known: HashMap<_, _> = other.packed().filter(|_| is_alike).collect();
        Self::sorted(self.table.types(), self.packed().filter(|(row, p)| known.get(row) != Some(p)))
    }

    fn packed(&self) -> impl Iterator<Item = (&[Word], f64)> {
        let probabilities = self.probabilities.iter().flatten().copied();
        self.table.packed_rows().zip(probabilities.chain(std::iter::repeat(1.0)))
    }
}
