//! Rows that are only ever read from end to end, stored in a fraction of their usual memory.
//!
//! The rows of a block are sorted and delta-encoded. A row usually has the same first words as the
//! one before it, and a next word that is a little larger. One variable-length integer tells how
//! many words are the same and how much larger the next is. Each later word is stored as its
//! difference from the row before.

use super::{Word, sort};

/// Sorting this many stays in the cache.
const BLOCK_ROWS: usize = 1 << 14;

pub(crate) struct CompressedRows {
    width: usize,
    lead: usize,
    blocks: Vec<Box<[u8]>>,
    /// The rows that do not fill a block yet.
    rest: Vec<Word>,
}

impl CompressedRows {
    /// For rows of `width` words, which tend to come grouped by the word at `lead`.
    pub fn new(width: usize, lead: usize) -> Self {
        Self { width, lead, blocks: Vec::new(), rest: Vec::new() }
    }

    pub fn push(&mut self, mut words: &[Word]) {
        let block = BLOCK_ROWS * self.width;
        while let Some(filling) = words.split_off(..block - self.rest.len()) {
            let rows = [&std::mem::take(&mut self.rest), filling].concat();
            self.blocks.push(self.compress(rows));
        }
        self.rest.extend_from_slice(words);
    }

    /// Visits all the rows, in pieces and in another order than they came in.
    pub fn scan(&self, mut visit: impl FnMut(&[Word])) {
        self.blocks.iter().for_each(|block| visit(&self.expand(block)));
        visit(&self.rest);
    }

    fn swap_lead(&self, words: &mut [Word]) {
        words.chunks_exact_mut(self.width).for_each(|row| row.swap(0, self.lead));
    }

    fn compress(&self, mut words: Vec<Word>) -> Box<[u8]> {
        const WRITTEN: &str = "a vector takes any bytes";
        let (width, mut bytes, zeros) = (self.width, Vec::new(), vec![0; self.width]);
        self.swap_lead(&mut words);
        sort::sort(&mut words, width);
        let mut previous = &zeros[..];
        for row in words.chunks_exact(width) {
            let shared = (0..width - 1).take_while(|&at| row[at] == previous[at]).count();
            let step = u64::from(row[shared] - previous[shared]);
            leb128::write::unsigned(&mut bytes, step << self.shared_bits() | shared as u64)
                .expect(WRITTEN);
            for at in shared + 1..width {
                let change = row[at].wrapping_sub(previous[at]) as i32;
                leb128::write::signed(&mut bytes, change.into()).expect(WRITTEN);
            }
            previous = row;
        }
        bytes[..].into()
    }

    fn expand(&self, mut bytes: &[u8]) -> Vec<Word> {
        const READ: &str = "a block holds what `compress` wrote";
        let mut words = Vec::with_capacity(BLOCK_ROWS * self.width);
        let mut row: Vec<Word> = vec![0; self.width];
        while !bytes.is_empty() {
            let number = leb128::read::unsigned(&mut bytes).expect(READ);
            let shared = (number % (1 << self.shared_bits())) as usize;
            row[shared] += (number >> self.shared_bits()) as Word;
            for word in &mut row[shared + 1..] {
                *word = word.wrapping_add(leb128::read::signed(&mut bytes).expect(READ) as Word);
            }
            words.extend(row.iter().copied());
        }
        self.swap_lead(&mut words);
        words
    }

    /// The bits that the number of shared words takes.
    fn shared_bits(&self) -> u32 {
        self.width.next_power_of_two().ilog2()
    }
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;

    use super::*;

    #[test]
    fn gives_back_the_rows_that_it_took() {
        let mut random = fastrand::Rng::with_seed(9);
        for (width, lead, spread) in
            [(1, 0, 50), (2, 1, 3000), (2, 0, Word::MAX), (3, 1, Word::MAX), (10, 9, 2)]
        {
            let (mut rows, mut taken) = (CompressedRows::new(width, lead), Vec::new());
            for count in [0, 5, BLOCK_ROWS - 5, 700, 2 * BLOCK_ROWS] {
                let word = |_| random.u32(..spread) ^ [0, Word::MAX][random.usize(..2)];
                let words = (0..count * width).map(word).collect_vec();
                rows.push(&words);
                taken.extend(words);
            }
            let mut given = Vec::new();
            rows.scan(|words| given.extend_from_slice(words));
            assert_eq!(rows.blocks.len(), 3);
            assert!(given.chunks(width).sorted().eq(taken.chunks(width).sorted()));
        }
    }

    #[test]
    fn pairs_that_are_grouped_by_their_lead_take_under_two_bytes_each() {
        let (mut random, mut rows) = (fastrand::Rng::with_seed(9), CompressedRows::new(2, 1));
        (0..BLOCK_ROWS as Word).for_each(|row| rows.push(&[random.u32(..60_000), row / 1000]));
        assert!(rows.blocks[0].len() < 2 * BLOCK_ROWS);
    }
}
