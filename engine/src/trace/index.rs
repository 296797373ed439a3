//! One worker's partition of a node's updates, sorted for one kind of lookup.

use std::rc::Rc;

use differential_dataflow::trace::implementations::spine_fueled::Spine;
use differential_dataflow::trace::{Description, Span, Trace, TraceReader};
use timely::dataflow::operators::generic::OperatorInfo;
use timely::progress::Antichain;

use super::merge::Merge;
use super::{Batcher, Diff, Layout, Mode, Records, Round, Run};
use crate::memory;
use crate::row::{Word, compare, same};

/// Numbers the runs of a spine, in the order of their sealing.
pub(crate) type Seal = u64;

/// Which workers hold a row.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Placement {
    /// The one that the hash of these columns picks.
    Hashed(Vec<usize>),
    /// All of them, so that a lookup needs no exchange.
    Everywhere,
}

/// How an index orders and places the rows of its node.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct IndexShape {
    /// Every column, the most significant first.
    pub columns: Vec<usize>,
    pub placement: Placement,
}

/// Whether rows in the order of `columns` can be searched by the `key` columns, and are then `sorted` by one more.
pub(crate) fn is_sorted_for(columns: &[usize], key: &[usize], sorted: Option<usize>) -> bool {
    columns[..key.len()].iter().all(|it| key.contains(it))
        && sorted.is_none_or(|it| columns[key.len()] == it)
}

/// Which updates a reader sees.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum View {
    Current,
    /// None of the running epoch's.
    BeforeEpoch,
    /// All but those that set off this round, which were sealed in the round before it.
    BeforeRound(Round),
}

/// Whether the changes of an epoch stand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    Commit,
    Abandon,
}

/// An update goes through four stages here. It is *staged* when it arrives, and becomes visible
/// when it is *sealed* at the end of its round. When the stratum is done, the runs of all rounds
/// are merged into one. When the whole epoch has succeeded, that run is *committed*.
///
/// Until then, readers can still ask for the state before the epoch, and abandoning the epoch only
/// means dropping its runs.
pub(crate) struct Index {
    layout: Layout,
    staged: Batcher,
    latest: Option<(Round, Rc<Run>)>,
    /// Each less than half as long as the one before.
    earlier_rounds: Vec<Rc<Run>>,
    committed: Runs,
}

impl Index {
    pub fn new(layout: Layout) -> Self {
        let (earlier_rounds, committed) = Default::default();
        Self { layout, staged: Batcher::new(layout), latest: None, earlier_rounds, committed }
    }

    pub fn layout(&self) -> Layout {
        self.layout
    }

    pub fn stage(&mut self, records: Records) {
        self.staged.push(records);
    }

    /// Makes the staged records visible.
    pub fn seal(&mut self, round: Round) {
        let records = self.staged.finish();
        self.seal_consolidated(records, round);
    }

    /// Makes `records` visible, without staging.
    pub fn seal_consolidated(&mut self, records: Records, round: Round) {
        if !records.is_empty()
            && let Some((_, run)) = self.latest.replace((round, Rc::new(Run::new(records))))
        {
            self.stack(run, |below, length| length * 2 >= below);
        }
    }

    /// Gathers the epoch's rounds into one run, in which what came and went again cancels.
    pub fn conclude(&mut self) {
        if let Some((_, run)) = self.latest.take() {
            self.stack(run, |_, _| true);
            self.latest = self.earlier_rounds.pop().map(|run| (0, run));
        }
    }

    /// Adds `run` to the runs of earlier rounds. It is merged with the last of those for as long as
    /// `merge` says so, given that one's length and its own.
    fn stack(&mut self, run: Rc<Run>, merge: impl Fn(usize, usize) -> bool) {
        let mut next =
            |length: usize| self.earlier_rounds.pop_if(|below| merge(below.words().len(), length));
        let Some(below) = next(run.words().len()) else { return self.earlier_rounds.push(run) };
        let mut merged = Merge::consuming([below.into_records(), run.into_records()]);
        while let Some(below) = next(merged.words.len()) {
            merged = Merge::consuming([below.into_records(), merged]);
        }
        self.earlier_rounds.extend((!merged.is_empty()).then(|| Rc::new(Run::new(merged))));
    }

    pub fn end_epoch(&mut self, verdict: Verdict) {
        if verdict == Verdict::Abandon {
            *self =
                Self { committed: std::mem::take(&mut self.committed), ..Self::new(self.layout) };
        }
        self.conclude();
        if let Some((_, run)) = self.latest.take() {
            self.committed.push(run);
        }
    }

    /// The runs whose sum is the contents in `view`.
    pub fn runs(&self, view: View) -> Vec<Rc<Run>> {
        let mut runs = Vec::new();
        self.committed.list(&mut runs);
        if view != View::BeforeEpoch {
            runs.extend(self.earlier_rounds.iter().cloned());
            let latest =
                self.latest.iter().filter(|(round, _)| view != View::BeforeRound(round + 1));
            runs.extend(latest.map(|(_, run)| Rc::clone(run)));
        }
        runs
    }

    /// The rows in `view` with a positive sum that have the `fixed` words, in order.
    pub fn rows(&self, view: View, fixed: &[(usize, Word)]) -> Records {
        let mut rows = Records::new(Layout::new(self.layout.width, Mode::Present));
        self.for_each_row(view, fixed, |row, updates| {
            if updates.iter().map(|&(_, diff)| i64::from(diff)).sum::<i64>() > 0 {
                rows.push(row, 0, 1);
            }
        });
        rows
    }

    /// For the rows in `view` that have the `fixed` words, an update at each round in which their sum becomes
    /// positive or ceases to be.
    pub fn history(&self, view: View, fixed: &[(usize, Word)]) -> Records {
        let mut history = Records::new(Layout::new(self.layout.width, Mode::Timed));
        self.for_each_row(view, fixed, |row, updates| {
            updates.sort_unstable();
            let mut sum = 0;
            for round in updates.chunk_by(|a, b| a.0 == b.0) {
                let held = sum > 0;
                sum += round.iter().map(|&(_, diff)| i64::from(diff)).sum::<i64>();
                if held != (sum > 0) {
                    history.push(row, round[0].0, if held { -1 } else { 1 });
                }
            }
        });
        history
    }

    /// Visits the rows in `view` that have the `fixed` words, in order, each with its updates in no order.
    #[inline]
    fn for_each_row(
        &self,
        view: View,
        fixed: &[(usize, Word)],
        mut visit: impl FnMut(&[Word], &mut [(Round, Diff)]),
    ) {
        let word_at = |place| fixed.iter().find(|(at, _)| *at == place).map(|&(_, word)| word);
        let prefix: Vec<Word> = (0..self.layout.width).map_while(word_at).collect();
        let runs = self.runs(view);
        let mut parts: Vec<&[Word]> = runs.iter().map(|run| run.slice(run.find(&prefix))).collect();
        parts.sort_by_key(|words| words.len());
        let largest = parts.pop().unwrap_or_default();
        let merge = |sum: Records, words: &[Word]| match memory::charge(
            size_of_val(&sum.words[..]) + size_of_val(words),
        ) {
            Some(_charge) => Merge::all(self.layout, [&sum.words, words]),
            None => sum,
        };
        let others = parts.into_iter().fold(Records::new(self.layout), merge);

        // The largest run is only streamed, so a selective scan copies little.
        let wanted = |record: &&[Word]| fixed.iter().all(|&(at, word)| record[at] == word);
        let largest = largest.chunks_exact(self.layout.stride()).filter(wanted);
        let width = self.layout.width;
        let mut records =
            itertools::merge_join_by(largest, others.iter().filter(wanted), |a, b| {
                compare(&a[..width], &b[..width]).is_le()
            })
            .map(itertools::Either::into_inner)
            .peekable();
        let update = |record| (self.layout.round(record), self.layout.diff(record));
        let mut updates = Vec::new();
        while let Some(first) = records.next() {
            updates.clear();
            updates.push(update(first));
            while let Some(record) = records.next_if(|next| same(&first[..width], next)) {
                updates.push(update(record));
            }
            visit(&first[..width], &mut updates);
        }
    }

    /// The first round from which `row` holds for good, if it holds.
    pub fn holds_since(&self, row: &[Word]) -> Option<Round> {
        let mut history = Records::new(self.layout);
        for run in self.runs(View::Current) {
            history.words.extend_from_slice(run.slice(run.find(row)));
        }
        history.consolidate();
        let (mut sum, mut since) = (0, None);
        for record in history.iter() {
            sum += i64::from(self.layout.diff(record));
            since = since.or(Some(self.layout.round(record))).filter(|_| sum > 0);
        }
        since
    }

    pub fn bytes(&self) -> usize {
        self.runs(View::Current).iter().map(|run| run.bytes()).sum()
    }
}

/// The committed runs. They lie in a spine of differential dataflow, which keeps their number
/// logarithmic by merging them. It does a little of that work with each run that arrives, so no
/// single edit pays for a large merge.
#[derive(Default)]
struct Runs {
    spine: Option<Box<Spine<Rc<Run>>>>,
    sealed: Seal,
    /// Runs that arrived while memory was short. A merge in the spine keeps its inputs until it
    /// ends, so it needs room for a copy. Each of these is less than half as long as the one
    /// before.
    held_back: Vec<Rc<Run>>,
}

impl Runs {
    fn push(&mut self, mut run: Rc<Run>) {
        let mut bytes = size_of_val(run.words());
        self.for_each(|run| bytes += size_of_val(run.words()));
        if let Some(_charge) = memory::charge_if_spare(if self.sealed == 0 { 0 } else { bytes }) {
            let held_back = std::mem::take(&mut self.held_back);
            return held_back.into_iter().chain([run]).for_each(|run| self.insert(run));
        }
        while let Some(below) =
            self.held_back.pop_if(|it| it.words().len() <= run.words().len() * 2)
        {
            run = Rc::new(Run::new(Merge::consuming([below.into_records(), run.into_records()])));
        }
        self.held_back.extend(Some(run).filter(|it| !it.words().is_empty()));
    }

    fn insert(&mut self, run: Rc<Run>) {
        let spine = self.spine.get_or_insert_with(|| {
            Box::new(Spine::new(OperatorInfo::new(0, 0, Rc::from([])), None, None))
        });
        let [lower, upper] = [self.sealed, self.sealed + 1].map(Antichain::from_elem);
        self.sealed += 1;
        // No reader needs to tell committed runs apart, so the spine may merge any of them.
        spine.set_physical_compaction(upper.borrow());
        spine.insert(Span::new(Description::new(lower, upper, Antichain::from_elem(0)), Some(run)));
    }

    fn list(&self, runs: &mut Vec<Rc<Run>>) {
        self.for_each(|run| runs.push(Rc::clone(run)));
    }

    fn for_each(&self, mut visit: impl FnMut(&Rc<Run>)) {
        if let Some(spine) = &self.spine {
            spine.map_spans(|span| span.inner.iter().for_each(&mut visit));
        }
        self.held_back.iter().for_each(visit);
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    #[cfg(target_os = "linux")]
    fn runs_that_come_while_memory_is_short_are_read_and_merged_later() {
        let layout = Layout::new(1, Mode::Counted);
        let mut index = Index::new(layout);
        let mut commit = |rows: std::ops::Range<Word>, diff: i32, limit| {
            let words = rows.flat_map(|row| [row, diff as Word]).collect();
            index.seal_consolidated(Records { layout, words }, 0);
            memory::within(limit, || index.end_epoch(Verdict::Commit)).unwrap();
            (index.committed.held_back.len(), index.rows(View::Current, &[]).len())
        };
        assert_eq!(commit(0..1_000_000, 1, None), (0, 1_000_000));
        assert_eq!(commit(0..100, -1, Some(1)), (1, 999_900));
        assert_eq!(commit(0..60, 1, Some(1)), (1, 999_960));
        assert_eq!(commit(500..510, -1, Some(1)), (2, 999_950));
        assert_eq!(commit(60..61, 1, None), (0, 999_951));
    }

    #[test]
    fn every_view_agrees_with_an_ordered_set() {
        let mut random = fastrand::Rng::with_seed(3);
        let layout = Layout::new(2, Mode::Counted);
        let mut index = Index::new(layout);
        let mut current = BTreeSet::<[Word; 2]>::new();
        let check = |index: &Index, view, expected: &BTreeSet<[Word; 2]>| {
            assert!(index.rows(view, &[]).iter().eq(expected.iter()));
            for (at, word) in [(0, 3), (1, 4)] {
                let matching = expected.iter().filter(|row| row[at] == word);
                assert!(index.rows(view, &[(at, word)]).iter().eq(matching));
            }
        };
        for _ in 0..100 {
            let before_epoch = current.clone();
            for round in 0..random.u32(1..6) {
                let (before_round, mut records) = (current.clone(), Records::new(layout));
                for _ in 0..1 << random.u32(..8) {
                    let row = [random.u32(..20), random.u32(..20)];
                    let added = !current.remove(&row) && current.insert(row);
                    records.push(&row, 0, if added { 1 } else { -1 });
                }
                index.stage(records);
                index.seal(round);
                check(&index, View::BeforeRound(round + 1), &before_round);
            }
            index.conclude();
            check(&index, View::BeforeEpoch, &before_epoch);
            check(&index, View::Current, &current);
            let verdict = if random.bool() { Verdict::Commit } else { Verdict::Abandon };
            index.end_epoch(verdict);
            if verdict == Verdict::Abandon {
                current = before_epoch;
            }
        }
    }
}
