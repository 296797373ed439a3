//! What the aggregators compute, where the engine has no fast path for it.

use std::ops::ControlFlow::{self, Continue};

use itertools::Itertools;
use tidelog_engine::{Aggregator, BinaryOp, Emit, ExactSum, Fold, Hazards, Text, Type, Value};

use super::aggregators::Operator;
use super::numbers::small;

type Rows<'a> = &'a [&'a [Value]];

impl Operator {
    /// The engine's aggregator for rows of these types. `forall` asks whether a counterexample
    /// exists, and `argmin` and `argmax` yield their bindings too.
    pub fn aggregator(self, args: &[Type], bindings: &[Type]) -> Aggregator {
        let values = bindings.len();
        let name = match self {
            Self::Count => return Aggregator::Count,
            Self::Exists | Self::Forall => return Aggregator::Exists,
            Self::Sum => return Aggregator::Sum,
            Self::Extreme { greatest: false, .. } => return Aggregator::Min { values },
            Self::Extreme { greatest: true, .. } => return Aggregator::Max { values },
            Self::Product => "prod".to_owned(),
            Self::Average => "avg".to_owned(),
            Self::Join { separator, all } => {
                let separator = separator.map_or("", Text::as_str);
                format!("string_join<{separator:?}{}>", if all { ", all" } else { "" })
            }
            Self::Sort { descending, args_only } => {
                let order = if descending { "desc" } else { "asc" };
                format!("{}sort<{order}>", if args_only { "arg" } else { "" })
            }
            Self::Enumerate => "enumerate".to_owned(),
            Self::Top(count) => format!("top<{count}>"),
            Self::Unchanged => "each".to_owned(),
        };
        let results = self.results(args, bindings, |ty| ty);
        let shape =
            Shape { args: args.len(), value: bindings.first().copied().unwrap_or(Type::Bool) };
        let fold = Fold::new(&name, &results, move |group, hazards, emit| {
            self.fold(shape, group.rows, hazards, emit)
        });
        Aggregator::Fold(fold.versioned(shape.args as u64))
    }

    fn fold(self, shape: Shape, rows: Rows, hazards: &mut Hazards, emit: Emit) -> ControlFlow<()> {
        let mut values = rows.iter().map(|row| &row[shape.args]);
        let mut emit_any = |value: Option<Value>| value.map_or(Continue(()), |it| emit(&[it]));
        match self {
            Self::Product => emit_any(small(shape.value, 1).and_then(|one| {
                values.try_fold(one, |product, value| {
                    BinaryOp::Multiply.apply(&product, value, hazards)
                })
            })),
            Self::Average => emit_any(average(shape.value, values)),
            Self::Join { separator, all } => {
                join(rows, separator.map_or("", Text::as_str), shape.args, all, emit)
            }
            Self::Sort { descending, args_only } => {
                let sorted = rows.iter().sorted_by(|a, b| {
                    let order = a[shape.args..].cmp(&b[shape.args..]);
                    if descending { order.reverse() } else { order }
                });
                numbered(sorted.map(|row| if args_only { &row[..shape.args] } else { row }), emit)
            }
            Self::Enumerate => numbered(rows.iter().copied(), emit),
            Self::Top(count) => rows.iter().take(count).try_for_each(|row| emit(row)),
            _ => rows.iter().try_for_each(|row| emit(row)),
        }
    }
}

/// How a row divides: the number of args, and the type of the first binding.
#[derive(Clone, Copy)]
struct Shape {
    args: usize,
    value: Type,
}

fn numbered<'a>(rows: impl Iterator<Item = &'a [Value]>, emit: Emit) -> ControlFlow<()> {
    rows.enumerate().try_for_each(|(index, row)| emit(&[&[index.into()], row].concat()))
}

fn join(rows: Rows, separator: &str, args: usize, all: bool, emit: Emit) -> ControlFlow<()> {
    let mut emit_joined = |chosen: Vec<&&[Value]>| {
        emit(&[chosen.iter().filter_map(|row| row[args].as_str()).join(separator).as_str().into()])
    };
    if !all || args == 0 || rows.is_empty() {
        return emit_joined(rows.iter().collect());
    }
    // An odometer with one wheel for each distinct args tuple: there may be too many to recurse over.
    let slots: Vec<Rows> = rows.chunk_by(|a, b| a[..args] == b[..args]).collect();
    let mut choices = vec![0; slots.len()];
    loop {
        emit_joined(slots.iter().zip(&choices).map(|(slot, &choice)| &slot[choice]).collect())?;
        let Some(wheel) = (0..slots.len()).rfind(|&at| choices[at] + 1 < slots[at].len()) else {
            return Continue(());
        };
        choices[wheel] += 1;
        choices[wheel + 1..].fill(0);
    }
}

fn average<'a>(ty: Type, values: impl ExactSizeIterator<Item = &'a Value>) -> Option<Value> {
    let count = Some(values.len()).filter(|&count| count > 0)?;
    let floats = |values| Iterator::filter_map(values, Value::as_f64);
    let is_exact = count > ExactSum::MOST_FOLDED_TERMS;
    match ty {
        Type::F32 if is_exact => Value::f32(ExactSum::from_iter(floats(values)).mean_f32()),
        Type::F64 if is_exact => Value::f64(ExactSum::from_iter(floats(values)).mean_f64()),
        Type::F32 => Value::f32(floats(values).fold(0.0, |sum, x| sum + x as f32) / count as f32),
        Type::F64 => Value::f64(floats(values).fold(0.0, |sum, x| sum + x) / count as f64),
        _ => {
            // Summing quotients and remainders apart keeps even 128-bit values exact. The quotients
            // may wrap on the way, but the mean lies among the values.
            let (mut quotient, mut remainder, count) = (0i128, 0i128, count as i128);
            for value in values {
                let (whole, rest) = match *value {
                    Value::U128(n) => ((n / count as u128) as i128, (n % count as u128) as i128),
                    _ => {
                        value.integer_bits().map(|n| (n.div_euclid(count), n.rem_euclid(count)))?
                    }
                };
                (quotient, remainder) = (quotient.wrapping_add(whole), remainder + rest);
            }
            let floor = quotient.wrapping_add(remainder / count);
            let rounds_up = ty.is_signed() && floor < 0 && remainder % count != 0;
            Value::wrapped_integer(ty, floor + i128::from(rounds_up))
        }
    }
}
