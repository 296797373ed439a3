//! The results of a group, from all of its rows.

use std::ops::{ControlFlow, Range};

use itertools::Itertools;

use super::tally::Tally;
use crate::dataflow::reduce::reducer::ReduceError;
use crate::dataflow::reduce::subtotal::Summand;
use crate::lower::Grouping;
use crate::memory::{self, Charge};
use crate::row::{Schema, Word, decode, encode, same};
use crate::{Aggregator, BinaryOp, ExactSum, Group, Hazard, Hazards, Type, Value};

/// How many values are unpacked before their charge is told of them.
const NOTED_VALUES: usize = 1 << 12;

/// An aggregator with the shapes of what it takes and gives.
pub(super) struct Aggregation {
    pub aggregator: Aggregator,
    pub input: Schema,
    output: Schema,
    keys: usize,
    pub key_width: usize,
}

impl Aggregation {
    pub fn new(grouping: &Grouping, output: &Schema) -> Self {
        Self {
            aggregator: grouping.aggregator.clone(),
            input: grouping.input.clone(),
            output: output.clone(),
            keys: grouping.keys,
            key_width: grouping.input.prefix_width(grouping.keys),
        }
    }

    fn last_type(&self) -> Option<Type> {
        self.input.types().last().copied()
    }

    /// Whether a [`Tally`] is all that the result depends on.
    pub fn is_tally(&self) -> bool {
        match self.aggregator {
            Aggregator::Count | Aggregator::Exists => true,
            Aggregator::Sum => self.last_type().is_some_and(Type::is_integer),
            _ => false,
        }
    }

    /// The column that a sum adds up.
    pub fn summand(&self) -> Option<Summand> {
        let ty = self.last_type().filter(|_| matches!(self.aggregator, Aggregator::Sum))?;
        Some((ty, self.input.width() - ty.words()))
    }

    /// The words that a minimum or maximum compares, if they order as their values do.
    pub fn packed_values(&self) -> Option<Range<usize>> {
        let (Aggregator::Min { values } | Aggregator::Max { values }) = self.aggregator else {
            return None;
        };
        let interned = self.input.types()[self.keys..][..values].iter().any(|ty| ty.is_interned());
        (!interned).then(|| self.key_width..self.input.prefix_width(self.keys + values))
    }

    /// Fills the empty `out` with the results for `rows`, which are distinct, sorted by their words, and begin with `key`.
    pub fn results(
        &self,
        key: &[Word],
        rows: &[Word],
        hazards: &mut Hazards,
        out: &mut Vec<Word>,
    ) -> Result<(), ReduceError> {
        let rows = rows.chunks_exact(self.input.width());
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
            _ if self.is_tally() => {
                let (mut tally, summand) = (Tally::default(), self.summand());
                rows.for_each(|row| tally.add(summand, row, 1));
                self.tally_result(key, &tally, hazards, out)
            }
            _ if rows.len() > ExactSum::MOST_FOLDED_TERMS => {
                self.exact_sum(rows).map_or(Ok(()), |sum| self.push(key, &[sum], out))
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

    /// The sum of a float column, unless it is NaN.
    fn exact_sum(&self, rows: std::slice::ChunksExact<'_, Word>) -> Option<Value> {
        let (ty, at) = self.summand()?;
        let sum: ExactSum = rows.filter_map(|row| decode(ty, &row[at..]).as_f64()).collect();
        if ty == Type::F32 { Value::f32(sum.total_f32()) } else { Value::f64(sum.total_f64()) }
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
            _ => {
                let (sum, wrapped) =
                    self.last_type().and_then(|ty| tally.sum(ty)).ok_or(ReduceError::WrongType)?;
                if wrapped {
                    hazards.note(Hazard::Wrapped);
                }
                sum
            }
        };
        self.push(key, &[result], out)
    }

    fn extreme_rows(
        &self,
        rows: std::slice::ChunksExact<'_, Word>,
        values: usize,
        out: &mut Vec<Word>,
    ) {
        let least = matches!(self.aggregator, Aggregator::Min { .. });
        let best = if self.packed_values().is_some() {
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

    /// The values, with a charge for the lists of rows that sorting them takes, if there is memory for both.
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
