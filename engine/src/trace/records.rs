//! A record is a packed row followed by what its mode needs to know about it.

use std::ops::Range;
use std::slice::ChunksExact;

use serde::{Deserialize, Serialize};

use crate::memory;
use crate::row::{Word, by_width, same, sort};

/// A change in how often a row is derived.
pub(crate) type Diff = i32;
/// The number of an iteration of a recursive stratum's loop.
pub(crate) type Round = u32;

/// What follows the row in a record.
///
/// No mode stores an epoch. One epoch is finished before the next begins, so every stored update
/// already compares with the running ones as if it had been compacted to their epoch.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Mode {
    /// Nothing: the row is present. For work that never retracts.
    #[default]
    Present,
    /// A diff.
    Counted,
    /// The round from which the update holds, and a diff.
    Timed,
}

/// The shape of a record.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Layout {
    /// The words of the row, at least one.
    pub width: usize,
    pub mode: Mode,
}

impl Default for Layout {
    fn default() -> Self {
        Self { width: 1, mode: Mode::Present }
    }
}

impl Layout {
    pub fn new(width: usize, mode: Mode) -> Self {
        Self { width: width.max(1), mode }
    }

    /// The words of a record.
    #[inline]
    pub fn stride(self) -> usize {
        self.width + self.mode as usize
    }

    #[inline]
    pub fn diff(self, record: &[Word]) -> Diff {
        if self.mode == Mode::Present { 1 } else { record[self.stride() - 1] as Diff }
    }

    #[inline]
    pub fn round(self, record: &[Word]) -> Round {
        if self.mode == Mode::Timed { record[self.width] } else { 0 }
    }
}

/// Records of one layout, end to end in one vector.
///
/// If a method is refused the [memory] for new records, it leaves them out. The refusal makes the
/// whole step fail, so the incomplete result is never used.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Records {
    pub layout: Layout,
    pub words: Vec<Word>,
}

impl Records {
    pub fn new(layout: Layout) -> Self {
        Self { layout, words: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.words.len() / self.layout.stride()
    }

    pub fn is_empty(&self) -> bool {
        self.words.is_empty()
    }

    pub fn iter(&self) -> ChunksExact<'_, Word> {
        self.words.chunks_exact(self.layout.stride())
    }

    /// Takes the records and leaves none.
    pub fn take(&mut self) -> Self {
        std::mem::replace(self, Self::new(self.layout))
    }

    /// As `clone`, within the limit on memory.
    pub fn copied(&self) -> Self {
        Self { layout: self.layout, words: memory::concat(&[&self.words]) }
    }

    /// These records `count` times, the last of which is not a copy.
    pub fn repeated(mut self, count: usize) -> impl Iterator<Item = Self> {
        (1..=count).map(move |number| if number < count { self.copied() } else { self.take() })
    }

    #[inline]
    pub fn push(&mut self, row: &[Word], round: Round, diff: Diff) {
        if !memory::reserve(&mut self.words, self.layout.stride()) {
            return;
        }
        self.words.extend(row.iter().copied());
        match self.layout.mode {
            Mode::Present => {}
            Mode::Counted => self.words.push(diff as Word),
            Mode::Timed => self.words.extend([round, diff as Word]),
        }
    }

    pub fn append(&mut self, other: Self) {
        debug_assert_eq!(self.layout, other.layout);
        if self.is_empty() {
            *self = other;
        } else {
            memory::extend(&mut self.words, &other.words);
        }
    }

    /// How many words the records below `key` take, if all are sorted.
    pub fn words_below(&self, key: &[Word]) -> usize {
        let stride = self.layout.stride();
        bisect(0..self.len(), |position| &self.words[position * stride..][..key.len()] < key)
            * stride
    }

    /// The sum of the diffs.
    pub fn net_count(&self) -> i64 {
        match self.layout.mode {
            Mode::Present => self.len() as i64,
            _ => self.iter().map(|record| i64::from(self.layout.diff(record))).sum(),
        }
    }

    /// A copy of these timed records that are all of `round`.
    pub fn in_round(&self, round: Round) -> Self {
        let (mut copy, layout) = (self.copied(), self.layout);
        copy.words
            .chunks_exact_mut(layout.stride())
            .for_each(|record| record[layout.width] = round);
        copy
    }

    pub fn negate(&mut self) {
        debug_assert_ne!(self.layout.mode, Mode::Present);
        let stride = self.layout.stride();
        for record in self.words.chunks_exact_mut(stride) {
            record[stride - 1] = record[stride - 1].wrapping_neg();
        }
    }

    /// Makes updates that have a round hold so many `rounds` later.
    pub fn delay(&mut self, rounds: Round) {
        let layout = self.layout;
        if layout.mode == Mode::Timed {
            self.words.chunks_exact_mut(layout.stride()).for_each(|it| it[layout.width] += rounds);
        }
    }

    /// The records in `words` with their rows rearranged as `order` says, in another mode.
    pub fn reshaped(words: &[Word], from: Layout, order: &[usize], mode: Mode) -> Self {
        let layout = Layout::new(order.len(), mode);
        if layout == from && order.iter().copied().eq(0..from.width) {
            return Self { layout, words: memory::concat(&[words]) };
        }
        let Some(mut reshaped) = memory::filled(0, words.len() / from.stride() * layout.stride())
        else {
            return Self::new(layout);
        };
        let mut fill = |place: usize, word: Option<usize>, default: Word| {
            let targets = reshaped.chunks_exact_mut(layout.stride());
            let pairs = targets.zip(words.chunks_exact(from.stride()));
            match word {
                Some(word) => pairs.for_each(|(target, source)| target[place] = source[word]),
                None => pairs.for_each(|(target, _)| target[place] = default),
            }
        };
        for (place, &word) in order.iter().enumerate() {
            fill(place, Some(word), 0);
        }
        if mode == Mode::Timed {
            fill(layout.width, (from.mode == Mode::Timed).then_some(from.width), 0);
        }
        if mode != Mode::Present {
            fill(layout.stride() - 1, (from.mode != Mode::Present).then(|| from.stride() - 1), 1);
        }
        Self { layout, words: reshaped }
    }

    /// The records in `words` in another mode.
    pub fn converted(words: &[Word], from: Layout, mode: Mode) -> Self {
        Self::reshaped(words, from, &Vec::from_iter(0..from.width), mode)
    }

    /// Sorts the records, sums those that agree and drops those that cancel.
    pub fn consolidate(&mut self) {
        *self = Self::consolidated(self.layout, vec![std::mem::take(&mut self.words)]);
    }

    /// The records in all `pieces`, consolidated.
    pub fn consolidated(layout: Layout, pieces: Vec<Vec<Word>>) -> Self {
        let stride = layout.stride();
        let mut sorted = sort::sort_pieces(pieces, stride);
        if layout.mode == Mode::Present {
            sort::dedup_sorted(&mut sorted, stride);
            return Self { layout, words: sorted };
        }
        let words = &mut sorted[..];
        let kept =
            by_width!(stride, W => sum_neighbours(words, W), _ => sum_neighbours(words, stride));
        sorted.truncate(kept);
        Self { layout, words: sorted }
    }

    /// These sorted records, less the sorted `unwanted`.
    pub fn without(mut self, unwanted: &Self) -> Self {
        sort::remove_sorted(&mut self.words, &unwanted.words, self.layout.stride());
        self
    }

    /// Splits the records into `count` parts, keeping their order.
    pub fn partition(self, count: usize, part_of: impl Fn(&[Word]) -> usize) -> Vec<Self> {
        if count == 1 {
            return vec![self];
        }
        let stride = self.layout.stride();
        let share = (self.len() / count + self.len() / count.max(16) + 1) * stride;
        let Some(_charge) = memory::charge(count * share * size_of::<Word>()) else {
            return vec![Self::new(self.layout); count];
        };
        let mut parts: Vec<Vec<Word>> = (0..count).map(|_| Vec::with_capacity(share)).collect();
        by_width!(stride,
            W => copy_to_parts(&self.words, W, &mut parts, part_of),
            _ => copy_to_parts(&self.words, stride, &mut parts, part_of));
        parts.into_iter().map(|words| Self { layout: self.layout, words }).collect()
    }
}

#[inline(always)]
fn copy_to_parts(
    words: &[Word],
    stride: usize,
    parts: &mut [Vec<Word>],
    part_of: impl Fn(&[Word]) -> usize,
) {
    for record in words.chunks_exact(stride) {
        parts[part_of(record)].extend_from_slice(record);
    }
}

/// The first of `positions` at which `before` fails, given that it fails from there on.
#[inline(always)]
pub(crate) fn bisect(positions: Range<usize>, before: impl Fn(usize) -> bool) -> usize {
    let Range { mut start, mut end } = positions;
    while start < end {
        let middle = start + (end - start) / 2;
        if before(middle) {
            start = middle + 1;
        } else {
            end = middle;
        }
    }
    start
}

/// As [`bisect`], but quicker when the answer is near `guess`.
#[inline(always)]
pub(crate) fn gallop_from(
    guess: usize,
    positions: Range<usize>,
    before: impl Fn(usize) -> bool,
) -> usize {
    let (Range { mut start, mut end }, mut step) = (positions, 1);
    if guess < end && before(guess) {
        start = guess + 1;
        while step <= end - start && before(start + step - 1) {
            (start, step) = (start + step, step.saturating_mul(2));
        }
        end = end.min(start.saturating_add(step - 1));
    } else {
        end = end.min(guess);
        while step <= end - start && !before(end - step) {
            (end, step) = (end - step, step.saturating_mul(2));
        }
        start = start.max(end.saturating_sub(step - 1));
    }
    bisect(start..end, before)
}

/// Sums the diffs of equal neighbours, and gives the number of words that are left. The sums
/// saturate. That is never seen in a result, since the reducers refuse counts that come near the
/// limit.
#[inline(always)]
fn sum_neighbours(words: &mut [Word], stride: usize) -> usize {
    let last = stride - 1;
    let (mut kept, mut start) = (0, 0);
    while start < words.len() {
        let mut sum = words[start + last] as Diff;
        let mut end = start + stride;
        while end < words.len() && same(&words[start..start + last], &words[end..end + last]) {
            sum = sum.saturating_add(words[end + last] as Diff);
            end += stride;
        }
        if sum != 0 {
            words.copy_within(start..start + last, kept);
            words[kept + last] = sum as Word;
            kept += stride;
        }
        start = end;
    }
    kept
}
