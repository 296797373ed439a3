//! Remembering the order in which facts were inserted, for the relations whose order matters.

use std::collections::HashSet;

use itertools::Itertools;
use tidelog_engine::{RelationName, Table, Value};

use super::Transaction;
use crate::Result;

/// Asking about one row costs about as much as reading this many. A few questions are always cheap.
const ROWS_PER_QUESTION: usize = 100;
const FREE_QUESTIONS: usize = 16;

impl Transaction<'_> {
    /// Notes inserted rows, in their order.
    pub(super) fn note_order(
        &mut self,
        relation: RelationName,
        rows: impl IntoIterator<Item = Vec<Value>>,
    ) {
        if self.definition.compiled.annotations.order.logs.contains_key(&relation) {
            let texts = self.definition.compiled.annotations.order.texts;
            self.inserted.extend(rows.into_iter().map(|row| (relation, row, texts)));
        }
    }

    /// Numbers later insertions after the entries of a saved `log`.
    pub(super) fn continue_after(&mut self, log: &Table) {
        let numbers = log.rows().filter_map(|row| u32::try_from(row.last()?.as_i128()?).ok());
        let next = numbers.map(|it| it.saturating_add(1)).max().unwrap_or(0);
        self.session.insertions = self.session.insertions.max(next);
    }

    /// Adds to the logs the facts that this transaction states anew, and takes out those that go.
    pub(super) fn update_logs(&mut self) -> Result<()> {
        let (inserted, order) =
            (std::mem::take(&mut self.inserted), &self.definition.compiled.annotations.order);
        let edited = self.pending.keys().filter_map(|it| Some((*it, *order.logs.get(it)?)));
        for (relation, log) in edited.collect_vec() {
            let is_noted = inserted.iter().any(|it| it.0 == relation);
            if !is_noted && !self.pending[&relation].retracts() {
                continue;
            }
            let (retract, insert) = self.pending[&relation].rows()?;
            let entries = self.running_with_prefix(log, &retract.without(&insert))?;
            self.pending(log).retract_all(entries);
            if !is_noted {
                continue;
            }
            let new = insert.without(&self.running_with_prefix(relation, &insert)?);
            let mut new: HashSet<Vec<Value>> = new.rows().collect();
            for (_, row, texts) in inserted.iter().filter(|it| it.0 == relation) {
                if new.remove(row) {
                    let number = self.session.insertions;
                    self.session.insertions = number.saturating_add(1);
                    self.pending(log)
                        .insert_row([&row[..], &[(*texts).into(), number.into()]].concat());
                }
            }
        }
        Ok(())
    }

    /// The facts that the running session states and that begin with one of `prefixes`.
    fn running_with_prefix(&self, relation: RelationName, prefixes: &Table) -> Result<Table> {
        let types = self.definition.types(relation).unwrap_or_default();
        let mut found = Table::new(types.iter().copied());
        let paid_questions = prefixes.len().saturating_sub(FREE_QUESTIONS);
        if paid_questions > 0
            && paid_questions > self.definition.base_size(relation) / ROWS_PER_QUESTION
        {
            let (wanted, all): (HashSet<_>, _) =
                (prefixes.rows().collect(), self.running_facts(relation, &types, &[])?);
            let rows = all.rows().filter(|row| wanted.contains(&row[..prefixes.types().len()]));
            rows.for_each(|row| found.push(&row).expect("the same shape"));
            return Ok(found);
        }
        for prefix in prefixes.rows() {
            let pattern = prefix.into_iter().map(Some).pad_using(types.len(), |_| None);
            found.append(self.running_facts(relation, &types, &pattern.collect_vec())?);
        }
        Ok(found)
    }
}
