//! A table that takes the search of a sorted run straight to its answer, or nearly.

use std::ops::Range;

use super::Layout;
use crate::memory;
use crate::row::{Word, same};

/// A run this short is searched without a directory.
const MIN_RECORDS: usize = 4;
/// About how many records share a bucket, where the first word alone does not tell them apart.
const BUCKET_BITS: u32 = 1;

/// The position in a run at which each bucket of records begins.
///
/// The bucket of a row comes from the first word in which the run's rows differ, and from the word
/// after it. Each is taken relative to its least value in the run, and the two are read as one
/// number, whose high bits are the bucket. Ids and hashes are spread evenly enough for buckets of
/// about equal size.
#[derive(Debug)]
pub(super) struct Directory {
    word: usize,
    low: [Word; 2],
    /// The bits that the second word spans, or none if the first is enough.
    second_bits: u32,
    shift: u32,
    starts: Vec<u32>,
}

impl Directory {
    pub fn new(layout: Layout, words: &[Word]) -> Option<Self> {
        let records = words.chunks_exact(layout.stride());
        let count = u32::try_from(records.len()).ok().filter(|&it| it as usize >= MIN_RECORDS)?;
        let (first, last) = (records.clone().next()?, records.clone().next_back()?);
        let word = (0..layout.width).find(|&word| first[word] != last[word])?;
        let range = last[word] - first[word];
        let spare_bits =
            (count >> BUCKET_BITS).checked_div(range).and_then(u32::checked_ilog2).unwrap_or(0);
        let (mut second_low, mut second_bits) = (0, 0);
        if spare_bits > 1 && word + 1 < layout.width {
            let widen = |(low, high): (Word, Word), it: &[Word]| {
                (low.min(it[word + 1]), high.max(it[word + 1]))
            };
            let (low, high) = records.clone().fold((Word::MAX, 0), widen);
            (second_low, second_bits) = (low, Word::BITS - (high - low).leading_zeros());
        }
        // If twice as many buckets give each value of the first word a bucket of its own, they
        // are worth their memory.
        let sparseness = range.ilog2().checked_sub(count.ilog2()).filter(|&it| it > 1).unwrap_or(0);
        let shift = second_bits.saturating_sub(spare_bits) + sparseness;
        let mut directory =
            Self { word, low: [first[word], second_low], second_bits, shift, starts: Vec::new() };

        let buckets = (((u64::from(range) + 1) << second_bits) - 1) >> shift;
        // Without a directory a run is only slower to search.
        let _charge = memory::charge_if_spare(buckets as usize * size_of::<u32>())?;
        let mut starts = vec![0; buckets as usize + 2];
        for (record, end) in records.zip(1..) {
            starts[directory.bucket(record) as usize + 1] = end;
        }
        starts.iter_mut().fold(0, |previous, start| {
            *start = previous.max(*start);
            *start
        });
        directory.starts = starts;
        Some(directory)
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.starts[..])
    }

    /// The bucket of `key`. For a key outside the run's range, this is a bucket that lacks it, or
    /// is past the last one.
    #[inline(always)]
    fn bucket(&self, key: &[Word]) -> u64 {
        let mut number = u64::from(key[self.word].wrapping_sub(self.low[0])) << self.second_bits;
        if self.second_bits > 0 {
            number = number.wrapping_add(key[self.word + 1].wrapping_sub(self.low[1]).into());
        }
        number >> self.shift
    }

    #[inline(always)]
    fn positions(&self, first: u64, count: usize) -> Range<usize> {
        let start =
            |bucket: u64| self.starts.get(usize::try_from(bucket).ok()?).map(|&it| it as usize);
        start(first)
            .zip(start(first.wrapping_add(count as u64)))
            .map_or(0..0, |(start, end)| start..end)
    }

    /// A range of positions that includes all matches of `key`, and whether it includes nothing
    /// else. `first_record` tells the leading words that all records here have in common.
    #[inline(always)]
    pub fn narrow(&self, key: &[Word], first_record: &[Word]) -> (Range<usize>, bool) {
        if !same(key, &first_record[..self.word]) {
            return (0..0, true);
        }
        let Some(&value) = key.get(self.word) else {
            return (self.positions(0, self.starts.len() - 1), true);
        };
        if key.len() > self.word + 1 {
            return (self.positions(self.bucket(key), 1), false);
        }
        let first = u64::from(value.wrapping_sub(self.low[0])) << self.second_bits >> self.shift;
        let count = 1 << self.second_bits.saturating_sub(self.shift);
        (self.positions(first, count), self.shift <= self.second_bits)
    }
}
