//! Removing repeats where nothing is ever retracted: a row passes the first time that it is seen.

mod word_set;

use std::hash::{BuildHasher, Hasher};

use foldhash::fast::FixedState;
use hashbrown::HashTable;

use self::word_set::WordSet;
use super::settle::Settler;
use crate::plan::Sink;
use crate::row::{Word, by_width};
use crate::trace::Records;

/// A set of rows, kept as a set of values of one word for each *stem*, which is the other words.
///
/// A join emits rows with one stem together, so most rows need no hashing and meet a set that is in
/// the cache. Relations are usually over dense ids, and then that set is a bitmap.
pub(super) struct FirstSeen {
    width: usize,
    /// The word that is not part of the stem.
    leaf: usize,
    /// The number of each stem.
    stems: HashTable<u32>,
    /// For each stem, a row and one more word. The row's leaf and that word are its [`Leaves`].
    entries: Vec<Word>,
    sets: Vec<WordSet>,
}

/// The leaves of one stem, in two words, since many relations have only one or two for each.
enum Leaves {
    /// In ascending order, and equal if there is only one.
    Pair(Word, Word),
    /// A position in `sets`, stored as a pair that descends.
    Set(usize),
}

impl Leaves {
    #[inline(always)]
    fn unpack(first: Word, second: Word) -> Self {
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
        Self { width, leaf, stems: HashTable::new(), entries: Vec::new(), sets: Vec::new() }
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
        let (leaf, mut kept, mut at) = (self.leaf, 0, 0);
        while let Some(row) = words.get(at..at + width) {
            let (entry, is_new) = self.entry(row);
            let entry = &mut self.entries[entry..entry + width + 1];
            let value = row[leaf];
            let leaves = match Leaves::unpack(entry[leaf], entry[width]) {
                Leaves::Set(position) => {
                    let set = &mut self.sets[position];
                    while let Some(row) =
                        words.get(at..at + width).filter(|it| same_stem(it, entry, leaf))
                    {
                        let is_new = set.insert(row[leaf]);
                        words.copy_within(at..at + width, kept);
                        kept += width * usize::from(is_new);
                        at += width;
                    }
                    continue;
                }
                Leaves::Pair(a, b) if a == value || b == value => None,
                Leaves::Pair(a, b) if a == b => Some(Leaves::Pair(a, value)),
                Leaves::Pair(a, b) => {
                    self.sets.push(WordSet::of([a, b, value]));
                    Some(Leaves::Set(self.sets.len() - 1))
                }
            };
            if is_new || leaves.is_some() {
                words.copy_within(at..at + width, kept);
                kept += width;
            }
            if let Some(leaves) = leaves {
                (entry[leaf], entry[width]) = leaves.pack();
            }
            at += width;
        }
        kept
    }

    /// Where the entry for the stem of `row` starts, and whether it has just been made of that row.
    #[inline(always)]
    fn entry(&mut self, row: &[Word]) -> (usize, bool) {
        let (stride, leaf, hash) = (row.len() + 1, self.leaf, stem_hash(row, self.leaf));
        let stored = |number: &u32| &self.entries[*number as usize * stride..][..row.len()];
        if let Some(&number) = self.stems.find(hash, |it| same_stem(row, stored(it), leaf)) {
            return (number as usize * stride, false);
        }
        let start = self.entries.len();
        let number = u32::try_from(start / stride).expect("memory ends before 2^32 stems do");
        if self.stems.len() == self.stems.capacity() {
            self.grow();
        }
        self.stems.insert_unique(hash, number, |_| unreachable!("there is room"));
        self.entries.extend_from_slice(row);
        self.entries.push(row[leaf]);
        (start, true)
    }

    /// Left to itself, the table would visit the entries in its own order and miss the cache for each.
    #[cold]
    fn grow(&mut self) {
        let capacity = (2 * self.stems.len()).max(1);
        self.stems = HashTable::with_capacity(capacity);
        for (entry, number) in self.entries.chunks_exact(self.width + 1).zip(0..) {
            let hash = stem_hash(&entry[..self.width], self.leaf);
            self.stems.insert_unique(hash, number, |_| unreachable!("there is room"));
        }
    }
}

#[inline(always)]
fn same_stem(row: &[Word], other: &[Word], leaf: usize) -> bool {
    row.iter()
        .zip(other)
        .enumerate()
        .fold(true, |same, (at, (a, b))| same & ((a == b) | (at == leaf)))
}

#[inline(always)]
fn stem_hash(row: &[Word], leaf: usize) -> u64 {
    let mut hasher = FixedState::default().build_hasher();
    row.iter()
        .enumerate()
        .for_each(|(at, &word)| hasher.write_u32(if at == leaf { 0 } else { word }));
    hasher.finish()
}

impl Settler for FirstSeen {
    fn accept(&mut self, _: Sink, records: Records) -> Option<Records> {
        Some(self.sift(records))
    }

    fn bytes(&self) -> usize {
        let sets = self.sets.iter().map(WordSet::bytes).sum::<usize>();
        sets + size_of_val(&self.entries[..]) + self.stems.allocation_size()
    }
}

/// Removes repeats from the middle of a pipeline, for as long as that is worth its memory.
pub(super) struct Sieve {
    seen: Option<FirstSeen>,
    offered: usize,
    passed: usize,
    /// The number of passed rows at which to weigh the memory again.
    review: usize,
}

impl Sieve {
    const CHEAP_BYTES: usize = 16 << 20;

    pub fn new(width: usize, lead: usize) -> Self {
        Self { seen: Some(FirstSeen::new(width, lead)), offered: 0, passed: 0, review: 1 << 16 }
    }

    pub fn sift(&mut self, records: Records) -> Records {
        let Some(seen) = &mut self.seen else { return records };
        self.offered += records.len();
        let records = seen.sift(records);
        self.passed += records.len();
        if self.passed > self.review {
            self.review *= 2;
            if self.passed * 4 > self.offered * 3 && seen.bytes() > Self::CHEAP_BYTES {
                self.seen = None;
            }
        }
        records
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::trace::{Layout, Mode};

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
                assert_eq!(seen.accept(Sink::Rows(0), records).unwrap().words, new);
            }
        }
    }
}
