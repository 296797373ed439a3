//! Sorting packed rows by their words.

use super::{Word, by_width, compare, same};

/// Up to this many rows, comparing beats counting.
const SMALL: usize = 48;
/// The most bits that one pass splits by: more buckets than this fall out of the cache.
const MAX_DIGIT_BITS: u32 = 11;

/// Sorts rows of `width` words.
pub(crate) fn sort(words: &mut Vec<Word>, width: usize) {
    by_width!(width, W => sort_fixed::<W>(words.as_chunks_mut().0), _ => sort_wide(words, width));
}

/// Sorts rows of `width` words and removes repeats.
pub(crate) fn sort_and_dedup(words: &mut Vec<Word>, width: usize) {
    sort(words, width);
    let kept = by_width!(width, W => dedup(words, W), _ => dedup(words, width));
    words.truncate(kept);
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

fn sort_wide(words: &mut Vec<Word>, width: usize) {
    let mut rows: Vec<&[Word]> = words.chunks_exact(width).collect();
    rows.sort_unstable();
    *words = rows.concat();
}

fn sort_fixed<const W: usize>(rows: &mut [[Word; W]]) {
    if rows.len() <= SMALL {
        sort_small(rows);
    } else if !rows.is_sorted_by(|a, b| compare(a, b).is_le()) {
        radix_sort(rows, &mut vec![[0; W]; rows.len()], 0, false);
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

/// A most-significant-digit sort of rows that agree before `word`. The digit is cut from the range
/// that the word really spans, so small ids take few passes. Passes go back and forth between the
/// two slices; the result ends in `spare` if `into_spare`, and otherwise in `rows`.
fn radix_sort<const W: usize>(
    rows: &mut [[Word; W]],
    spare: &mut [[Word; W]],
    word: usize,
    into_spare: bool,
) {
    let range_of = |word: usize| {
        let bounds =
            |(low, high): (Word, Word), row: &[Word; W]| (low.min(row[word]), high.max(row[word]));
        let (low, high) = rows.iter().fold((Word::MAX, 0), bounds);
        (low < high).then(|| (word, low, high - low))
    };
    let Some((word, low, range)) = (word..W).find_map(range_of) else {
        if into_spare {
            spare.copy_from_slice(rows);
        }
        return;
    };
    let digit_bits = rows.len().ilog2().min(MAX_DIGIT_BITS);
    let shift = (range.ilog2() + 1).saturating_sub(digit_bits);
    let digit = |row: &[Word; W]| ((row[word] - low) >> shift) as usize;

    let mut ends = vec![0; (range >> shift) as usize + 1];
    for row in rows.iter() {
        ends[digit(row)] += 1;
    }
    let mut total = 0;
    for end in &mut ends {
        total += std::mem::replace(end, total);
    }
    for row in rows.iter() {
        let end = &mut ends[digit(row)];
        spare[*end] = *row;
        *end += 1;
    }

    // Runs of small buckets are finished together: no row has to move past its bucket's edge.
    let finish = |rows: &mut [[Word; W]], spare: &mut [[Word; W]]| {
        sort_small(spare);
        if !into_spare {
            rows.copy_from_slice(spare);
        }
    };
    let next_word = if shift == 0 { word + 1 } else { word };
    let (mut finished, mut start) = (0, 0);
    for end in ends {
        if end - start > SMALL {
            finish(&mut rows[finished..start], &mut spare[finished..start]);
            radix_sort(&mut spare[start..end], &mut rows[start..end], next_word, !into_spare);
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
            sort_and_dedup(&mut words, width);
            assert!(words.chunks(width).eq(expected.iter()), "{width} {rows} {bits}");
        }
    }
}
