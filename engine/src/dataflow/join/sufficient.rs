//! A join that stops early, because the rule needs only one match for each record, or only the
//! least or greatest.

use std::ops::Range;

use super::compute::evaluate;
use super::execute::Execution;
use super::pairs::{Chunk, PAIRS, Right};
use super::search::Keys;
use crate::Value;
use crate::plan::{EarlyStop, LOOKS_PER_ROW, Lookup, Step, Sufficient};
use crate::row::Word;
use crate::trace::Run;

/// A search by inequalities is first asked for this many rows, one of which usually passes the
/// tests.
const FIRST_CANDIDATES: usize = 4;

impl Execution<'_> {
    pub fn join_until_sufficient(
        &mut self,
        step: &Step,
        chunk: Chunk<'_>,
        lookup: &Lookup,
        stop: &EarlyStop,
    ) {
        let (keys, stride) = (Keys::of(chunk, &lookup.key), chunk.layout.stride());
        let (mut pairs, mut candidates, mut both) = (Vec::new(), Vec::new(), Vec::new());
        for run in self.runs(lookup) {
            let (right, mut work) = (Right { words: run.words(), ..Right::default() }, 0);
            let groups =
                keys.streaks().zip(keys.find_in(&run)).filter(|(_, group)| !group.is_empty());
            for (at, group) in groups
                .flat_map(|(streak, group)| streak.map(move |at| (at * stride, group.clone())))
            {
                let (record, before) = (&chunk.words[at..][..stride], pairs.len());
                let first_try =
                    if stop.sufficient == Sufficient::Any { FIRST_CANDIDATES } else { usize::MAX };
                for most in [first_try, usize::MAX] {
                    match &lookup.seek {
                        Some(seek) => {
                            work += seek.find(record, &run, group.clone(), most, &mut candidates)
                                / LOOKS_PER_ROW
                        }
                        None => candidates.push(group.clone()),
                    }
                    let is_complete = candidates.len() < most;
                    let passes = |row: &[Word]| {
                        work += 1;
                        both.clear();
                        both.extend(row.iter().chain(record));
                        let holds = |test| {
                            evaluate(test, &stop.slots, &both, &mut self.hazards)
                                == Some(Value::Bool(true))
                        };
                        step.equal.iter().all(|(a, b)| a.of(record, row) == b.of(record, row))
                            && stop.tests.iter().all(holds)
                    };
                    let stride = run.layout().stride();
                    pick(stop, &run, candidates.drain(..), passes, |position| {
                        pairs.push((at, position * stride))
                    });
                    if is_complete || pairs.len() > before {
                        break;
                    }
                }
                if work + pairs.len() >= PAIRS {
                    self.count_work(step, std::mem::take(&mut work));
                    if self.flush(step, chunk, right, &mut pairs).is_break() {
                        return;
                    }
                }
            }
            self.count_work(step, work);
            let _ = self.flush(step, chunk, right, &mut pairs);
        }
    }
}

/// Goes through the ascending `candidates`, and hands `keep` the positions of those rows that pass
/// the tests and are needed.
fn pick(
    stop: &EarlyStop,
    run: &Run,
    candidates: impl DoubleEndedIterator<Item = Range<usize>>,
    mut passes: impl FnMut(&[Word]) -> bool,
    mut keep: impl FnMut(usize),
) {
    let (mut positions, mut best) = (candidates.flatten(), None);
    while let Some(position) = if stop.sufficient == Sufficient::Greatest {
        positions.next_back()
    } else {
        positions.next()
    } {
        let row = run.slice(position..position + 1);
        let value = &row[stop.compared.clone()];
        if best.is_some_and(|best| stop.sufficient == Sufficient::Any || best != value) {
            return;
        }
        if passes(row) {
            best = Some(value);
            keep(position);
        }
    }
}
