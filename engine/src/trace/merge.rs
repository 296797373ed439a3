//! Merging consolidated records, at once or a little at a time.

use std::cmp::Ordering;

use differential_dataflow::trace::implementations::spine_fueled::{Merger, SpineBatch};
use timely::progress::frontier::AntichainRef;

use super::index::Seal;
use super::{Diff, Layout, Mode, Records, Run};
use crate::memory;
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

    /// As [`all`](Self::all), but it merges from the back and frees the inputs as it goes.
    /// Otherwise the largest merge of a load would double its memory.
    pub fn consuming(mut inputs: [Records; 2]) -> Records {
        const SLICE: usize = 1 << 17;
        let layout = inputs[0].layout;
        if inputs.iter().all(|it| it.len() <= SLICE) {
            return Self::all(layout, inputs.each_ref().map(|it| &it.words[..]));
        }
        let identity = layout.stride() - usize::from(layout.mode != Mode::Present);
        let most_words = inputs[0].words.len() + inputs[1].words.len();
        let slices = std::iter::from_fn(|| {
            if inputs.iter().all(Records::is_empty) {
                return None;
            }
            let pivot = inputs
                .iter()
                .filter_map(|it| it.iter().nth_back(SLICE))
                .map(|it| &it[..identity])
                .max();
            let cuts = inputs.each_ref().map(|it| pivot.map_or(0, |pivot| it.words_below(pivot)));
            let slice =
                Self::all(layout, [0, 1].map(|side| &inputs[side].words[cuts[side]..])).words;
            for (input, cut) in inputs.iter_mut().zip(cuts) {
                input.words.truncate(cut);
                input.words.shrink_to_fit();
            }
            Some(slice)
        });
        let words = join_backwards(slices, most_words);
        Records { layout, words }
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

/// Concatenates `slices`, which come in reverse order and hold at most `most_words` in all.
fn join_backwards(slices: impl Iterator<Item = Vec<Word>>, most_words: usize) -> Vec<Word> {
    // The allocator may hold on to what the inputs have freed. Asking the ledger for memory
    // makes it give that back if it is needed.
    let slices = slices.inspect(|slice| drop(memory::charge_if_spare(size_of_val(&slice[..]))));
    let bytes = most_words * size_of::<Word>();
    let Some(charge) =
        (memory::room() / 4 >= bytes).then(|| memory::charge_if_spare(bytes)).flatten()
    else {
        // This way takes one more pass, but it uses no address space before it has rows to put
        // there.
        let has_space = memory::free_address_space().is_none_or(|free| free / 4 >= bytes);
        let mut words = Vec::with_capacity(if has_space { most_words } else { 0 });
        for slice in slices {
            words.reserve_exact(slice.len());
            words.extend(slice.into_iter().rev());
        }
        words.reverse();
        words.shrink_to_fit();
        return words;
    };
    // Fresh pages of zeros take no memory until they are written.
    let (mut words, mut start) = (vec![0; most_words], most_words);
    drop(charge);
    for slice in slices {
        start -= slice.len();
        words[start..][..slice.len()].copy_from_slice(&slice);
    }
    words.drain(..start);
    words.shrink_to_fit();
    words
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn merging_from_the_back_agrees_with_consolidating() {
        let mut random = fastrand::Rng::with_seed(6);
        for mode in [Mode::Present, Mode::Counted, Mode::Timed] {
            let inputs = [400_000, 170_000].map(|count| {
                let mut records = Records::new(Layout::new(1, mode));
                (0..count).for_each(|_| {
                    records.push(&[random.u32(..900_000)], random.u32(..2), random.i32(-1..2))
                });
                records.consolidate();
                records
            });
            let expected =
                Records::consolidated(inputs[0].layout, inputs.clone().map(|it| it.words).into());
            for limit in [None, Some(1)] {
                let merged = memory::within(limit, || Merge::consuming(inputs.clone()));
                assert!(merged.unwrap().words == expected.words);
            }
        }
    }
}
