//! Interning for the values of `Any` columns.

use std::hash::BuildHasher;
use std::sync::{LazyLock, PoisonError, RwLock};

use foldhash::fast::{FixedState, RandomState};
use indexmap::IndexSet;

use super::Word;
use crate::Value;

/// Workers intern at the same time, so the pool is split to keep them off each other's locks.
const SHARDS: usize = 16;

type Shard = RwLock<IndexSet<Value, RandomState>>;

static POOL: LazyLock<[Shard; SHARDS]> = LazyLock::new(Default::default);

pub(super) fn intern(value: &Value) -> Word {
    let shard = FixedState::default().hash_one(value) as usize % SHARDS;
    let mut values = POOL[shard].write().unwrap_or_else(PoisonError::into_inner);
    let position = match values.get_index_of(value) {
        Some(position) => position,
        None => values.insert_full(value.clone()).0,
    };
    Word::try_from(position * SHARDS + shard).expect("memory ends before 2^32 values do")
}

pub(super) fn resolve(id: Word) -> Value {
    let shard = &POOL[id as usize % SHARDS];
    shard.read().unwrap_or_else(PoisonError::into_inner)[id as usize / SHARDS].clone()
}
