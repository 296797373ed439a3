//! Aggregators that give one result for each of the first rows of a sorted group.

use std::ops::{ControlFlow, Range};

use super::order::RowOrder;
use super::revision::{Revision, Stretch, Version};
use crate::row::{Schema, Word};
use crate::trace::{Diff, Records};
use crate::{Ranking, memory};

/// Which rows of a sorted group give a result, and what that result is.
///
/// A minimum, a maximum, a top-k and a sort differ only in how far the window reaches, and in whether a
/// result holds its row's position.
pub(super) struct Window {
    reach: Reach,
    result: Vec<ResultWord>,
    /// The position of a group's first row, if results hold positions.
    first_position: Option<u64>,
}

/// How many of a group's first rows are in the window.
#[derive(Clone, Copy)]
pub(super) enum Reach {
    AtMost(usize),
    /// Those that have as many leading words in common with the first row.
    TiedIn(usize),
}

/// Where one word of a result comes from.
#[derive(Clone, Copy)]
enum ResultWord {
    /// From this word of the stored row, with the bits of the mask inverted back.
    Stored(usize, Word),
    /// From the row's position, shifted right by so many bits.
    Position(u32),
}

/// Whether a group gives results before a step and after it. It does not while it is outside the domain.
#[derive(Clone, Copy)]
pub(in crate::dataflow::reduce::group) struct InDomain {
    pub before: bool,
    pub after: bool,
}

impl ResultWord {
    fn stored(order: &RowOrder, source: usize) -> Self {
        let (at, mask) = order.locate(source);
        Self::Stored(at, mask)
    }
}

impl Window {
    /// A window whose results are its rows, as the `input` has them.
    pub fn of_rows(reach: Reach, input: &Schema, order: &RowOrder) -> Self {
        let result = (0..input.width()).map(|word| ResultWord::stored(order, word)).collect();
        Self { reach, result, first_position: None }
    }

    /// A window on all rows of an `input` that has so many `keys`, whose results are as `ranking` says.
    pub fn ranked(ranking: &Ranking, input: &Schema, keys: usize, order: &RowOrder) -> Self {
        let words_of = |columns: &[usize]| {
            input.words_in(&Vec::from_iter(columns.iter().map(|column| keys + column)))
        };
        let stored = |word| ResultWord::stored(order, word);
        let before = (0..input.prefix_width(keys)).chain(words_of(&ranking.before_position));
        let result = (before.map(stored))
            .chain([Word::BITS, 0].map(ResultWord::Position))
            .chain(words_of(&ranking.after_position).into_iter().map(stored));
        Self {
            reach: Reach::AtMost(usize::MAX),
            result: result.collect(),
            first_position: Some(ranking.first_position.into()),
        }
    }

    /// Adds to `changes` how the results of `group` have changed, and reads no row whose result has not.
    pub fn revise(
        &self,
        group: &mut Revision<'_>,
        order: &RowOrder,
        in_domain: InDomain,
        changes: &mut Records,
    ) {
        let old_end = if in_domain.before { self.end(&mut group.old, order) } else { 0 };
        let new_end = if in_domain.after { self.end(&mut group.new, order) } else { 0 };
        let mut retract_and_add = |group: &mut Revision<'_>, old, new| {
            self.emit(&mut group.old, old, -1, changes);
            self.emit(&mut group.new, new, 1, changes);
        };
        if old_end == 0 || new_end == 0 {
            return retract_and_add(group, 0..old_end, 0..new_end);
        }
        let _ = group.for_each_stretch(|group, stretch| {
            let (old, new) = match stretch {
                Stretch::Removed(old) => (old..old_end.min(old + 1), 0..0),
                Stretch::Added(new) => (0..0, new..new_end.min(new + 1)),
                Stretch::Kept { old, new, .. } if old >= old_end && new >= new_end => {
                    return ControlFlow::Break(());
                }
                Stretch::Kept { old, new, len } => {
                    let were_in = len.min(old_end.saturating_sub(old));
                    let are_in = len.min(new_end.saturating_sub(new));
                    // A row that stays in the window keeps its result, unless that shows that it has moved.
                    let shows_move = self.first_position.is_some() && old != new;
                    let unchanged = if shows_move { 0 } else { were_in.min(are_in) };
                    (old + unchanged..old + were_in, new + unchanged..new + are_in)
                }
            };
            retract_and_add(group, old, new);
            ControlFlow::Continue(())
        });
    }

    /// The position of the first row beyond the window.
    fn end(&self, rows: &mut Version<'_>, order: &RowOrder) -> usize {
        match self.reach {
            Reach::AtMost(count) => rows.len().min(count),
            Reach::TiedIn(_) if rows.len() <= 1 => rows.len(),
            Reach::TiedIn(width) => {
                let best = &rows.record(0)[..width];
                rows.seek(1, |record| order.compare(record, best).is_le())
            }
        }
    }

    fn emit(&self, rows: &mut Version<'_>, positions: Range<usize>, diff: Diff, out: &mut Records) {
        if !memory::reserve(&mut out.words, positions.len() * out.layout.stride()) {
            return;
        }
        for position in positions {
            let record = rows.record(position);
            let shown = position as u64 + self.first_position.unwrap_or(0);
            out.words.extend(self.result.iter().map(|word| match *word {
                ResultWord::Stored(at, mask) => record[at] ^ mask,
                ResultWord::Position(shift) => (shown >> shift) as Word,
            }));
            out.words.push(diff as Word);
        }
    }
}
