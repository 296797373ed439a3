//! Finding the rows of a sorted run that lie in a band.

use std::cell::Cell;
use std::cmp::Ordering;
use std::ops::{ControlFlow, Range};

use smallvec::SmallVec;

use super::{Band, Comparison, Confined};
use crate::plan::Slots;
use crate::row::{Schema, Word, decode, ordinal, ordinal_of, value_at};
use crate::trace::{Run, bisect, gallop_from};
use crate::{BinaryOp, Expr, Hazard, Hazards, Value};

/// A search looks at this many rows or blocks in the time that a pipeline takes for one row.
pub(crate) const LOOKS_PER_ROW: usize = 4;

/// A band, and where its variables lie in the records and in the index.
#[derive(Debug)]
pub(crate) struct Seek {
    sorted: Column,
    other: Option<Column>,
    slots: Slots,
}

#[derive(Debug)]
struct Column {
    confined: Confined,
    words: Range<usize>,
}

impl Seek {
    /// For an index that has the `columns` of `schema` in this order, and records with these `slots`.
    pub(in crate::plan) fn new(
        band: Band,
        schema: &Schema,
        columns: &[usize],
        slots: Slots,
    ) -> Self {
        let column = |confined: Confined| {
            let before = columns.iter().take_while(|&&it| it != confined.column);
            let start = before.map(|&it| schema.words_of(it).len()).sum();
            Column { words: start..start + confined.ty.words(), confined }
        };
        Self { sorted: column(band.sorted), other: band.other.map(column), slots }
    }

    /// Appends to `found` positions that include all in `group` whose rows are in the band of `record`.
    /// The rows of `group` have one key. Gives the number of rows and blocks that it had to look at for that.
    /// It may give up once `found` has `most` entries.
    pub fn find(
        &self,
        record: &[Word],
        run: &Run,
        group: Range<usize>,
        most: usize,
        found: &mut Vec<Range<usize>>,
    ) -> usize {
        let range = self.narrow(record, Rows::Run(run), group, found);
        match &self.other {
            _ if range.is_empty() => {}
            Some(column) => {
                return Search { column, slots: &self.slots, record, rows: Rows::Run(run) }
                    .sift(run, range, most, found);
            }
            None => found.push(range),
        }
        0
    }

    /// As [`find`](Self::find), among `count` integers from `first` on.
    pub fn find_among(&self, record: &[Word], first: &Value, count: usize) -> Vec<Range<usize>> {
        let (mut found, first) = (Vec::new(), ordinal_of(first).unwrap_or(0));
        let range = self.narrow(record, Rows::Consecutive(first), 0..count, &mut found);
        found.push(range);
        found
    }

    /// The part of `range` that the comparisons on the sorted column allow. Rows outside it for
    /// which a comparison would raise a warning are added to `found`, so that the warning is not
    /// lost.
    #[inline]
    fn narrow(
        &self,
        record: &[Word],
        rows: Rows<'_>,
        mut range: Range<usize>,
        found: &mut Vec<Range<usize>>,
    ) -> Range<usize> {
        let (search, mut suspects) =
            (Search { column: &self.sorted, slots: &self.slots, record, rows }, SmallVec::new());
        for comparison in &self.sorted.confined.comparisons {
            if !range.is_empty() {
                range = search.narrow(comparison, range, &mut suspects);
            }
        }
        found.extend(suspects.into_iter().filter(|it| !range.contains(it)).map(|it| it..it + 1));
        range
    }
}

/// The search of one column for one record.
struct Search<'a> {
    column: &'a Column,
    slots: &'a Slots,
    record: &'a [Word],
    rows: Rows<'a>,
}

#[derive(Clone, Copy)]
enum Rows<'a> {
    Run(&'a Run),
    /// Every value from the one with this ordinal on.
    Consecutive(u128),
}

impl Search<'_> {
    #[inline(always)]
    fn ordinal_at(&self, position: usize) -> u128 {
        match self.rows {
            Rows::Run(run) => {
                ordinal(&run.slice(position..position + 1)[self.column.words.clone()])
            }
            Rows::Consecutive(first) => first + position as u128,
        }
    }

    /// About the first position in `range` whose ordinal is not below `wanted`, if the run's directory tells.
    #[inline]
    fn near(&self, wanted: u128, range: &Range<usize>) -> Option<usize> {
        let Rows::Run(run) = self.rows else { return None };
        let Range { start, end } = self.column.words;
        let mut key = SmallVec::<[Word; 8]>::from(&run.slice(range.clone())[..start]);
        key.extend((0..end - start).rev().map(|word| (wanted >> (32 * word)) as Word));
        Some(run.narrow(&key).0.start).filter(|it| (range.start + 1..range.end).contains(it))
    }

    /// The value of `expr` if the column has the value with this `ordinal`.
    fn value(&self, expr: &Expr, ordinal: u128, hazards: &mut Hazards) -> Option<Value> {
        let value_of = |var: crate::Var| match self.slots.get(var.index()) {
            Some(&Some((ty, start))) if var != self.column.confined.var => {
                decode(ty, &self.record[start..])
            }
            _ => value_at(self.column.confined.ty, ordinal),
        };
        expr.evaluate(&value_of, hazards)
    }

    /// The ordinal of an expression that does not mention the column.
    #[inline]
    fn limit(&self, expr: &Expr, hazards: &mut Hazards) -> Option<u128> {
        if let Expr::Var(var) = expr {
            let (ty, start) = self.slots[var.index()]?;
            return Some(ordinal(&self.record[start..][..ty.words()]));
        }
        ordinal_of(&self.value(expr, 0, hazards)?)
    }

    /// The ordinal of a comparison's side, unless it fails or wraps and so may be out of order.
    fn side(&self, comparison: &Comparison, ordinal: u128, hazards: &mut Hazards) -> Option<u128> {
        if comparison.is_bare() {
            return Some(ordinal);
        }
        if let Some(written) = &comparison.written {
            self.value(written, ordinal, hazards)?;
        }
        let value = self.value(&comparison.side, ordinal, hazards)?;
        ordinal_of(&value).filter(|_| hazards.iter().all(|it| it != Hazard::Wrapped))
    }

    /// The part of the sorted `range` in which `comparison` may hold.
    ///
    /// If the comparison overflows for any row, testing every row would raise a warning. Because it
    /// is monotone, it then overflows for the first or the last row. Such a row is added to
    /// `suspects`, so that the pipeline's own test meets it and raises the warning.
    #[inline]
    fn narrow(
        &self,
        comparison: &Comparison,
        range: Range<usize>,
        suspects: &mut SmallVec<[usize; 4]>,
    ) -> Range<usize> {
        let mut hazards = Hazards::default();
        let limit = self.limit(&comparison.limit, &mut hazards);
        if hazards != Hazards::default() {
            suspects.push(range.start);
        }
        let Some(limit) = limit else { return range.start..range.start };
        if comparison.is_bare() {
            let order = |position: usize| self.ordinal_at(position).cmp(&limit);
            return accepted(comparison.op, range.clone(), self.near(limit, &range), order);
        }
        let ends = [range.start, range.end - 1].map(|position| {
            let mut hazards = Hazards::default();
            let side = self.side(comparison, self.ordinal_at(position), &mut hazards);
            suspects.extend((hazards != Hazards::default()).then_some(position));
            side
        });
        let [Some(first), Some(last)] = ends else { return range };
        let guess = comparison.turning_point.as_ref().and_then(|point| {
            let point = self.limit(point, &mut Hazards::default())?;
            let before = |position: usize| self.ordinal_at(position) < point;
            Some(match self.near(point, &range) {
                Some(near) => gallop_from(near, range.clone(), before),
                None => bisect(range.clone(), before),
            })
        });
        let (is_falling, has_failed) = (first > last, Cell::new(false));
        let order = |position: usize| {
            let side = self.side(comparison, self.ordinal_at(position), &mut Hazards::default());
            has_failed.update(|it| it || side.is_none());
            let order = side.unwrap_or(limit).cmp(&limit);
            if is_falling { order.reverse() } else { order }
        };
        let op = if is_falling { comparison.op.mirrored() } else { comparison.op };
        let narrowed = accepted(op, range.clone(), guess, order);
        if has_failed.get() { range } else { narrowed }
    }

    /// Appends the parts of `range` in which the comparisons may hold. The rows are not sorted by
    /// this column, so the zone map decides.
    fn sift(
        &self,
        run: &Run,
        range: Range<usize>,
        most: usize,
        found: &mut Vec<Range<usize>>,
    ) -> usize {
        use BinaryOp::*;
        let zones = run.zones(self.column.words.clone());
        let [mut low, mut high] = zones.bounds();
        for comparison in &self.column.confined.comparisons {
            if !comparison.is_bare() {
                // The bounds are found by a binary search over all the values that the column
                // could have.
                let Some(count) =
                    high.checked_sub(low).and_then(|it| usize::try_from(it).ok()?.checked_add(1))
                else {
                    continue;
                };
                let values = Search { rows: Rows::Consecutive(low), ..*self }.narrow(
                    comparison,
                    0..count,
                    &mut SmallVec::new(),
                );
                if values.is_empty() {
                    return 0;
                }
                (low, high) = (low + values.start as u128, low + values.end as u128 - 1);
            } else if let Some(limit) = self.limit(&comparison.limit, &mut Hazards::default()) {
                let strict = u128::from(matches!(comparison.op, Less | Greater));
                if !matches!(comparison.op, Greater | GreaterOrEqual) {
                    high = high.min(limit.saturating_sub(strict));
                }
                if !matches!(comparison.op, Less | LessOrEqual) {
                    low = low.max(limit.saturating_add(strict));
                }
            }
        }
        let mut looks = 0;
        let _ = zones.search(range, [low, high], &mut |block| {
            looks += block.len();
            found.extend(
                block
                    .filter(|&it| (low..=high).contains(&self.ordinal_at(it)))
                    .map(|it| it..it + 1),
            );
            if found.len() < most { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        looks + zones.path_length()
    }
}

/// The part of `range` that `op` accepts, given each position's `order` against the limit, which ascends.
#[inline]
fn accepted(
    op: BinaryOp,
    range: Range<usize>,
    guess: Option<usize>,
    order: impl Fn(usize) -> Ordering,
) -> Range<usize> {
    let edge = |range: Range<usize>, guess: Option<usize>, passes_equal: bool| {
        let before = |it: usize| if passes_equal { order(it).is_le() } else { order(it).is_lt() };
        guess.map_or_else(
            || bisect(range.clone(), before),
            |it| gallop_from(it, range.clone(), before),
        )
    };
    match op {
        BinaryOp::Less | BinaryOp::LessOrEqual => {
            // A band is usually narrow, so its end is near its start.
            let guess = guess.or(Some(range.start));
            range.start..edge(range, guess, op == BinaryOp::LessOrEqual)
        }
        BinaryOp::Greater | BinaryOp::GreaterOrEqual => {
            edge(range.clone(), guess, op == BinaryOp::Greater)..range.end
        }
        _ => {
            let start = edge(range.clone(), guess, false);
            start..edge(start..range.end, Some(start), true)
        }
    }
}
