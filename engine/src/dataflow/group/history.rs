//! Reading what a group held in a round.

use std::rc::Rc;

use crate::row::{Word, same};
use crate::trace::{Cursor, Layout, Mode, Records, Round, Run};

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
        let layout = self.layout;
        let mut parts = self.cursors.iter_mut().map(|it| it.seek(key)).filter(|it| !it.is_empty());
        let mut merged = Records::new(layout);
        let updates = match (parts.next().unwrap_or_default(), parts.next()) {
            (only, None) if layout.mode == Mode::Present => return only,
            (only, None) => only,
            (first, Some(second)) => {
                [first, second]
                    .into_iter()
                    .chain(parts)
                    .for_each(|it| merged.words.extend_from_slice(it));
                merged.consolidate();
                &merged.words
            }
        };
        self.rows.clear();
        self.next_round = None;
        let mut updates = updates.chunks_exact(layout.stride()).peekable();
        while let Some(row) = updates.peek().map(|update| &update[..layout.width]) {
            let mut count = 0;
            while let Some(update) = updates.next_if(|update| same(row, update)) {
                match layout.round(update) {
                    later if later > round => {
                        self.next_round = Some(self.next_round.map_or(later, |it| it.min(later)));
                    }
                    _ => count += i64::from(layout.diff(update)),
                }
            }
            if count > 0 {
                self.rows.extend(row.iter().copied());
            }
        }
        &self.rows
    }
}
