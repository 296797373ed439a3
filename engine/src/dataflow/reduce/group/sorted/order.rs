//! The order in which the rows of a group are kept.

use std::cmp::Ordering;
use std::ops::Range;

use crate::row::{Schema, Word, decode, same};
use crate::trace::Records;
use crate::{Type, memory};

/// Sorts rows by their key, and within a group as its aggregator wants them.
///
/// Rows are stored in a form whose words compare in that order as far as possible, so that the ordinary
/// sort does nearly all the work. The columns to sort by come right after the key, and a descending one has
/// its bits inverted. That leaves interned columns, whose ids say nothing about the order of their values.
pub(super) struct RowOrder {
    words: Vec<StoredWord>,
}

/// One word of a stored row.
#[derive(Clone, Copy)]
struct StoredWord {
    /// Its position in the group-by's input.
    source: usize,
    /// The bits that are inverted.
    mask: Word,
    /// Present if this is an id that must be compared by its value.
    id: Option<IdOrder>,
}

#[derive(Clone, Copy)]
struct IdOrder {
    ty: Type,
    direction: Direction,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Direction {
    Ascending,
    Descending,
}

impl Direction {
    fn of(self, ascending: Ordering) -> Ordering {
        if self == Self::Descending { ascending.reverse() } else { ascending }
    }
}

impl RowOrder {
    /// Sorts the groups of `input`, which has so many `keys`, by the values of the columns in `sorts`. The
    /// words of the other columns break the ties, which is cheaper but means nothing to a user.
    pub fn new(input: &Schema, keys: usize, sorts: &[(Range<usize>, Direction)]) -> Self {
        let plain = |source| StoredWord { source, mask: 0, id: None };
        let mut words = Vec::from_iter((0..input.prefix_width(keys)).map(plain));
        for (columns, direction) in sorts {
            for column in columns.clone() {
                let (ty, direction) = (input.types()[column], *direction);
                let id = ty.is_interned().then_some(IdOrder { ty, direction });
                let inverts = id.is_none() && direction == Direction::Descending;
                let mask = if inverts { Word::MAX } else { 0 };
                words.extend(input.words_of(column).map(|source| StoredWord { source, mask, id }));
            }
        }
        let rest = (0..input.width()).filter(|&at| words.iter().all(|word| word.source != at));
        words.extend(Vec::from_iter(rest.map(plain)));
        Self { words }
    }

    /// Where a word of the input is stored, and which of its bits are inverted there.
    pub fn locate(&self, source: usize) -> (usize, Word) {
        let at = self.words.iter().position(|word| word.source == source);
        let at = at.expect("every word of the input is stored");
        (at, self.words[at].mask)
    }

    /// Puts `records` of the input into the stored form.
    pub fn store(&self, mut records: Records) -> Records {
        let layout = records.layout;
        if !self.words.is_sorted_by_key(|word| word.source) {
            let sources = Vec::from_iter(self.words.iter().map(|word| word.source));
            records = Records::reshaped(&records.words, layout, &sources, layout.mode);
        }
        for (at, word) in self.words.iter().enumerate().filter(|(_, word)| word.mask != 0) {
            records.words.chunks_exact_mut(layout.stride()).for_each(|it| it[at] ^= word.mask);
        }
        records
    }

    /// Compares two stored rows, and ignores whatever follows them.
    #[inline]
    pub fn compare(&self, a: &[Word], b: &[Word]) -> Ordering {
        let mut words = self.words.iter().zip(a.iter().zip(b));
        match words.find(|(_, (a, b))| a != b) {
            None => Ordering::Equal,
            Some((StoredWord { id: None, .. }, (a, b))) => a.cmp(b),
            Some((StoredWord { id: Some(id), .. }, (&a, &b))) => {
                id.direction.of(decode(id.ty, &[a]).cmp(&decode(id.ty, &[b])))
            }
        }
    }

    /// Finishes the sort of stored `records` that are in the order of their words.
    ///
    /// Records that agree up to and including an id lie together already. So it is enough to rearrange
    /// these runs, and each value is looked up once for its run and not once for each comparison.
    pub fn sort(&self, records: &mut Records) {
        let stride = records.layout.stride();
        for (at, id) in self.words.iter().enumerate().filter_map(|(at, it)| Some((at, it.id?))) {
            let mut rest = &mut records.words[..];
            while !rest.is_empty() {
                let tied;
                (tied, rest) = rest.split_at_mut(shared_run(rest, stride, at));
                if tied[at] == tied[tied.len() - stride + at] {
                    continue;
                }
                let value = |word| decode(id.ty, &[word]);
                match id.ty {
                    Type::Any => sort_runs(tied, stride, at, id.direction, value),
                    _ => sort_runs(tied, stride, at, id.direction, |word| {
                        text_key(value(word).as_str().unwrap_or_default())
                    }),
                }
            }
        }
    }
}

/// The number of words in the leading `records` that have the same first `width` words.
#[inline]
pub(super) fn shared_run(records: &[Word], stride: usize, width: usize) -> usize {
    records.chunks_exact(stride).take_while(|it| same(&records[..width], it)).count() * stride
}

/// Orders as `text` does. Its first bytes settle most comparisons without a cache miss.
fn text_key(text: &str) -> (u64, &str) {
    let mut head = [0; 8];
    head.iter_mut().zip(text.bytes()).for_each(|(place, byte)| *place = byte);
    (u64::from_be_bytes(head), text)
}

/// Sorts the runs of `records` that have the same word `at`, by the `key` of that word.
fn sort_runs<K: Ord>(
    records: &mut [Word],
    stride: usize,
    at: usize,
    direction: Direction,
    key: impl Fn(Word) -> K,
) {
    let mut runs = Vec::new();
    let mut start = 0;
    while start < records.len() {
        if !memory::reserve(&mut runs, 1) {
            return;
        }
        runs.push((key(records[start + at]), start));
        start += shared_run(&records[start..], stride, at + 1);
    }
    runs.sort_unstable_by(|a, b| direction.of(a.0.cmp(&b.0)));
    let unsorted = memory::concat(&[&*records]);
    if unsorted.is_empty() {
        return;
    }
    let mut end = 0;
    for (_, start) in runs {
        let run = &unsorted[start..][..shared_run(&unsorted[start..], stride, at + 1)];
        records[end..][..run.len()].copy_from_slice(run);
        end += run.len();
    }
}
