//! Sets of the outcomes of one choice.

use std::ops::Range;

use itertools::Itertools;
use smallvec::SmallVec;

/// Positions among the members of a choice, where that after the last member is *none*. They are kept as ranges in
/// ascending order that do not touch, so all but one of a large set take as little room as one does.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct Outcomes(SmallVec<[Range<u32>; 2]>);

impl Outcomes {
    pub fn only(outcome: u32) -> Self {
        Self::from(outcome..outcome + 1)
    }

    pub fn union(sets: impl Iterator<Item = Self>) -> Self {
        let ranges = sets.flat_map(|it| it.0).sorted_unstable_by_key(|it| it.start);
        let merge = |a: Range<u32>, b: Range<u32>| {
            if b.start <= a.end { Ok(a.start..a.end.max(b.end)) } else { Err((a, b)) }
        };
        Self(ranges.coalesce(merge).collect())
    }

    pub fn ranges(&self) -> &[Range<u32>] {
        &self.0
    }

    pub fn iter(&self) -> impl Iterator<Item = u32> {
        self.0.iter().cloned().flatten()
    }

    /// The outcome, if there is just one.
    pub fn single(&self) -> Option<u32> {
        self.iter().exactly_one().ok()
    }

    pub fn intersection(&self, other: &Self) -> Self {
        let shared = self.0.iter().flat_map(|own| {
            other.overlaps(own).map(|it| it.start.max(own.start)..it.end.min(own.end))
        });
        Self(shared.collect())
    }

    /// The rest of a choice with `count` outcomes.
    pub fn others(&self, count: u32) -> Self {
        let starts = [0].into_iter().chain(self.0.iter().map(|it| it.end));
        let ends = self.0.iter().map(|it| it.start).chain([count]);
        Self(starts.zip(ends).map(|(start, end)| start..end).filter(|it| !it.is_empty()).collect())
    }

    pub fn meets(&self, range: &Range<u32>) -> bool {
        self.overlaps(range).next().is_some()
    }

    fn overlaps(&self, range: &Range<u32>) -> impl Iterator<Item = &Range<u32>> {
        let first = self.0.partition_point(|it| it.end <= range.start);
        self.0[first..].iter().take_while(|it| it.start < range.end)
    }
}

impl From<Range<u32>> for Outcomes {
    fn from(range: Range<u32>) -> Self {
        Self(SmallVec::from_elem(range, 1))
    }
}
