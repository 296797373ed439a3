//! What the operators compute.

use std::cmp::Ordering;

use super::{Datum, Outcome, wrong};
use crate::collins::code::Operator;

/// `and` and `or` are not here, as they may leave their right side unevaluated.
pub fn apply(operator: Operator, left: &Datum, right: &Datum) -> Outcome {
    use Operator::*;
    let ordered = |holds: fn(Ordering) -> bool| match (left, right) {
        (Datum::Int(_) | Datum::Float(_), Datum::Int(_) | Datum::Float(_))
        | (Datum::String(_), Datum::String(_))
        | (Datum::List(_), Datum::List(_)) => Ok(Datum::truth(holds(compare(left, right)))),
        _ => wrong(format!("cannot compare {} with {}", left.kind(), right.kind())),
    };
    match (operator, left, right) {
        (Equal, ..) => Ok(Datum::truth(compare(left, right).is_eq())),
        (NotEqual, ..) => Ok(Datum::truth(compare(left, right).is_ne())),
        (Less, ..) => ordered(Ordering::is_lt),
        (LessOrEqual, ..) => ordered(Ordering::is_le),
        (Greater, ..) => ordered(Ordering::is_gt),
        (GreaterOrEqual, ..) => ordered(Ordering::is_ge),
        (Index, ..) => index(left, right),
        (Extend, Datum::List(items), Datum::List(more)) => {
            Ok(Datum::list([&items[..], &more[..]].concat()))
        }
        (Extend, Datum::Map(entries), Datum::Map(more)) => Ok(Datum::map(
            entries.iter().chain(more.iter()).map(|(key, it)| (key.clone(), it.clone())).collect(),
        )),
        (Extend, ..) => wrong(format!("cannot extend {} by {}", left.kind(), right.kind())),
        (Add, Datum::String(a), Datum::String(b)) => Ok(Datum::string(&[&**a, &**b].concat())),
        (_, &Datum::Int(a), &Datum::Int(b)) => integers(operator, a, b),
        _ => match (number(left), number(right)) {
            (Some(a), Some(b)) => floats(operator, a, b),
            _ => wrong(format!("cannot do arithmetic on {} and {}", left.kind(), right.kind())),
        },
    }
}

pub fn negate(operand: &Datum) -> Outcome {
    apply(Operator::Subtract, &Datum::Int(0), operand)
}

/// A total order in which numbers compare by value, also inside lists.
pub fn compare(left: &Datum, right: &Datum) -> Ordering {
    // Rounding the integer could make different numbers equal, so a tie is decided exactly.
    let mixed = |a: i64, b: f64| (a as f64).total_cmp(&b).then(i128::from(a).cmp(&(b as i128)));
    match (left, right) {
        (Datum::Int(a), Datum::Float(b)) => mixed(*a, b.0),
        (Datum::Float(a), Datum::Int(b)) => mixed(*b, a.0).reverse(),
        (Datum::List(a), Datum::List(b)) => {
            let mut orders = a.iter().zip(b.iter()).map(|(a, b)| compare(a, b));
            orders.find(|order| order.is_ne()).unwrap_or(a.len().cmp(&b.len()))
        }
        _ => left.cmp(right),
    }
}

fn number(datum: &Datum) -> Option<f64> {
    match datum {
        Datum::Int(number) => Some(*number as f64),
        Datum::Float(number) => Some(number.0),
        _ => None,
    }
}

fn integers(operator: Operator, a: i64, b: i64) -> Outcome {
    let (a, b) = (i128::from(a), i128::from(b));
    let floored = || a.div_euclid(b) - i128::from(b < 0 && a.rem_euclid(b) != 0);
    let exact = match operator {
        Operator::Add => a + b,
        Operator::Subtract => a - b,
        Operator::Multiply => a * b,
        _ if b == 0 => return wrong("division by zero"),
        Operator::Divide => floored(),
        _ => a - b * floored(),
    };
    exact.try_into().map(Datum::Int).or_else(|_| wrong("an integer does not fit in 64 bits"))
}

fn floats(operator: Operator, a: f64, b: f64) -> Outcome {
    Datum::float(match operator {
        Operator::Add => a + b,
        Operator::Subtract => a - b,
        Operator::Multiply => a * b,
        _ if b == 0.0 => return wrong("division by zero"),
        Operator::Divide => a / b,
        _ => a - b * (a / b).floor(),
    })
}

fn index(container: &Datum, key: &Datum) -> Outcome {
    let found = match (container, key) {
        (Datum::List(items), &Datum::Int(at)) => {
            usize::try_from(at).ok().and_then(|at| items.get(at))
        }
        (Datum::Map(entries), _) => entries.get(key),
        _ => return wrong(format!("cannot index {} by {}", container.kind(), key.kind())),
    };
    match (found, key) {
        (Some(found), _) => Ok(found.clone()),
        (None, Datum::Int(key)) => wrong(format!("{} has no item {key}", container.kind())),
        (None, Datum::String(key)) => wrong(format!("a map has no key {key:?}")),
        (None, _) => wrong(format!("a map has no such key, which is {}", key.kind())),
    }
}
