//! The steps that can be undone.

use std::collections::VecDeque;
use std::sync::Arc;

use tidelog_engine::{Dataset, Step, Table};

use crate::definition::Definition;

const MAX_STEPS: usize = 1000;
/// Older steps are forgotten once the history weighs as much as this many rows.
const MAX_WEIGHT: usize = 4_000_000;
/// A rule of the IR takes about as much memory as this many packed rows.
const RULE_WEIGHT: usize = 100;
const WRITTEN_FACT_WEIGHT: usize = 10;

#[derive(Default)]
pub(super) struct History {
    entries: VecDeque<Entry>,
    weight: usize,
}

struct Entry {
    before: Arc<Definition>,
    inverse: Step,
    weight: usize,
}

impl History {
    /// Records a step from `before` to `after`. The latest step is kept however large it is.
    pub fn push(&mut self, before: Arc<Definition>, after: &Arc<Definition>, inverse: Step) {
        let facts = inverse.insert.values().chain(inverse.retract.values());
        let loaded = inverse.unload.values().flatten().map(Dataset::len);
        let mut weight = facts.map(Table::len).chain(loaded).sum();
        if !Arc::ptr_eq(&before, after) {
            let (old, new) = (before.program(), after.program());
            let replaced = before.data.iter().filter(|rows| !after.data.contains(rows));
            weight += replaced.map(|rows| rows.len()).sum::<usize>()
                + old.rules.len_unshared_with(&new.rules) * RULE_WEIGHT
                + old.facts.len_unshared_with(&new.facts) * WRITTEN_FACT_WEIGHT;
        }
        self.weight += weight;
        while (self.entries.len() >= MAX_STEPS || self.weight > MAX_WEIGHT)
            && let Some(oldest) = self.entries.pop_front()
        {
            self.weight -= oldest.weight;
        }
        self.entries.push_back(Entry { before, inverse, weight });
    }

    /// The definition before the last step, and the step that leads back to it.
    pub fn last(&self) -> Option<(&Arc<Definition>, &Step)> {
        self.entries.back().map(|entry| (&entry.before, &entry.inverse))
    }

    pub fn pop(&mut self) {
        self.weight -= self.entries.pop_back().map_or(0, |entry| entry.weight);
    }
}
