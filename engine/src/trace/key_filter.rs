//! A Bloom filter of a run's keys, which turns most absent keys away without a search.

use super::Records;
use crate::row::{Word, hash_words};

/// With two bits set for each key, about one absent key in twenty gets through.
const BITS_PER_ROW: usize = 8;

#[derive(Debug)]
pub(crate) struct KeyFilter {
    /// Both bits of a key lie in one of these, so a test reads one place. Their number is a power of two.
    blocks: Vec<u64>,
}

impl KeyFilter {
    /// For the first `width` words of `records`.
    pub(super) fn new(records: &Records, width: usize) -> Self {
        let mut filter =
            Self { blocks: vec![0; (records.len() * BITS_PER_ROW / 64).next_power_of_two()] };
        for record in records.iter() {
            let (block, bits) = filter.place(&record[..width]);
            filter.blocks[block] |= bits;
        }
        filter
    }

    #[inline(always)]
    fn place(&self, key: &[Word]) -> (usize, u64) {
        let hash = hash_words(key.iter().copied());
        (
            (hash >> 24) as usize & (self.blocks.len() - 1),
            1 << (hash >> 58) | 1 << (hash >> 52 & 63),
        )
    }

    #[inline(always)]
    pub fn may_have(&self, key: &[Word]) -> bool {
        let (block, bits) = self.place(key);
        self.blocks[block] & bits == bits
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(&self.blocks[..])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::trace::{Layout, Mode};

    #[test]
    fn it_has_every_key_and_few_others() {
        let keys =
            |parity: Word| (0..100).flat_map(move |a| (0..100).map(move |b| [a, 2 * b + parity]));
        let words = keys(0).flat_map(|[a, b]| [a, b, 7]).collect();
        let filter = KeyFilter::new(&Records { layout: Layout::new(3, Mode::Present), words }, 2);
        assert!(keys(0).all(|key| filter.may_have(&key)));
        assert!(keys(1).filter(|key| filter.may_have(key)).count() < 1000);
    }
}
