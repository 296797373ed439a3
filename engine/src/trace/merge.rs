//! Merging consolidated records, at once or a little at a time.

use std::cmp::Ordering;

use differential_dataflow::trace::implementations::spine_fueled::{Merger, SpineBatch};
use timely::progress::frontier::AntichainRef;

use super::index::Seal;
use super::{Diff, Layout, Mode, Records, Run};
use crate::row::{Word, by_width, compare};

/// A merge in progress.
pub(crate) struct Merge {
    /// How many words of each input have been taken.
    taken: [usize; 2],
    merged: Records,
}

impl Merge {
    fn start(layout: Layout, inputs: [&[Word]; 2]) -> Self {
        let words = Vec::with_capacity(inputs[0].len() + inputs[1].len());
        Self { taken: [0, 0], merged: Records { layout, words } }
    }

    /// The consolidated sum of two consolidated inputs.
    pub fn all(layout: Layout, inputs: [&[Word]; 2]) -> Records {
        let mut merge = Self::start(layout, inputs);
        merge.advance(inputs, usize::MAX);
        merge.merged
    }

    /// Takes about `budget` records, and says whether that was all of them.
    fn advance(&mut self, inputs: [&[Word]; 2], budget: usize) -> bool {
        let stride = self.merged.layout.stride();
        let limit = budget.saturating_mul(stride).saturating_add(self.taken[0] + self.taken[1]);
        by_width!(stride,
            W => self.interleave(inputs, W, limit),
            _ => self.interleave(inputs, stride, limit));
        for (side, other) in [(0, 1), (1, 0)] {
            if self.taken[other] == inputs[other].len() {
                let allowed = limit.saturating_sub(self.taken[0] + self.taken[1]);
                let rest = &inputs[side][self.taken[side]..];
                let rest = &rest[..rest.len().min(allowed)];
                self.merged.words.extend_from_slice(rest);
                self.taken[side] += rest.len();
            }
        }
        self.taken == inputs.map(<[Word]>::len)
    }

    #[inline(always)]
    fn interleave(&mut self, [left, right]: [&[Word]; 2], stride: usize, limit: usize) {
        let counted = self.merged.layout.mode != Mode::Present;
        let last = stride - 1;
        let [mut at_left, mut at_right] = self.taken;
        while at_left < left.len() && at_right < right.len() && at_left + at_right < limit {
            let (a, b) = (&left[at_left..at_left + stride], &right[at_right..at_right + stride]);
            let order = if counted { compare(&a[..last], &b[..last]) } else { compare(a, b) };
            if order == Ordering::Equal && counted {
                let sum = (a[last] as Diff).saturating_add(b[last] as Diff);
                if sum != 0 {
                    self.merged.words.extend_from_slice(&a[..last]);
                    self.merged.words.push(sum as Word);
                }
            } else {
                self.merged.words.extend_from_slice(if order.is_le() { a } else { b });
            }
            at_left += stride * usize::from(order.is_le());
            at_right += stride * usize::from(order.is_ge());
        }
        self.taken = [at_left, at_right];
    }
}

impl SpineBatch for Run {
    type Time = Seal;
    type Merger = Merge;

    fn len(&self) -> usize {
        self.records().len()
    }
}

impl Merger<Run> for Merge {
    fn new(first: &Run, second: &Run, _: AntichainRef<'_, Seal>) -> Self {
        Self::start(first.layout(), [first.words(), second.words()])
    }

    fn work(&mut self, first: &Run, second: &Run, fuel: &mut isize) {
        // A spine takes fuel that is left over to mean that the merge is complete.
        let complete = self.advance([first.words(), second.words()], (*fuel).max(0) as usize);
        *fuel = isize::from(complete);
    }

    fn done(self) -> Option<Run> {
        (!self.merged.is_empty()).then(|| Run::new(self.merged))
    }
}
