//! Sorting packed rows by their words.
//!
//! A sort that is refused its [memory] gives no rows.

use super::{Word, by_width, compare, same};
use crate::memory;

/// Up to this many rows, comparing beats counting.
const SMALL: usize = 24;
/// The most bits that one pass splits by: more buckets than this fall out of the cache.
const MAX_DIGIT_BITS: u32 = 11;
/// How many rows are moved before the ledger is told of the memory that they fill.
const NOTED_ROWS: usize = 1 << 16;

/// Sorts rows of `width` words.
pub(crate) fn sort(words: &mut Vec<Word>, width: usize) {
    *words = sort_pieces(vec![std::mem::take(words)], width);
}

/// The rows of all `pieces`, sorted.
pub(crate) fn sort_pieces(pieces: Vec<Vec<Word>>, width: usize) -> Vec<Word> {
    by_width!(width, W => sort_fixed::<W>(pieces), _ => sort_wide(&pieces, width))
}

/// The rows of all `pieces`, with those that are near each other in `word` brought together. It is
/// one pass of a sort.
pub(crate) fn cluster(pieces: Vec<Vec<Word>>, width: usize, word: usize) -> Vec<Word> {
    by_width!(width, W => deal_pieces::<W>(pieces, word).0, _ => memory::concat(&pieces))
}

/// Sorts rows of `width` words and removes repeats.
pub(crate) fn sort_and_dedup(words: &mut Vec<Word>, width: usize) {
    sort(words, width);
    dedup_sorted(words, width);
}

/// Removes repeats from sorted rows.
pub(crate) fn dedup_sorted(words: &mut Vec<Word>, width: usize) {
    let kept = by_width!(width, W => dedup(words, W), _ => dedup(words, width));
    words.truncate(kept);
}

/// Removes the sorted `unwanted` rows from sorted rows.
pub(crate) fn remove_sorted(words: &mut Vec<Word>, unwanted: &[Word], width: usize) {
    if unwanted.is_empty() {
        return;
    }
    let (mut unwanted, mut kept) = (unwanted.chunks_exact(width).peekable(), 0);
    for start in (0..words.len()).step_by(width) {
        let row = &words[start..start + width];
        while unwanted.next_if(|&next| next < row).is_some() {}
        if unwanted.peek() != Some(&row) {
            words.copy_within(start..start + width, kept);
            kept += width;
        }
    }
    words.truncate(kept);
    words.shrink_to_fit();
}

#[inline(always)]
fn dedup(words: &mut [Word], width: usize) -> usize {
    let mut kept = width.min(words.len());
    for start in (width..words.len()).step_by(width) {
        if !same(&words[kept - width..kept], &words[start..start + width]) {
            words.copy_within(start..start + width, kept);
            kept += width;
        }
    }
    kept
}

fn sort_wide(pieces: &[Vec<Word>], width: usize) -> Vec<Word> {
    let count = pieces.iter().map(|piece| piece.len() / width).sum();
    let Some(mut rows) = memory::filled::<&[Word]>(&[], count) else { return Vec::new() };
    rows.clear();
    rows.extend(pieces.iter().flat_map(|it| it.chunks_exact(width)));
    rows.sort_unstable_by(|a, b| compare(a, b));
    memory::concat(&rows)
}

/// Deals the pieces straight into the result by their first digit from `word` on, freeing each as it
/// goes. Also gives that digit and where its buckets end, if the rows differ at all.
fn deal_pieces<const W: usize>(
    pieces: Vec<Vec<Word>>,
    word: usize,
) -> (Vec<Word>, Option<(Digit, Vec<usize>)>) {
    let rows = || pieces.iter().flat_map(|piece| piece.as_chunks::<W>().0);
    let count = pieces.iter().map(|piece| piece.len() / W).sum();
    let Some(digit) = Digit::of(rows, count, word) else { return (memory::concat(&pieces), None) };
    let Some(mut charge) = memory::charge(count * size_of::<[Word; W]>()) else {
        return (Vec::new(), None);
    };
    let mut ends = digit.starts(rows());
    let mut words = vec![0; count * W];
    let target = words.as_chunks_mut::<W>().0;
    for piece in pieces {
        for rows in piece.as_chunks().0.chunks(NOTED_ROWS) {
            digit.scatter(rows, &mut ends, target);
            charge.note_written(size_of_val(rows));
        }
    }
    (words, Some((digit, ends)))
}

/// The buckets of the first pass are small, so the later passes need little room and stay in the cache.
fn sort_fixed<const W: usize>(mut pieces: Vec<Vec<Word>>) -> Vec<Word> {
    let is_small = pieces.iter().map(Vec::len).sum::<usize>() <= SMALL * W;
    let rows = pieces.iter().flat_map(|piece| piece.as_chunks::<W>().0);
    if is_small || rows.is_sorted_by(|a, b| compare(*a, *b).is_le()) {
        let mut words =
            if pieces.len() == 1 { pieces.swap_remove(0) } else { memory::concat(&pieces) };
        if is_small {
            sort_small::<W>(words.as_chunks_mut().0);
        }
        return words;
    }
    let (mut words, buckets) = deal_pieces::<W>(pieces, 0);
    let Some((digit, ends)) = buckets else { return words };
    let sorted = words.as_chunks_mut::<W>().0;
    let (mut spare, mut start) = (Vec::new(), 0);
    for end in ends {
        let bucket = &mut sorted[std::mem::replace(&mut start, end)..end];
        if bucket.len() <= SMALL {
            sort_small(bucket);
        } else {
            if spare.len() < bucket.len() {
                drop(spare);
                let Some(larger) = memory::filled([0; W], bucket.len()) else { return Vec::new() };
                spare = larger;
            }
            radix_sort(bucket, &mut spare[..bucket.len()], digit.next_word(), false);
        }
    }
    words
}

/// The bits by which one pass splits rows. They are cut from the range that a word really spans, so
/// small ids take few passes.
struct Digit {
    word: usize,
    low: Word,
    range: Word,
    shift: u32,
}

impl Digit {
    /// The most significant digit, from `word` on, in which the `count` rows differ.
    fn of<'a, const W: usize, Rows: Iterator<Item = &'a [Word; W]>>(
        rows: impl Fn() -> Rows,
        count: usize,
        word: usize,
    ) -> Option<Self> {
        (word..W).find_map(|word| {
            let widen = |(low, high): (Word, Word), row: &[Word; W]| {
                (low.min(row[word]), high.max(row[word]))
            };
            let (low, high) = rows().fold((Word::MAX, 0), widen);
            let bits = high.checked_sub(low)?.checked_ilog2()? + 1;
            let shift = bits.saturating_sub((count.ilog2() + 1).min(MAX_DIGIT_BITS));
            Some(Self { word, low, range: high - low, shift })
        })
    }

    #[inline(always)]
    fn value(&self, row: &[Word]) -> usize {
        ((row[self.word] - self.low) >> self.shift) as usize
    }

    /// The first word in which rows with one value of this digit may differ.
    fn next_word(&self) -> usize {
        self.word + usize::from(self.shift == 0)
    }

    /// Where the bucket of each value starts.
    fn starts<'a, const W: usize>(&self, rows: impl Iterator<Item = &'a [Word; W]>) -> Vec<usize> {
        let mut starts = vec![0; (self.range >> self.shift) as usize + 1];
        rows.for_each(|row| starts[self.value(row)] += 1);
        starts.iter_mut().fold(0, |total, start| total + std::mem::replace(start, total));
        starts
    }

    /// Copies each row to the next place in its bucket.
    fn scatter<const W: usize>(
        &self,
        rows: &[[Word; W]],
        places: &mut [usize],
        target: &mut [[Word; W]],
    ) {
        for row in rows {
            let place = &mut places[self.value(row)];
            target[*place] = *row;
            *place += 1;
        }
    }
}

fn sort_small<const W: usize>(rows: &mut [[Word; W]]) {
    for next in 1..rows.len() {
        let row = rows[next];
        let mut place = next;
        while place > 0 && compare(&row, &rows[place - 1]).is_lt() {
            rows[place] = rows[place - 1];
            place -= 1;
        }
        rows[place] = row;
    }
}

/// A most-significant-digit sort of rows that agree before `word`. Passes go back and forth between
/// the two slices; the result ends in `spare` if `into_spare`, and otherwise in `rows`.
fn radix_sort<const W: usize>(
    rows: &mut [[Word; W]],
    spare: &mut [[Word; W]],
    word: usize,
    into_spare: bool,
) {
    let Some(digit) = Digit::of(|| rows.iter(), rows.len(), word) else {
        if into_spare {
            spare.copy_from_slice(rows);
        }
        return;
    };
    let mut ends = digit.starts(rows.iter());
    digit.scatter(rows, &mut ends, spare);

    // Runs of small buckets are finished together: no row has to move past its bucket's edge.
    let finish = |rows: &mut [[Word; W]], spare: &mut [[Word; W]]| {
        sort_small(spare);
        if !into_spare {
            rows.copy_from_slice(spare);
        }
    };
    let (mut finished, mut start) = (0, 0);
    for end in ends {
        if end - start > SMALL {
            finish(&mut rows[finished..start], &mut spare[finished..start]);
            radix_sort(
                &mut spare[start..end],
                &mut rows[start..end],
                digit.next_word(),
                !into_spare,
            );
            finished = end;
        }
        start = end;
    }
    finish(&mut rows[finished..], &mut spare[finished..]);
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn sorting_agrees_with_an_ordered_set() {
        let mut random = fastrand::Rng::with_seed(1);
        for (width, rows, bits) in
            itertools::iproduct!([1, 2, 3, 5, 9], [0, 1, 60, 5000], [1, 7, 32])
        {
            let mut words: Vec<Word> =
                (0..width * rows).map(|_| random.u32(..) >> random.u32(32 - bits..32)).collect();
            let expected: BTreeSet<Vec<Word>> = words.chunks(width).map(Vec::from).collect();
            words = sort_pieces(words.chunks(width * 700).map(Vec::from).collect(), width);
            dedup_sorted(&mut words, width);
            assert!(words.chunks(width).eq(expected.iter()), "{width} {rows} {bits}");
        }
    }
}
