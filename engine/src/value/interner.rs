//! The store behind [`Text`](super::Text).
//!
//! Threads intern at the same time, and a cache line that another core wrote last costs more than all
//! the rest. So each thread has its own ids and bytes to hand out, and the lookup is split into many
//! small tables. One `ThreadedRodeo` would do, but it takes a lock to resolve and keeps two maps.

use std::cell::RefCell;
use std::hash::BuildHasher;
use std::ops::Range;
use std::sync::{Mutex, OnceLock, PoisonError};

use foldhash::fast::{FixedState, RandomState};
use lasso::{Capacity, Key, Rodeo, Spur};

use crate::memory;

const SHARDS: usize = 1 << 10;
const PAGE_TEXTS: usize = 1 << 6;
const BLOCK_BYTES: usize = 1 << 12;
const RECENT_TEXTS: usize = 1 << 14;

static LOOKUP: [Mutex<Option<Box<Shard>>>; SHARDS] = [const { Mutex::new(None) }; SHARDS];
/// The texts, by id.
static PAGES: boxcar::Vec<[OnceLock<&'static str>; PAGE_TEXTS]> = boxcar::Vec::new();

thread_local! {
    static SCRIBE: RefCell<Scribe> = RefCell::new(Scribe::new());
}

struct Shard {
    keys: Rodeo<Spur, RandomState>,
    /// By key.
    ids: Vec<u32>,
}

/// What one thread interns with.
struct Scribe {
    /// By hash, a part of the hash and the id of texts that it has met. Finding one here takes no lock.
    recent: Vec<(u32, u32)>,
    unused_ids: Range<usize>,
    unused_bytes: &'static mut [u8],
}

pub(super) fn intern(text: &str) -> u32 {
    // A thread that is ending has lost its scribe.
    SCRIBE
        .try_with(|it| it.borrow_mut().intern(text))
        .unwrap_or_else(|_| Scribe::new().intern(text))
}

/// No fewer than the texts that have been interned.
pub(crate) fn interned_texts() -> usize {
    PAGES.count() * PAGE_TEXTS
}

#[inline]
pub(super) fn resolve(id: u32) -> &'static str {
    place(id as usize).get().expect("an id is handed out after its text is stored")
}

#[inline]
fn place(id: usize) -> &'static OnceLock<&'static str> {
    &PAGES[id / PAGE_TEXTS][id % PAGE_TEXTS]
}

impl Scribe {
    fn new() -> Self {
        Self { recent: vec![(0, 0); RECENT_TEXTS], unused_ids: 0..0, unused_bytes: &mut [] }
    }

    fn intern(&mut self, text: &str) -> u32 {
        let hash = FixedState::default().hash_one(text);
        let (at, check) = (hash as usize % RECENT_TEXTS, (hash >> 32) as u32 | 1);
        if self.recent[at].0 != check || resolve(self.recent[at].1) != text {
            self.recent[at] = (check, self.look_up(text));
        }
        self.recent[at].1
    }

    /// Texts that differ only in their ending share a shard, so a numbered series finds it in the cache.
    fn look_up(&mut self, text: &str) -> u32 {
        let stem = &text.as_bytes()[..text.len().saturating_sub(3).max(text.len().min(3))];
        let shard = &LOOKUP[FixedState::default().hash_one(stem) as usize % SHARDS];
        let mut shard = shard.lock().unwrap_or_else(PoisonError::into_inner);
        let Shard { keys, ids } = &mut **shard.get_or_insert_with(|| {
            let keys = Rodeo::with_capacity_and_hasher(Capacity::minimal(), RandomState::default());
            Box::new(Shard { keys, ids: Vec::new() })
        });
        if let Some(key) = keys.get(text) {
            return ids[key.into_usize()];
        }
        let id = self.store(text);
        keys.get_or_intern_static(resolve(id));
        ids.push(id);
        id
    }

    fn store(&mut self, text: &str) -> u32 {
        if self.unused_bytes.len() < text.len() {
            self.unused_bytes = vec![0; text.len().max(BLOCK_BYTES)].leak();
        }
        let copy;
        (copy, self.unused_bytes) = std::mem::take(&mut self.unused_bytes).split_at_mut(text.len());
        copy.copy_from_slice(text.as_bytes());
        let id = self.unused_ids.next().unwrap_or_else(|| {
            let first = PAGES.push([const { OnceLock::new() }; PAGE_TEXTS]) * PAGE_TEXTS;
            // The list of pages doubles when it is full.
            memory::keep_space_for(size_of_val(&PAGES[first / PAGE_TEXTS]) * 9 / 8);
            self.unused_ids = first + 1..first + PAGE_TEXTS;
            first
        });
        place(id).get_or_init(|| str::from_utf8(copy).expect("it is a copy of a string"));
        id.try_into().expect("memory ends before 2^32 texts do")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn threads_that_intern_the_same_texts_get_the_same_ids() {
        let text = |number: usize| format!("{}{number}", "é".repeat(number % 7 * (number % 400)));
        let ids =
            |_| std::thread::spawn(move || Vec::from_iter((0..20_000).map(|it| intern(&text(it)))));
        let [first, second, third] = [(); 3].map(ids).map(|thread| thread.join().unwrap());
        assert!(first == second && second == third);
        assert!(first.into_iter().enumerate().all(|(number, id)| resolve(id) == text(number)));
    }
}
