//! The ways in which a function can be called, and the conversions that make operands fit them.

use std::fmt;

use super::complex::Complex;
use super::number::{Number, Unit};
use super::object::Object;
use super::shapes::{Circle, Line, Point, Segment, Transform, distance};

/// A type that a function can ask for. [`Object::Anything`] converts to each.
pub trait Operand: Sized {
    const NAME: &str;

    fn of(object: &Object) -> Option<Self>;
}

macro_rules! operand {
    ($type:ty, $name:literal, $unknown:expr, $($pattern:pat $(if $guard:expr)? => $value:expr),+) => {
        impl Operand for $type {
            const NAME: &str = $name;

            fn of(object: &Object) -> Option<Self> {
                match object {
                    $($pattern $(if $guard)? => Some($value),)+
                    Object::Anything => Some($unknown),
                    _ => None,
                }
            }
        }
    };
}

const UNKNOWN: Complex = Complex::UNKNOWN;

operand!(Point, "point", UNKNOWN, Object::Point(it) => *it);
operand!(Segment, "segment", Segment(UNKNOWN, UNKNOWN), Object::Segment(it) => *it);
operand!(Circle, "circle", Circle::new(UNKNOWN, f64::NAN), Object::Circle(it) => *it);
operand!(Transform, "transform", Transform::shifting(UNKNOWN), Object::Transform(it) => *it);
operand!(Vec<Point>, "collection", vec![UNKNOWN], Object::Collection(it) => it.clone());
operand!(Line, "line", Line::through(UNKNOWN, UNKNOWN),
    Object::Line(it) => *it,
    Object::Collection(it) if it.len() == 2 => Line::through(it[0], it[1]));
operand!(Number, "number", Number::literal(UNKNOWN),
    Object::Number(it) => *it,
    Object::Collection(it) if it.len() == 2 => Number::new(Unit::LENGTH, distance(it[0], it[1])));

/// A number of corners, which must be known before any point is placed.
pub struct Corners(pub usize);

operand!(Corners, "whole number from 3 to 10000", Corners(3),
    Object::Number(it) if it.fits(Unit::PLAIN) && is_count(it.value.real()) => Corners(it.value.re as usize));

fn is_count(number: f64) -> bool {
    number.fract() == 0.0 && (3.0..=10_000.0).contains(&number)
}

macro_rules! quantity {
    ($($type:ident, $name:literal, $unit:expr;)*) => {$(
        pub struct $type(pub Complex);

        impl Operand for $type {
            const NAME: &str = $name;

            fn of(object: &Object) -> Option<Self> {
                Number::of(object).filter(|it| it.fits($unit)).map(|it| Self(it.value))
            }
        }

        impl From<$type> for Object {
            fn from(quantity: $type) -> Self {
                Number::new($unit, quantity.0).into()
            }
        }
    )*};
}

quantity! {
    Length, "length", Unit::LENGTH;
    Angle, "angle", Unit::ANGLE;
    Plain, "plain number", Unit::PLAIN;
}

/// One way to call a function.
pub struct Form {
    pub parameters: &'static [&'static str],
    pub arity: Arity,
    /// `None` if the operands do not fit.
    pub body: fn(&[Object]) -> Option<Object>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Arity {
    InOrder,
    EitherOrder,
    /// One or more of the one parameter.
    Many,
}

/// Makes a [`Form`] of a closure, whose parameters' types say what it takes.
macro_rules! form {
    (|| $body:expr) => { form!(InOrder | | $body) };
    (|$($name:ident: $type:ty),*| $body:expr) => { form!(InOrder |$($name: $type),*| $body) };
    (Many |$name:ident: $type:ty| $body:expr) => {
        Form {
            parameters: &[<$type>::NAME],
            arity: Arity::Many,
            body: |operands| {
                let $name = operands.iter().map(<$type>::of).collect::<Option<Vec<_>>>();
                let $name = $name.filter(|it| !it.is_empty())?;
                Some($body.into())
            },
        }
    };
    ($arity:ident |$($name:ident: $type:ty),*| $body:expr) => {
        Form {
            parameters: &[$(<$type>::NAME),*],
            arity: Arity::$arity,
            body: |operands| {
                let [$($name),*] = operands else { return None };
                $(let $name = <$type>::of($name)?;)*
                Some($body.into())
            },
        }
    };
}

pub(super) use form;

impl Form {
    pub fn apply(&self, operands: &[Object]) -> Option<Object> {
        let rearranged = || match operands {
            [first, second] if self.arity == Arity::EitherOrder => {
                Some(vec![second.clone(), first.clone()])
            }
            _ if self.parameters.iter().any(|&it| it != Point::NAME) => None,
            [Object::Collection(points)] => Some(points.iter().map(|&it| it.into()).collect()),
            [Object::Anything] if !self.parameters.is_empty() => {
                Some(vec![Object::Anything; self.parameters.len()])
            }
            _ => None,
        };
        (self.body)(operands).or_else(|| (self.body)(&rearranged()?))
    }
}

impl fmt::Display for Form {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parameters = self.parameters.join(", ");
        match self.arity {
            Arity::InOrder => write!(f, "({parameters})"),
            Arity::EitherOrder => write!(f, "({parameters}) in either order"),
            Arity::Many => write!(f, "({parameters}, …)"),
        }
    }
}
