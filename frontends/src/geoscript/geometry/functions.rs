//! The functions. Of a function's forms, the first that fits is used.

use std::f64::consts::FRAC_PI_2;
use std::sync::LazyLock;

use foldhash::HashMap;

use super::complex::{Complex, TOLERANCE};
use super::forms::{Angle, Arity, Corners, Form, Length, Operand, Plain, form};
use super::number::{Number, Unit, quotient};
use super::shapes::{self, Circle, Line, Point, Segment, Transform, direction, distance};
use crate::geoscript::syntax::{Operator, words};

const FREE: Point = Complex::UNKNOWN;

/// The names of a function, with spaces between them, and its forms.
type Function = (&'static str, &'static [Form]);

#[rustfmt::skip]
const CONSTRUCTIONS: &[Function] = &[
    ("point", &[form!(|| FREE)]),
    ("triangle", &[form!(|| vec![FREE; 3])]),
    ("polygon convex", &[form!(|n: Corners| vec![FREE; n.0])]),
    ("line", &[form!(|p: Point, q: Point| Line::through(p, q))]),
    ("segment", &[form!(|p: Point, q: Point| Segment(p, q))]),
    ("mid", &[
        form!(|points: Vec<Point>| shapes::mean(&points)),
        form!(Many |numbers: Number| mean(&numbers)?),
        form!(Many |points: Point| shapes::mean(&points)),
    ]),
    ("intersection", &[
        form!(|k: Line, l: Line| k.meet(l)),
        form!(EitherOrder |k: Line, c: Circle| k.meet_circle(c)),
        form!(|c: Circle, d: Circle| c.meet(d)),
    ]),
    ("bisector", &[
        form!(|p: Point, q: Point| Line::bisecting_segment(p, q)),
        form!(|p: Point, q: Point, r: Point| Line::bisecting_angle(p, q, r)),
    ]),
    ("perpendicular_through perpendicular", &[form!(EitherOrder |p: Point, k: Line| k.perpendicular(p))]),
    ("parallel_through parallel", &[form!(EitherOrder |p: Point, k: Line| k.parallel(p))]),
    ("circle", &[
        form!(|| Circle::new(FREE, f64::NAN)),
        form!(EitherOrder |p: Point, radius: Length| Circle::new(p, radius.0.real())),
    ]),
    ("center centre", &[form!(|c: Circle| c.center)]),
    ("circumcircle", &[form!(|p: Point, q: Point, r: Point| Circle::through(p, q, r))]),
    ("incircle", &[form!(|p: Point, q: Point, r: Point| Circle::inscribed(p, q, r))]),
    ("excircle", &[form!(|p: Point, q: Point, r: Point| Circle::escribed(p, q, r))]),
    ("circumcenter circumcentre", &[form!(|p: Point, q: Point, r: Point| Circle::through(p, q, r).center)]),
    ("incenter incentre", &[form!(|p: Point, q: Point, r: Point| Circle::inscribed(p, q, r).center)]),
    ("orthocenter orthocentre", &[form!(|p: Point, q: Point, r: Point| shapes::orthocenter(p, q, r))]),
    ("to_point", &[form!(|n: Length| n.0)]),
];

const BETWEEN_POINTS: Form = form!(|p: Point, q: Point| length(distance(p, q)));
const FROM_LINE: Form = form!(EitherOrder |p: Point, k: Line| length(k.distance(p)));
const OF_LENGTH: Form = form!(|n: Length| n);
const OF_PLAIN: Form = form!(|n: Plain| Length(n.0));

#[rustfmt::skip]
const MEASURES: &[Function] = &[
    ("radius", &[form!(|c: Circle| length(c.radius))]),
    ("dst", &[BETWEEN_POINTS, FROM_LINE, OF_LENGTH, OF_PLAIN]),
    ("len", &[BETWEEN_POINTS, FROM_LINE, OF_LENGTH, OF_PLAIN, form!(|s: Segment| length(distance(s.0, s.1)))]),
    ("angle", &[
        form!(|p: Point, q: Point, r: Point| angle(shapes::angle_between(direction(q, p), direction(q, r)))),
        form!(|k: Line, l: Line| angle(shapes::angle_between(k.direction, l.direction))),
    ]),
    ("area", &[form!(Many |corners: Point| Number::new(Unit::AREA, shapes::area(&corners)))]),
    ("x", &[form!(|p: Point| length(p.re))]),
    ("y", &[form!(|p: Point| length(p.im))]),
    ("to_complex", &[form!(|p: Point| Length(p))]),
    ("vector vec", &[form!(|p: Point, q: Point| Length(q - p))]),
];

#[rustfmt::skip]
const NUMBERS: &[Function] = &[
    ("degrees deg", &[
        form!(|n: Plain| Angle(n.0 * 1f64.to_radians())),
        form!(|a: Angle| Plain(a.0 * 1f64.to_degrees())),
    ]),
    ("radians rad", &[form!(|n: Plain| Angle(n.0)), form!(|a: Angle| Plain(a.0))]),
    ("sin", &[form!(|a: Angle| Plain(turn(a).im.into()))]),
    ("cos", &[form!(|a: Angle| Plain(turn(a).re.into()))]),
    ("tan", &[form!(|a: Angle| { let it = turn(a); Plain(quotient(it.im, it.re)) })]),
    ("cot", &[form!(|a: Angle| { let it = turn(a); Plain(quotient(it.re, it.im)) })]),
    ("sec", &[form!(|a: Angle| Plain(quotient(1.0, turn(a).re)))]),
    ("csc", &[form!(|a: Angle| Plain(quotient(1.0, turn(a).im)))]),
    ("asin", &[form!(|n: Plain| angle(sine(n.0.real()).asin()))]),
    ("acos", &[form!(|n: Plain| angle(sine(n.0.real()).acos()))]),
    ("atan", &[form!(|n: Plain| angle(n.0.real().atan()))]),
    ("acot", &[form!(|n: Plain| angle(FRAC_PI_2 - n.0.real().atan()))]),
    ("asec", &[form!(|n: Plain| angle(sine(n.0.real().recip()).acos()))]),
    ("acsc", &[form!(|n: Plain| angle(sine(n.0.real().recip()).asin()))]),
    ("real", &[form!(|| Number::literal(FREE)), form!(|n: Number| n.with(n.value.re))]),
    ("re", &[form!(|n: Number| n.with(n.value.re))]),
    ("imaginary im", &[form!(|n: Number| n.with(n.value.im))]),
    ("conjugate", &[form!(|n: Number| n.with(n.value.conjugate()))]),
];

#[rustfmt::skip]
const TRANSFORMS: &[Function] = &[
    ("homothety", &[form!(|p: Point, n: Plain| Transform::about(p, n.0))]),
    ("rotate", &[
        form!(|p: Point, a: Angle| Transform::about(p, turn(a))),
        form!(|p: Point, a: Angle, n: Plain| Transform::about(p, turn(a) * n.0)),
    ]),
    ("reflect reflection", &[form!(|k: Line| Transform::mirroring(k))]),
    ("translate translation", &[form!(|vector: Length| Transform::shifting(vector.0))]),
    ("compose", &[form!(|t: Transform, u: Transform| t.after(u))]),
    ("transform t", &[
        form!(|t: Transform, p: Point| t.point(p)),
        form!(|t: Transform, k: Line| t.line(k)),
        form!(|t: Transform, c: Circle| t.circle(c)),
    ]),
];

fn all() -> impl Iterator<Item = (&'static str, &'static [Form])> {
    let functions = [CONSTRUCTIONS, MEASURES, NUMBERS, TRANSFORMS].into_iter().flatten();
    functions.flat_map(|&(names, forms)| names.split(' ').map(move |name| (name, forms)))
}

pub fn names() -> impl Iterator<Item = &'static str> {
    all().map(|it| it.0)
}

/// The forms of the function called `name`.
pub fn forms(name: &str) -> Option<&'static [Form]> {
    static BY_NAME: LazyLock<HashMap<String, &[Form]>> =
        LazyLock::new(|| all().map(|(name, forms)| (words::folded(name), forms)).collect());
    BY_NAME.get(&words::folded(name)).copied()
}

pub fn makes_free_points(name: &str) -> bool {
    matches!(&*words::folded(name), "point" | "triangle" | "polygon" | "convex")
}

fn length(length: f64) -> Length {
    Length(length.into())
}

fn angle(radians: f64) -> Angle {
    Angle(radians.into())
}

fn turn(angle: Angle) -> Complex {
    Complex::turn(angle.0.real())
}

/// Rounding may put a sine or cosine just beyond 1, where its inverse has no value. This takes that back.
fn sine(ratio: f64) -> f64 {
    if ratio.abs() <= 1.0 + TOLERANCE { ratio.clamp(-1.0, 1.0) } else { ratio }
}

fn mean(numbers: &[Number]) -> Option<Number> {
    let add = |sum: Number, &next| sum.apply(Operator::Add, next);
    let sum = numbers.iter().try_fold(Number::literal(Complex::ZERO), add)?;
    sum.apply(Operator::Divide, Number::literal(numbers.len() as f64))
}
