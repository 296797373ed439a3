//! The nodes of one family, by their keys.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use hashbrown::HashTable;
use tidelog_engine::{Schema, Word};

use super::NodeId;

/// Where a key lies among those of its family.
#[derive(Clone, Copy, Default)]
pub(super) struct Slot(u32);

pub(super) struct Keys {
    pub schema: Schema,
    words: Vec<Word>,
    free: Vec<Slot>,
    nodes: HashTable<(NodeId, Slot)>,
}

impl Keys {
    pub fn new(schema: Schema) -> Self {
        Self { schema, words: Vec::new(), free: Vec::new(), nodes: HashTable::new() }
    }

    pub fn at(&self, slot: Slot) -> &[Word] {
        at(&self.words, self.schema.width(), slot)
    }

    #[inline]
    pub fn find(&self, key: &[Word]) -> Option<NodeId> {
        let is_it = |&(_, slot): &_| self.at(slot).iter().zip(key).all(|(a, b)| a == b);
        self.nodes.find(hash(key), is_it).map(|it| it.0)
    }

    /// Adds a `key` that is not there yet.
    pub fn insert(&mut self, key: &[Word], node: NodeId) -> Slot {
        let Self { words, nodes, free, .. } = self;
        let slot = free.pop().unwrap_or_else(|| {
            words.resize(words.len() + key.len(), 0);
            Slot((words.len() / key.len() - 1) as u32)
        });
        words[slot.0 as usize * key.len()..][..key.len()].copy_from_slice(key);
        nodes.insert_unique(hash(key), (node, slot), |it| hash(at(words, key.len(), it.1)));
        slot
    }

    pub fn remove(&mut self, node: NodeId, slot: Slot) {
        if let Ok(entry) = self.nodes.find_entry(hash(self.at(slot)), |it| it.0 == node) {
            entry.remove();
            self.free.push(slot);
        }
    }

    pub fn nodes(&self) -> impl Iterator<Item = NodeId> {
        self.nodes.iter().map(|it| it.0)
    }
}

#[inline]
fn at(words: &[Word], width: usize, slot: Slot) -> &[Word] {
    &words[slot.0 as usize * width..][..width]
}

#[inline]
fn hash(key: &[Word]) -> u64 {
    FixedState::default().hash_one(key)
}
