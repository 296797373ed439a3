//! Zone maps: the least and greatest value of a column in each block of a run, which let a search
//! skip blocks.
//!
//! In a run of intervals that is sorted by their starts, this amounts to an interval tree. The
//! intervals that contain a point all start before it, and they lie in the few blocks whose
//! greatest end is after it.

use std::ops::{ControlFlow, Range};

/// A block has this many blocks of the level below, or rows.
const FAN_OUT: usize = 8;

/// For each level, from the lowest, the least and greatest ordinal of each block.
#[derive(Debug)]
pub(crate) struct Zones(Vec<Vec<[u128; 2]>>);

impl Zones {
    /// There must be some `rows`.
    pub fn new(rows: usize, ordinal_at: impl Fn(usize) -> u128) -> Self {
        let summarise = |count: usize, bounds: &dyn Fn(usize) -> [u128; 2]| {
            let widen = |a: [u128; 2], b: [u128; 2]| [a[0].min(b[0]), a[1].max(b[1])];
            let block =
                |start: usize| (start..count.min(start + FAN_OUT)).map(bounds).reduce(widen);
            (0..count).step_by(FAN_OUT).filter_map(block).collect::<Vec<_>>()
        };
        let mut levels = vec![summarise(rows, &|position| [ordinal_at(position); 2])];
        while let Some(top) = levels.last().filter(|top| top.len() > 1) {
            levels.push(summarise(top.len(), &|block| top[block]));
        }
        Self(levels)
    }

    pub fn bytes(&self) -> usize {
        self.0.iter().map(|level| size_of_val(&level[..])).sum()
    }

    /// The least and the greatest of all.
    pub fn bounds(&self) -> [u128; 2] {
        self.0[self.0.len() - 1][0]
    }

    /// About how many blocks a search looks at on its way to one row.
    pub fn path_length(&self) -> usize {
        self.0.len() * FAN_OUT / 2
    }

    /// Visits, in order, the parts of `range` in the lowest blocks that may have an ordinal within `bounds`.
    pub fn search(
        &self,
        range: Range<usize>,
        bounds: [u128; 2],
        visit: &mut impl FnMut(Range<usize>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        self.descend(self.0.len() - 1, range, bounds, visit)
    }

    fn descend(
        &self,
        level: usize,
        range: Range<usize>,
        bounds @ [low, high]: [u128; 2],
        visit: &mut impl FnMut(Range<usize>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let bits = FAN_OUT.ilog2() as usize * (level + 1);
        for block in range.start >> bits..range.end.div_ceil(1 << bits) {
            let [least, greatest] = self.0[level][block];
            let part = range.start.max(block << bits)..range.end.min((block + 1) << bits);
            match level {
                _ if least > high || greatest < low => {}
                0 => visit(part)?,
                _ => self.descend(level - 1, part, bounds, visit)?,
            }
        }
        ControlFlow::Continue(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_search_meets_every_match_and_few_other_rows() {
        let mut random = fastrand::Rng::with_seed(5);
        let ends: Vec<u128> = (0..5000).map(|start| start + random.u128(..20)).collect();
        let zones = Zones::new(ends.len(), |position| ends[position]);
        for point in [0, 1, 63, 64, 2500, 4999] {
            let (started, mut met) = (0..point + 1, Vec::new());
            let ends_after = |end: u128| end > point as u128;
            let _ = zones.search(started.clone(), [point as u128 + 1, u128::MAX], &mut |block| {
                met.extend(block);
                ControlFlow::Continue(())
            });
            assert!(started.filter(|&it| ends_after(ends[it])).all(|it| met.contains(&it)));
            assert!(met.len() <= 32 && met.iter().all(|&it| it <= point));
        }
    }
}
