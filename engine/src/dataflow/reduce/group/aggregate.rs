//! The results of a group, from all of its rows.

use std::ops::ControlFlow;

use itertools::Itertools;

use super::history::End;
use super::tally::Tally;
use crate::dataflow::reduce::reducer::ReduceError;
use crate::dataflow::reduce::subtotal::Summand;
use crate::lower::Grouping;
use crate::memory::{self, Charge};
use crate::row::{Schema, Word, decode, encode, same};
use crate::{Aggregator, BinaryOp, ExactSum, FoldLaw, Group, Hazard, Hazards, Type, Value};

/// How many values are unpacked before their charge is told of them.
const NOTED_VALUES: usize = 1 << 12;

/// An aggregator with the shapes of what it takes and gives.
pub(super) struct Aggregation {
    pub aggregator: Aggregator,
    /// The law of a fold that has one.
    pub law: Option<FoldLaw>,
    pub input: Schema,
    output: Schema,
    pub keys: usize,
    pub key_width: usize,
}

impl Aggregation {
    pub fn new(grouping: &Grouping, output: &Schema) -> Self {
        let row = &grouping.input.types()[grouping.keys..];
        let law = match &grouping.aggregator {
            Aggregator::Fold(fold) => fold.law().filter(|law| law.fits(row, fold.results())),
            _ => None,
        };
        Self {
            aggregator: grouping.aggregator.clone(),
            law: law.cloned(),
            input: grouping.input.clone(),
            output: output.clone(),
            keys: grouping.keys,
            key_width: grouping.input.prefix_width(grouping.keys),
        }
    }

    fn last_type(&self) -> Option<Type> {
        self.input.types().last().copied()
    }

    fn is_mean(&self) -> bool {
        matches!(self.law, Some(FoldLaw::Mean))
    }

    /// Whether a [`Tally`] is all that the result depends on.
    pub fn is_tally(&self) -> bool {
        matches!(self.aggregator, Aggregator::Count | Aggregator::Exists)
            || self.summand().is_some_and(|(ty, _)| ty.is_integer())
    }

    /// The column that a sum or a mean adds up.
    pub fn summand(&self) -> Option<Summand> {
        let adds = matches!(self.aggregator, Aggregator::Sum) || self.is_mean();
        let ty = self.last_type().filter(|_| adds)?;
        Some((ty, self.input.width() - ty.words()))
    }

    /// Fills the empty `out` with the results for `rows`, which are distinct and begin with `key`. They are
    /// sorted by their words. For a fold, they may be sorted by their values instead.
    pub fn results(
        &self,
        key: &[Word],
        rows: &[Word],
        hazards: &mut Hazards,
        out: &mut Vec<Word>,
    ) -> Result<(), ReduceError> {
        let rows = rows.chunks_exact(self.input.width());
        let summand = self.summand();
        if self.is_tally() {
            let mut tally = Tally::default();
            rows.for_each(|row| tally.add(summand, row, 1));
            return self.tally_result(key, &tally, hazards, out);
        }
        if let Some((ty, at)) = summand.filter(|_| rows.len() > ExactSum::MOST_FOLDED_TERMS) {
            let sum = rows.filter_map(|row| decode(ty, &row[at..]).as_f64()).collect();
            return self.exact_result(key, &sum, out);
        }
        match &self.aggregator {
            Aggregator::Min { values } | Aggregator::Max { values } => {
                self.extreme_rows(rows, *values, out);
                Ok(())
            }
            Aggregator::Fold(fold) => {
                let Some((values, _charge)) = self.decode_rows(rows.clone()) else { return Ok(()) };
                let rows = self.in_order(&values, rows.len());
                let key_types = self.input.types()[..self.keys].iter().enumerate();
                let key_values = key_types
                    .map(|(at, &ty)| decode(ty, &key[self.input.prefix_width(at)..]))
                    .collect_vec();
                let mut fits = Ok(());
                let _ =
                    fold.call(Group { key: &key_values, rows: &rows }, hazards, &mut |result| {
                        fits = fits.and_then(|()| self.push(key, result, out));
                        if fits.is_ok() && memory::refusal().is_none() {
                            ControlFlow::Continue(())
                        } else {
                            ControlFlow::Break(())
                        }
                    });
                crate::row::sort::sort_and_dedup(out, self.output.width());
                fits
            }
            _ => {
                let Some((values, _charge)) = self.decode_rows(rows.clone()) else { return Ok(()) };
                let zero = if self.last_type() == Some(Type::F32) {
                    Value::f32(0.0)
                } else {
                    Value::f64(0.0)
                };
                let add = |sum: Option<Value>, row: &[Value]| {
                    BinaryOp::Add.apply(&sum?, row.last()?, hazards)
                };
                let sum = self.in_order(&values, rows.len()).into_iter().fold(zero, add);
                sum.map_or(Ok(()), |sum| self.push(key, &[sum], out))
            }
        }
    }

    /// Appends the sum or mean of a large group of floats, unless it is NaN.
    pub fn exact_result(
        &self,
        key: &[Word],
        sum: &ExactSum,
        out: &mut Vec<Word>,
    ) -> Result<(), ReduceError> {
        let ty = self.last_type().ok_or(ReduceError::WrongType)?;
        let result = if self.is_mean() { sum.mean(ty) } else { sum.total(ty) };
        result.map_or(Ok(()), |result| self.push(key, &[result], out))
    }

    pub fn tally_result(
        &self,
        key: &[Word],
        tally: &Tally,
        hazards: &mut Hazards,
        out: &mut Vec<Word>,
    ) -> Result<(), ReduceError> {
        let result = match self.aggregator {
            Aggregator::Count => Value::from(tally.count()),
            Aggregator::Exists => Value::Bool(!tally.is_empty()),
            _ if self.is_mean() => {
                let mean = self.last_type().and_then(|ty| tally.sum.mean(ty, tally.count()));
                let Some(mean) = mean else { return Ok(()) };
                mean
            }
            _ => {
                let (sum, wrapped) = self
                    .last_type()
                    .and_then(|ty| tally.sum.total(ty))
                    .ok_or(ReduceError::WrongType)?;
                if wrapped {
                    hazards.note(Hazard::Wrapped);
                }
                sum
            }
        };
        self.push(key, &[result], out)
    }

    /// Where the results of a minimum or maximum lie, if the words of its rows order as their values do.
    pub fn winning_end(&self) -> Option<End> {
        let (Aggregator::Min { values } | Aggregator::Max { values }) = self.aggregator else {
            return None;
        };
        let is_last = matches!(self.aggregator, Aggregator::Max { .. });
        let is_packed =
            !self.input.types()[self.keys..][..values].iter().any(|ty| ty.is_interned());
        is_packed.then(|| End { is_last, compared: self.input.prefix_width(self.keys + values) })
    }

    fn extreme_rows(
        &self,
        rows: std::slice::ChunksExact<'_, Word>,
        values: usize,
        out: &mut Vec<Word>,
    ) {
        let least = matches!(self.aggregator, Aggregator::Min { .. });
        let best = if self.winning_end().is_some() {
            if least { rows.clone().next() } else { rows.clone().next_back() }
        } else {
            let compared =
                |row: &&[Word]| self.input.decode(row).skip(self.keys).take(values).collect_vec();
            if least {
                rows.clone().min_by_key(compared)
            } else {
                rows.clone().max_by_key(compared)
            }
        };
        let Some(best) = best.map(|row| &row[..self.input.prefix_width(self.keys + values)]) else {
            return;
        };
        rows.filter(|row| same(best, row)).for_each(|row| memory::extend(out, row));
    }

    /// The values of `rows` without their keys, end to end, if there is memory for them. The charge also
    /// covers the lists of rows that sorting them takes.
    fn decode_rows(&self, rows: std::slice::ChunksExact<'_, Word>) -> Option<(Vec<Value>, Charge)> {
        let columns = self.keys..self.input.types().len();
        let row_bytes = columns.len() * size_of::<Value>() + 2 * size_of::<&[Value]>();
        let mut charge = memory::charge(rows.len() * row_bytes)?;
        let mut values = Vec::with_capacity(rows.len() * columns.len());
        for row in rows {
            let value = |column| {
                decode(self.input.types()[column], &row[self.input.prefix_width(column)..])
            };
            values.extend(columns.clone().map(value));
            if values.len() % NOTED_VALUES < columns.len() {
                charge.note_written(NOTED_VALUES * size_of::<Value>());
            }
        }
        Some((values, charge))
    }

    /// The `count` rows of `values`, in ascending order.
    fn in_order<'a>(&self, values: &'a [Value], count: usize) -> Vec<&'a [Value]> {
        let types = &self.input.types()[self.keys..];
        let mut rows =
            (0..count).map(|row| &values[row * types.len()..][..types.len()]).collect_vec();
        if types.iter().any(|ty| ty.is_interned()) {
            rows.sort_unstable();
        }
        rows
    }

    fn push(&self, key: &[Word], result: &[Value], out: &mut Vec<Word>) -> Result<(), ReduceError> {
        let (start, types) = (out.len(), &self.output.types()[self.keys..]);
        if !memory::reserve(out, self.output.width()) {
            return Ok(());
        }
        out.extend_from_slice(key);
        let fits = result.len() == types.len()
            && result.iter().zip(types).all(|(value, &ty)| encode(value, ty, out).is_some());
        out.resize(start + self.output.width(), 0);
        if fits { Ok(()) } else { Err(ReduceError::WrongType) }
    }
}
