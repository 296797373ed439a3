//! Adding up the rows of a count, or of a sum or mean of integers, before they leave the worker that derived them.

use crate::Type;
use crate::dataflow::numbering::{BLOCK, Numbering};
use crate::row::{Word, decode};
use crate::trace::{Diff, Layout, Mode, Records};

/// The type of the column that a sum adds up, and its first word.
pub(super) type Summand = (Type, usize);

/// Subtotals are kept for this many groups at most, and the rows of further groups are sent as they
/// are. That bounds the memory that is wasted where most groups have one row.
const MOST_GROUPS: usize = 1 << 17;

/// The number of some rows of a group, and the sum of their values. It travels after the group's key.
#[derive(Clone, Copy, Default)]
pub(super) struct Subtotal([Word; Self::WORDS]);

impl Subtotal {
    const WORDS: usize = 3;

    pub fn after(key_width: usize, record: &[Word]) -> Self {
        Self(std::array::from_fn(|at| record[key_width + at]))
    }

    pub fn count(self) -> Diff {
        self.0[0] as Diff
    }

    pub fn sum(self) -> i64 {
        i64::from(self.0[1]) << 32 | i64::from(self.0[2])
    }

    /// `None` if the result does not fit.
    #[inline(always)]
    fn plus(self, value: i64, diff: Diff) -> Option<Self> {
        let sum = self.sum().checked_add(value.checked_mul(diff.into())?)?;
        Some(Self([self.count().checked_add(diff)? as Word, (sum >> 32) as Word, sum as Word]))
    }
}

/// The subtotals of the groups whose rows one step has derived.
pub(in crate::dataflow) struct Subtotals {
    key_width: usize,
    summand: Option<Summand>,
    keys: Numbering,
    /// By the number of their key.
    subtotals: Vec<Subtotal>,
}

impl Subtotals {
    pub(super) fn new(key_width: usize, summand: Option<Summand>) -> Self {
        Self { key_width, summand, keys: Numbering::default(), subtotals: Vec::new() }
    }

    pub fn key_width(&self) -> usize {
        self.key_width
    }

    /// Adds up `rows`, and gives back those for which there is no room.
    pub fn absorb(&mut self, rows: &Records) -> Records {
        let (layout, width, mut rest) = (rows.layout, self.key_width, Records::new(rows.layout));
        for block in rows.words.chunks(BLOCK * layout.stride()) {
            let records = block.chunks_exact(layout.stride());
            self.keys.fetch_ahead(records.clone().map(|it| it[..width].iter().copied()));
            for record in records {
                if self.add(record, layout.diff(record)).is_none() {
                    rest.words.extend_from_slice(record);
                }
            }
        }
        rest
    }

    #[inline(always)]
    fn add(&mut self, row: &[Word], diff: Diff) -> Option<()> {
        let value = match self.summand {
            None => 0,
            // With the type known, unpacking the commonest one takes an instruction or two.
            Some((Type::I32, at)) => decode(Type::I32, &row[at..]).as_i128()?,
            Some((ty, at)) => decode(ty, &row[at..]).as_i128()?,
        };
        let (value, key) = (value.try_into().ok()?, row[..self.key_width].iter().copied());
        let number = match self.keys.len() {
            ..MOST_GROUPS => self.keys.number(key)?,
            _ => self.keys.find(key)?,
        };
        if number == self.subtotals.len() {
            self.subtotals.push(Subtotal::default());
        }
        self.subtotals[number] = self.subtotals[number].plus(value, diff)?;
        Some(())
    }

    /// Each group's key and subtotal.
    pub fn finish(self) -> Records {
        let layout = Layout::new(self.key_width + Subtotal::WORDS, Mode::Present);
        let mut words = Vec::with_capacity(self.subtotals.len() * layout.width);
        for (number, subtotal) in self.subtotals.iter().enumerate() {
            words.extend(self.keys.key(number).iter().chain(&subtotal.0));
        }
        Records { layout, words }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;
    use crate::Value;
    use crate::row::encode;

    /// By key, the count and the sum.
    type Totals = BTreeMap<Word, (i64, i128)>;

    fn add_rows(totals: &mut Totals, rows: &Records) {
        for record in rows.iter() {
            let (total, diff) = (totals.entry(record[0]).or_default(), rows.layout.diff(record));
            let value = decode(Type::I128, &record[1..]).as_i128().unwrap();
            *total = (total.0 + i64::from(diff), total.1 + value * i128::from(diff));
        }
    }

    #[test]
    fn subtotals_and_the_rows_given_back_add_up_to_all_rows() {
        let mut random = fastrand::Rng::with_seed(9);
        let (small, wide) = (1_000, i128::from(i64::MAX));
        for (keys, values, diffs, all_fit) in [
            (50, small, 3, true),
            (50, wide / 4, 3, false),
            (50, wide * 2, 1, false),
            (50, small, Diff::MAX, false),
            (Word::MAX, small, 3, false),
        ] {
            let (mut rows, mut row) = (Records::new(Layout::new(5, Mode::Counted)), Vec::new());
            for _ in 0..MOST_GROUPS + 1000 {
                row.splice(.., [random.u32(..keys)]);
                encode(&Value::I128(random.i128(-values..values)), Type::I128, &mut row).unwrap();
                rows.push(&row, 0, random.i32(-diffs..=diffs));
            }
            let mut subtotals = Subtotals::new(1, Some((Type::I128, 1)));
            let rest = subtotals.absorb(&rows);
            assert_eq!(rest.is_empty(), all_fit);

            let (mut expected, mut found) = (Totals::new(), Totals::new());
            add_rows(&mut expected, &rows);
            for record in subtotals.finish().iter() {
                let subtotal = Subtotal::after(1, record);
                found.insert(record[0], (subtotal.count().into(), subtotal.sum().into()));
            }
            add_rows(&mut found, &rest);
            assert!(found == expected);
        }
    }
}
