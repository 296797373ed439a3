//! Whether a rule holds.

use std::cmp::Ordering;
use std::f64::consts::TAU;

use itertools::Itertools;

use super::complex::{Complex, TOLERANCE};
use super::forms::Operand;
use super::number::Number;
use super::object::Object;
use super::shapes::{Circle, Line, Point, Segment};
use crate::geoscript::syntax::words;

pub const NAMED_OPERATORS: [&str; 2] = ["lies_on", "on"];

/// The operator of a rule.
#[derive(Clone, Copy)]
pub struct Claim {
    relation: Relation,
    is_negated: bool,
}

#[derive(Clone, Copy)]
enum Relation {
    Equal,
    Ordered(fn(Ordering) -> bool),
    LiesOn,
}

/// The operands of a rule are of types that it does not relate.
pub struct Mismatch;

impl Claim {
    pub fn written(op: &str) -> Option<Self> {
        let relation = match &*words::folded(op.trim_start_matches('!')) {
            "=" => Relation::Equal,
            "<" => Relation::Ordered(Ordering::is_lt),
            "<=" => Relation::Ordered(Ordering::is_le),
            ">" => Relation::Ordered(Ordering::is_gt),
            ">=" => Relation::Ordered(Ordering::is_ge),
            "lieson" | "on" => Relation::LiesOn,
            _ => return None,
        };
        Some(Self { relation, is_negated: op.starts_with('!') })
    }

    /// What it relates, for a message.
    pub fn operands(self) -> &'static str {
        match self.relation {
            Relation::Equal => "two points, or two numbers of one unit",
            Relation::Ordered(_) => "two numbers of one unit",
            Relation::LiesOn => {
                "a point and a line, circle or segment, or a collection and a line or circle"
            }
        }
    }

    /// The verdict, or `None` if it needs an unknown value.
    pub fn decide(self, left: &Object, right: &Object) -> Result<Option<bool>, Mismatch> {
        let numbers = || {
            let (a, b) = Number::of(left).zip(Number::of(right))?;
            a.is_comparable_with(b).then_some((a.value, b.value))
        };
        let holds = match self.relation {
            Relation::Equal => {
                let pair = numbers().or_else(|| Point::of(left).zip(Point::of(right)));
                pair.map(|(a, b)| a.equals(b))
            }
            Relation::Ordered(accepts) => numbers().map(|(a, b)| accepts(order(a.re, b.re))),
            Relation::LiesOn => return self.lies_on(left, right),
        };
        let holds = holds.ok_or(Mismatch)?;
        Ok((left.is_known() && right.is_known()).then_some(holds != self.is_negated))
    }

    fn lies_on(self, left: &Object, right: &Object) -> Result<Option<bool>, Mismatch> {
        let points =
            Point::of(left).map(|it| vec![it]).or_else(|| Vec::of(left)).ok_or(Mismatch)?;
        let is_known = left.is_known() && right.is_known();
        let judge = |contains: &dyn Fn(Point) -> bool, is_in_order: bool| {
            let mut on = points.iter().map(|&it| contains(it));
            if self.is_negated { !on.any(|it| it) } else { on.all(|it| it) && is_in_order }
        };
        Ok(match right {
            Object::Segment(segment) if points.len() == 1 => {
                is_known.then(|| judge(&|p| Segment::contains(*segment, p), true))
            }
            Object::Circle(circle) => {
                is_known.then(|| judge(&|p| circle.contains(p), go_round(&points, *circle)))
            }
            _ => {
                let line = Line::of(right).ok_or(Mismatch)?;
                (is_known && line.direction.is_known())
                    .then(|| judge(&|p| line.distance(p) <= TOLERANCE, go_along(&points, line)))
            }
        })
    }
}

fn order(a: f64, b: f64) -> Ordering {
    if Complex::from(a).equals(b.into()) { Ordering::Equal } else { a.total_cmp(&b) }
}

/// Whether each inner point is between its neighbours.
fn go_along(points: &[Point], line: Line) -> bool {
    let places = points.iter().map(|&it| line.coordinates(it).re);
    places.tuple_windows().all(|(a, b, c)| order(a, b).is_eq() || order(a, b) != order(c, b))
}

/// Whether going from point to point, always the same way, goes round no more than once.
fn go_round(points: &[Point], Circle { center, .. }: Circle) -> bool {
    let steps = points.iter().circular_tuple_windows().filter(|(p, q)| !p.equals(**q));
    let turns = steps.map(|(&p, &q)| ((q - center) / (p - center)).angle()).collect_vec();
    let total = |way: f64| turns.iter().map(|turn| (turn * way).rem_euclid(TAU)).sum::<f64>();
    total(1.0).min(total(-1.0)) < 1.5 * TAU
}
