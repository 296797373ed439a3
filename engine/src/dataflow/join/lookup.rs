//! The steps that search an index.

use std::ops::Range;
use std::rc::Rc;

use super::execute::Execution;
use super::pairs::{Chunk, Right, pair_all};
use super::search::Keys;
use crate::plan::{Age, LOOKS_PER_ROW, Lookup, Pick, Step};
use crate::row::Word;
use crate::trace::{Mode, Run, View};

/// So few rows are quicker to test than to search.
const SHORT_GROUP: usize = 4;

impl Execution<'_> {
    pub fn runs(&self, lookup: &Lookup) -> Vec<Rc<Run>> {
        let view = match lookup.age {
            Age::New => View::Current,
            Age::Old if lookup.recursive => View::BeforeRound(self.round),
            Age::Old => View::BeforeEpoch,
        };
        self.wiring.indexes[lookup.index].index.borrow().runs(view)
    }

    pub fn join(&mut self, step: &Step, chunk: Chunk<'_>, lookup: &Lookup) {
        let (keys, left_stride) = (Keys::of(chunk, &lookup.key), chunk.layout.stride());
        let (mut pairs, mut in_band) = (Vec::with_capacity(chunk.words.len()), Vec::new());
        let mut looks = 0;
        // Results that share their first word are cheaper for whatever follows if they come together.
        let is_led_by_right = matches!(step.output.first(), Some(Pick::Right(_)));
        for run in self.runs(lookup) {
            let (layout, stride) = (run.layout(), run.layout().stride());
            let right = Right {
                words: run.words(),
                diff: (layout.mode != Mode::Present).then_some(stride - 1),
                round: (layout.mode == Mode::Timed && lookup.recursive).then_some(layout.width),
            };
            for (streak, found) in keys.streaks().zip(keys.find_in(&run)) {
                let mut flush = |pairs: &mut _| self.flush(step, chunk, right, pairs);
                let outcome = match [(streak, left_stride), (found, stride)] {
                    [(mut streak, _), (found, _)]
                        if let Some(seek) = &lookup.seek
                            && found.len() > SHORT_GROUP =>
                    {
                        streak.try_for_each(|at| {
                            looks += seek.find(
                                &chunk.words[at * left_stride..],
                                &run,
                                found.clone(),
                                usize::MAX,
                                &mut in_band,
                            );
                            in_band.drain(..).try_for_each(|it| {
                                let left = (at..at + 1, left_stride);
                                pair_all(
                                    left,
                                    (it, stride),
                                    |left, right| (left, right),
                                    &mut pairs,
                                    &mut flush,
                                )
                            })
                        })
                    }
                    [left, right] if is_led_by_right && left.0.len() > 1 => {
                        pair_all(right, left, |right, left| (left, right), &mut pairs, &mut flush)
                    }
                    [left, right] => {
                        pair_all(left, right, |left, right| (left, right), &mut pairs, &mut flush)
                    }
                };
                if outcome.is_break() {
                    return;
                }
            }
            let _ = self.flush(step, chunk, right, &mut pairs);
        }
        self.wiring.context.options.monitor.count_rows(looks / LOOKS_PER_ROW);
    }

    pub fn exclude(&mut self, step: &Step, chunk: Chunk<'_>, lookup: &Lookup) {
        let sum = |run: &Run, found| {
            run.slice(found)
                .chunks_exact(run.layout().stride())
                .map(|it| run.layout().diff(it) as isize)
                .sum()
        };
        let mut sums = self.measure_matches(chunk, lookup, sum).into_iter();
        self.filter(step, chunk, |_, _| sums.next() == Some(0));
    }

    /// For each record, the sum over the runs of what `measure` makes of its matches.
    fn measure_matches(
        &self,
        chunk: Chunk<'_>,
        lookup: &Lookup,
        measure: impl Fn(&Run, Range<usize>) -> isize,
    ) -> Vec<isize> {
        let keys = Keys::of(chunk, &lookup.key);
        let mut sums = vec![0; keys.streaks().len()];
        for run in self.runs(lookup) {
            let found = keys.find_in(&run);
            sums.iter_mut().zip(found).for_each(|(sum, found)| *sum += measure(&run, found));
        }
        let mut each = Vec::with_capacity(chunk.len());
        keys.streaks().zip(sums).for_each(|(streak, sum)| each.resize(streak.end, sum));
        each
    }

    pub fn count(&mut self, step: &Step, chunk: Chunk<'_>, lookup: &Lookup, branch: Word) {
        let counts = self.measure_matches(chunk, lookup, |_, found| found.len() as isize);
        let (mut pairs, mut words) = (Vec::new(), Vec::new());
        for ((at, record), matches) in chunk.records().zip(counts) {
            if matches > 0 {
                let offer = [matches.try_into().unwrap_or(Word::MAX), branch];
                let best = record[..chunk.layout.width].last_chunk().filter(|_| branch > 0);
                pairs.push((at, words.len()));
                words.extend(best.map_or(offer, |best| offer.min(*best)));
            }
        }
        let _ = self.flush(step, chunk, Right { words: &words, ..Right::default() }, &mut pairs);
    }
}
