//! The one group-by operator.
//!
//! It receives the derivations of rows, whose leading columns are a key, and perhaps those of a domain of
//! keys. When a round touches a key, it emits how that group's results differ from the last ones. For
//! example, let a maximum have the rows `("east", 4)` and `("east", 9)`. Retracting the second makes it emit
//! that `("east", 9)` is gone and that `("east", 4)` has come. Retracting the first makes it emit nothing.
//!
//! What it keeps in order to tell is its own choice, by the aggregator and by the mode of the stratum:
//!
//! | [`Strategy`] | Used for | An edit costs |
//! |---|---|---|
//! | [`Tallies`] | counts, existence, and sums and means of integers | constant time |
//! | [`SortedGroups`] | all other aggregators in a live session | a search, and the results that change |
//! | a pass ([`Aggregation`]) | the rest of a batch run, and any loop | the size of the group, or in a loop for `min` and `max` of numbers, what changes in it |
//!
//! A fold without a [law](crate::FoldLaw) has to be called on its whole group in any case.

mod aggregate;
mod history;
mod replay;
mod sorted;
mod tally;

use std::rc::Rc;

use self::aggregate::Aggregation;
use self::history::History;
use self::replay::Replays;
use self::sorted::{InDomain, SortedGroups};
use self::tally::Tallies;
use super::Subtotals;
use super::distinct::presence_changes;
use super::reducer::{ReduceError, Reducer, Repeats};
use crate::dataflow::{Arrangement, Store};
use crate::lower::Grouping;
use crate::plan::Sink;
use crate::row::{Word, same};
use crate::trace::{ByRound, Index, Layout, Mode, Records, Round, Run, Verdict, View};
use crate::{Hazards, memory};

/// A registered fold may take long for each group, and must not keep a limit or Ctrl-C waiting.
const GROUPS_BETWEEN_CHECKS: usize = 32;

pub(super) struct GroupBy {
    aggregation: Aggregation,
    strategy: Strategy,
    rows: Input,
    domain: Option<Input>,
    /// The results so far, unless they are never revised.
    results: Option<Rc<Arrangement>>,
    result_replays: Replays,
    result_layout: Layout,
    /// Keys that a change has touched and that have history in later rounds.
    revisits: ByRound,
    key_layout: Layout,
    /// See [`Reducer::take_work`].
    work: usize,
}

enum Strategy {
    /// Each touched group is read whole from the index of the rows.
    Pass,
    /// The rows are kept only if they may repeat, to tell when one does.
    Tally { tallies: Tallies, keeps_rows: bool },
    /// The rows are kept here, and not in their index.
    Sorted(SortedGroups),
}

struct Input {
    waiting: ByRound,
    counts: Index,
    replays: Replays,
}

impl Input {
    fn new(layout: Layout) -> Self {
        Self {
            waiting: ByRound::new(layout),
            counts: Index::new(layout),
            replays: Replays::default(),
        }
    }
}

impl GroupBy {
    pub fn new(grouping: &Grouping, repeats: Repeats, store: &Store, mode: Mode) -> Self {
        let aggregation = Aggregation::new(grouping, &store.schema);
        let keeps_rows = repeats == Repeats::Possible;
        let strategy = match mode {
            Mode::Timed => Strategy::Pass,
            // A batch run that has to sort the rows anyway gains nothing from a tally.
            Mode::Present if keeps_rows => Strategy::Pass,
            _ if aggregation.is_tally() => {
                Strategy::Tally { tallies: Tallies::default(), keeps_rows }
            }
            Mode::Present => Strategy::Pass,
            Mode::Counted => Strategy::Sorted(SortedGroups::new(&aggregation)),
        };
        let key_layout = Layout::new(aggregation.key_width, mode);
        Self {
            strategy,
            rows: Input::new(Layout::new(grouping.input.width(), mode)),
            domain: grouping.domain.as_ref().map(|_| Input::new(key_layout)),
            results: store.primary().cloned(),
            result_replays: Replays::default(),
            result_layout: store.layout(mode),
            revisits: ByRound::new(key_layout),
            key_layout,
            work: 0,
            aggregation,
        }
    }

    /// Takes in the updates of `round`, and gives the keys to look at, in order.
    fn absorb(&mut self, round: Round) -> Result<Records, ReduceError> {
        let key_width = self.aggregation.key_width;
        let mut keys = Records::new(Layout::new(key_width, Mode::Present));
        let mut note_keys = |records: &Records| {
            let mut previous = None;
            for key in records.iter().map(|record| &record[..key_width]) {
                if previous.replace(key).is_none_or(|previous| !same(previous, key)) {
                    memory::extend(&mut keys.words, if key.is_empty() { &[0] } else { key });
                }
            }
        };
        note_keys(&self.revisits.take(round));
        let rows = self.rows.waiting.take(round);
        if let Strategy::Tally { tallies, .. } = &mut self.strategy {
            tallies.update(&self.aggregation, &presence_changes(&self.rows.counts, &rows, round)?);
            note_keys(&tallies.take_touched(self.key_layout));
        } else {
            note_keys(&rows);
        }
        self.rows.replays.follow(&rows, key_width);
        match &mut self.strategy {
            Strategy::Sorted(groups) => groups.update(rows)?,
            _ => self.rows.counts.seal_consolidated(rows, round),
        }
        if let Some(domain) = &mut self.domain {
            let updates = domain.waiting.take(round);
            note_keys(&updates);
            domain.counts.seal_consolidated(updates, round);
        }
        keys.consolidate();
        Ok(keys)
    }

    /// Works out the results of the groups at `keys` anew, and gives how they differ from the last ones.
    fn recompute(
        &mut self,
        keys: &Records,
        round: Round,
        hazards: &mut Hazards,
        halted: &dyn Fn() -> bool,
    ) -> Result<Records, ReduceError> {
        let row_runs = self.rows.counts.runs(View::Current);
        let domain_runs = self.domain.as_ref().map(|domain| domain.counts.runs(View::Current));
        let result_runs = self.result_runs();
        let mut rows = History::replaying(&row_runs, &mut self.rows.replays);
        let mut domain = domain_runs.as_deref().map(History::new);
        let mut results = History::replaying(&result_runs, &mut self.result_replays);
        let end = self.aggregation.winning_end();

        let (mut changes, mut revisits) =
            (Records::new(self.result_layout), Records::new(self.key_layout));
        let mut new = Vec::new();
        for (number, padded_key) in (1..).zip(keys.iter()) {
            if number % GROUPS_BETWEEN_CHECKS == 0 && halted() {
                return Ok(Records::new(self.result_layout));
            }
            let key = &padded_key[..self.aggregation.key_width];
            let in_domain = domain.as_mut().map(|domain| !domain.rows_at(key, round).is_empty());
            let wanted = |has_rows: bool| in_domain.unwrap_or(has_rows);
            new.clear();
            if let Strategy::Tally { tallies, .. } = &self.strategy {
                let tally = tallies.get(key);
                if wanted(!tally.is_empty()) {
                    self.aggregation.tally_result(key, &tally, hazards, &mut new)?;
                }
            } else {
                let rows = rows.contenders_at(key, round, end);
                if wanted(!rows.is_empty()) {
                    self.aggregation.results(key, rows, hazards, &mut new)?;
                }
            }
            replace_results(&mut results, key, round, &new, &mut changes);
            let histories = [Some(&rows), domain.as_ref(), Some(&results)];
            if let Some(next) = histories.into_iter().flatten().filter_map(|it| it.next_round).min()
            {
                revisits.push(padded_key, next, 1);
            }
        }
        self.work += rows.work + results.work;
        self.revisits.push(revisits);
        Ok(changes)
    }

    /// Gives how the results of the sorted groups at `keys` have changed in the epoch's only round.
    fn revise_sorted(
        &mut self,
        keys: &Records,
        hazards: &mut Hazards,
        halted: &dyn Fn() -> bool,
    ) -> Result<Records, ReduceError> {
        let (result_runs, mut changes) = (self.result_runs(), Records::new(self.result_layout));
        let Strategy::Sorted(groups) = &mut self.strategy else { return Ok(changes) };
        let Some(mut groups) = groups.reader() else { return Ok(changes) };
        let domain_runs = [View::BeforeEpoch, View::Current]
            .map(|view| self.domain.as_ref().map(|domain| domain.counts.runs(view)));
        let mut domains = domain_runs.each_ref().map(|runs| runs.as_deref().map(History::new));
        let (mut results, mut new) = (History::new(&result_runs), Vec::new());
        for (number, padded_key) in (1..).zip(keys.iter()) {
            if number % GROUPS_BETWEEN_CHECKS == 0 && halted() {
                return Ok(Records::new(self.result_layout));
            }
            let key = &padded_key[..self.aggregation.key_width];
            let [before, after] = domains
                .each_mut()
                .map(|domain| domain.as_mut().map(|it| !it.rows_at(key, 0).is_empty()));
            let in_domain = InDomain { before: before != Some(false), after: after != Some(false) };
            if !groups.revise(key, in_domain, &mut changes) {
                new.clear();
                let wanted = |has_rows| after.unwrap_or(has_rows);
                groups.results(&self.aggregation, key, wanted, hazards, &mut new)?;
                replace_results(&mut results, key, 0, &new, &mut changes);
            }
        }
        Ok(changes)
    }

    fn result_runs(&self) -> Vec<Rc<Run>> {
        self.results.as_ref().map(|it| it.index.borrow().runs(View::Current)).unwrap_or_default()
    }
}

/// Adds to `changes` that in `round` the rows `new` take the place of the `old` results of the group `key`.
#[inline]
fn replace_results(
    old: &mut History<'_>,
    key: &[Word],
    round: Round,
    new: &[Word],
    changes: &mut Records,
) {
    // In a loop a count may be negative: an earlier round has withdrawn what this one replaced.
    old.counts_at(key, round, |row, count| changes.push(row, round, -count));
    new.chunks_exact(changes.layout.width).for_each(|row| changes.push(row, round, 1));
}

impl Reducer for GroupBy {
    fn accept(&mut self, sink: Sink, _: Round, records: Records) -> Option<Records> {
        match (sink, &mut self.domain, &mut self.strategy) {
            (Sink::Domain(_), Some(domain), _) => domain.waiting.push(records),
            (Sink::Subtotals(_), _, Strategy::Tally { tallies, .. }) => {
                tallies.add_subtotals(self.aggregation.key_width, &records)
            }
            (_, _, Strategy::Tally { tallies, keeps_rows: false }) => {
                tallies.update(&self.aggregation, &records)
            }
            (_, _, Strategy::Sorted(groups)) => self.rows.waiting.push(groups.stored_form(records)),
            _ => self.rows.waiting.push(records),
        }
        None
    }

    fn subtotals(&self) -> Option<Subtotals> {
        matches!(self.strategy, Strategy::Tally { keeps_rows: false, .. })
            .then(|| Subtotals::new(self.aggregation.key_width, self.aggregation.summand()))
    }

    fn next_round(&self) -> Option<Round> {
        if matches!(&self.strategy, Strategy::Tally { tallies, .. } if tallies.is_touched()) {
            return Some(0);
        }
        let domain = self.domain.iter().map(|domain| &domain.waiting);
        domain.chain([&self.rows.waiting, &self.revisits]).filter_map(ByRound::first_round).min()
    }

    fn reduce(
        &mut self,
        round: Round,
        hazards: &mut Hazards,
        halted: &dyn Fn() -> bool,
    ) -> Result<Records, ReduceError> {
        let keys = self.absorb(round)?;
        let mut changes = match self.strategy {
            Strategy::Sorted(_) => self.revise_sorted(&keys, hazards, halted)?,
            _ => self.recompute(&keys, round, hazards, halted)?,
        };
        changes.consolidate();
        self.result_replays.follow(&changes, self.aggregation.key_width);
        if let Some(results) = &self.results {
            results.index.borrow_mut().seal_consolidated(changes.copied(), round);
        }
        Ok(changes)
    }

    fn take_work(&mut self) -> usize {
        std::mem::take(&mut self.work)
    }

    fn end_epoch(&mut self, verdict: Verdict) {
        for input in self.domain.iter_mut().chain([&mut self.rows]) {
            input.waiting = ByRound::new(input.counts.layout());
            input.counts.end_epoch(verdict);
            input.replays = Replays::default();
        }
        self.result_replays = Replays::default();
        self.revisits = ByRound::new(self.key_layout);
        match &mut self.strategy {
            Strategy::Pass => {}
            Strategy::Tally { tallies, .. } => tallies.end_epoch(verdict),
            Strategy::Sorted(groups) => groups.end_epoch(verdict),
        }
    }

    fn bytes(&self) -> usize {
        let state = match &self.strategy {
            Strategy::Pass => 0,
            Strategy::Tally { tallies, .. } => tallies.bytes(),
            Strategy::Sorted(groups) => groups.bytes(),
        };
        state + self.domain.iter().chain([&self.rows]).map(|it| it.counts.bytes()).sum::<usize>()
    }
}
