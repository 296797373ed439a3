//! Sums of integers that cannot overflow.

use crate::{Type, Value};

/// The exact sum of fewer than 2^63 integers of any type, from which a term can be taken out again.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct IntegerSum {
    /// The sum is `high * 2^64 + low`. In halves, not even 128-bit terms can overflow it.
    high: i128,
    low: i128,
}

impl IntegerSum {
    /// Adds `term` so many `times`, which may be negative.
    #[inline(always)]
    pub fn add(&mut self, term: &Value, times: i32) {
        let (high, low) = match *term {
            Value::U128(term) => ((term >> 64) as i128, term as u64),
            _ => term.integer_bits().map_or((0, 0), |bits| (bits >> 64, bits as u64)),
        };
        self.high += high * i128::from(times);
        self.low += i128::from(low) * i128::from(times);
    }

    /// The sum with one more `term`. Equal sums that are made by this alone compare as equal.
    pub fn plus(mut self, term: &Value) -> Self {
        self.add(term, 1);
        let (high, low) = self.halves();
        Self { high, low: low.into() }
    }

    /// The halves, with whatever the low one has carried moved to the high one.
    fn halves(&self) -> (i128, u64) {
        (self.high + (self.low >> 64), self.low as u64)
    }

    /// The sum in the integer type `ty`, and whether it had to wrap to fit.
    pub fn total(&self, ty: Type) -> Option<(Value, bool)> {
        let total = Value::wrapped_integer(ty, (self.high << 64).wrapping_add(self.low))?;
        let mut kept = Self::default();
        kept.add(&total, 1);
        Some((total, kept.halves() != self.halves()))
    }

    /// The mean of so many `terms` of type `ty`, rounded toward zero, if there are any.
    pub fn mean(&self, ty: Type, terms: usize) -> Option<Value> {
        let ((high, low), terms) = (self.halves(), terms as i128);
        // This is long division with two digits. The mean lies among the terms, so it fits their type.
        let rest = high.checked_rem_euclid(terms)? << 64 | i128::from(low);
        let floor = (high.div_euclid(terms) << 64).wrapping_add(rest / terms);
        Value::wrapped_integer(ty, floor + i128::from(high < 0 && rest % terms != 0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn mean(terms: &[Value]) -> Option<Value> {
        let mut sum = IntegerSum::default();
        terms.iter().for_each(|term| sum.add(term, 1));
        sum.mean(terms.first().map_or(Type::I32, Value::ty), terms.len())
    }

    #[test]
    fn a_mean_is_the_truncated_quotient_in_a_wider_type() {
        let mut random = fastrand::Rng::with_seed(4);
        for (count, bound) in itertools::iproduct!(1..40, [3, i64::MAX]) {
            let terms = Vec::from_iter((0..count).map(|_| random.i64(-bound..=bound)));
            let expected = terms.iter().map(|&term| i128::from(term)).sum::<i128>() / count;
            let terms = Vec::from_iter(terms.into_iter().map(Value::I64));
            assert_eq!(mean(&terms), Some(Value::I64(expected as i64)));
        }
    }

    #[test]
    fn a_mean_is_exact_at_the_ends_of_the_widest_types() {
        assert_eq!(mean(&[]), None);
        assert_eq!(
            mean(&[u128::MAX, u128::MAX - 3].map(Value::U128)),
            Some((u128::MAX - 2).into())
        );
        assert_eq!(
            mean(&[i128::MIN, i128::MIN + 3].map(Value::I128)),
            Some((i128::MIN + 2).into())
        );
        assert_eq!(mean(&[i128::MIN, i128::MAX].map(Value::I128)), Some(0i128.into()));
    }
}
