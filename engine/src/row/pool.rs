//! Interning for the values of `Any` columns. Their words are even, which leaves the odd ones to compounds.

use std::cell::Cell;
use std::hash::BuildHasher;
use std::sync::{LazyLock, Mutex, PoisonError};

use foldhash::fast::FixedState;
use hashbrown::HashTable;

use super::Word;
use crate::value::interned_compounds;
use crate::{Compound, Value, memory};

/// Workers intern at the same time, so the pool is split to keep them off each other's locks.
const SHARDS: usize = 16;
const VALUES_PER_NOTICE: usize = 1 << 8;
const RECENT_VALUES: usize = 1 << 8;

#[derive(Default)]
#[repr(align(128))]
struct Shard {
    /// The hash and the position of each value.
    positions: Mutex<HashTable<(u64, usize)>>,
    /// Read without the lock.
    values: boxcar::Vec<Value>,
}

static POOL: LazyLock<[Shard; SHARDS]> = LazyLock::new(Default::default);

thread_local! {
    /// By hash, the hash and the id of values that this thread has met. Finding one here takes no lock.
    static RECENT: [Cell<Option<(u64, Word)>>; RECENT_VALUES] =
        const { [const { Cell::new(None) }; RECENT_VALUES] };
}

#[inline]
pub(super) fn intern(value: &Value) -> Word {
    if let Value::Compound(compound) = value { compound.word() } else { intern_tree(value) }
}

fn intern_tree(value: &Value) -> Word {
    let hash = FixedState::default().hash_one(value);
    RECENT.with(|recent| {
        let recent = &recent[hash as usize % RECENT_VALUES];
        let known = recent.get().filter(|&(known, id)| known == hash && stored(id) == value);
        let id = known.map_or_else(|| look_up(value, hash), |(_, id)| id);
        recent.set(Some((hash, id)));
        id
    })
}

fn look_up(value: &Value, hash: u64) -> Word {
    // The table uses the lowest and the highest bits.
    let shard = (hash >> 32) as usize % SHARDS;
    let Shard { positions, values } = &POOL[shard];
    let mut positions = positions.lock().unwrap_or_else(PoisonError::into_inner);
    let entry = positions.entry(hash, |it| it.0 == hash && values[it.1] == *value, |it| it.0);
    let store = || {
        let position = values.push(value.clone());
        if position % VALUES_PER_NOTICE == 0 {
            // The list and the table double when they are full.
            memory::keep_space_for(VALUES_PER_NOTICE * 2 * size_of::<Value>());
        }
        (hash, position)
    };
    let (_, position) = *entry.or_insert_with(store).get();
    Word::try_from(2 * (position * SHARDS + shard)).expect("memory ends before 2^31 values do")
}

pub(super) fn interned_values() -> usize {
    POOL.iter().map(|shard| shard.values.count()).sum::<usize>() + interned_compounds()
}

fn stored(id: Word) -> &'static Value {
    let number = id as usize / 2;
    &POOL[number % SHARDS].values[number / SHARDS]
}

pub(super) fn resolve(id: Word) -> Value {
    Compound::at(id).map_or_else(|| stored(id).clone(), Value::Compound)
}
