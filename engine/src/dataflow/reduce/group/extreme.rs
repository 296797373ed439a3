//! A minimum or maximum, found by a seek in the sorted rows.

use std::ops::Range;

use smallvec::SmallVec;

use super::aggregate::Aggregation;
use crate::row::{Word, same};
use crate::trace::{Index, View};
use crate::{Aggregator, memory};

/// Finds the first rows of a group that still hold.
pub(super) struct Extremes {
    /// The words that are compared, which follow the key.
    values: Range<usize>,
    /// A maximum keeps those words inverted, which makes it a minimum.
    inverted: bool,
}

impl Extremes {
    pub fn new(aggregation: &Aggregation) -> Option<Self> {
        let inverted = matches!(aggregation.aggregator, Aggregator::Max { .. });
        Some(Self { values: aggregation.packed_values()?, inverted })
    }

    /// Turns a row into the form in which it is kept, or back.
    pub fn orient(&self, row: &mut [Word]) {
        if self.inverted {
            row[self.values.clone()].iter_mut().for_each(|word| *word = !*word);
        }
    }

    /// Appends the winning rows of the group `key`, whose `old` winners are those before this epoch.
    pub fn results(&self, rows: &Index, key: &[Word], old: &[Word], out: &mut Vec<Word>) {
        let (layout, runs) = (rows.layout(), rows.runs(View::Current));
        let earlier = rows.runs(View::BeforeEpoch).len();
        // Whatever sorts before the old winner has been retracted, unless this epoch brought it.
        // Skipping it keeps an edit's cost apart from how many winners have gone before.
        let mut bound = SmallVec::<[Word; 8]>::from(old.get(..self.values.end).unwrap_or(key));
        if !old.is_empty() {
            self.orient(&mut bound);
        }
        let fresh = runs[earlier..].iter().map(|run| run.slice(run.find(key)));
        let fresh = fresh.flat_map(|words| words.chunks_exact(layout.stride()));
        let added = fresh.filter(|it| layout.diff(it) > 0).map(|it| &it[..bound.len()]).min();
        let bound = added.map_or(&bound[..], |added| added.min(&bound));
        let mut rests: SmallVec<[&[Word]; 16]> =
            runs.iter().map(|run| run.slice(run.find_from(key, bound))).collect();

        let mut winner: Option<&[Word]> = None;
        while let Some(row) = rests.iter().filter_map(|rest| rest.get(..layout.width)).min() {
            if winner.is_some_and(|winner| !same(winner, row)) {
                break;
            }
            let mut count = 0;
            for rest in rests.iter_mut().filter(|rest| rest.starts_with(row)) {
                count += i64::from(layout.diff(rest));
                *rest = &rest[layout.stride()..];
            }
            if count > 0 && memory::reserve(out, row.len()) {
                winner = Some(&row[..self.values.end]);
                let start = out.len();
                out.extend_from_slice(row);
                self.orient(&mut out[start..]);
            }
        }
    }
}
