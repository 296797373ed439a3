//! Reading what a group held in a round.

use std::rc::Rc;

use crate::memory;
use crate::row::{Word, same};
use crate::trace::{Cursor, Diff, Layout, Mode, Records, Round, Run};

/// Reads the groups of some runs, in ascending order of key.
pub(super) struct History<'a> {
    cursors: Vec<Cursor<'a>>,
    layout: Layout,
    rows: Vec<Word>,
    /// The first later round in which the group last read has an update.
    pub next_round: Option<Round>,
}

impl<'a> History<'a> {
    pub fn new(runs: &'a [Rc<Run>]) -> Self {
        let layout = runs.first().map(|run| run.layout()).unwrap_or_default();
        let cursors = runs.iter().map(|run| Cursor::new(run)).collect();
        Self { cursors, layout, rows: Vec::new(), next_round: None }
    }

    /// The rows that begin with `key` and hold in `round`, in the order of their words.
    pub fn rows_at(&mut self, key: &[Word], round: Round) -> &[Word] {
        if let ([cursor], Mode::Present) = (&mut self.cursors[..], self.layout.mode) {
            return cursor.seek(key);
        }
        let mut rows = std::mem::take(&mut self.rows);
        rows.clear();
        self.counts_at(key, round, |row, count| {
            if count > 0 {
                memory::extend(&mut rows, row);
            }
        });
        self.rows = rows;
        &self.rows
    }

    /// Visits the rows that begin with `key`, each with the sum of its updates up to `round`.
    pub fn counts_at(&mut self, key: &[Word], round: Round, mut visit: impl FnMut(&[Word], Diff)) {
        let layout = self.layout;
        let mut parts = self.cursors.iter_mut().map(|it| it.seek(key)).filter(|it| !it.is_empty());
        let merged;
        let updates = match (parts.next().unwrap_or_default(), parts.next()) {
            (only, None) => only,
            (first, Some(second)) => {
                let pieces = [first, second]
                    .into_iter()
                    .chain(parts)
                    .map(|it| memory::concat(&[it]))
                    .collect();
                merged = Records::consolidated(layout, pieces);
                &merged.words
            }
        };
        self.next_round = None;
        let mut updates = updates.chunks_exact(layout.stride()).peekable();
        while let Some(row) = updates.peek().map(|update| &update[..layout.width]) {
            let mut count: Diff = 0;
            while let Some(update) = updates.next_if(|update| same(row, update)) {
                match layout.round(update) {
                    later if later > round => {
                        self.next_round = Some(self.next_round.map_or(later, |it| it.min(later)));
                    }
                    _ => count = count.saturating_add(layout.diff(update)),
                }
            }
            if count != 0 {
                visit(row, count);
            }
        }
    }
}
