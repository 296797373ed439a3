//! Making arrays, and taking them apart.

use std::mem::discriminant;

use super::datum::{Array, Computed, Datum, Opaque, UNKNOWN};

/// `(a, b)`, `[a, b]` or `{a, b}`.
pub fn build(array: Array, items: Vec<Datum>) -> Computed {
    if items.iter().any(Datum::is_opaque) {
        return Ok(UNKNOWN);
    }
    let (mut numbers, mut rows) = (Vec::new(), Vec::new());
    for item in items {
        match item {
            Datum::Number(number) => numbers.push(number),
            Datum::Flat(_, row) => rows.push(row),
            other => return Err(format!("a {} cannot hold {}", array.name(), other.describe())),
        }
    }
    match (numbers.is_empty(), rows.is_empty()) {
        (_, true) => Ok(Datum::Flat(array, numbers)),
        (true, false) => Ok(Datum::Rows(array, rows)),
        (false, false) => Err(format!("a {} cannot hold both numbers and arrays", array.name())),
    }
}

/// `listof`: numbers and vectors give a vector of them, lists and tuples a list of them.
pub fn gather(items: Vec<Datum>) -> Computed {
    let mut first: Option<&Datum> = None;
    for item in items.iter().filter(|it| !matches!(it, Datum::Opaque(Opaque::Unknown))) {
        let is_alike = match (*first.get_or_insert(item), item) {
            (_, Datum::String(_) | Datum::Rows(..) | Datum::Opaque(Opaque::Colour)) => {
                return Err(format!("`listof` cannot collect {}", item.describe()));
            }
            (Datum::Flat(a, _), Datum::Flat(b, _)) => a == b,
            (a, b) => discriminant(a) == discriminant(b),
        };
        if let (false, Some(first)) = (is_alike, first) {
            return Err(format!(
                "`listof` cannot collect both {} and {}",
                first.describe(),
                item.describe()
            ));
        }
    }
    let is_list = matches!(first, Some(Datum::Flat(Array::List | Array::Tuple, _)));
    build(if is_list { Array::List } else { Array::Vector }, items)
}

pub fn index(array: Datum, index: Datum) -> Computed {
    let place = |length: usize| match index {
        Datum::Number(it) if it.fract() == 0.0 && (0.0..length as f64).contains(&it) => {
            Ok(it as usize)
        }
        Datum::Number(it) => Err(format!("{} has no index {it}", array.describe())),
        ref other => Err(format!("an index must be a number, not {}", other.describe())),
    };
    match &array {
        _ if array.is_opaque() || index.is_opaque() => Ok(UNKNOWN),
        Datum::Flat(_, items) => Ok(Datum::Number(items[place(items.len())?])),
        Datum::Rows(_, rows) => Ok(Datum::Flat(Array::Vector, rows[place(rows.len())?].clone())),
        other => Err(format!("{} cannot be indexed", other.describe())),
    }
}
