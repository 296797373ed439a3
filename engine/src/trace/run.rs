//! An immutable, consolidated batch of records that can be searched by prefix.

use std::ops::Range;

use super::{Layout, Records};
use crate::row::{Word, compare, same};

/// A run this short is searched without a directory.
const MIN_DIRECTED: usize = 16;

/// Sorted records, no two of which could be summed.
#[derive(Debug)]
pub(crate) struct Run {
    records: Records,
    directory: Option<Directory>,
}

/// Where the records with each value of one word begin. Ids and hashes are spread evenly enough
/// that this takes a search straight to its answer, or nearly.
#[derive(Debug)]
struct Directory {
    /// The first word in which the rows differ.
    word: usize,
    low: Word,
    /// Values that agree above this many bits share a bucket.
    shift: u32,
    starts: Vec<u32>,
}

impl Directory {
    fn new(records: &Records) -> Option<Self> {
        let count = u32::try_from(records.len()).ok().filter(|&it| it as usize >= MIN_DIRECTED)?;
        let (first, last) = (records.iter().next()?, records.iter().next_back()?);
        let word = (0..records.layout.width).find(|&word| first[word] != last[word])?;
        let (low, range) = (first[word], last[word] - first[word]);
        let shift = range.ilog2().saturating_sub(count.ilog2());
        let mut starts = vec![0; (range >> shift) as usize + 2];
        for (record, end) in records.iter().zip(1..) {
            starts[((record[word] - low) >> shift) as usize + 1] = end;
        }
        for bucket in 1..starts.len() {
            starts[bucket] = starts[bucket].max(starts[bucket - 1]);
        }
        Some(Self { word, low, shift, starts })
    }

    #[inline]
    fn bucket(&self, value: Word) -> Range<usize> {
        let bucket = value.checked_sub(self.low).map(|offset| (offset >> self.shift) as usize);
        match bucket.and_then(|bucket| self.starts.get(bucket..bucket + 2)) {
            Some(&[start, end]) => start as usize..end as usize,
            _ => 0..0,
        }
    }
}

impl Run {
    /// `records` must be consolidated.
    pub fn new(mut records: Records) -> Self {
        if records.words.capacity() / 2 > records.words.len() {
            records.words.shrink_to_fit();
        }
        Self { directory: Directory::new(&records), records }
    }

    pub fn records(&self) -> &Records {
        &self.records
    }

    pub fn layout(&self) -> Layout {
        self.records.layout
    }

    pub fn words(&self) -> &[Word] {
        &self.records.words
    }

    pub fn bytes(&self) -> usize {
        let directory = self.directory.as_ref().map_or(0, |directory| directory.starts.len());
        (self.words().len() + directory) * size_of::<Word>()
    }

    /// The words of the records at `positions`.
    #[inline]
    pub fn slice(&self, positions: Range<usize>) -> &[Word] {
        let stride = self.layout().stride();
        &self.words()[positions.start * stride..positions.end * stride]
    }

    /// The positions of the records that begin with `key`.
    #[inline]
    pub fn find(&self, key: &[Word]) -> Range<usize> {
        let (within, exact) = self.narrow(key);
        if exact {
            return within;
        }
        let start =
            self.bisect(within.clone(), |record| compare(&record[..key.len()], key).is_lt());
        start..self.gallop(start..within.end, |record| same(key, record))
    }

    /// The positions of the records that begin with `prefix`, less those below `bound`.
    pub fn find_from(&self, prefix: &[Word], bound: &[Word]) -> Range<usize> {
        let within = self.find(prefix);
        self.bisect(within.clone(), |record| compare(&record[..bound.len()], bound).is_lt())
            ..within.end
    }

    /// Positions that include all matches of `key`, and whether they are just those.
    #[inline]
    fn narrow(&self, key: &[Word]) -> (Range<usize>, bool) {
        match &self.directory {
            Some(directory) if directory.word < key.len() => {
                if !same(&key[..directory.word], self.words()) {
                    return (0..0, true);
                }
                let exact = directory.shift == 0 && directory.word + 1 == key.len();
                (directory.bucket(key[directory.word]), exact)
            }
            _ => (0..self.records.len(), false),
        }
    }

    /// The first of `positions` at which `before` fails, given that it fails from there on.
    #[inline]
    fn bisect(&self, positions: Range<usize>, before: impl Fn(&[Word]) -> bool) -> usize {
        let (stride, words) = (self.layout().stride(), self.words());
        let Range { mut start, mut end } = positions;
        while start < end {
            let middle = start + (end - start) / 2;
            if before(&words[middle * stride..]) {
                start = middle + 1;
            } else {
                end = middle;
            }
        }
        start
    }

    /// As `bisect`, but quicker when the answer is near the start.
    #[inline]
    fn gallop(&self, positions: Range<usize>, before: impl Fn(&[Word]) -> bool) -> usize {
        let (stride, words) = (self.layout().stride(), self.words());
        let (mut start, mut step) = (positions.start, 1);
        while start + step <= positions.end && before(&words[(start + step - 1) * stride..]) {
            start += step;
            step *= 2;
        }
        self.bisect(start..positions.end.min(start + step - 1), before)
    }
}

/// Searches a run for ascending keys, each from where the last was found.
pub(crate) struct Cursor<'a> {
    run: &'a Run,
    position: usize,
}

impl<'a> Cursor<'a> {
    pub fn new(run: &'a Run) -> Self {
        Self { run, position: 0 }
    }

    /// The words of the records that begin with `key`, which must be above every earlier key.
    #[inline]
    pub fn seek(&mut self, key: &[Word]) -> &'a [Word] {
        let run = self.run;
        let (mut found, exact) = run.narrow(key);
        if !exact {
            let before = |record: &[Word]| compare(&record[..key.len()], key).is_lt();
            found.start = if found.contains(&self.position) {
                run.gallop(self.position..found.end, before)
            } else {
                run.bisect(found.clone(), before)
            };
            found.end = run.gallop(found.clone(), |record| same(key, record));
        }
        self.position = found.end;
        run.slice(found)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::trace::Mode;

    #[test]
    fn searches_agree_with_an_ordered_set() {
        let mut random = fastrand::Rng::with_seed(2);
        let spreads = [[1, 1, 50], [1, 40, 9], [30, 30, 2], [Word::MAX, 3, 3]];
        for (spread, count, prefix) in itertools::iproduct!(spreads, [0, 5, 400], 0..=3) {
            let mut row = || spread.map(|spread| random.u32(..spread).saturating_add(7));
            let rows: BTreeSet<[Word; 3]> = (0..count).map(|_| row()).collect();
            let words = rows.iter().flatten().copied().collect();
            let run = Run::new(Records { layout: Layout::new(3, Mode::Present), words });
            let probes =
                (0..200).map(|_| row()).chain(rows.clone()).chain([[0; 3], [Word::MAX; 3]]);
            let keys: BTreeSet<Vec<Word>> = probes.map(|row| row[..prefix].to_vec()).collect();
            let mut cursor = Cursor::new(&run);
            for key in keys {
                let matches = rows.iter().filter(|row| row.starts_with(&key));
                let expected: Vec<Word> = matches.flatten().copied().collect();
                assert_eq!(run.slice(run.find(&key)), expected);
                assert_eq!(cursor.seek(&key), expected);
            }
        }
    }
}
