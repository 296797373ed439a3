//! Sums of floats without rounding errors.

use crate::{Type, Value};

/// The exponent of the least bit of any `f64`.
const LEAST_EXPONENT: i32 = f64::MIN_EXP - f64::MANTISSA_DIGITS as i32;
/// Enough for the 2,098 places of an `f64`, the carries of 2^63 terms, and a sign.
const LIMBS: usize = 34;

/// The exact sum of some floats, which is rounded only when it is read.
///
/// It therefore does not depend on the order of its terms, and a term can be taken out again. Its
/// results are infinite if they are too large for their type or a term is infinite, and NaN if a term
/// is, or if infinities of both signs meet. A zero is always positive.
///
/// ```
/// use tidelog_engine::ExactSum;
///
/// let mut sum: ExactSum = [1e100, 0.5, 0.25].into_iter().collect();
/// sum.subtract(1e100);
/// assert_eq!((sum.total_f64(), sum.mean_f32()), (0.75, 0.375));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ExactSum {
    /// The finite terms' sum in units of 2^[`LEAST_EXPONENT`], in two's complement, least limb first.
    limbs: [u64; LIMBS],
    terms: i64,
    positive_infinities: i64,
    negative_infinities: i64,
    nans: i64,
}

/// The shape of a float type.
struct Format {
    digits: u32,
    min_exponent: i32,
}

const F32: Format = Format { digits: f32::MANTISSA_DIGITS, min_exponent: f32::MIN_EXP };
const F64: Format = Format { digits: f64::MANTISSA_DIGITS, min_exponent: f64::MIN_EXP };

impl Default for ExactSum {
    fn default() -> Self {
        Self {
            limbs: [0; LIMBS],
            terms: 0,
            positive_infinities: 0,
            negative_infinities: 0,
            nans: 0,
        }
    }
}

impl FromIterator<f64> for ExactSum {
    fn from_iter<Terms: IntoIterator<Item = f64>>(terms: Terms) -> Self {
        let mut sum = Self::default();
        terms.into_iter().for_each(|term| sum.add(term));
        sum
    }
}

impl ExactSum {
    /// A sum or mean of up to this many floats is folded from the left instead, as other systems do it,
    /// so that small programs give their results to the last digit.
    pub const MOST_FOLDED_TERMS: usize = 1000;

    /// Adds a term. Every `f32` is exactly an `f64`.
    pub fn add(&mut self, term: f64) {
        self.count(term, 1);
    }

    /// Takes out a term that has been added, or will be.
    pub fn subtract(&mut self, term: f64) {
        self.count(term, -1);
    }

    /// The `f32` nearest to the sum, and the even one of two.
    pub fn total_f32(&self) -> f32 {
        self.quotient(1, F32) as f32
    }

    /// The `f64` nearest to the sum, and the even one of two.
    pub fn total_f64(&self) -> f64 {
        self.quotient(1, F64)
    }

    /// The `f32` nearest to the mean of the terms, or NaN if there are none.
    pub fn mean_f32(&self) -> f32 {
        self.quotient(self.terms, F32) as f32
    }

    /// The `f64` nearest to the mean of the terms, or NaN if there are none.
    pub fn mean_f64(&self) -> f64 {
        self.quotient(self.terms, F64)
    }

    /// The sum as a value of the float type `ty`, unless it is NaN.
    pub(crate) fn total(&self, ty: Type) -> Option<Value> {
        if ty == Type::F32 { Value::f32(self.total_f32()) } else { Value::f64(self.total_f64()) }
    }

    /// The mean as a value of the float type `ty`, unless it is NaN.
    pub(crate) fn mean(&self, ty: Type) -> Option<Value> {
        if ty == Type::F32 { Value::f32(self.mean_f32()) } else { Value::f64(self.mean_f64()) }
    }

    /// `times` is 1 or -1.
    fn count(&mut self, term: f64, times: i64) {
        self.terms += times;
        match term {
            f64::INFINITY => self.positive_infinities += times,
            f64::NEG_INFINITY => self.negative_infinities += times,
            _ if term.is_nan() => self.nans += times,
            _ => self.add_finite(term * times as f64),
        }
    }

    fn add_finite(&mut self, term: f64) {
        let (bits, fraction_bits) = (term.abs().to_bits(), f64::MANTISSA_DIGITS - 1);
        // Subnormal numbers share their unit with the least normal ones, which have a leading one.
        let place = (bits >> fraction_bits).saturating_sub(1);
        let digits = i128::from(bits - (place << fraction_bits));
        let mut carry = (if term < 0.0 { -digits } else { digits }) << (place % 64);
        for limb in &mut self.limbs[place as usize / 64..] {
            carry += i128::from(*limb);
            (*limb, carry) = (carry as u64, carry >> 64);
            if carry == 0 {
                break;
            }
        }
    }

    /// The sum over `divisor`, rounded to the digits of `format`. It may be too large for that type.
    fn quotient(&self, divisor: i64, format: Format) -> f64 {
        match (self.positive_infinities > 0, self.negative_infinities > 0) {
            _ if self.nans > 0 || divisor <= 0 => return f64::NAN,
            (true, true) => return f64::NAN,
            (true, false) => return f64::INFINITY,
            (false, true) => return f64::NEG_INFINITY,
            (false, false) => {}
        }
        // One more limb at the bottom holds the bits of the quotient that decide its rounding.
        let (is_negative, mut limbs) = ((self.limbs[LIMBS - 1] as i64) < 0, [0; LIMBS + 1]);
        limbs[1..].copy_from_slice(&self.limbs);
        if is_negative {
            negate(&mut limbs);
        }
        let has_remainder = divide(&mut limbs, divisor as u64) != 0;
        limbs[0] |= u64::from(has_remainder);
        let magnitude = round(&limbs, LEAST_EXPONENT - 64, format);
        if is_negative { 0.0 - magnitude } else { magnitude }
    }
}

fn negate(limbs: &mut [u64]) {
    let mut carry = true;
    for limb in limbs {
        (*limb, carry) = (!*limb).overflowing_add(carry.into());
    }
}

/// Gives the remainder.
fn divide(limbs: &mut [u64], divisor: u64) -> u64 {
    limbs.iter_mut().rev().fold(0, |remainder, limb| {
        let dividend = u128::from(remainder) << 64 | u128::from(*limb);
        *limb = (dividend / u128::from(divisor)) as u64;
        (dividend % u128::from(divisor)) as u64
    })
}

/// The number of `format` nearest to `limbs` times 2^`exponent`, which is below that format's least bit.
fn round(limbs: &[u64], exponent: i32, format: Format) -> f64 {
    let bit = |place: usize| limbs[place / 64] >> (place % 64) & 1;
    let Some(top) = limbs.iter().rposition(|&limb| limb != 0) else { return 0.0 };
    let length = top * 64 + limbs[top].ilog2() as usize + 1;
    let least_place = (format.min_exponent - format.digits as i32 - exponent) as usize;
    let unit = length.saturating_sub(format.digits as usize).max(least_place);
    let digits = (unit..length).rev().fold(0, |digits, place| digits << 1 | bit(place));
    let is_above_half = || (0..unit - 1).any(|place| bit(place) == 1);
    let rounds_up = bit(unit - 1) == 1 && (digits % 2 == 1 || is_above_half());

    // In two factors, since one power of two could be subnormal or infinite where the result is not.
    let power_of_two = |power: i32| {
        f64::from_bits(((power + f64::MAX_EXP - 1) as u64) << (f64::MANTISSA_DIGITS - 1))
    };
    let power = unit as i32 + exponent;
    (digits + u64::from(rounds_up)) as f64
        * power_of_two(power / 2)
        * power_of_two(power - power / 2)
}
