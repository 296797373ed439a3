//! Rows in bulk, as they enter and leave the engine.

use foldhash::{HashMap, HashMapExt};
use itertools::Itertools;

use super::{Cell, Schema, Word, decode, pool, sort};
use crate::value::interned_texts;
use crate::{Error, Type, Value, memory};

/// Packed rows of one shape, in no particular order and possibly repeated until [`sort`](Self::sort).
///
/// ```
/// use tidelog_engine::{Table, Type, Value};
///
/// let mut table = Table::new([Type::String, Type::I32]);
/// table.push(&["b".into(), 1.into()])?;
/// table.push(&["a".into(), 2.into()])?;
/// table.sort();
/// assert_eq!(table.rows().next(), Some(vec![Value::from("a"), 2.into()]));
/// # Ok::<(), tidelog_engine::RowMismatch>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Table {
    pub(crate) schema: Schema,
    pub(crate) words: Vec<Word>,
}

/// A row whose values are not of the types of the columns.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the row ({}) does not fit the columns ({})", .row.iter().format(", "), .types.iter().format(", "))]
pub struct RowMismatch {
    /// The row.
    pub row: Vec<Value>,
    /// The types of the columns.
    pub types: Vec<Type>,
}

impl Table {
    /// An empty table with columns of these types.
    pub fn new(types: impl IntoIterator<Item = Type>) -> Self {
        Self { schema: Schema::new(types), words: Vec::new() }
    }

    /// The types of the columns.
    pub fn types(&self) -> &[Type] {
        self.schema.types()
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.words.len() / self.schema.width()
    }

    /// Whether there is no row.
    pub fn is_empty(&self) -> bool {
        self.words.is_empty()
    }

    /// Adds a row.
    pub fn push(&mut self, row: &[Value]) -> Result<(), RowMismatch> {
        (self.schema.encode(row, &mut self.words))
            .ok_or_else(|| RowMismatch { row: row.to_vec(), types: self.types().to_vec() })
    }

    /// Adds a row whose `cell`s come one at a time, and spares making a [`Value`] of each. `None`, with nothing
    /// added, means that a cell was missing or did not fit the type that it was asked for.
    #[inline(always)]
    pub fn push_cells(&mut self, mut cell: impl FnMut(Type) -> Option<Cell>) -> Option<()> {
        let (start, words) = (self.words.len(), &mut self.words);
        let pushed = self.schema.types().iter().try_for_each(|&ty| cell(ty)?.encode(ty, words));
        if pushed.is_none() || words.len() == start {
            words.resize(start + pushed.map_or(0, |()| self.schema.width()), 0);
        }
        pushed
    }

    /// Adds a row that is [packed](Self::packed_rows) for columns of these types.
    ///
    /// # Panics
    /// If it has another width.
    pub fn push_packed(&mut self, row: &[Word]) {
        assert_eq!(row.len(), self.schema.width(), "a row of another shape");
        self.words.extend_from_slice(row);
    }

    /// Adds the rows of `other`.
    ///
    /// # Panics
    /// If its columns have other types.
    pub fn append(&mut self, other: Self) {
        assert_eq!(self.types(), other.types(), "tables of different shapes");
        if self.is_empty() {
            self.words = other.words;
        } else {
            memory::extend(&mut self.words, &other.words);
        }
    }

    /// The rows, unpacked one at a time.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = Vec<Value>> + '_ {
        self.packed_rows().map(|row| self.schema.decode(row).collect())
    }

    /// The distinct rows that `other` lacks. A table of another shape shares no row.
    pub fn without(&self, other: &Self) -> Self {
        let width = self.schema.width();
        let sorted = |table: &Self| {
            let mut words = memory::concat(&[&table.words]);
            sort::sort_and_dedup(&mut words, width);
            words
        };
        let unwanted = if self.types() == other.types() { sorted(other) } else { Vec::new() };
        let mut words = sorted(self);
        sort::remove_sorted(&mut words, &unwanted, width);
        Self { schema: self.schema.clone(), words }
    }

    /// Sorts the rows by value and removes repeats.
    pub fn sort(&mut self) {
        let width = self.schema.width();
        let interned = self.schema.ids();
        if memory::charge(self.ranking_bytes(self.len())).is_none() {
            return;
        }
        // Ids stand aside for their ranks, so that each distinct value is resolved only once.
        let ids_by_rank: Vec<Vec<Word>> =
            interned.iter().map(|&(word, ty)| self.replace_ids_by_ranks(word, ty)).collect();
        sort::sort_and_dedup(&mut self.words, width);
        for (&(word, _), ids) in interned.iter().zip(ids_by_rank) {
            for row in self.words.chunks_exact_mut(width) {
                row[word] = ids[row[word] as usize];
            }
        }
    }

    /// About the most memory that ranking the interned values of so many such `rows` takes.
    pub(crate) fn ranking_bytes(&self, rows: usize) -> usize {
        const RANK_BYTES: usize = 16;
        let column = |&(_, ty): &(usize, Type)| {
            let key_bytes =
                if ty == Type::Any { size_of::<(Value, u32)>() } else { size_of::<(&str, u32)>() };
            rows.min(interned(ty)) * (RANK_BYTES + key_bytes)
        };
        self.schema.ids().iter().map(column).max().unwrap_or(0)
    }

    fn replace_ids_by_ranks(&mut self, word: usize, ty: Type) -> Vec<Word> {
        let mut ranks = HashMap::<Word, Word>::with_capacity(self.len().min(interned(ty)));
        self.packed_rows().for_each(|row| _ = ranks.insert(row[word], 0));
        let mut ids: Vec<Word> = ranks.keys().copied().collect();
        match ty {
            Type::Any => ids.sort_by_cached_key(|&id| decode(ty, &[id])),
            _ => ids.sort_by_cached_key(|&id| decode(ty, &[id]).as_str()),
        }
        ranks.extend(ids.iter().copied().zip(0..));
        for row in self.words.chunks_exact_mut(self.schema.width()) {
            row[word] = ranks[&row[word]];
        }
        ids
    }

    /// The rows of all `parts`, sorted by value.
    pub(crate) fn sorted(schema: &Schema, parts: impl IntoIterator<Item = Self>) -> Self {
        let mut table = Self { schema: schema.clone(), words: Vec::new() };
        parts.into_iter().for_each(|part| table.append(part));
        table.sort();
        table
    }

    /// As [`sorted`](Self::sorted), within a `limit` on memory.
    pub(crate) fn sorted_within(
        limit: Option<usize>,
        schema: &Schema,
        parts: impl IntoIterator<Item = Self>,
    ) -> Result<Self, Error> {
        memory::within(limit, || Self::sorted(schema, parts)).map_err(Error::beyond)
    }

    /// The rows as the [`Schema`] of their types lays them out.
    pub fn packed_rows(&self) -> std::slice::ChunksExact<'_, Word> {
        self.words.chunks_exact(self.schema.width())
    }
}

/// No fewer than the distinct ids that a column of type `ty` can hold.
fn interned(ty: Type) -> usize {
    if ty == Type::Any { pool::interned_values() } else { interned_texts() }
}
