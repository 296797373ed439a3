//! The functions that have a closed form. Any other gives an opaque value.

use std::f64::consts::{E, PI};

use itertools::Itertools;

use super::datum::Array::Vector;
use super::datum::Datum::{Flat, Number, Rows};
use super::datum::{Computed, Datum, Opaque, UNKNOWN};
use super::operators::{average, columns, dot, sum, zip};

/// A function by what it takes. `None` means that the lengths do not suit it.
#[derive(Clone, Copy)]
enum Body {
    Constant(f64),
    Number(fn(f64) -> f64),
    Numbers(fn(f64, f64) -> f64),
    Array(fn(&[f64]) -> Option<Datum>),
    Arrays(fn(&[f64], &[f64]) -> Option<Datum>),
    SumOfRows,
}

const FUNCTIONS: &[(&str, Body)] = &[
    ("MathPI", Body::Constant(PI)),
    ("MathE", Body::Constant(E)),
    ("abs", Body::Number(f64::abs)),
    // Penrose counts zero as positive.
    ("sign", Body::Number(|x| (x + 0.0).signum())),
    ("floor", Body::Number(f64::floor)),
    ("ceil", Body::Number(f64::ceil)),
    ("trunc", Body::Number(f64::trunc)),
    ("sqr", Body::Number(|x| x * x)),
    ("sqrt", Body::Number(f64::sqrt)),
    ("exp", Body::Number(f64::exp)),
    ("log", Body::Number(f64::ln)),
    ("log2", Body::Number(f64::log2)),
    ("log10", Body::Number(f64::log10)),
    ("sin", Body::Number(f64::sin)),
    ("cos", Body::Number(f64::cos)),
    ("tan", Body::Number(f64::tan)),
    ("asin", Body::Number(f64::asin)),
    ("acos", Body::Number(f64::acos)),
    ("atan", Body::Number(f64::atan)),
    ("toRadians", Body::Number(f64::to_radians)),
    ("toDegrees", Body::Number(f64::to_degrees)),
    ("min", Body::Numbers(f64::min)),
    ("max", Body::Numbers(f64::max)),
    ("average2", Body::Numbers(f64::midpoint)),
    ("pow", Body::Numbers(f64::powf)),
    ("mod", Body::Numbers(|a, n| a - n * (a / n).floor())),
    ("atan2", Body::Numbers(|x, y| y.atan2(x))),
    ("sum", Body::Array(|a| Some(Number(sum(a))))),
    ("average", Body::Array(|a| Some(Number(average(a))))),
    ("count", Body::Array(|a| Some(Number(a.len() as f64)))),
    ("maxList", Body::Array(|a| Some(Number(a.iter().copied().fold(f64::NEG_INFINITY, f64::max))))),
    ("minList", Body::Array(|a| Some(Number(a.iter().copied().fold(f64::INFINITY, f64::min))))),
    ("norm", Body::Array(|a| Some(Number(dot(a, a)?.sqrt())))),
    ("normsq", Body::Array(|a| dot(a, a).map(Number))),
    ("rot90", Body::Array(|a| (a.len() == 2).then(|| Flat(Vector, vec![-a[1], a[0]])))),
    ("dot", Body::Arrays(|a, b| dot(a, b).map(Number))),
    (
        "cross2D",
        Body::Arrays(|a, b| {
            (a.len() == 2 && b.len() == 2).then(|| Number(a[0] * b[1] - a[1] * b[0]))
        }),
    ),
    ("vdist", Body::Arrays(|a, b| Some(Number(squared_distance(a, b)?.sqrt())))),
    ("vdistsq", Body::Arrays(|a, b| squared_distance(a, b).map(Number))),
    ("midpoint", Body::Arrays(|a, b| Some(Flat(Vector, zip(a, b, f64::midpoint)?)))),
    ("sumVectors", Body::SumOfRows),
];

fn squared_distance(a: &[f64], b: &[f64]) -> Option<f64> {
    Some(sum(&zip(a, b, |a, b| (a - b) * (a - b))?))
}

pub fn names() -> impl Iterator<Item = &'static str> {
    FUNCTIONS.iter().map(|function| function.0)
}

/// A function that a Style calls.
#[derive(Clone, Copy, Debug)]
pub enum Callee {
    Listed(usize),
    Unlisted(Opaque),
}

impl Callee {
    pub fn named(name: &str) -> Self {
        let result = if matches!(name, "rgba" | "hsva") { Opaque::Colour } else { Opaque::Unknown };
        names().position(|it| it == name).map_or(Self::Unlisted(result), Self::Listed)
    }

    pub fn call(self, args: &[Datum]) -> Computed {
        let (name, body) = match self {
            Self::Unlisted(result) => return Ok(Datum::Opaque(result)),
            Self::Listed(_) if args.iter().any(Datum::is_opaque) => return Ok(UNKNOWN),
            Self::Listed(place) => FUNCTIONS[place],
        };
        let result = match (body, args) {
            (Body::Constant(value), []) => Some(Number(value)),
            (Body::Number(body), [Number(x)]) => Some(Number(body(*x))),
            (Body::Numbers(body), [Number(x), Number(y)]) => Some(Number(body(*x, *y))),
            (Body::Array(body), [Flat(_, a)]) => body(a),
            (Body::Arrays(body), [Flat(_, a), Flat(_, b)]) => body(a, b),
            (Body::SumOfRows, [Rows(_, rows)]) => columns(rows)
                .map(|columns| Flat(Vector, columns.iter().map(|it| sum(it)).collect())),
            _ => None,
        };
        result.ok_or_else(|| match args {
            [] => format!("`{name}` needs an argument"),
            _ => format!(
                "`{name}` does not apply to {}",
                args.iter().map(Datum::describe).format(" and ")
            ),
        })
    }
}
