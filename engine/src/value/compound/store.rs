//! The store behind [`Compound`](super::Compound). As with texts, each thread fills pages of its own, and the
//! lookup is split into many small tables.

use std::cell::RefCell;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use hashbrown::HashTable;

use crate::memory;
use crate::row::{Word, hash_words};

const SHARD_BITS: u32 = 8;
const PAGE_WORDS: usize = 1 << 12;
const RECENT_COMPOUNDS: usize = 1 << 14;

/// A part of the hash of a compound, and its word.
type Entry = (u32, Word);

#[repr(align(128))]
struct Shard(Mutex<HashTable<Entry>>);

static LOOKUP: [Shard; 1 << SHARD_BITS] = [const { Shard(Mutex::new(HashTable::new())) }; _];
/// Each compound starts at an even place, and its word is one more than that. One that is too wide for a
/// page has a longer page to itself. A word reaches another thread only through a lock or a channel, so the
/// cells need no ordering of their own.
static PAGES: boxcar::Vec<Box<[AtomicU32]>> = boxcar::Vec::new();

thread_local! {
    static SCRIBE: RefCell<Scribe> = RefCell::new(Scribe::new());
}

/// What one thread interns with.
struct Scribe {
    /// By hash, compounds that it has met. Finding one here takes no lock.
    recent: Vec<Entry>,
    unused: &'static [AtomicU32],
    first_unused: usize,
}

#[inline]
pub(super) fn intern(constructor: u32, fields: &[Word]) -> Word {
    // A thread that is ending has lost its scribe.
    SCRIBE
        .try_with(|it| it.borrow_mut().intern(constructor, fields))
        .unwrap_or_else(|_| Scribe::new().intern(constructor, fields))
}

/// The constructor of a compound, and some words that begin with those of its fields.
#[inline]
pub(super) fn resolve(word: Word) -> (u32, impl Iterator<Item = Word>) {
    let start = word as usize - 1;
    let cells = &PAGES[start / PAGE_WORDS][start % PAGE_WORDS..];
    (cells[0].load(Relaxed), cells[1..].iter().map(|it| it.load(Relaxed)))
}

/// No fewer than the compounds that have been interned.
pub(crate) fn interned_compounds() -> usize {
    PAGES.count() * PAGE_WORDS / 2
}

impl Scribe {
    fn new() -> Self {
        Self { recent: vec![(0, 0); RECENT_COMPOUNDS], unused: &[], first_unused: 0 }
    }

    #[inline]
    fn intern(&mut self, constructor: u32, fields: &[Word]) -> Word {
        let hash = hash_words(fields.iter().copied().chain([constructor]));
        let (shard, check) = (hash >> (64 - SHARD_BITS), (hash >> (32 - SHARD_BITS)) as u32);
        let is_it = |&(known, word): &Entry| {
            known == check && word != 0 && {
                let (own, stored) = resolve(word);
                own == constructor && fields.iter().zip(stored).all(|(&a, b)| a == b)
            }
        };
        let at = (hash >> 40) as usize % RECENT_COMPOUNDS;
        if !is_it(&self.recent[at]) {
            let mut table = LOOKUP[shard as usize].0.lock().unwrap_or_else(PoisonError::into_inner);
            let entry = table.entry(spread(check), is_it, |it| spread(it.0));
            self.recent[at] =
                *entry.or_insert_with(|| (check, self.store(constructor, fields))).get();
        }
        self.recent[at].1
    }

    fn store(&mut self, constructor: u32, fields: &[Word]) -> Word {
        let width = (1 + fields.len()).next_multiple_of(2);
        if self.unused.len() < width {
            let page = PAGES.push((0..width.max(PAGE_WORDS)).map(|_| AtomicU32::new(0)).collect());
            // The tables double when they are full.
            memory::keep_space_for(PAGE_WORDS / 2 * size_of::<Entry>() / 8);
            (self.unused, self.first_unused) = (&PAGES[page], page * PAGE_WORDS);
        }
        let (cells, start);
        ((cells, self.unused), start) = (self.unused.split_at(width), self.first_unused);
        self.first_unused += width;
        let words = [&constructor].into_iter().chain(fields);
        cells.iter().zip(words).for_each(|(cell, &word)| cell.store(word, Relaxed));
        (start + 1).try_into().expect("memory ends before 2^32 words of compounds do")
    }
}

/// The table uses the lowest and the highest bits of a hash.
fn spread(check: u32) -> u64 {
    u64::from(check) << 57 | u64::from(check.rotate_right(7))
}
