//! A set of words that is a bitmap whenever its members lie close enough together.

use foldhash::fast::FixedState;
use hashbrown::HashSet;

use crate::memory;
use crate::row::Word;

const FEW: usize = 6;
/// A bitmap may spend this many bits on each member, about what a hash set does.
const BITS_PER_MEMBER: usize = 128;
/// A bitmap this small is always cheap enough.
const FREE_BITS: usize = 4096;

pub(super) enum WordSet {
    /// A few members. Unused entries repeat one of them, so that a search can compare all without
    /// knowing the length.
    Few([Word; FEW], u8),
    Sparse(Box<HashSet<Word, FixedState>>),
    /// A bit for each word from `first` on.
    Dense {
        first: Word,
        bits: Box<[u64]>,
    },
}

impl WordSet {
    /// The set of three distinct words.
    pub fn of([a, b, c]: [Word; 3]) -> Self {
        Self::Few([a, b, c, c, c, c], 3)
    }

    pub fn bytes(&self) -> usize {
        size_of::<Self>()
            + match self {
                Self::Few(..) => 0,
                Self::Sparse(words) => words.allocation_size(),
                Self::Dense { bits, .. } => size_of_val(&bits[..]),
            }
    }

    /// The part of a bitmap that would hold `word`.
    #[inline(always)]
    pub fn bits_near(&self, word: Word) -> u64 {
        let Self::Dense { first, bits } = self else { return 0 };
        bits[((word.wrapping_sub(*first) / u64::BITS) as usize).min(bits.len() - 1)]
    }

    /// Adds `word`, and says whether it is new.
    #[inline(always)]
    pub fn insert(&mut self, word: Word) -> bool {
        if let Self::Dense { first, bits } = self {
            let offset = word.wrapping_sub(*first);
            if let Some(bits) = bits.get_mut((offset / u64::BITS) as usize) {
                let bit = 1 << (offset % u64::BITS);
                return std::mem::replace(bits, *bits | bit) & bit == 0;
            }
        }
        self.insert_slowly(word)
    }

    #[inline(never)]
    fn insert_slowly(&mut self, word: Word) -> bool {
        let count = match self {
            Self::Few(words, _) if words.contains(&word) => return false,
            Self::Few(words, count) if usize::from(*count) < FEW => {
                words[usize::from(*count)] = word;
                *count += 1;
                return true;
            }
            Self::Few(..) => FEW,
            Self::Sparse(words) if words.len() < words.capacity() => return words.insert(word),
            Self::Sparse(words) if words.contains(&word) => return false,
            Self::Sparse(words) => words.len(),
            Self::Dense { bits, .. } => bits.iter().map(|it| it.count_ones() as usize).sum(),
        };
        let Some(charge) = memory::charge(count * size_of::<Word>()) else { return false };
        let mut members = Vec::with_capacity(count + 1);
        match self {
            Self::Few(words, _) => members.extend_from_slice(words),
            Self::Sparse(words) => members.extend(words.iter()),
            Self::Dense { first, bits } => {
                let offsets = bits.iter().zip(0..).flat_map(|(&bits, block): (_, Word)| {
                    let rest = |bits: &u64| Some(bits & (bits - 1)).filter(|&it| it != 0);
                    let ones = std::iter::successors(Some(bits).filter(|&it| it != 0), rest);
                    ones.map(move |bits| block * u64::BITS + bits.trailing_zeros())
                });
                members.extend(offsets.map(|offset| first.wrapping_add(offset)));
            }
        }
        members.push(word);
        drop(charge);
        Self::with_room(&members).map(|set| *self = set).is_some()
    }

    /// A set of `members` in the form that suits them. It has room for a constant fraction more, so
    /// that the cost of rebuilding it is amortised over many insertions. `None` if there is no
    /// memory for it.
    fn with_room(members: &[Word]) -> Option<Self> {
        let (low, high) =
            members.iter().fold((Word::MAX, 0), |(low, high), &it| (it.min(low), it.max(high)));
        let span = (high - low) as usize + 1;
        let first = low.saturating_sub((span / 4) as Word);
        let length = (high - first) as usize + 1 + span / 4;
        if length > FREE_BITS.max(members.len() * BITS_PER_MEMBER).min(1 << 31) {
            let _charge = memory::charge(members.len() * BITS_PER_MEMBER / 8)?;
            let mut words =
                HashSet::with_capacity_and_hasher(members.len() * 3 / 2, FixedState::default());
            words.extend(members);
            return Some(Self::Sparse(Box::new(words)));
        }
        let _charge = memory::charge(length / 8)?;
        let mut set = Self::Dense { first, bits: vec![0; length.div_ceil(64)].into() };
        members.iter().for_each(|&word| _ = set.insert(word));
        Some(set)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn agrees_with_an_ordered_set_as_it_changes_form() {
        let mut random = fastrand::Rng::with_seed(5);
        for start in [0, 1 << 20, Word::MAX - 300] {
            let first = [start, start + 1, start + 2];
            let (mut set, mut expected) = (WordSet::of(first), BTreeSet::from(first));
            for spread in [20, 900, 100_000, 300, 200_000, Word::MAX, 50] {
                for _ in 0..1500 {
                    let word = start.wrapping_add(random.u32(..spread));
                    assert_eq!(set.insert(word), expected.insert(word));
                }
            }
        }
    }
}
