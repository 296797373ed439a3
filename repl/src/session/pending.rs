//! The edits of one relation that a transaction has not yet committed.

use std::collections::BTreeMap;

use tidelog_engine::{Table, Type, Value};

/// The stated facts become: the running ones, less `retract`, plus `insert`, and then as `singles`
/// say. Single edits are kept apart so that each takes logarithmic time, whatever came before it.
#[derive(Clone)]
pub(super) struct Pending {
    retract: Table,
    insert: Table,
    singles: BTreeMap<Vec<Value>, Single>,
}

/// The last word on one row.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Single {
    Inserted,
    Retracted,
    /// Retracted after this transaction inserted it.
    TakenBack,
}

impl Pending {
    pub fn new(types: impl IntoIterator<Item = Type>) -> Self {
        let empty = Table::new(types);
        Self { retract: empty.clone(), insert: empty, singles: BTreeMap::new() }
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

    /// The rows retracted one by one, which the caller expects the running session to state.
    pub fn expected_rows(&self) -> impl Iterator<Item = &Vec<Value>> {
        let retracted = self.singles.iter().filter(|(_, single)| **single == Single::Retracted);
        retracted.map(|(row, _)| row).filter(|_| self.insert.is_empty())
    }

    pub fn retracts(&self) -> bool {
        !self.retract.is_empty() || self.singles.values().any(|it| *it != Single::Inserted)
    }

    pub fn insert_all(&mut self, rows: Table) {
        self.settle();
        self.insert.append(rows);
    }

    pub fn retract_all(&mut self, rows: Table) {
        self.settle();
        if !self.insert.is_empty() && !rows.is_empty() {
            self.insert = self.insert.without(&rows);
        }
        self.retract.append(rows);
    }

    /// The rows to retract, and those to insert afterwards.
    pub fn finish(mut self) -> (Table, Table) {
        self.settle();
        (self.retract, self.insert)
    }

    fn settle(&mut self) {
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
