//! The one group-by operator.
//!
//! It keeps the rows and the domain with their counts of derivations, sorted by key. When a round
//! touches a key, it works out that group's results and emits how they differ from the last ones.
//! How it works them out is its own choice, by aggregator:
//!
//! - a running [`Tallies`] entry for counts, existence and integer sums, in constant time;
//! - a seek to the first live row for a minimum or maximum of packed values ([`Extremes`]);
//! - otherwise, and always in a loop, a pass over the group ([`Aggregation`]).

mod aggregate;
mod extreme;
mod history;
mod tally;

use std::rc::Rc;

use self::aggregate::Aggregation;
use self::extreme::Extremes;
use self::history::History;
use self::tally::Tallies;
use super::Subtotals;
use super::distinct::presence_changes;
use super::reducer::{ReduceError, Reducer, Repeats};
use crate::dataflow::{Arrangement, Store};
use crate::lower::Grouping;
use crate::plan::Sink;
use crate::row::{Word, same};
use crate::trace::{ByRound, Index, Layout, Mode, Records, Round, Verdict, View};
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
    result_layout: Layout,
    /// Keys that a change has touched and that have history in later rounds.
    revisits: ByRound,
    key_layout: Layout,
}

enum Strategy {
    Pass,
    /// The rows are kept only if they may repeat, to tell when one does.
    Tally {
        tallies: Tallies,
        keeps_rows: bool,
    },
    Seek(Extremes),
}

struct Input {
    waiting: ByRound,
    counts: Index,
}

impl Input {
    fn new(layout: Layout) -> Self {
        Self { waiting: ByRound::new(layout), counts: Index::new(layout) }
    }
}

impl GroupBy {
    pub fn new(grouping: &Grouping, repeats: Repeats, store: &Store, mode: Mode) -> Self {
        let aggregation = Aggregation::new(grouping, &store.schema);
        let keeps_rows = repeats == Repeats::Possible;
        let strategy = match (mode, Extremes::new(&aggregation)) {
            (Mode::Timed, _) => Strategy::Pass,
            // A batch run that has to sort the rows anyway gains nothing from a tally or a seek.
            (Mode::Present, _) if keeps_rows => Strategy::Pass,
            _ if aggregation.is_tally() => {
                Strategy::Tally { tallies: Tallies::default(), keeps_rows }
            }
            (Mode::Counted, Some(extremes)) => Strategy::Seek(extremes),
            _ => Strategy::Pass,
        };
        let key_layout = Layout::new(aggregation.key_width, mode);
        Self {
            strategy,
            rows: Input::new(Layout::new(grouping.input.width(), mode)),
            domain: grouping.domain.as_ref().map(|_| Input::new(key_layout)),
            results: store.primary().cloned(),
            result_layout: store.layout(mode),
            revisits: ByRound::new(key_layout),
            key_layout,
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
        self.rows.counts.seal_consolidated(rows, round);
        if let Some(domain) = &mut self.domain {
            let updates = domain.waiting.take(round);
            note_keys(&updates);
            domain.counts.seal_consolidated(updates, round);
        }
        keys.consolidate();
        Ok(keys)
    }
}

impl Reducer for GroupBy {
    fn accept(&mut self, sink: Sink, mut records: Records) -> Option<Records> {
        match (sink, &mut self.domain, &mut self.strategy) {
            (Sink::Domain(_), Some(domain), _) => domain.waiting.push(records),
            (Sink::Subtotals(_), _, Strategy::Tally { tallies, .. }) => {
                tallies.add_subtotals(self.aggregation.key_width, &records)
            }
            (_, _, Strategy::Tally { tallies, keeps_rows: false }) => {
                tallies.update(&self.aggregation, &records)
            }
            (_, _, Strategy::Seek(extremes)) => {
                let stride = records.layout.stride();
                records.words.chunks_exact_mut(stride).for_each(|record| extremes.orient(record));
                self.rows.waiting.push(records);
            }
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
        let row_runs = self.rows.counts.runs(View::Current);
        let domain_runs = self.domain.as_ref().map(|domain| domain.counts.runs(View::Current));
        let result_runs = self.results.as_ref().map(|it| it.index.borrow().runs(View::Current));
        let mut rows = History::new(&row_runs);
        let mut domain = domain_runs.as_deref().map(History::new);
        let mut results = History::new(result_runs.as_deref().unwrap_or_default());

        let (mut changes, mut revisits) =
            (Records::new(self.result_layout), Records::new(self.key_layout));
        let (mut old, mut new) = (Vec::<Word>::new(), Vec::new());
        for (number, padded_key) in (1..).zip(keys.iter()) {
            if number % GROUPS_BETWEEN_CHECKS == 0 && halted() {
                return Ok(Records::new(self.result_layout));
            }
            let key = &padded_key[..self.aggregation.key_width];
            let in_domain = domain.as_mut().map(|domain| !domain.rows_at(key, round).is_empty());
            old.clear();
            // In a loop a sum may be negative: an earlier round has withdrawn what this one replaced.
            results.counts_at(key, round, |row, count| {
                changes.push(row, round, -count);
                memory::extend(&mut old, row);
            });
            let wanted = |has_rows: bool| in_domain.unwrap_or(has_rows);
            new.clear();
            match &self.strategy {
                Strategy::Pass => {
                    let rows = rows.rows_at(key, round);
                    if wanted(!rows.is_empty()) {
                        self.aggregation.results(key, rows, hazards, &mut new)?;
                    }
                }
                Strategy::Tally { tallies, .. } => {
                    let tally = tallies.get(key);
                    if wanted(!tally.is_empty()) {
                        self.aggregation.tally_result(key, &tally, hazards, &mut new)?;
                    }
                }
                Strategy::Seek(extremes) if wanted(true) => {
                    extremes.results(&self.rows.counts, key, &old, &mut new);
                }
                Strategy::Seek(_) => {}
            }
            let width = self.result_layout.width;
            new.chunks_exact(width).for_each(|row| changes.push(row, round, 1));
            let histories = [Some(&rows), domain.as_ref(), Some(&results)];
            if let Some(next) = histories.into_iter().flatten().filter_map(|it| it.next_round).min()
            {
                revisits.push(padded_key, next, 1);
            }
        }
        self.revisits.push(revisits);
        changes.consolidate();
        if let Some(results) = &self.results {
            results.index.borrow_mut().seal_consolidated(changes.copied(), round);
        }
        Ok(changes)
    }

    fn end_epoch(&mut self, verdict: Verdict) {
        for input in self.domain.iter_mut().chain([&mut self.rows]) {
            input.waiting = ByRound::new(input.counts.layout());
            input.counts.end_epoch(verdict);
        }
        self.revisits = ByRound::new(self.key_layout);
        if let Strategy::Tally { tallies, .. } = &mut self.strategy {
            tallies.end_epoch(verdict);
        }
    }

    fn bytes(&self) -> usize {
        let tallies =
            if let Strategy::Tally { tallies, .. } = &self.strategy { tallies.bytes() } else { 0 };
        tallies + self.domain.iter().chain([&self.rows]).map(|it| it.counts.bytes()).sum::<usize>()
    }
}
