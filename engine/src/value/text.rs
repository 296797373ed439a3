//! Interned strings.

use std::cmp::Ordering;
use std::fmt;
use std::hash::BuildHasher;
use std::sync::{LazyLock, Mutex, PoisonError};

use foldhash::fast::{FixedState, RandomState};
use lasso::{Capacity, Key, Rodeo, Spur};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// Threads intern at the same time, so the texts are split to keep them off each other's locks. One
/// `ThreadedRodeo` would do, but it takes a lock to resolve and keeps two maps.
const SHARDS: usize = 16;
const BLOCK_BYTES: usize = 1 << 14;

static TEXTS: LazyLock<[Shard; SHARDS]> = LazyLock::new(|| std::array::from_fn(|_| Shard::new()));

#[repr(align(128))]
struct Shard {
    /// The keys of the texts, and the unused part of the block that the last was copied to.
    keys: Mutex<(Rodeo<Spur, RandomState>, &'static mut [u8])>,
    /// By key.
    texts: boxcar::Vec<&'static str>,
}

impl Shard {
    fn new() -> Self {
        let keys = Rodeo::with_capacity_and_hasher(Capacity::minimal(), RandomState::default());
        Self { keys: Mutex::new((keys, &mut [])), texts: boxcar::Vec::new() }
    }

    fn intern(&self, text: &str) -> usize {
        let (keys, spare) = &mut *self.keys.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(key) = keys.get(text) {
            return key.into_usize();
        }
        if spare.len() < text.len() {
            *spare = vec![0; text.len().max(BLOCK_BYTES)].leak();
        }
        let copy;
        (copy, *spare) = std::mem::take(spare).split_at_mut(text.len());
        copy.copy_from_slice(text.as_bytes());
        let copy = str::from_utf8(copy).expect("it is a copy of a string");
        self.texts.push(copy);
        keys.get_or_intern_static(copy).into_usize()
    }
}

/// A string that is stored once for the life of the process and fits one word of a row.
///
/// Texts order by their contents, so the order of interning never reaches a result.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Text(u32);

impl Text {
    /// Interns `text`.
    pub fn new(text: &str) -> Self {
        let shard = FixedState::default().hash_one(text) as usize % SHARDS;
        let id = TEXTS[shard].intern(text) * SHARDS + shard;
        Self(id.try_into().expect("memory ends before 2^32 texts do"))
    }

    /// The contents.
    pub fn as_str(self) -> &'static str {
        TEXTS[self.0 as usize % SHARDS].texts[self.0 as usize / SHARDS]
    }

    pub(crate) fn id(self) -> u32 {
        self.0
    }

    pub(crate) fn from_id(id: u32) -> Self {
        Self(id)
    }
}

impl Ord for Text {
    fn cmp(&self, other: &Self) -> Ordering {
        if self == other {
            return Ordering::Equal;
        }
        self.as_str().cmp(other.as_str())
    }
}

impl PartialOrd for Text {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl From<&str> for Text {
    fn from(text: &str) -> Self {
        Self::new(text)
    }
}

impl Serialize for Text {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.as_str())
    }
}

impl<'de> Deserialize<'de> for Text {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(Self::new(&String::deserialize(deserializer)?))
    }
}

impl fmt::Display for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

impl fmt::Debug for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_str().fmt(f)
    }
}
