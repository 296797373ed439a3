//! The kinds of fold that the engine can keep up to date without reading a whole group.

use std::ops::ControlFlow;

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::Emit;
use crate::{Type, Value, eval};

/// What a [`Fold`](crate::Fold) computes, as data that the engine can reason about.
///
/// The engine can only call a fold that is given as code, so an edit makes it read the whole group
/// again. A law tells which results an edited row can affect. It says nothing of how to find them:
/// that is for the group-by to choose.
///
/// Columns are numbered from the first one after the key, and "in order" means ascending by all of them.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum FoldLaw {
    /// Every row, unchanged.
    Identity,
    /// So many of the first rows in order, unchanged.
    First(usize),
    /// The mean of the last column, in its type, and nothing for an empty group. The mean of integers is
    /// exact and then truncated. Floats are added as for [`Aggregator::Sum`](crate::Aggregator::Sum).
    Mean,
    /// One result for each row, which may tell where that row stands in a sort.
    Ranking(Ranking),
}

/// A sort of a group's rows, and what to give for each of them.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Ranking {
    /// How many trailing columns are compared. Rows that tie stay in order.
    pub compared: usize,
    /// Whether the greatest values of those columns come first.
    pub descending: bool,
    /// The position that the first row has, which is usually 0 or 1.
    pub first_position: u32,
    /// The columns of a result that come before the position.
    pub before_position: Vec<usize>,
    /// The columns of a result that come after it.
    pub after_position: Vec<usize>,
}

impl Ranking {
    /// Numbers the rows in order from 0, and gives each one's position followed by its `columns`.
    pub fn in_order(columns: impl IntoIterator<Item = usize>) -> Self {
        Self {
            compared: 0,
            descending: false,
            first_position: 0,
            before_position: Vec::new(),
            after_position: columns.into_iter().collect(),
        }
    }

    /// The result for a `row` at a `position`, both of which may be values or types.
    fn result<T: Clone>(&self, row: &[T], position: T) -> impl Iterator<Item = T> {
        let pick = |&column: &usize| row.get(column).cloned();
        let before = self.before_position.iter().filter_map(pick);
        before.chain([position]).chain(self.after_position.iter().filter_map(pick))
    }

    fn apply(&self, rows: &[&[Value]], emit: Emit<'_>) -> ControlFlow<()> {
        let mut sorted = std::borrow::Cow::Borrowed(rows);
        if self.compared > 0 {
            sorted.to_mut().sort_by(|a, b| {
                let start = a.len().saturating_sub(self.compared);
                let order = a[start..].cmp(&b[start..]);
                if self.descending { order.reverse() } else { order }
            });
        }
        let mut result = Vec::new();
        sorted.iter().zip(u64::from(self.first_position)..).try_for_each(|(row, position)| {
            result.clear();
            result.extend(self.result(row, Value::Usize(position)));
            emit(&result)
        })
    }
}

impl FoldLaw {
    /// The types of the results, given those of a group's rows.
    pub(super) fn result_types(&self, row: &[Type]) -> Vec<Type> {
        match self {
            Self::Identity | Self::First(_) => row.to_vec(),
            Self::Mean => row.last().copied().into_iter().collect(),
            Self::Ranking(ranking) => ranking.result(row, Type::Usize).collect_vec(),
        }
    }

    /// Whether this makes sense for rows of these types, and then gives such `results`.
    pub(crate) fn fits(&self, row: &[Type], results: &[Type]) -> bool {
        let has_its_columns = match self {
            Self::Identity | Self::First(_) => true,
            Self::Mean => row.last().is_some_and(|ty| ty.is_number()),
            Self::Ranking(ranking) => {
                let mut columns = ranking.before_position.iter().chain(&ranking.after_position);
                ranking.compared <= row.len() && columns.all(|&column| column < row.len())
            }
        };
        has_its_columns && self.result_types(row) == results
    }

    /// Emits the results for all the `rows` of a group, which are in order. This defines the law.
    pub(super) fn apply(&self, rows: &[&[Value]], emit: Emit<'_>) -> ControlFlow<()> {
        match self {
            Self::Identity => rows.iter().try_for_each(|row| emit(row)),
            Self::First(count) => rows.iter().take(*count).try_for_each(|row| emit(row)),
            Self::Mean => eval::mean(rows.iter().filter_map(|row| row.last()))
                .map_or(ControlFlow::Continue(()), |mean| emit(&[mean])),
            Self::Ranking(ranking) => ranking.apply(rows, emit),
        }
    }
}
