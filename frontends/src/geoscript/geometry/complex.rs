//! Complex numbers, which also serve as points and vectors.

use std::ops::{Add, Div, Mul, Neg, Sub};

/// The relative difference up to which two values are equal.
pub const TOLERANCE: f64 = 1e-6;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Complex {
    pub re: f64,
    pub im: f64,
}

impl Complex {
    pub const UNKNOWN: Self = Self::new(f64::NAN, f64::NAN);
    pub const ZERO: Self = Self::new(0.0, 0.0);
    pub const ONE: Self = Self::new(1.0, 0.0);
    pub const I: Self = Self::new(0.0, 1.0);

    pub const fn new(re: f64, im: f64) -> Self {
        Self { re, im }
    }

    /// The number of length one at this `angle`.
    pub fn turn(angle: f64) -> Self {
        Self::new(angle.cos(), angle.sin())
    }

    pub fn is_known(self) -> bool {
        self.re.is_finite() && self.im.is_finite()
    }

    pub fn length(self) -> f64 {
        self.re.hypot(self.im)
    }

    /// In `(-π, π]`, whatever the sign of a zero.
    pub fn angle(self) -> f64 {
        (self.im + 0.0).atan2(self.re)
    }

    pub fn conjugate(self) -> Self {
        Self::new(self.re, -self.im)
    }

    pub fn normalised(self) -> Self {
        self / Self::from(self.length())
    }

    pub fn cross(self, other: Self) -> f64 {
        (self.conjugate() * other).im
    }

    pub fn equals(self, other: Self) -> bool {
        (self - other).length() <= TOLERANCE * self.length().max(other.length()).max(1.0)
    }

    /// The real part, or NaN if there is an imaginary one.
    pub fn real(self) -> f64 {
        if self.equals(self.re.into()) { self.re } else { f64::NAN }
    }

    /// The principal value.
    pub fn power(self, exponent: f64) -> Self {
        if self.im == 0.0 && (self.re >= 0.0 || exponent.fract() == 0.0) {
            return self.re.powf(exponent).into();
        }
        Self::turn(self.angle() * exponent) * self.length().powf(exponent)
    }
}

impl From<f64> for Complex {
    fn from(re: f64) -> Self {
        Self::new(re, 0.0)
    }
}

impl Add for Complex {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self::new(self.re + other.re, self.im + other.im)
    }
}

impl Neg for Complex {
    type Output = Self;
    fn neg(self) -> Self {
        Self::new(-self.re, -self.im)
    }
}

impl Sub for Complex {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self::new(self.re - other.re, self.im - other.im)
    }
}

impl Mul for Complex {
    type Output = Self;
    fn mul(self, Self { re, im }: Self) -> Self {
        Self::new(self.re * re - self.im * im, self.re * im + self.im * re)
    }
}

impl Mul<f64> for Complex {
    type Output = Self;
    fn mul(self, factor: f64) -> Self {
        Self::new(self.re * factor, self.im * factor)
    }
}

impl Div for Complex {
    type Output = Self;
    fn div(self, other: Self) -> Self {
        if other.im == 0.0 {
            return Self::new(self.re / other.re, self.im / other.re);
        }
        self * other.conjugate() / (other.re * other.re + other.im * other.im).into()
    }
}
