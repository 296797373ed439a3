//! Removing repeats where nothing is ever retracted: a row passes the first time that it is seen.

mod sieve;
mod sorting;
mod word_set;

pub(in crate::dataflow) use self::sieve::Sieve;
pub(super) use self::sorting::SetOrSort;
use self::word_set::WordSet;
use super::reducer::Reducer;
use crate::dataflow::numbering::{BLOCK, Key, Numbering};
use crate::memory;
use crate::plan::Sink;
use crate::row::{Word, by_width};
use crate::trace::{Records, Round};

/// With fewer sets than this, they all fit in the fastest caches.
const CACHED_SETS: usize = 1 << 13;

/// A set of rows, stored as a trie of two levels. One word of a row is its *leaf*, and the other
/// words are its *prefix*. For each prefix there is a set of leaves. The rows `(1, 5)`, `(1, 6)`
/// and `(2, 5)` become `1 → {5, 6}` and `2 → {5}`.
///
/// A join tends to emit many rows with the same prefix in a row. Those need no hashing of the
/// prefix, and meet a set that is already in the cache. If the leaves are ids that lie close
/// together, as they usually do, that set is a bitmap.
pub(super) struct FirstSeen {
    width: usize,
    /// The position of the leaf among the words of a row.
    leaf: usize,
    prefixes: Numbering,
    /// The [`Leaves`] of each prefix in their packed form, by the number of the prefix.
    leaves: Vec<(Word, Word)>,
    sets: Vec<WordSet>,
}

/// The leaves of one prefix. They are packed into two words, since in many relations a prefix has
/// only one or two.
enum Leaves {
    /// One or two leaves, stored in ascending order. A single leaf is stored twice.
    Pair(Word, Word),
    /// A position in `sets`. It is stored as a descending pair of words, which tells it from the
    /// other case.
    Set(usize),
}

impl Leaves {
    #[inline(always)]
    fn unpack((first, second): (Word, Word)) -> Self {
        if first <= second { Self::Pair(first, second) } else { Self::Set(second as usize) }
    }

    fn pack(self) -> (Word, Word) {
        match self {
            Self::Pair(a, b) => (a.min(b), a.max(b)),
            Self::Set(position) => (Word::MAX, position as Word),
        }
    }
}

impl FirstSeen {
    /// A set of rows of `width` words, which tend to arrive grouped by the word at `lead`.
    pub fn new(width: usize, lead: usize) -> Self {
        let leaf = (0..width).rfind(|&word| word != lead).unwrap_or(lead);
        Self { width, leaf, prefixes: Numbering::default(), leaves: Vec::new(), sets: Vec::new() }
    }

    fn sift(&mut self, mut records: Records) -> Records {
        let words = &mut records.words;
        let kept = by_width!(self.width, W => self.keep_new(words, W), _ => self.keep_new(words, self.width));
        records.words.truncate(kept);
        records
    }

    /// Keeps the rows in `words` that are new, and gives the number of words kept.
    #[inline(always)]
    fn keep_new(&mut self, words: &mut [Word], width: usize) -> usize {
        let (leaf, mut kept, mut at, mut fetched) = (self.leaf, 0, 0, 0);
        while at < words.len() {
            if at >= fetched {
                fetched = words.len().min(at + BLOCK * width);
                let rows = (fetched - at) / width;
                if !(memory::reserve(&mut self.leaves, rows)
                    && memory::reserve(&mut self.sets, rows))
                {
                    break;
                }
                self.fetch_ahead(&words[at..fetched], width);
            }
            let Some(number) = self.prefixes.number(prefix(&words[at..at + width], leaf)) else {
                break;
            };
            let is_new = match self.leaves.get(number).copied().map(Leaves::unpack) {
                Some(Leaves::Set(position)) => {
                    (at, kept) =
                        sift_prefix(&mut self.sets[position], words, width, leaf, at, kept);
                    continue;
                }
                Some(Leaves::Pair(a, b)) => self.add_to_pair(number, a, b, words[at + leaf]),
                None => {
                    self.leaves.push((words[at + leaf], words[at + leaf]));
                    true
                }
            };
            words.copy_within(at..at + width, kept);
            kept += width * usize::from(is_new);
            at += width;
        }
        kept
    }

    /// Brings the memory that a block of rows will need into the cache. Finding a leaf takes four
    /// loads, each from the address that the one before gives. Doing each load for all rows before
    /// the next lets their misses overlap.
    #[inline(always)]
    fn fetch_ahead(&self, block: &[Word], width: usize) {
        let (leaf, rows) = (self.leaf, block.chunks_exact(width));
        if self.sets.len() < CACHED_SETS {
            return self.prefixes.fetch_ahead(rows.map(|row| prefix(row, leaf)));
        }
        let (mut heads, mut count, mut previous) =
            ([&block[..width]; BLOCK + 1], 1, &block[..width]);
        for row in rows {
            heads[count] = row;
            count += usize::from(!same_prefix(row, std::mem::replace(&mut previous, row), leaf));
        }
        let (heads, mut places) = (&heads[..count], [0; BLOCK]);
        self.prefixes.fetch_ahead(heads.iter().map(|row| prefix(&row[..width], leaf)));
        for (place, row) in places.iter_mut().zip(heads) {
            *place = self.prefixes.find(prefix(&row[..width], leaf)).unwrap_or(0);
        }
        for place in &mut places[..count] {
            *place = match Leaves::unpack(self.leaves[*place]) {
                Leaves::Set(position) => position,
                Leaves::Pair(..) => 0,
            };
        }
        let sets = places[..count].iter().map(|&it| &self.sets[it]);
        std::hint::black_box(sets.clone().filter(|it| matches!(it, WordSet::Few(..))).count());
        std::hint::black_box(
            sets.zip(heads).fold(0, |all, (set, row)| all | set.bits_near(row[leaf])),
        );
    }

    /// Adds `leaf` to the prefix whose leaves are `a` and `b`, and says whether it is new.
    #[inline(always)]
    fn add_to_pair(&mut self, prefix: usize, a: Word, b: Word, leaf: Word) -> bool {
        if leaf == a || leaf == b {
            return false;
        }
        let leaves = if a == b {
            Leaves::Pair(a, leaf)
        } else {
            self.sets.push(WordSet::of([a, b, leaf]));
            Leaves::Set(self.sets.len() - 1)
        };
        self.leaves[prefix] = leaves.pack();
        true
    }
}

#[inline(always)]
fn prefix(row: &[Word], leaf: usize) -> impl Key {
    (0..row.len() - 1).map(move |at| row[at + usize::from(at >= leaf)])
}

#[inline(always)]
fn same_prefix(row: &[Word], other: &[Word], leaf: usize) -> bool {
    (0..row.len()).fold(true, |same, at| same & ((row[at] == other[at]) | (at == leaf)))
}

/// The fast path of [`FirstSeen::keep_new`]: it goes on from position `at` for as long as the rows
/// have the same prefix, whose leaves are `set`. Gives the new `at` and `kept`.
#[inline(always)]
fn sift_prefix(
    set: &mut WordSet,
    words: &mut [Word],
    width: usize,
    leaf: usize,
    mut at: usize,
    mut kept: usize,
) -> (usize, usize) {
    loop {
        let (row, rest) = words[at..].split_at(width);
        let is_new = set.insert(row[leaf]);
        let goes_on = rest.get(..width).is_some_and(|next| same_prefix(row, next, leaf));
        words.copy_within(at..at + width, kept);
        kept += width * usize::from(is_new);
        at += width;
        if !goes_on {
            return (at, kept);
        }
    }
}

impl Reducer for FirstSeen {
    fn accept(&mut self, _: Sink, _: Round, records: Records) -> Option<Records> {
        Some(self.sift(records))
    }

    fn bytes(&self) -> usize {
        let sets = self.sets.iter().map(WordSet::bytes).sum::<usize>();
        sets + size_of_val(&self.leaves[..]) + self.prefixes.bytes()
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::trace::{Layout, Mode};

    #[test]
    fn fetching_ahead_among_many_sets_changes_nothing() {
        let mut random = fastrand::Rng::with_seed(8);
        let (mut seen, mut expected) = (FirstSeen::new(2, 0), BTreeSet::new());
        let rows = (0..150_000).map(|_| [random.u32(..10_000), random.u32(..40).pow(2)]);
        let rows: Vec<[Word; 2]> = rows.collect();
        let records = Records { layout: Layout::new(2, Mode::Present), words: rows.concat() };
        let new: Vec<_> = rows.into_iter().filter(|&row| expected.insert(row)).collect();
        assert!(seen.sift(records).words == new.concat());
        assert!(seen.sets.len() > CACHED_SETS);
    }

    #[test]
    fn passes_the_rows_that_an_ordered_set_takes_as_new() {
        let mut random = fastrand::Rng::with_seed(4);
        for (width, lead, spread) in
            [(1, 0, 200_000), (2, 0, 70), (2, 1, 4000), (3, 1, Word::MAX), (10, 9, 2)]
        {
            let (mut seen, mut expected) = (FirstSeen::new(width, lead), BTreeSet::new());
            for rows in [0, 1, 700, 9000] {
                let words: Vec<Word> = (0..rows * width).map(|_| !random.u32(..spread)).collect();
                let new = words.chunks(width).filter(|row| expected.insert(row.to_vec()));
                let new: Vec<Word> = new.flatten().copied().collect();
                let records = Records { layout: Layout::new(width, Mode::Present), words };
                assert_eq!(seen.accept(Sink::Rows(0), 0, records).unwrap().words, new);
            }
        }
    }
}
