//! Arithmetic on numbers, strings, vectors and matrices.

use itertools::Itertools;
use tidelog_engine::ExactSum;

use super::datum::Array::Vector;
use super::datum::Datum::{Flat, Number, Rows};
use super::datum::{Computed, Datum, UNKNOWN};
use crate::penrose::syntax::Operator;

/// A few lines that each double a string would otherwise fill the memory.
const LONGEST_STRING: usize = 1 << 20;

type Matrix = Vec<Vec<f64>>;

pub fn negate(operand: Datum) -> Computed {
    match operand {
        Datum::Opaque(_) => Ok(UNKNOWN),
        Number(number) => Ok(Number(-number)),
        Flat(Vector, items) => Ok(Flat(Vector, map(&items, |it| -it))),
        other => Err(format!("`-` does not apply to {}", other.describe())),
    }
}

pub fn transpose(operand: Datum) -> Computed {
    match &operand {
        Datum::Opaque(_) => Ok(UNKNOWN),
        Rows(Vector, rows) if let Some(columns) = columns(rows) => Ok(Rows(Vector, columns)),
        other => Err(format!("`'` does not apply to {}", other.describe())),
    }
}

pub fn apply(op: Operator, left: &Datum, right: &Datum) -> Computed {
    match (op, left, right) {
        _ if left.is_opaque() || right.is_opaque() => Ok(UNKNOWN),
        (Operator::Add, Datum::String(a), Datum::String(b)) => match a.len() + b.len() {
            ..=LONGEST_STRING => Ok(Datum::String(format!("{a}{b}"))),
            _ => Err(format!("this string is longer than the limit of {LONGEST_STRING} bytes")),
        },
        _ => numeric(op, left, right).ok_or_else(|| {
            format!(
                "`{}` does not apply to {} and {}",
                op.symbol(),
                left.describe(),
                right.describe()
            )
        }),
    }
}

fn numeric(op: Operator, left: &Datum, right: &Datum) -> Option<Datum> {
    use Operator::{Add, Divide, DivideEach, Multiply, MultiplyEach, Power, Subtract, Then};
    let scalar = |a: f64, b: f64| match op {
        Add => a + b,
        Subtract => a - b,
        Multiply | MultiplyEach | Then => a * b,
        Divide | DivideEach => a / b,
        Power => a.powf(b),
    };
    Some(match (op, left, right) {
        (Add | Subtract | Multiply | Divide | Power, Number(a), Number(b)) => {
            Number(scalar(*a, *b))
        }
        (Add | Subtract | MultiplyEach | DivideEach, Flat(Vector, a), Flat(Vector, b)) => {
            Flat(Vector, zip(a, b, scalar)?)
        }
        (Add | Subtract | MultiplyEach | DivideEach, Rows(Vector, a), Rows(Vector, b))
            if a.len() == b.len() =>
        {
            Rows(Vector, a.iter().zip(b).map(|(a, b)| zip(a, b, scalar)).collect::<Option<_>>()?)
        }
        (Multiply | Divide, Flat(Vector, a), Number(b)) => Flat(Vector, map(a, |a| scalar(a, *b))),
        (Multiply | Divide, Rows(Vector, a), Number(b)) => {
            Rows(Vector, a.iter().map(|row| map(row, |a| scalar(a, *b))).collect())
        }
        (Multiply, Number(_), Flat(..) | Rows(..)) | (Then, ..) => numeric(Multiply, right, left)?,
        (Multiply, Rows(Vector, a), Flat(Vector, b)) => Flat(Vector, times(a, b)?),
        (Multiply, Flat(Vector, a), Rows(Vector, b)) => Flat(Vector, times(&columns(b)?, a)?),
        (Multiply, Rows(Vector, a), Rows(Vector, b)) => {
            let columns = columns(b)?;
            Rows(Vector, a.iter().map(|row| times(&columns, row)).collect::<Option<_>>()?)
        }
        _ => return None,
    })
}

fn map(items: &[f64], change: impl Fn(f64) -> f64) -> Vec<f64> {
    items.iter().copied().map(change).collect()
}

pub fn zip(a: &[f64], b: &[f64], combine: impl Fn(f64, f64) -> f64) -> Option<Vec<f64>> {
    (a.len() == b.len()).then(|| a.iter().zip(b).map(|(&a, &b)| combine(a, b)).collect())
}

/// The sum from left to right, or the exact one of many items. It is a positive zero for none.
pub fn sum(items: &[f64]) -> f64 {
    exact_if_many(items)
        .map_or_else(|| items.iter().fold(0.0, |sum, item| sum + item), |it| it.total_f64())
}

/// The mean, which is zero for no items.
pub fn average(items: &[f64]) -> f64 {
    exact_if_many(items).map_or_else(|| sum(items) / items.len().max(1) as f64, |it| it.mean_f64())
}

fn exact_if_many(items: &[f64]) -> Option<ExactSum> {
    (items.len() > ExactSum::MOST_FOLDED_TERMS).then(|| items.iter().copied().collect())
}

pub fn dot(a: &[f64], b: &[f64]) -> Option<f64> {
    Some(sum(&zip(a, b, |a, b| a * b)?))
}

fn times(matrix: &Matrix, vector: &[f64]) -> Option<Vec<f64>> {
    matrix.iter().map(|row| dot(row, vector)).collect()
}

/// `None` if the rows differ in length.
pub fn columns(rows: &Matrix) -> Option<Matrix> {
    let width = rows.iter().map(Vec::len).all_equal_value().ok()?;
    Some((0..width).map(|column| rows.iter().map(|row| row[column]).collect()).collect())
}
