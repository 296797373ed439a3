//! Removing repeats where nothing is ever retracted: a row passes the first time that it is seen.

use super::settle::Settler;
use crate::plan::Sink;
use crate::row::{Word, by_width, same};
use crate::trace::Records;

const LOW_BITS: u32 = Word::BITS.ilog2();
const LOW_MASK: Word = Word::BITS - 1;
/// Rows are hashed this many at a time, ahead of their probes, so that cache misses overlap.
const LOOKAHEAD: usize = 64;

/// A hash set of rows, with open addressing.
///
/// Rows that differ only in the low five bits of their last word share a slot, which ends in a bit
/// for each. Relations are usually over dense ids, and then the set is many times smaller than its
/// rows and stays in the cache. At worst it takes one more word for each row.
pub(super) struct FirstSeen {
    width: usize,
    /// A row with those bits cleared, and then the bitmap. An empty bitmap marks a free slot.
    slots: Vec<Word>,
    /// There are two to this power slots.
    bits: u32,
    used: usize,
}

impl FirstSeen {
    pub fn new(width: usize) -> Self {
        Self { width, slots: vec![0; (width + 1) << 3], bits: 3, used: 0 }
    }

    /// Keeps the rows in `words` that are new, and gives the number of words kept.
    #[inline(always)]
    fn keep_new(&mut self, words: &mut [Word], width: usize) -> usize {
        let mut kept = 0;
        let mut homes = [0; LOOKAHEAD];
        for start in (0..words.len()).step_by(LOOKAHEAD * width) {
            let end = words.len().min(start + LOOKAHEAD * width);
            while (self.used + (end - start) / width) * 8 > 5 << self.bits {
                self.grow();
            }
            let mut touched = 0;
            for (home, row) in homes.iter_mut().zip(words[start..end].chunks_exact(width)) {
                *home = self.home(row);
                touched |= self.slots[*home * (width + 1) + width];
            }
            std::hint::black_box(touched);
            for (&home, at) in homes.iter().zip((start..end).step_by(width)) {
                let row = &words[at..at + width];
                let bit = 1 << (row[width - 1] & LOW_MASK);
                let bitmap = self.bitmap(home, row);
                let new = *bitmap & bit == 0;
                *bitmap |= bit;
                words.copy_within(at..at + width, kept);
                kept += width * usize::from(new);
            }
        }
        kept
    }

    #[inline(always)]
    fn home(&self, row: &[Word]) -> usize {
        // Not the multiplier that picks a row's worker: the rows here all agree on that hash.
        let mix = |hash: u64, word: Word| {
            let product = u128::from(hash ^ u64::from(word)) * 0xd6e8_feb8_6659_fd93;
            product as u64 ^ (product >> 64) as u64
        };
        let (last, others) = (row[row.len() - 1], &row[..row.len() - 1]);
        let hash = mix(
            others.iter().fold(0x243f_6a88_85a3_08d3, |hash, &word| mix(hash, word)),
            last >> LOW_BITS,
        );
        (hash >> (64 - self.bits)) as usize
    }

    /// The bitmap of the slot for `row`, which is claimed if there is none. The caller sets a bit.
    #[inline(always)]
    fn bitmap(&mut self, mut slot: usize, row: &[Word]) -> &mut Word {
        let (width, last) = (row.len(), row.len() - 1);
        loop {
            let words = &mut self.slots[slot * (width + 1)..][..width + 1];
            if words[width] == 0 {
                words[..width].copy_from_slice(row);
                words[last] &= !LOW_MASK;
                self.used += 1;
                break;
            }
            if words[last] == row[last] & !LOW_MASK && same(&words[..last], row) {
                break;
            }
            slot = (slot + 1) & ((1 << self.bits) - 1);
        }
        &mut self.slots[slot * (width + 1) + width]
    }

    fn grow(&mut self) {
        self.bits += 1;
        self.used = 0;
        let old = std::mem::replace(&mut self.slots, vec![0; (self.width + 1) << self.bits]);
        by_width!(self.width, W => self.refill(&old, W), _ => self.refill(&old, self.width));
    }

    #[inline(always)]
    fn refill(&mut self, old: &[Word], width: usize) {
        for slot in old.chunks_exact(width + 1).filter(|slot| slot[width] != 0) {
            *self.bitmap(self.home(&slot[..width]), &slot[..width]) = slot[width];
        }
    }
}

impl Settler for FirstSeen {
    fn accept(&mut self, _: Sink, mut records: Records) -> Option<Records> {
        let words = &mut records.words;
        let kept = by_width!(self.width, W => self.keep_new(words, W), _ => self.keep_new(words, self.width));
        records.words.truncate(kept);
        Some(records)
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
        for (width, spread) in [(1, 3000), (2, 70), (3, Word::MAX), (10, 2)] {
            let (mut seen, mut expected) = (FirstSeen::new(width), BTreeSet::new());
            for rows in [0, 1, 700, 3000] {
                let words: Vec<Word> = (0..rows * width).map(|_| random.u32(..spread)).collect();
                let new = words.chunks(width).filter(|row| expected.insert(row.to_vec()));
                let new: Vec<Word> = new.flatten().copied().collect();
                let records = Records { layout: Layout::new(width, Mode::Present), words };
                assert_eq!(seen.accept(Sink::Rows(0), records).unwrap().words, new);
            }
        }
    }
}
