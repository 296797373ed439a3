//! The list in which a program keeps its rules, or its facts, so that versions share most of it.

use std::fmt;
use std::iter::once;
use std::sync::{Arc, OnceLock};

use imbl::ordmap::DiffItem;
use imbl::{OrdMap, OrdSet};
use itertools::Itertools;

use super::{Fact, FactFile, Query, RelationName, Rule};

/// The most items that [`Blocks::push`] puts in one block. A lookup by relation scans whole blocks.
const PUSHED_PER_BLOCK: usize = 64;

/// Where a block stands in its list. Whoever builds the program chooses the numbers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Place {
    /// Tells apart the makers of a program, so that each can number its blocks as it likes.
    pub section: u32,
    /// The order within the section.
    pub number: u64,
}

/// What a list of [`Blocks`] holds: something that belongs to one relation and may read others.
pub trait AboutRelation: Clone + PartialEq {
    /// The relation that it defines, fills or shows.
    fn relation(&self) -> RelationName;

    /// The relations that it reads.
    fn reads(&self) -> impl Iterator<Item = RelationName> {
        std::iter::empty()
    }
}

/// An ordered list that is cheap to clone, to edit and to compare with an earlier version.
///
/// The items lie in blocks, each at a [`Place`]. A clone shares all blocks, and an edit copies only the
/// path to the block that it changes. A frontend usually gives each statement a block, which it can then
/// [`set`](Self::set) again or remove. Code that builds a program once simply calls [`push`](Self::push).
#[derive(Clone)]
pub struct Blocks<T> {
    blocks: OrdMap<Place, Block<T>>,
    len: usize,
    /// The section that `push` starts an empty list in.
    section: u32,
    /// Built on first use, since a batch run needs none. From then on, every edit maintains it.
    index: Arc<OnceLock<OrdSet<IndexEntry>>>,
}

/// Never empty. Blocks compare by address, which is all that finding the changed ones needs.
#[derive(Clone)]
struct Block<T>(Arc<Vec<T>>);

impl<T> PartialEq for Block<T> {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

/// Says that an item of the block at this place has this role for the relation with this interned id.
type IndexEntry = (u32, Role, Place);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Role {
    BelongsTo,
    Reads,
}

/// The items that two versions of a list do not share.
///
/// An item that has moved to another block, or within its block, may be on both sides. An item that is
/// on neither side is in both versions.
#[derive(Debug)]
pub struct ListDifference<'a, T> {
    /// Items of the older version, in order.
    pub removed: Vec<&'a T>,
    /// Items of the newer version, in order.
    pub added: Vec<&'a T>,
}

impl<T> ListDifference<'_, T> {
    /// Whether both versions hold the same items.
    pub fn is_empty(&self) -> bool {
        self.removed.is_empty() && self.added.is_empty()
    }
}

impl<T> Default for Blocks<T> {
    fn default() -> Self {
        Self::in_section(0)
    }
}

impl<T> Blocks<T> {
    pub(super) fn in_section(section: u32) -> Self {
        Self { blocks: OrdMap::new(), len: 0, section, index: Arc::default() }
    }

    /// The number of items.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there is no item.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The items, in the order of their places.
    pub fn iter(&self) -> Iter<'_, T> {
        Iter { blocks: self.blocks.values(), block: [].iter(), left: self.len }
    }

    /// The items of the block at `place`.
    pub fn at(&self, place: Place) -> &[T] {
        self.blocks.get(&place).map_or(&[], |block| &block.0)
    }

    /// The old and the new contents of each block that is not shared with `older`.
    fn changed_blocks<'a>(
        &'a self,
        older: &'a Self,
    ) -> impl Iterator<Item = (Place, Option<&'a Block<T>>, Option<&'a Block<T>>)> {
        older.blocks.diff(&self.blocks).map(|change| match change {
            DiffItem::Add(&place, new) => (place, None, Some(new)),
            DiffItem::Update { old: (&place, old), new: (_, new) } => (place, Some(old), Some(new)),
            DiffItem::Remove(&place, old) => (place, Some(old), None),
        })
    }

    /// How many items take memory here that `other` does not share.
    pub fn len_unshared_with(&self, other: &Self) -> usize {
        self.changed_blocks(other).filter_map(|(_, _, own)| own).map(|block| block.0.len()).sum()
    }
}

impl<T: AboutRelation> Blocks<T> {
    /// Makes `items` the block at `place`. Without items, it removes that block.
    pub fn set(&mut self, place: Place, mut items: Vec<T>) {
        items.shrink_to_fit();
        self.set_block(place, (!items.is_empty()).then(|| Block(items.into())));
    }

    fn set_block(&mut self, place: Place, new: Option<Block<T>>) {
        let old = match &new {
            Some(new) => self.blocks.insert(place, new.clone()),
            None if self.blocks.contains_key(&place) => self.blocks.remove(&place),
            None => return,
        };
        let (old, new) = (items_of(old.as_ref()), items_of(new.as_ref()));
        self.len = self.len + new.len() - old.len();
        if let Some(index) = self.index_to_edit() {
            index_entries(place, old).for_each(|entry| _ = index.remove(&entry));
            index.extend(index_entries(place, new));
        }
    }

    /// Adds `item` after all others. For many items, [`extend`](Extend::extend) is much quicker.
    pub fn push(&mut self, item: T) {
        self.extend([item]);
    }

    /// Takes out the last block if it has room. Gives the place of the next items, and those that are there.
    fn take_last_with_room(&mut self) -> (Place, Vec<T>) {
        match self.blocks.get_max() {
            Some((place, last)) if last.0.len() < PUSHED_PER_BLOCK => {
                let (place, last) = (*place, Arc::clone(&last.0));
                self.set_block(place, None);
                (place, Arc::unwrap_or_clone(last))
            }
            Some((place, _)) => (Place { number: place.number + 1, ..*place }, Vec::new()),
            None => (Place { section: self.section, number: 0 }, Vec::new()),
        }
    }

    /// Keeps the items that are `wanted`. The blocks that lose none stay shared.
    pub fn retain(&mut self, mut wanted: impl FnMut(&T) -> bool) {
        for (&place, block) in &self.blocks.clone() {
            let kept: Vec<&T> = block.0.iter().filter(|item| wanted(item)).collect();
            if kept.len() < block.0.len() {
                self.set(place, kept.into_iter().cloned().collect());
            }
        }
    }

    /// The items that belong to `relation`, in order: for rules, those with it as their head.
    pub fn of(&self, relation: RelationName) -> impl Iterator<Item = &T> {
        self.indexed(relation, Role::BelongsTo).filter(move |item| item.relation() == relation)
    }

    /// The items that read `relation`, in order.
    pub fn reading(&self, relation: RelationName) -> impl Iterator<Item = &T> {
        let reads_it = move |item: &&T| item.reads().any(|read| read == relation);
        self.indexed(relation, Role::Reads).filter(reads_it)
    }

    /// What has changed since `older`. It takes time for the blocks that the two do not share.
    pub fn difference<'a>(&'a self, older: &'a Self) -> ListDifference<'a, T> {
        let mut found = ListDifference { removed: Vec::new(), added: Vec::new() };
        for (_, old, new) in self.changed_blocks(older) {
            let (old, new) = (items_of(old), items_of(new));
            let is_same = |(old, new): &(&T, &T)| old == new;
            let before = old.iter().zip(new).take_while(is_same).count();
            let (old, new) = (&old[before..], &new[before..]);
            let after = old.iter().rev().zip(new.iter().rev()).take_while(is_same).count();
            found.removed.extend(&old[..old.len() - after]);
            found.added.extend(&new[..new.len() - after]);
        }
        found
    }

    /// Replaces the blocks of `old`, which are among these, by those of `new`.
    pub(super) fn replace_part(&mut self, old: &Self, new: &Self) {
        let loses_index = self.index.get().is_some() && new.index.get().is_none();
        if self.blocks.ptr_eq(&old.blocks) && !loses_index {
            return *self = new.clone();
        }
        for (place, _, block) in new.changed_blocks(old) {
            self.set_block(place, block.cloned());
        }
    }

    pub(super) fn build_index(&self) {
        self.index();
    }

    fn index(&self) -> &OrdSet<IndexEntry> {
        self.index.get_or_init(|| {
            self.blocks.iter().flat_map(|(&place, block)| index_entries(place, &block.0)).collect()
        })
    }

    /// Gives this list an index of its own, since its clones must not see the edit.
    fn index_to_edit(&mut self) -> Option<&mut OrdSet<IndexEntry>> {
        Arc::make_mut(&mut self.index).get_mut()
    }

    /// All items of the blocks in which some item has this `role` for `relation`.
    fn indexed(&self, relation: RelationName, role: Role) -> impl Iterator<Item = &T> {
        let entry = |place| (relation.0.id(), role, place);
        let last = Place { section: u32::MAX, number: u64::MAX };
        self.index().range(entry(Place::default())..=entry(last)).flat_map(|it| self.at(it.2))
    }
}

fn items_of<T>(block: Option<&Block<T>>) -> &[T] {
    block.map_or(&[], |block| &block.0)
}

fn index_entries<T: AboutRelation>(place: Place, items: &[T]) -> impl Iterator<Item = IndexEntry> {
    let roles = items.iter().flat_map(|item| {
        once((item.relation(), Role::BelongsTo)).chain(item.reads().map(|it| (it, Role::Reads)))
    });
    let entries = roles.map(|(relation, role)| (relation.0.id(), role)).dedup();
    entries.sorted_unstable().dedup().map(move |(relation, role)| (relation, role, place))
}

/// The items of [`Blocks`], in order.
pub struct Iter<'a, T> {
    blocks: imbl::ordmap::Values<'a, Place, Block<T>, imbl::shared_ptr::DefaultSharedPtr>,
    block: std::slice::Iter<'a, T>,
    left: usize,
}

impl<'a, T> Iterator for Iter<'a, T> {
    type Item = &'a T;

    fn next(&mut self) -> Option<&'a T> {
        if self.block.len() == 0 {
            self.block = self.blocks.next()?.0.iter();
        }
        self.left -= 1;
        self.block.next()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.left, Some(self.left))
    }
}

impl<T> ExactSizeIterator for Iter<'_, T> {}

impl<'a, T> IntoIterator for &'a Blocks<T> {
    type Item = &'a T;
    type IntoIter = Iter<'a, T>;

    fn into_iter(self) -> Iter<'a, T> {
        self.iter()
    }
}

impl<T: AboutRelation> Extend<T> for Blocks<T> {
    fn extend<I: IntoIterator<Item = T>>(&mut self, items: I) {
        let mut items = items.into_iter().peekable();
        while items.peek().is_some() {
            let (place, mut block) = self.take_last_with_room();
            block.extend(items.by_ref().take(PUSHED_PER_BLOCK - block.len()));
            self.set_block(place, Some(Block(block.into())));
        }
    }
}

impl<T: AboutRelation> FromIterator<T> for Blocks<T> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        let mut list = Self::default();
        list.extend(items);
        list
    }
}

impl<T: fmt::Debug> fmt::Debug for Blocks<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self).finish()
    }
}

impl AboutRelation for Rule {
    fn relation(&self) -> RelationName {
        self.head.relation
    }

    fn reads(&self) -> impl Iterator<Item = RelationName> {
        self.body.iter().flat_map(|literal| literal.kind.reads())
    }
}

impl AboutRelation for Fact {
    fn relation(&self) -> RelationName {
        self.relation
    }
}

impl AboutRelation for FactFile {
    fn relation(&self) -> RelationName {
        self.relation
    }
}

impl AboutRelation for Query {
    fn relation(&self) -> RelationName {
        self.relation
    }
}

impl AboutRelation for RelationName {
    fn relation(&self) -> RelationName {
        *self
    }
}
