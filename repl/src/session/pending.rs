//! The edits of one relation that a transaction has not yet committed.

use std::collections::{BTreeMap, BTreeSet};

use tidelog_engine::{Dataset, Table, Type, Value};

use super::read::{Pattern, matches};
use crate::{Error, Result};

/// The edits of one relation, in a form that can be applied in one go. To the running facts, `load` is added,
/// then `retract` is taken away, then `insert` is added, and last each row in `singles` is inserted or
/// retracted. Edits of single rows are kept apart so that each takes logarithmic time, however many rows the
/// others hold.
#[derive(Clone)]
pub(super) struct Pending {
    /// Rows that may be spread over a cluster. None is empty.
    load: Vec<Dataset>,
    retract: Table,
    insert: Table,
    singles: BTreeMap<Vec<Value>, Single>,
}

/// The last word on one row.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Single {
    Inserted,
    Retracted,
    /// Retracted, although it need not be among the running facts.
    TakenBack,
}

impl Pending {
    pub fn new(types: impl IntoIterator<Item = Type>) -> Self {
        let empty = Table::new(types);
        Self { load: Vec::new(), retract: empty.clone(), insert: empty, singles: BTreeMap::new() }
    }

    /// `row` must fit the columns, as must all rows given to the methods below.
    pub fn insert_row(&mut self, row: Vec<Value>) {
        self.singles.insert(row, Single::Inserted);
    }

    pub fn retract_row(&mut self, row: Vec<Value>) {
        let single = self.singles.entry(row).or_insert(Single::Retracted);
        if *single == Single::Inserted {
            *single = Single::TakenBack;
        }
    }

    /// As [`retract_row`](Self::retract_row), for a row that may well be absent.
    pub fn discard_row(&mut self, row: Vec<Value>) {
        self.singles.insert(row, Single::TakenBack);
    }

    /// The rows that match `pattern` after these edits, if the `running` ones do before them. It takes logarithmic
    /// time if the pattern is a prefix of a row and all edits are of single rows.
    pub fn applied_to(
        &self,
        running: Vec<Vec<Value>>,
        pattern: &Pattern,
    ) -> Result<Vec<Vec<Value>>> {
        let mut rows = BTreeSet::from_iter(running);
        rows.extend(self.gathered(&self.load)?.rows().filter(|it| matches(pattern, it)));
        self.retract.rows().for_each(|row| _ = rows.remove(&row));
        rows.extend(self.insert.rows().filter(|it| matches(pattern, it)));
        let prefix: Vec<Value> = pattern.iter().map_while(Clone::clone).collect();
        let near = self.singles.range(prefix.clone()..).take_while(|it| it.0.starts_with(&prefix));
        for (row, single) in near.filter(|it| matches(pattern, it.0)) {
            _ = if *single == Single::Inserted {
                rows.insert(row.clone())
            } else {
                rows.remove(row)
            };
        }
        Ok(rows.into_iter().collect())
    }

    /// The rows retracted one by one, which the caller expects the running session to state.
    pub fn expected_rows(&self) -> impl Iterator<Item = &Vec<Value>> {
        let retracted = self.singles.iter().filter(|(_, single)| **single == Single::Retracted);
        retracted.map(|(row, _)| row).filter(|_| self.insert.is_empty() && self.load.is_empty())
    }

    pub fn retracts(&self) -> bool {
        !self.retract.is_empty() || self.singles.values().any(|it| *it != Single::Inserted)
    }

    pub fn insert_all(&mut self, rows: Table) {
        self.fold_in_singles();
        self.insert.append(rows);
    }

    /// As [`insert_all`](Self::insert_all). Only after a retraction does it gather the rows.
    pub fn insert_parts(&mut self, parts: &[Dataset]) -> Result<()> {
        if self.retracts() {
            self.insert_all(self.gathered(parts)?);
        } else {
            self.fold_in_singles();
            self.load.extend(parts.iter().filter(|part| !part.is_empty()).cloned());
        }
        Ok(())
    }

    fn gathered(&self, parts: &[Dataset]) -> Result<Table> {
        Dataset::gather_into(parts, Table::new(self.insert.types().to_vec()))
            .map_err(Error::unplaced)
    }

    pub fn retract_all(&mut self, rows: Table) {
        self.fold_in_singles();
        if !self.insert.is_empty() && !rows.is_empty() {
            self.insert = self.insert.without(&rows);
        }
        self.retract.append(rows);
    }

    /// The rows to load, those to retract then, and those to insert afterwards.
    pub fn finish(mut self) -> (Vec<Dataset>, Table, Table) {
        self.fold_in_singles();
        (self.load, self.retract, self.insert)
    }

    /// The rows to retract, and those to insert afterwards, which include what is loaded.
    pub fn rows(&self) -> Result<(Table, Table)> {
        let (load, retract, mut insert) = self.clone().finish();
        if !load.is_empty() {
            insert.append(self.gathered(&load)?.without(&retract));
        }
        Ok((retract, insert))
    }

    fn fold_in_singles(&mut self) {
        if self.singles.is_empty() {
            return;
        }
        let [mut came, mut went] = [(); 2].map(|()| Table::new(self.insert.types().to_vec()));
        for (row, single) in std::mem::take(&mut self.singles) {
            let side = if single == Single::Inserted { &mut came } else { &mut went };
            side.push(&row).expect("only rows that fit are pending");
        }
        self.retract_all(went);
        self.insert_all(came);
    }
}
