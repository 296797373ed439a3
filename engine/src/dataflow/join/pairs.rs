//! Making records from pairs of a left record and a right row, a column at a time.
//!
//! Every step first lists its pairs and then copies. Each loop is then short and free of branches,
//! and none depends on a row's width.

use std::ops::{ControlFlow, Range};

use crate::plan::{Pick, Step};
use crate::row::Word;
use crate::trace::{Diff, Layout, Mode, Records};

/// Pairs are turned into records in batches of about this many, which fit the cache.
pub(super) const PAIRS: usize = 1 << 12;

/// Records that are borrowed.
#[derive(Clone, Copy)]
pub(super) struct Chunk<'a> {
    pub layout: Layout,
    pub words: &'a [Word],
}

impl<'a> Chunk<'a> {
    pub fn len(self) -> usize {
        self.words.len() / self.layout.stride()
    }

    /// Each record with the position of its first word.
    pub fn records(self) -> impl Iterator<Item = (usize, &'a [Word])> {
        let stride = self.layout.stride();
        self.words.chunks_exact(stride).enumerate().map(move |(at, record)| (at * stride, record))
    }
}

/// The rows that records are paired with.
#[derive(Clone, Copy, Default)]
pub(super) struct Right<'a> {
    pub words: &'a [Word],
    /// Where in a right record its diff is, if it has one.
    pub diff: Option<usize>,
    /// Where its round is, if that matters.
    pub round: Option<usize>,
}

/// The positions of the first words of a left record and a right row.
pub(super) type Pair = (usize, usize);

/// Adds a `pair` for each record of `outer` with each of `inner`, both given as their positions and
/// their stride. Whenever there are enough, `flush` drains them.
#[inline(always)]
pub(super) fn pair_all(
    (outer, outer_stride): (Range<usize>, usize),
    (inner, inner_stride): (Range<usize>, usize),
    pair: impl Fn(usize, usize) -> Pair,
    pairs: &mut Vec<Pair>,
    flush: &mut impl FnMut(&mut Vec<Pair>) -> ControlFlow<()>,
) -> ControlFlow<()> {
    if inner.is_empty() {
        return ControlFlow::Continue(());
    }
    for outer in outer {
        let mut start = inner.start;
        while start < inner.end {
            let end = inner.end.min(start + PAIRS);
            pairs
                .extend((start..end).map(|inner| pair(outer * outer_stride, inner * inner_stride)));
            start = end;
            if pairs.len() >= PAIRS {
                flush(pairs)?;
            }
        }
    }
    ControlFlow::Continue(())
}

/// The records that `step` makes of `pairs`, which it drains.
pub(super) fn combine(
    step: &Step,
    left: Chunk<'_>,
    right: Right<'_>,
    pairs: &mut Vec<Pair>,
) -> Records {
    for &(a, b) in &step.equal {
        pairs.retain(|&(at_left, at_right)| {
            let (left, right) = (&left.words[at_left..], &right.words[at_right..]);
            a.of(left, right) == b.of(left, right)
        });
    }
    let layout = Layout::new(step.output.len(), left.layout.mode);
    let mut words = vec![0; pairs.len() * layout.stride()];
    let mut column = Column { words: &mut words, stride: layout.stride(), pairs };
    for (place, &source) in step.output.iter().enumerate() {
        match source {
            Pick::Left(word) => column.fill(place, |at, _| left.words[at + word]),
            Pick::Right(word) => column.fill(place, |_, at| right.words[at + word]),
            Pick::Fixed(word) => column.fill(place, |_, _| word),
        }
    }
    if layout.mode == Mode::Timed {
        let own = |at: usize| left.words[at + left.layout.width];
        match right.round {
            // What is reduced in one round is joined from the next.
            Some(round) => column.fill(layout.width, |a, b| own(a).max(right.words[b + round] + 1)),
            None => column.fill(layout.width, |at, _| own(at)),
        }
    }
    if layout.mode != Mode::Present {
        let own = |at: usize| left.words[at + left.layout.stride() - 1];
        let product = |a: Word, b: Word| (a as Diff).saturating_mul(b as Diff) as Word;
        match right.diff {
            Some(diff) => {
                column.fill(layout.stride() - 1, |a, b| product(own(a), right.words[b + diff]))
            }
            None => column.fill(layout.stride() - 1, |at, _| own(at)),
        }
    }
    pairs.clear();
    Records { layout, words }
}

struct Column<'a> {
    words: &'a mut [Word],
    stride: usize,
    pairs: &'a [Pair],
}

impl Column<'_> {
    #[inline]
    fn fill(&mut self, place: usize, word: impl Fn(usize, usize) -> Word) {
        for (record, &(left, right)) in self.words.chunks_exact_mut(self.stride).zip(self.pairs) {
            record[place] = word(left, right);
        }
    }
}
