//! An immutable, consolidated batch of records that can be searched by prefix.

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

use foldhash::HashMap;

use super::directory::Directory;
use super::key_filter::KeyFilter;
use super::records::{bisect, gallop_from};
use super::zones::Zones;
use super::{Layout, Records};
use crate::row::{Word, compare, ordinal, same};

const SHORT_BUCKET: usize = 6;

/// Sorted records, no two of which could be summed.
#[derive(Debug)]
pub(crate) struct Run {
    records: Records,
    directory: Option<Directory>,
    /// A second directory for each oversized bucket that has been searched, by the bucket's
    /// positions.
    crowds: RefCell<HashMap<Range<usize>, Option<Directory>>>,
    /// The zone maps of the columns that have been searched by an inequality, by each column's
    /// first word.
    zones: RefCell<Vec<(usize, Rc<Zones>)>>,
    /// For each width of key, how many searches have found nothing, and the Bloom filter once that
    /// is worth making.
    filters: RefCell<Vec<(usize, Option<Rc<KeyFilter>>)>>,
}

impl Run {
    /// A bucket with this many records gets a directory of its own. That happens where one key has
    /// very many rows.
    pub const CROWD: usize = 1 << 8;

    /// `records` must be consolidated.
    pub fn new(mut records: Records) -> Self {
        if records.words.capacity() / 2 > records.words.len() {
            records.words.shrink_to_fit();
        }
        let directory = Directory::new(records.layout, &records.words);
        Self {
            records,
            directory,
            crowds: RefCell::default(),
            zones: RefCell::default(),
            filters: RefCell::default(),
        }
    }

    pub fn records(&self) -> &Records {
        &self.records
    }

    pub fn into_records(self: Rc<Self>) -> Records {
        Rc::try_unwrap(self).map_or_else(|shared| shared.records.clone(), |run| run.records)
    }

    pub fn layout(&self) -> Layout {
        self.records.layout
    }

    pub fn words(&self) -> &[Word] {
        &self.records.words
    }

    pub fn bytes(&self) -> usize {
        let crowds = self.crowds.borrow();
        let directories = crowds.values().chain([&self.directory]).flatten();
        let zones = self.zones.borrow().iter().map(|it| it.1.bytes()).sum::<usize>();
        let filters =
            self.filters.borrow().iter().flat_map(|it| &it.1).map(|it| it.bytes()).sum::<usize>();
        size_of_val(self.words())
            + zones
            + filters
            + directories.map(Directory::bytes).sum::<usize>()
    }

    /// The words of the records at `positions`.
    #[inline(always)]
    pub fn slice(&self, positions: Range<usize>) -> &[Word] {
        let stride = self.layout().stride();
        &self.words()[positions.start * stride..positions.end * stride]
    }

    /// The positions of the records that begin with `key`.
    #[inline(always)]
    pub fn find(&self, key: &[Word]) -> Range<usize> {
        let (within, exact) = self.narrow(key);
        self.find_within(key, within, exact)
    }

    /// The rest of [`find`](Self::find), after [`narrow`](Self::narrow).
    #[inline(always)]
    pub fn find_within(&self, key: &[Word], within: Range<usize>, exact: bool) -> Range<usize> {
        if exact || within.is_empty() {
            return within;
        }
        if within.len() <= SHORT_BUCKET {
            // Counting the smaller rows needs no branch that depends on them, whereas a binary
            // search mispredicts half of its branches.
            let (mut start, mut end) = (within.start, within.start);
            for record in self.slice(within).chunks_exact(self.layout().stride()) {
                let order = compare(&record[..key.len()], key);
                (start, end) =
                    (start + usize::from(order.is_lt()), end + usize::from(order.is_le()));
            }
            return start..end;
        }
        let start =
            self.bisect(within.clone(), |record| compare(&record[..key.len()], key).is_lt());
        start..self.gallop(start..within.end, |record| same(key, record))
    }

    pub fn filter(&self, width: usize) -> Option<Rc<KeyFilter>> {
        self.filters.borrow().get(width)?.1.clone()
    }

    /// Notes that `count` searches for keys of `width` words have found nothing. Once such searches
    /// have cost as much as making a [`filter`](Self::filter) does, the run makes one.
    pub fn note_misses(&self, width: usize, count: usize) {
        let filters = &mut *self.filters.borrow_mut();
        filters.resize(filters.len().max(width + 1), (0, None));
        let (misses, filter) = &mut filters[width];
        *misses += count;
        if *misses > self.records.len() / 4 && filter.is_none() {
            let charge = crate::memory::charge_if_spare(2 * self.records.len());
            *filter = charge.map(|_charge| Rc::new(KeyFilter::new(&self.records, width)));
        }
    }

    /// The zones of the column with these `words`, which are made when they are first wanted.
    pub fn zones(&self, words: Range<usize>) -> Rc<Zones> {
        let mut zones = self.zones.borrow_mut();
        let known = zones.iter().position(|it| it.0 == words.start).unwrap_or_else(|| {
            let ordinal_at =
                |position: usize| ordinal(&self.slice(position..position + 1)[words.clone()]);
            zones.push((words.start, Rc::new(Zones::new(self.records.len(), ordinal_at))));
            zones.len() - 1
        });
        Rc::clone(&zones[known].1)
    }

    /// Positions that include all matches of `key`, and whether they are just those.
    #[inline(always)]
    pub fn narrow(&self, key: &[Word]) -> (Range<usize>, bool) {
        match &self.directory {
            Some(directory) => directory.narrow(key, self.words()),
            None => (0..self.records.len(), false),
        }
    }

    /// Narrows an inexact result of [`narrow`](Self::narrow) further, for as long as the bucket is
    /// oversized. The first such search reads the whole bucket to make its directory, which pays
    /// only if many searches follow.
    #[inline(always)]
    pub fn narrow_crowd(&self, key: &[Word], mut within: Range<usize>) -> (Range<usize>, bool) {
        while within.len() >= Self::CROWD {
            let (mut crowds, words) = (self.crowds.borrow_mut(), self.slice(within.clone()));
            let entry = crowds.entry(within.clone());
            let Some(directory) = entry.or_insert_with(|| Directory::new(self.layout(), words))
            else {
                break;
            };
            let (found, exact) = directory.narrow(key, words);
            let is_stuck = found.len() == within.len();
            within = within.start + found.start..within.start + found.end;
            if exact || is_stuck {
                return (within, exact);
            }
        }
        (within, false)
    }

    /// The first of `positions` at which `before` fails, given that it fails from there on.
    #[inline(always)]
    fn bisect(&self, positions: Range<usize>, before: impl Fn(&[Word]) -> bool) -> usize {
        let (stride, words) = (self.layout().stride(), self.words());
        bisect(positions, |position| before(&words[position * stride..]))
    }

    /// As `bisect`, but quicker when the answer is near the start.
    #[inline(always)]
    fn gallop(&self, positions: Range<usize>, before: impl Fn(&[Word]) -> bool) -> usize {
        let (stride, words) = (self.layout().stride(), self.words());
        gallop_from(positions.start, positions, |position| before(&words[position * stride..]))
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
    #[inline(always)]
    pub fn seek(&mut self, key: &[Word]) -> &'a [Word] {
        let run = self.run;
        let (mut found, exact) = run.narrow(key);
        if !exact && !found.is_empty() {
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
        let spreads = [
            [1, 1, 50],
            [1, 40, 9],
            [30, 30, 2],
            [4, 900, 2],
            [3, Word::MAX, 2],
            [Word::MAX, 3, 3],
            [5000, 2, 5000],
            [Word::MAX; 3],
        ];
        for (spread, count, prefix) in itertools::iproduct!(spreads, [0, 5, 900], 0..=3) {
            // Half of the rows share their first word, which crowds a bucket.
            let mut row = || {
                let [a, b, c] = spread.map(|spread| random.u32(..spread).saturating_add(7));
                [if random.bool() { a } else { 7 }, b, c]
            };
            let rows: BTreeSet<[Word; 3]> = (0..count).map(|_| row()).collect();
            let words = rows.iter().flatten().copied().collect();
            let run = Run::new(Records { layout: Layout::new(3, Mode::Present), words });
            let near = rows.iter().map(|&[a, b, c]| [a, b.wrapping_add(1024), c]);
            let probes = near
                .chain((0..200).map(|_| row()))
                .chain(rows.clone())
                .chain([[0; 3], [Word::MAX; 3]]);
            let keys: BTreeSet<Vec<Word>> = probes.map(|row| row[..prefix].to_vec()).collect();
            let mut cursor = Cursor::new(&run);
            for key in keys {
                let matches = rows.iter().filter(|row| row.starts_with(&key));
                let expected: Vec<Word> = matches.flatten().copied().collect();
                assert_eq!(run.slice(run.find(&key)), expected);
                assert_eq!(cursor.seek(&key), expected);
                let (within, exact) = run.narrow_crowd(&key, run.narrow(&key).0);
                assert_eq!(run.slice(run.find_within(&key, within, exact)), expected);
            }
        }
    }
}
