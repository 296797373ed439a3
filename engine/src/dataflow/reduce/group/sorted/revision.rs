//! One group as it was before a step and as it is after it, side by side.

use std::ops::{ControlFlow, Range};

use super::order::{RowOrder, shared_run};
use super::tree::{RowTree, TreeCursor};
use crate::row::{Word, compare, same};
use crate::trace::Records;

/// Goes through the groups in ascending order of key, and shows how a step has changed each.
pub(super) struct Revision<'a> {
    pub old: Version<'a>,
    pub new: Version<'a>,
    order: &'a RowOrder,
    stride: usize,
    /// The step's updates of this group, and of the groups after it.
    updates: &'a [Word],
    later_updates: &'a [Word],
}

/// The rows of a group at one time. Their positions count from the start of the group.
pub(super) struct Version<'a> {
    cursor: TreeCursor<'a>,
    /// Where the group lies in the tree.
    group: Range<usize>,
}

/// Neighbouring rows that a step has treated alike.
#[derive(Clone, Copy)]
pub(super) enum Stretch {
    /// So many rows are in both versions, from these positions on.
    Kept { old: usize, new: usize, len: usize },
    /// The row at this old position is gone.
    Removed(usize),
    /// The row at this new position has come.
    Added(usize),
}

impl<'a> Revision<'a> {
    /// `updates` are in `order`, and have turned the `old` tree into the `new` one.
    pub fn new([old, new]: [&'a RowTree; 2], order: &'a RowOrder, updates: &'a Records) -> Self {
        let [old, new] = [old, new].map(|tree| Version { cursor: tree.cursor(), group: 0..0 });
        let stride = updates.layout.stride();
        Self { old, new, order, stride, updates: &[], later_updates: &updates.words }
    }

    /// Moves on to the group `key`. No group that has updates may be left out.
    pub fn advance_to(&mut self, key: &[Word]) {
        self.old.advance_to(key);
        self.new.advance_to(key);
        let words = match self.later_updates.starts_with(key) {
            true => shared_run(self.later_updates, self.stride, key.len()),
            false => 0,
        };
        (self.updates, self.later_updates) = self.later_updates.split_at(words);
    }

    /// Visits the stretches that make up the group, in order, at the cost of two searches for each update.
    pub fn for_each_stretch(
        &mut self,
        mut visit: impl FnMut(&mut Self, Stretch) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let (mut old, mut new) = (0, 0);
        for update in self.updates.chunks_exact(self.stride) {
            let (row, order) = (&update[..self.stride - 1], self.order);
            let found = self.old.seek(old, |record| order.compare(record, row).is_lt());
            if found > old {
                visit(self, Stretch::Kept { old, new, len: found - old })?;
            }
            (old, new) = (found, new + found - old);
            match (self.old.has_at(old, row), self.new.has_at(new, row)) {
                (true, false) => {
                    visit(self, Stretch::Removed(old))?;
                    old += 1;
                }
                (false, true) => {
                    visit(self, Stretch::Added(new))?;
                    new += 1;
                }
                // Only its number of derivations has changed, so it belongs to the next kept stretch.
                _ => {}
            }
        }
        visit(self, Stretch::Kept { old, new, len: self.old.len() - old })
    }
}

impl<'a> Version<'a> {
    fn advance_to(&mut self, key: &[Word]) {
        let against_key = |record: &[Word]| compare(&record[..key.len()], key);
        let start = self.cursor.seek(self.group.end..usize::MAX, |it| against_key(it).is_lt());
        self.group = start..self.cursor.seek(start..usize::MAX, |it| against_key(it).is_le());
    }

    pub fn len(&self) -> usize {
        self.group.len()
    }

    /// The stored row at `position`, followed by its number of derivations.
    #[inline]
    pub fn record(&mut self, position: usize) -> &'a [Word] {
        self.cursor.record(self.group.start + position)
    }

    /// The first position from `start` on whose record is not `before`. See [`TreeCursor::seek`].
    pub fn seek(&mut self, start: usize, before: impl Fn(&[Word]) -> bool) -> usize {
        self.cursor.seek(self.group.start + start..self.group.end, before) - self.group.start
    }

    fn has_at(&mut self, position: usize, row: &[Word]) -> bool {
        position < self.len() && same(row, self.record(position))
    }
}
