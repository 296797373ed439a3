//! Reading what a group held in a round.

use std::rc::Rc;

use itertools::Either;

use super::replay::{LONG_HISTORY, Replays};
use crate::memory;
use crate::row::{Word, same};
use crate::trace::{Cursor, Diff, Layout, Mode, Records, Round, Run};

/// The end of a sorted group at which a minimum or maximum finds its results.
#[derive(Clone, Copy)]
pub(super) struct End {
    pub is_last: bool,
    /// The words of the key and of the compared columns.
    pub compared: usize,
}

/// Reads the groups of some runs, in ascending order of key.
pub(super) struct History<'a> {
    cursors: Vec<Cursor<'a>>,
    layout: Layout,
    rows: Vec<Word>,
    /// Only in a loop is a group read more than once in an epoch.
    replays: Option<&'a mut Replays>,
    /// The first later round in which the group last read has an update.
    pub next_round: Option<Round>,
    /// How many updates have been summed.
    pub work: usize,
}

impl<'a> History<'a> {
    pub fn new(runs: &'a [Rc<Run>]) -> Self {
        let layout = runs.first().map(|run| run.layout()).unwrap_or_default();
        let cursors = runs.iter().map(|run| Cursor::new(run)).collect();
        Self { cursors, layout, rows: Vec::new(), replays: None, next_round: None, work: 0 }
    }

    /// As [`new`](Self::new), with the `replays` of the same index.
    pub fn replaying(runs: &'a [Rc<Run>], replays: &'a mut Replays) -> Self {
        let history = Self::new(runs);
        Self { replays: (history.layout.mode == Mode::Timed).then_some(replays), ..history }
    }

    /// As [`rows_at`](Self::rows_at), but it may leave out the rows that are not at the `end` that wins.
    pub fn contenders_at(&mut self, key: &[Word], round: Round, end: Option<End>) -> &[Word] {
        let replay = self.replays.as_mut().and_then(|it| it.at(key, round));
        let Some((replay, End { is_last, compared })) = replay.zip(end) else {
            return self.rows_at(key, round);
        };
        let rows = replay.counts.iter().filter(|it| *it.1 > 0).map(|it| it.0);
        let mut rows =
            if is_last { Either::Left(rows.rev()) } else { Either::Right(rows) }.peekable();
        let best = rows.peek().map_or(&[][..], |row| &row[..compared]);
        self.rows.clear();
        rows.take_while(|row| row.starts_with(best))
            .for_each(|row| memory::extend(&mut self.rows, row));
        self.next_round = replay.next_round();
        &self.rows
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
        if let Some(replay) = self.replays.as_mut().and_then(|it| it.at(key, round)) {
            self.next_round = replay.next_round();
            self.work += replay.counts.len();
            return replay.counts.iter().for_each(|(row, &count)| visit(row, count));
        }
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
        let updates = updates.chunks_exact(layout.stride());
        self.work += updates.len();
        if let Some(replays) = self.replays.as_mut().filter(|_| updates.len() > LONG_HISTORY) {
            let history =
                updates.clone().map(|it| (layout.round(it), &it[..layout.width], layout.diff(it)));
            replays.note_read(key, history);
        }
        self.next_round = None;
        let mut updates = updates.peekable();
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
