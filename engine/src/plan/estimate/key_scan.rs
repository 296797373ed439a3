//! Finding the partners of a sample without an index.

use fastrand::Rng;
use foldhash::HashSet;

use super::Reservoir;
use crate::row::{Word, hash_words};

/// Samples the rows that have one of some keys.
pub(super) struct KeyScan<'a> {
    keys: HashSet<u64>,
    /// A bit for the hash of each key, which turns most rows away without a look at the set.
    bits: Vec<u64>,
    /// The words of a stored row, in the order in which they are kept. The key's come first.
    order: &'a [usize],
    key_width: usize,
    gap: usize,
    next: usize,
    random: Rng,
    /// How many rows it has been shown.
    pub stored: usize,
    pub kept: Reservoir,
}

impl<'a> KeyScan<'a> {
    const BITS: u32 = 16;

    pub fn new(
        keys: impl Iterator<Item = u64>,
        order: &'a [usize],
        key_width: usize,
        gap: usize,
        capacity: usize,
        seed: u64,
    ) -> Self {
        let (keys, mut bits): (HashSet<u64>, _) = (keys.collect(), vec![0; 1 << Self::BITS >> 6]);
        keys.iter().map(|&key| Self::bit(key)).for_each(|(word, bit)| bits[word] |= bit);
        let (random, kept) = (Rng::with_seed(seed), Reservoir::new(order.len(), capacity, !seed));
        Self { keys, bits, order, key_width, gap, next: 0, random, stored: 0, kept }
    }

    fn bit(hash: u64) -> (usize, u64) {
        let number = hash >> (64 - Self::BITS);
        (number as usize / 64, 1 << (number % 64))
    }

    pub fn read(&mut self, words: &[Word], stride: usize) {
        let (rows, key) = (words.len() / stride, &self.order[..self.key_width]);
        match (self.gap, key) {
            (1, &[word]) => {
                words.chunks_exact(stride).for_each(|row| self.consider(row, hash(row, &[word])))
            }
            (1, &[first, second]) => words
                .chunks_exact(stride)
                .for_each(|row| self.consider(row, hash(row, &[first, second]))),
            (1, _) => words.chunks_exact(stride).for_each(|row| self.consider(row, hash(row, key))),
            _ => {
                while self.next < rows {
                    let row = &words[self.next * stride..];
                    self.consider(row, hash(row, key));
                    self.next += self.random.usize(1..2 * self.gap);
                }
                self.next -= rows;
            }
        }
        self.stored += rows;
    }

    #[inline(always)]
    fn consider(&mut self, row: &[Word], hash: u64) {
        let (word, bit) = Self::bit(hash);
        if self.bits[word] & bit != 0 && self.keys.contains(&hash) {
            self.kept.offer(1, |_, kept| match self.order {
                [] => kept.push(0),
                order => kept.extend(order.iter().map(|&word| row[word])),
            });
        }
    }
}

/// A hash of these `words` of `row`.
#[inline(always)]
fn hash(row: &[Word], words: &[usize]) -> u64 {
    hash_words(words.iter().map(|&word| row[word]))
}
