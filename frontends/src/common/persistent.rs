//! Hash maps and sets whose clones share their contents, so that each version of a program can keep its own.

use foldhash::fast::RandomState;
use imbl::shared_ptr::DefaultSharedPtr;

pub(crate) type PersistentMap<K, V> = imbl::GenericHashMap<K, V, RandomState, DefaultSharedPtr>;
pub(crate) type PersistentSet<T> = imbl::GenericHashSet<T, RandomState, DefaultSharedPtr>;
