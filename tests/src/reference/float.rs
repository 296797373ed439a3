//! Exact sums and means of floats, by way of big integers and their decimal digits.

use std::str::FromStr;

use num_bigint::BigInt;

/// Every finite `f64` is a whole number of halves, halved again so many times in all.
const BINARY_PLACES: u32 = 1074;

/// The float nearest to the sum of `terms` over `divisor`. Parsing does the rounding.
pub(crate) fn quotient<Float: FromStr>(terms: &[f64], divisor: usize) -> Float {
    let infinite: f64 = terms.iter().filter(|term| !term.is_finite()).sum();
    let text = if infinite == 0.0 {
        // A tie between two floats has one place more, and a last digit stands for any remainder.
        let places = BINARY_PLACES + 1;
        let sum =
            terms.iter().copied().map(whole).sum::<BigInt>() * 2 * BigInt::from(5).pow(places);
        let (digits, rest): (BigInt, BigInt) = (&sum / divisor, &sum % divisor);
        format!("{digits}.{}e-{places}", u8::from(rest != BigInt::ZERO))
    } else {
        infinite.to_string()
    };
    text.parse().ok().expect("a float")
}

/// `term` times 2^[`BINARY_PLACES`].
fn whole(term: f64) -> BigInt {
    let (exponent, fraction) = (term.abs().to_bits() >> 52, term.to_bits() % (1 << 52));
    let magnitude = match exponent {
        0 => BigInt::from(fraction),
        _ => BigInt::from(fraction + (1 << 52)) << (exponent - 1),
    };
    if term < 0.0 { -magnitude } else { magnitude }
}

#[cfg(test)]
mod tests {
    use tidelog_engine::ExactSum;

    use super::*;

    #[track_caller]
    fn check(sum: &ExactSum, terms: &[f64]) {
        let narrow = |divisor| f64::from(quotient::<f32>(terms, divisor));
        for (found, expected) in [
            (sum.total_f64(), quotient(terms, 1)),
            (sum.mean_f64(), quotient(terms, terms.len())),
            (sum.total_f32().into(), narrow(1)),
            (sum.mean_f32().into(), narrow(terms.len())),
        ] {
            let is_same = found.to_bits() == (expected + 0.0).to_bits();
            assert!(
                is_same || found.is_nan() && expected.is_nan(),
                "{found:e} for {expected:e} of {terms:?}"
            );
        }
    }

    #[test]
    fn the_engine_rounds_once_however_terms_come_and_go() {
        let mut random = fastrand::Rng::with_seed(15);
        let (tiny, narrow_tiny) = (f64::from_bits(1), f64::from(f32::from_bits(1)));
        let edges =
            [0.0, 1.0, 3.0, f64::EPSILON / 2.0, f64::from(f32::EPSILON) / 2.0, tiny, narrow_tiny];
        let extremes =
            [f64::MAX, f32::MAX.into(), f64::MIN_POSITIVE, 2f64.powi(970), 2f64.powi(103)];
        for case in 0..600 {
            let mut term = || {
                let magnitude = match case % 6 {
                    0 => f64::from_bits(random.u64(..)),
                    1 => f32::from_bits(random.u32(..)).into(),
                    2 => random.f64() * 100.0,
                    3 => random.choice(edges).unwrap(),
                    4 => random.choice([&edges[..], &extremes].concat()).unwrap(),
                    _ => random.choice([1.5, 2.5, tiny, f64::INFINITY, f64::NAN]).unwrap(),
                };
                if random.bool() { magnitude } else { -magnitude }
            };
            let terms: Vec<f64> = (0..2 + case % 7).map(|_| term()).collect();
            let mut sum: ExactSum = terms.iter().copied().collect();
            check(&sum, &terms);
            let (gone, kept) = terms.split_at(terms.len() / 2);
            gone.iter().for_each(|&term| sum.subtract(term));
            check(&sum, kept);
        }
    }
}
