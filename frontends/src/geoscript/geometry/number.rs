//! Numbers, which carry powers of length and angle.

use std::fmt;

use super::complex::Complex;
use crate::geoscript::syntax::Operator;

/// A measured divisor this small is what rounding has left of zero.
const ROUNDING: f64 = 1e-12;

#[derive(Clone, Copy, Debug)]
pub struct Unit {
    pub length: f64,
    pub angle: f64,
}

impl Unit {
    pub const PLAIN: Self = Self { length: 0.0, angle: 0.0 };
    pub const LENGTH: Self = Self { length: 1.0, angle: 0.0 };
    pub const AREA: Self = Self { length: 2.0, angle: 0.0 };
    pub const ANGLE: Self = Self { length: 0.0, angle: 1.0 };

    /// This unit times a `power` of the `other`.
    fn times(self, other: Self, power: f64) -> Self {
        Self { length: self.length + other.length * power, angle: self.angle + other.angle * power }
    }

    /// The powers are small fractions, so those that differ do so by far more than rounding.
    fn is(self, other: Self) -> bool {
        (self.length - other.length).abs() + (self.angle - other.angle).abs() < 1e-9
    }
}

impl fmt::Display for Unit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let named = [
            (Self::PLAIN, "plain number"),
            (Self::LENGTH, "length"),
            (Self::AREA, "area"),
            (Self::ANGLE, "angle"),
        ];
        if let Some((_, name)) = named.iter().find(|it| it.0.is(*self)) {
            return f.write_str(name);
        }
        let powers = [("length", self.length), ("angle", self.angle)];
        f.write_str("number in")?;
        (powers.iter().filter(|it| it.1 != 0.0))
            .try_for_each(|(name, power)| write!(f, " {name}^{}", (power * 1e4).round() / 1e4))
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Number {
    pub value: Complex,
    /// `None` for a number made only of literals, which takes the unit that it is asked for.
    pub unit: Option<Unit>,
}

impl Number {
    pub fn literal(value: impl Into<Complex>) -> Self {
        Self { value: value.into(), unit: None }
    }

    pub fn new(unit: Unit, value: impl Into<Complex>) -> Self {
        Self { value: value.into(), unit: Some(unit) }
    }

    pub fn with(self, value: impl Into<Complex>) -> Self {
        Self { value: value.into(), ..self }
    }

    pub fn fits(self, unit: Unit) -> bool {
        self.unit.is_none_or(|own| own.is(unit))
    }

    pub fn is_comparable_with(self, other: Self) -> bool {
        other.unit.is_none_or(|unit| self.fits(unit))
    }

    /// `None` if the units must be equal and are not.
    pub fn apply(self, operator: Operator, other: Self) -> Option<Self> {
        let (a, b, shared) = (self.value, other.value, self.unit.or(other.unit));
        let [left, right] = [self.unit, other.unit].map(|it| it.unwrap_or(Unit::PLAIN));
        let product = |power| shared.map(|_| left.times(right, power));
        let (value, unit) = match operator {
            Operator::Add | Operator::Subtract if !self.is_comparable_with(other) => return None,
            Operator::Add => (a + b, shared),
            Operator::Subtract => (a - b, shared),
            Operator::Multiply => (a * b, product(1.0)),
            Operator::Divide if other.unit.is_some() => (quotient(a, b), product(-1.0)),
            Operator::Divide => (a / b, product(-1.0)),
            Operator::Power => (a.power(b.re), self.unit.map(|it| Unit::PLAIN.times(it, b.re))),
        };
        Some(Self { value, unit })
    }
}

/// `dividend / divisor`, where the divisor is measured and so may have been rounded.
pub fn quotient(dividend: impl Into<Complex>, divisor: impl Into<Complex>) -> Complex {
    let divisor = divisor.into();
    if divisor.length() <= ROUNDING { Complex::UNKNOWN } else { dividend.into() / divisor }
}
