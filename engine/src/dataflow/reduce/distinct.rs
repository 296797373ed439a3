//! Removing repeats under retraction: a row holds while it has a derivation.

use std::rc::Rc;

use smallvec::SmallVec;

use super::reducer::{ReduceError, Reducer};
use crate::dataflow::Arrangement;
use crate::plan::Sink;
use crate::trace::{ByRound, Cursor, Diff, Index, Layout, Records, Round, Verdict, View};
use crate::{Hazards, Limit};

/// Keeps, for each row, how many derivations each round of the loop has added or removed.
///
/// A row holds in a round if its counts up to that round have a positive sum, so the output need
/// not be stored. Say that a row was derived once in round 2 and once in round 5, and an edit
/// retracts the first. The row then stops holding in round 2, and starts again in round 5. Both
/// changes are worked out at once. The later one waits for its round, and is often cancelled by
/// then.
pub(super) struct Distinct {
    counts: Rc<Arrangement>,
    derivations: ByRound,
    changes: ByRound,
}

impl Distinct {
    pub fn new(counts: Rc<Arrangement>) -> Self {
        let layout = counts.index.borrow().layout();
        Self { counts, derivations: ByRound::new(layout), changes: ByRound::new(layout) }
    }
}

impl Reducer for Distinct {
    fn accept(&mut self, _: Sink, _: Round, records: Records) -> Option<Records> {
        self.derivations.push(records);
        None
    }

    fn next_round(&self) -> Option<Round> {
        self.derivations.first_round().into_iter().chain(self.changes.first_round()).min()
    }

    fn reduce(
        &mut self,
        round: Round,
        _: &mut Hazards,
        _: &dyn Fn() -> bool,
    ) -> Result<Records, ReduceError> {
        let derivations = self.derivations.take(round);
        let mut counts = self.counts.index.borrow_mut();
        self.changes.push(presence_changes(&counts, &derivations, round)?);
        counts.seal_consolidated(derivations, round);
        Ok(self.changes.take(round))
    }

    fn end_epoch(&mut self, _: Verdict) {
        *self = Self::new(Rc::clone(&self.counts));
    }
}

/// How adding the consolidated `derivations` of `round` to `counts` changes which rows hold, in that
/// round and later ones.
pub(super) fn presence_changes(
    counts: &Index,
    derivations: &Records,
    round: Round,
) -> Result<Records, ReduceError> {
    // Most rows are this narrow, and a constant width unrolls the searches.
    match derivations.layout.width {
        1 => changes_at_width(counts, derivations, round, 1),
        2 => changes_at_width(counts, derivations, round, 2),
        3 => changes_at_width(counts, derivations, round, 3),
        width => changes_at_width(counts, derivations, round, width),
    }
}

#[inline(always)]
fn changes_at_width(
    counts: &Index,
    derivations: &Records,
    round: Round,
    width: usize,
) -> Result<Records, ReduceError> {
    let layout = Layout { width, ..derivations.layout };
    let runs = counts.runs(View::Current);
    let mut cursors: Vec<Cursor<'_>> = runs.iter().map(|run| Cursor::new(run)).collect();
    let mut changes = Records::new(layout);
    let mut later = SmallVec::<[(Round, Diff); 16]>::new();
    for record in derivations.iter() {
        let (row, added) = (&record[..layout.width], i64::from(layout.diff(record)));
        let mut count = 0;
        later.clear();
        for cursor in &mut cursors {
            for past in cursor.seek(row).chunks_exact(layout.stride()) {
                if layout.round(past) <= round {
                    count += i64::from(layout.diff(past));
                } else {
                    later.push((layout.round(past), layout.diff(past)));
                }
            }
        }
        if added.abs().max(count + added) > Limit::MAX_DERIVATIONS {
            return Err(ReduceError::TooManyDerivations);
        }

        let mut told = 0;
        let mut tell = |round: Round, count: i64| {
            let difference = Diff::from(count + added > 0) - Diff::from(count > 0);
            if difference != told {
                changes.push(row, round, difference - told);
                told = difference;
            }
        };
        tell(round, count);
        later.sort_unstable();
        for updates in later.chunk_by(|a, b| a.0 == b.0) {
            count += updates.iter().map(|&(_, diff)| i64::from(diff)).sum::<i64>();
            tell(updates[0].0, count);
        }
    }
    Ok(changes)
}
