//! Removing repeats outside a loop, where the rows can wait and be sorted instead.

use super::FirstSeen;
use crate::Hazards;
use crate::dataflow::reduce::reducer::{ReduceError, Reducer};
use crate::plan::Sink;
use crate::trace::{Batcher, Layout, Records, Round};

/// The choice is made once this many rows have passed.
const TRIAL_ROWS: usize = 1 << 14;
/// A set that takes more bytes than this for each row is using hash tables and not bitmaps.
const SCATTERED_BYTES: usize = 6;

/// Starts as a [`FirstSeen`]. That is quick for rows that repeat or lie close together, but takes several cache
/// misses for each of many scattered ones. If the first rows are like that, the rest are sorted.
pub(in crate::dataflow) enum SetOrSort {
    Trial { seen: FirstSeen, offered: usize, passed: Records },
    Set(FirstSeen),
    Sort { passed: Records, waiting: Option<Batcher> },
}

impl SetOrSort {
    pub fn new(layout: Layout, lead: usize) -> Self {
        Self::Trial {
            seen: FirstSeen::new(layout.width, lead),
            offered: 0,
            passed: Records::new(layout),
        }
    }
}

impl Reducer for SetOrSort {
    fn accept(&mut self, _: Sink, _: Round, records: Records) -> Option<Records> {
        match self {
            Self::Set(seen) => Some(seen.sift(records)),
            Self::Sort { passed, waiting } => {
                waiting.get_or_insert_with(|| Batcher::new(passed.layout)).push(records);
                None
            }
            Self::Trial { seen, offered, passed } => {
                *offered += records.len();
                let new = seen.sift(records);
                passed.append(new.copied());
                let rows = passed.len();
                if rows >= TRIAL_ROWS
                    && 8 * rows >= 7 * *offered
                    && seen.bytes() > SCATTERED_BYTES * rows
                {
                    *self = Self::Sort { passed: passed.take(), waiting: None };
                } else if rows >= TRIAL_ROWS {
                    *self = Self::Set(std::mem::replace(seen, FirstSeen::new(1, 0)));
                }
                Some(new)
            }
        }
    }

    fn next_round(&self) -> Option<Round> {
        matches!(self, Self::Sort { waiting: Some(_), .. }).then_some(0)
    }

    fn reduce(
        &mut self,
        _: Round,
        _: &mut Hazards,
        _: &dyn Fn() -> bool,
    ) -> Result<Records, ReduceError> {
        let Self::Sort { passed, waiting } = self else { return Ok(Records::default()) };
        passed.consolidate();
        Ok(waiting.take().map_or_else(Records::default, |mut it| it.finish().without(passed)))
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::trace::Mode;

    #[test]
    fn each_row_passes_once_whether_it_is_sorted_or_not() {
        let (mut random, layout) = (fastrand::Rng::with_seed(9), Layout::new(2, Mode::Present));
        for (spread, is_sorted) in [(200, false), (1 << 30, true)] {
            let rows: Vec<_> =
                (0..60_000).map(|_| [random.u32(..200), random.u32(..spread)]).collect();
            let (mut reducer, mut passed) = (SetOrSort::new(layout, 0), Vec::new());
            for piece in rows.chunks(1000).chain(rows.chunks(7000)) {
                passed.extend(reducer.accept(
                    Sink::Rows(0),
                    0,
                    Records { layout, words: piece.concat() },
                ));
            }
            assert_eq!(reducer.next_round().is_some(), is_sorted);
            passed.push(reducer.reduce(0, &mut Hazards::default(), &|| false).unwrap());
            let mut passed: Vec<_> =
                passed.iter().flat_map(|it| it.words.as_chunks::<2>().0).collect();
            passed.sort();
            assert!(passed.into_iter().eq(&BTreeSet::from_iter(rows)));
        }
    }
}
