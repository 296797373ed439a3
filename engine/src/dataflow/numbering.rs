//! Numbering distinct keys from zero, so that data about keys can be kept in plain vectors.

use std::hash::{BuildHasher, Hasher};

use foldhash::fast::FixedState;

use crate::memory;
use crate::row::Word;

/// How many records to [fetch ahead](Numbering::fetch_ahead) for at once. Their slots fit in the
/// fastest cache.
pub(super) const BLOCK: usize = 1 << 8;
/// A direct table is used while it has at most this many entries for each key, or is small anyway.
const PLACES_PER_KEY: usize = 12;
const FREE_PLACES: usize = 1 << 10;
/// A hash table with more slots than this does not fit in the fastest caches.
const CACHED_SLOTS: usize = 1 << 15;
/// Marks an unused entry. It is not zero, because the system maps a fresh page of zeros once for
/// reading and again for writing, and the second time stalls every core.
const VACANT: u32 = u32::MAX;

/// Numbers keys from zero, in the order of their first arrival. All keys have one length.
#[derive(Default)]
pub(super) struct Numbering {
    /// By number.
    keys: Vec<Word>,
    count: u32,
    table: Table,
}

enum Table {
    /// For keys of one word that lie close together, as ids do. It has an entry for each word from
    /// `first` on, so keys that are near each other are near in memory too.
    Direct { first: Word, numbers: Vec<u32> },
    /// A hash table with open addressing. Each slot keeps its key's hash, and the high bits of the
    /// hash pick the slot. So growing the table is one pass in order, and a key's slot can be
    /// fetched before it is needed.
    Hashed(Vec<Slot>),
}

impl Default for Table {
    fn default() -> Self {
        Self::Hashed(Vec::new())
    }
}

#[derive(Clone, Copy)]
struct Slot {
    hash: u32,
    number: u32,
}

/// The words of a key, which need not be neighbours in their record.
pub(super) trait Key: ExactSizeIterator<Item = Word> + Clone {}

impl<T: ExactSizeIterator<Item = Word> + Clone> Key for T {}

impl Numbering {
    pub fn len(&self) -> usize {
        self.count as usize
    }

    pub fn key(&self, number: usize) -> &[Word] {
        let width = self.keys.len() / self.len();
        &self.keys[number * width..][..width]
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.keys[..])
            + match &self.table {
                Table::Direct { numbers, .. } => size_of_val(&numbers[..]),
                Table::Hashed(slots) => size_of_val(&slots[..]),
            }
    }

    #[inline(always)]
    pub fn find(&self, mut key: impl Key) -> Option<usize> {
        let number = match &self.table {
            Table::Direct { first, numbers } => {
                *numbers.get(key.next()?.wrapping_sub(*first) as usize)?
            }
            Table::Hashed(slots) if slots.is_empty() => VACANT,
            Table::Hashed(slots) => slots[probe(slots, &self.keys, key.clone(), hash(key))].number,
        };
        (number != VACANT).then_some(number as usize)
    }

    /// Brings the slots of `keys` into the cache. Nothing here depends on what is read, so the
    /// cache misses overlap.
    #[inline(always)]
    pub fn fetch_ahead(&self, keys: impl Iterator<Item = impl Key>) {
        if let Table::Hashed(slots) = &self.table
            && slots.len() > CACHED_SLOTS
        {
            let mut all = 0;
            for key in keys {
                all |= slots[partition_key(hash(key), slots.len())].number;
            }
            std::hint::black_box(all);
        }
    }

    /// The number of `key`, which is the next one if the key is new. `None` if there is no memory for it.
    #[inline(always)]
    pub fn number(&mut self, key: impl Key) -> Option<usize> {
        let number = loop {
            match &mut self.table {
                Table::Direct { first, numbers } => {
                    let offset = key.clone().next().unwrap_or(0).wrapping_sub(*first) as usize;
                    if offset < numbers.len() {
                        break &mut numbers[offset];
                    }
                }
                Table::Hashed(slots) => {
                    if (self.count as usize) < slots.len() / 8 * 5 {
                        let hash = hash(key.clone());
                        let slot = probe(slots, &self.keys, key.clone(), hash);
                        slots[slot].hash = hash;
                        break &mut slots[slot].number;
                    }
                }
            }
            self.make_room(key.clone().next().filter(|_| key.len() == 1))?;
        };
        if *number == VACANT {
            memory::reserve(&mut self.keys, key.len()).then_some(())?;
            *number = self.count;
            self.count = self.count.checked_add(1).expect("memory ends before 2^32 keys do");
            self.keys.extend(key);
        }
        Some(*number as usize)
    }

    /// Builds the table again, in the form that suits the keys so far and with room for a constant
    /// fraction more. If the key that is about to be added is a single `word`, the table may be a
    /// direct one.
    #[cold]
    fn make_room(&mut self, word: Option<Word>) -> Option<()> {
        if let Some(word) = word {
            let (low, high) =
                self.keys.iter().fold((word, word), |(low, high), &it| (it.min(low), it.max(high)));
            let margin = (high - low) / 4;
            let first = low.saturating_sub(margin);
            let length = (high.saturating_add(margin) - first) as usize + 1;
            if length <= FREE_PLACES.max(self.len() * PLACES_PER_KEY) {
                let mut numbers = memory::filled(VACANT, length)?;
                (0..)
                    .zip(&self.keys)
                    .for_each(|(number, it)| numbers[(it - first) as usize] = number);
                self.table = Table::Direct { first, numbers };
                return Some(());
            }
        }
        let vacant = Slot { hash: 0, number: VACANT };
        let mut slots = memory::filled(vacant, ((self.len() + 4) * 2).next_power_of_two())?;
        let mut put = |slot: Slot| {
            let mut at = partition_key(slot.hash, slots.len());
            while slots[at].number != VACANT {
                at = (at + 1) & (slots.len() - 1);
            }
            slots[at] = slot;
        };
        match &self.table {
            Table::Hashed(old) => {
                old.iter().copied().filter(|it| it.number != VACANT).for_each(put)
            }
            Table::Direct { .. } => (0..)
                .zip(&self.keys)
                .for_each(|(number, &word)| put(Slot { hash: hash([word].into_iter()), number })),
        }
        self.table = Table::Hashed(slots);
        Some(())
    }
}

#[inline(always)]
fn hash(key: impl Key) -> u32 {
    let mut hasher = FixedState::default().build_hasher();
    for word in key {
        hasher.write_u32(word);
    }
    // The second round spreads keys that differ in few bits, which would crowd neighbouring slots.
    (hasher.finish().wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as u32
}

#[inline(always)]
fn partition_key(hash: u32, slots: usize) -> usize {
    ((u64::from(hash) * slots as u64) >> 32) as usize
}

/// The slot that has `key`, or the vacant one in which it belongs.
#[inline(always)]
fn probe(slots: &[Slot], keys: &[Word], key: impl Key, hash: u32) -> usize {
    let has_key = |number: u32| {
        key.clone().zip(&keys[number as usize * key.len()..]).all(|(word, &stored)| word == stored)
    };
    let mut at = partition_key(hash, slots.len());
    while slots[at].number != VACANT && !(slots[at].hash == hash && has_key(slots[at].number)) {
        at = (at + 1) & (slots.len() - 1);
    }
    at
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn numbers_keys_as_an_ordered_map_does_while_its_table_changes_form() {
        let mut random = fastrand::Rng::with_seed(7);
        for (width, start) in [(0, 0), (1, 0), (1, 1 << 20), (1, Word::MAX - 50), (2, 0), (9, 5)] {
            let (mut numbering, mut expected) = (Numbering::default(), BTreeMap::new());
            for (spread, count) in [(2, 50), (40, 300), (9000, 40), (9000, 9000), (Word::MAX, 9000)]
            {
                for _ in 0..count {
                    let word = |_| Word::wrapping_add(start, random.u32(..spread));
                    let (key, next): (Vec<Word>, _) =
                        ((0..width).map(word).collect(), expected.len());
                    assert_eq!(numbering.find(key.iter().copied()), expected.get(&key).copied());
                    let number = numbering.number(key.iter().copied()).unwrap();
                    assert_eq!(numbering.key(number), key);
                    assert_eq!(number, *expected.entry(key).or_insert(next));
                }
            }
        }
    }
}
