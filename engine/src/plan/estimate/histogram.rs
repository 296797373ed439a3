//! What a uniform sample tells of the values in some columns.

use std::hash::Hash;

use itertools::Itertools;

/// How the rows of a relation fall into groups of equal values.
#[derive(Clone, Copy, Debug)]
pub(in crate::plan) struct Groups {
    /// The number of groups.
    pub distinct: f64,
    /// The size of the group that a row is in, on average over the rows.
    pub typical: f64,
    pub largest: f64,
}

impl Groups {
    /// From the `keys` of a sample of `rows` rows.
    pub fn of(keys: impl Iterator<Item = impl Hash + Eq>, rows: f64) -> Self {
        let counts = keys.counts().into_values().collect_vec();
        let sampled = counts.iter().sum::<usize>() as f64;
        if sampled < 2.0 {
            return Self { distinct: rows.max(1.0), typical: 1.0, largest: 1.0 };
        }
        let seen = |times: usize| counts.iter().filter(|&&it| it == times).count() as f64;
        // Chao's estimator: the more values were seen once and the fewer twice, the more have
        // not been seen at all.
        let unseen = seen(1) * (seen(1) - 1.0) / (2.0 * (seen(2) + 1.0));
        let is_spread_out = counts.len() as f64 == sampled;
        let distinct = if is_spread_out { rows } else { counts.len() as f64 + unseen.max(0.0) };
        let collisions = counts.iter().map(|it| it * (it - 1)).sum::<usize>() as f64;
        let typical = 1.0 + (rows - 1.0).max(0.0) * collisions / (sampled * (sampled - 1.0));
        // A few repeats occur by chance in any sample, so they are no sign of a very large
        // group.
        let top = counts.iter().max().map_or(0.0, |&it| it as f64 - 3.0);
        let largest = typical.max(top * rows / sampled);
        Self { distinct: distinct.min(rows).max(1.0), typical, largest }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sample_tells_few_values_from_many_and_finds_a_hub() {
        let mut random = fastrand::Rng::with_seed(6);
        let mut groups =
            |key: fn(u32) -> u32| Groups::of((0..1000).map(|_| key(random.u32(..1_000_000))), 1e6);
        let is_near = |found: f64, expected: f64| (0.5..2.0).contains(&(found / expected));
        let (few, many) = (groups(|it| it % 3), groups(|it| it % 10_000));
        assert!(few.distinct == 3.0 && is_near(few.typical, 333_333.0));
        assert!(is_near(many.distinct, 10_000.0) && is_near(many.typical, 100.0));
        assert!(many.largest < 2000.0);
        assert!(is_near(groups(|it| it.max(100_000)).largest, 100_000.0));
    }
}
