//! The state of a live group-by that keeps each group sorted as its aggregator wants it.
//!
//! The rows of all groups lie in one tree that knows their positions. An edit finds its place by a
//! search, and that place tells which results change. Take the three least of `[2, 4, 6, 8]`. A new 7 lands
//! at position 3, beyond the window, and changes nothing. A new 3 lands at position 1, so it enters the
//! result and the 6, now at position 3, leaves it. No other row is read, however large the group is.
//!
//! | File | Job |
//! |---|---|
//! | `order` | the order of the rows, and the form in which they are stored |
//! | `tree` | the tree, in which a retracted row leaves no trace |
//! | `revision` | lines up a group before a step with the same group after it |
//! | `window` | the changes of a minimum, a maximum, a top-k or a sort |
//! | `float_sums` | the running sums of large groups of floats |

mod float_sums;
mod order;
mod revision;
#[cfg(test)]
mod tests;
mod tree;
mod window;

use self::float_sums::FloatSums;
use self::order::Direction::{Ascending, Descending};
use self::order::RowOrder;
use self::revision::Revision;
use self::tree::RowTree;
pub(super) use self::window::InDomain;
use self::window::{Reach, Window};
use super::aggregate::Aggregation;
use crate::dataflow::reduce::reducer::ReduceError;
use crate::row::Word;
use crate::trace::{Layout, Mode, Records, Verdict};
use crate::{Aggregator, FoldLaw, Hazards, memory};

/// The rows of all groups, with their numbers of derivations. It serves a stratum without recursion, in
/// which an epoch has only one round.
pub(super) struct SortedGroups {
    order: RowOrder,
    method: Method,
    committed: RowTree,
    current: RowTree,
    /// What the running epoch has added to the committed rows.
    updates: Records,
}

/// How the results follow from a sorted group.
enum Method {
    Window(Window),
    /// From a running sum if the group is large, and otherwise from all its rows.
    FloatSums(FloatSums),
    /// From all its rows, by a fold of which nothing is known. They at least need no sorting.
    Fold,
}

impl SortedGroups {
    pub fn new(aggregation: &Aggregation) -> Self {
        let (order, method) = order_and_method(aggregation);
        let layout = Layout::new(aggregation.input.width(), Mode::Counted);
        let empty = RowTree::new(layout);
        Self {
            order,
            method,
            committed: empty.clone(),
            current: empty,
            updates: Records::new(layout),
        }
    }

    /// Puts `records` of the input into the form in which [`update`](Self::update) takes them.
    pub fn stored_form(&self, records: Records) -> Records {
        self.order.store(records)
    }

    /// Takes in all the `updates` of the epoch, consolidated.
    pub fn update(&mut self, mut updates: Records) -> Result<(), ReduceError> {
        self.order.sort(&mut updates);
        if memory::refusal().is_none() {
            self.current = self.committed.updated(&updates.words, &self.order)?;
        }
        self.updates = updates;
        Ok(())
    }

    /// A reader for what the updates have done. There is none if they were refused memory, since the rows
    /// are then incomplete.
    pub fn reader(&mut self) -> Option<GroupReader<'_>> {
        memory::refusal().is_none().then(|| GroupReader {
            group: Revision::new([&self.committed, &self.current], &self.order, &self.updates),
            order: &self.order,
            method: &mut self.method,
            rows: Vec::new(),
        })
    }

    pub fn end_epoch(&mut self, verdict: Verdict) {
        match verdict {
            Verdict::Commit => self.committed = self.current.clone(),
            Verdict::Abandon => self.current = self.committed.clone(),
        }
        self.updates.take();
        if let Method::FloatSums(sums) = &mut self.method {
            sums.end_epoch(verdict);
        }
    }

    pub fn bytes(&self) -> usize {
        let sums = if let Method::FloatSums(sums) = &self.method { sums.bytes() } else { 0 };
        self.committed.bytes() + sums
    }
}

fn order_and_method(aggregation: &Aggregation) -> (RowOrder, Method) {
    let Aggregation { input, keys, .. } = aggregation;
    let row = *keys..input.types().len();
    let order = |sorts: &[_]| RowOrder::new(input, *keys, sorts);
    let rows_within = |reach, order| {
        let window = Window::of_rows(reach, input, &order);
        (order, Method::Window(window))
    };
    // Lowering has moved the columns that a minimum or maximum compares to the front.
    let extremes = |values: usize, direction| {
        let compared = row.start..row.start + values;
        rows_within(
            Reach::TiedIn(input.prefix_width(compared.end)),
            order(&[(compared, direction)]),
        )
    };
    match (&aggregation.aggregator, &aggregation.law, aggregation.summand()) {
        (Aggregator::Min { values }, ..) => extremes(*values, Ascending),
        (Aggregator::Max { values }, ..) => extremes(*values, Descending),
        (_, Some(FoldLaw::Identity), _) => rows_within(Reach::AtMost(usize::MAX), order(&[])),
        (_, Some(FoldLaw::First(count)), _) => {
            rows_within(Reach::AtMost(*count), order(&[(row, Ascending)]))
        }
        (_, Some(FoldLaw::Ranking(ranking)), _) => {
            let split = row.end - ranking.compared;
            let direction = if ranking.descending { Descending } else { Ascending };
            let order = order(&[(split..row.end, direction), (row.start..split, Ascending)]);
            let window = Window::ranked(ranking, input, *keys, &order);
            (order, Method::Window(window))
        }
        // The order of the terms matters only in a small group, which is quickly sorted when it is read.
        (.., Some(summand)) => (order(&[]), Method::FloatSums(FloatSums::new(summand))),
        _ => (order(&[(row, Ascending)]), Method::Fold),
    }
}

/// Works out the results of the touched groups, in ascending order of key.
pub(super) struct GroupReader<'a> {
    group: Revision<'a>,
    order: &'a RowOrder,
    method: &'a mut Method,
    /// Room for the rows of a group that is read whole.
    rows: Vec<Word>,
}

impl GroupReader<'_> {
    /// Moves on to the group `key`. If the changes of its results can be told without knowing all of those,
    /// it adds them to `changes` and returns true. Otherwise [`results`](Self::results) must be called.
    pub fn revise(&mut self, key: &[Word], in_domain: InDomain, changes: &mut Records) -> bool {
        self.group.advance_to(key);
        let Method::Window(window) = self.method else { return false };
        window.revise(&mut self.group, self.order, in_domain, changes);
        true
    }

    /// Fills the empty `out` with all results of the group `key`, if it is `wanted`. That gets whether the
    /// group has a row.
    pub fn results(
        &mut self,
        aggregation: &Aggregation,
        key: &[Word],
        wanted: impl FnOnce(bool) -> bool,
        hazards: &mut Hazards,
        out: &mut Vec<Word>,
    ) -> Result<(), ReduceError> {
        // A running sum is kept up to date outside the domain too, since its group may enter it later.
        let sum = match self.method {
            Method::FloatSums(sums) => sums.revise(key, &mut self.group),
            _ => None,
        };
        let rows = &mut self.group.new;
        if !wanted(rows.len() > 0) {
            return Ok(());
        }
        if let Some(sum) = sum {
            return aggregation.exact_result(key, sum, out);
        }
        self.rows.clear();
        let width = aggregation.input.width();
        (0..rows.len()).for_each(|at| memory::extend(&mut self.rows, &rows.record(at)[..width]));
        aggregation.results(key, &self.rows, hazards, out)
    }
}
