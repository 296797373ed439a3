//! What an edit of a sorted group costs, in records and nodes that are read or copied.

use std::rc::Rc;

use super::tree::WORK;
use crate::dataflow::reduce::group::GroupBy;
use crate::dataflow::reduce::reducer::{Reducer, Repeats};
use crate::dataflow::{Arrangement, Contents, Store};
use crate::lower::{Grouping, Origin};
use crate::plan::Sink;
use crate::row::Schema;
use crate::trace::{Diff, Layout, Mode, Records, Verdict};
use crate::{Aggregator, Fold, FoldLaw, Hazards, Limit, Ranking, Type, Value, memory};

const LARGE: i32 = 50_000;
/// A few leaves and paths to them. A pass over a large group would take a hundred times as much.
const MOST_WORK: usize = 500;

/// A live group-by with one group, whose rows are made from numbers.
struct OneGroup {
    reducer: GroupBy,
    results: Rc<Store>,
    input: Schema,
    row: fn(i32) -> Vec<Value>,
}

impl OneGroup {
    /// With the rows for all numbers below [`LARGE`].
    fn new(aggregator: impl FnOnce(&[Type]) -> Aggregator, row: fn(i32) -> Vec<Value>) -> Self {
        let input = Schema::new(row(0).iter().map(Value::ty));
        let aggregator = aggregator(input.types());
        let output = Schema::new(aggregator.result_types(input.types()));
        let primary = Arrangement::primary(&output, &[], Mode::Counted);
        let results = Store::new(output, None, Contents::Set(primary));
        let (rows, origin) = (Vec::new(), Origin::default());
        let grouping =
            Grouping { input: input.clone(), keys: 0, aggregator, rows, domain: None, origin };
        let reducer = GroupBy::new(&grouping, Repeats::Possible, &results, Mode::Counted);
        let mut group = Self { reducer, results, input, row };
        group.step((0..LARGE).map(|number| (number, 1)), Verdict::Commit);
        group
    }

    /// Gives the number of results that came or went.
    fn step(&mut self, updates: impl IntoIterator<Item = (i32, Diff)>, verdict: Verdict) -> usize {
        let mut records = Records::new(Layout::new(self.input.width(), Mode::Counted));
        for (number, diff) in updates {
            self.input.encode(&(self.row)(number), &mut records.words).unwrap();
            records.words.push(diff.cast_unsigned());
        }
        self.reducer.accept(Sink::Rows(0), 0, records);
        let changes = self.reducer.reduce(0, &mut Hazards::default(), &|| false).unwrap();
        self.reducer.end_epoch(verdict);
        self.results.end_epoch(verdict);
        changes.len()
    }

    /// Checks that `updates` change so many results, and take little work.
    #[track_caller]
    fn cheaply(&mut self, updates: &[(i32, Diff)], changed_results: usize) {
        WORK.set(0);
        assert_eq!(self.step(updates.iter().copied(), Verdict::Commit), changed_results);
        assert!((1..MOST_WORK * updates.len()).contains(&WORK.get()), "{}", WORK.get());
    }
}

fn lawful(law: FoldLaw) -> impl FnOnce(&[Type]) -> Aggregator {
    move |row| Aggregator::Fold(Fold::from_law("lawful", row, law))
}

fn number(number: i32) -> Vec<Value> {
    vec![number.into()]
}

/// These order as their numbers do from 0 on, but their ids need not.
fn text(number: i32) -> Vec<Value> {
    vec![format!("row {number:08}").as_str().into()]
}

fn list(number: i32) -> Vec<Value> {
    vec![Value::list([number.into()])]
}

#[test]
fn retracting_the_winner_stays_cheap_however_many_have_gone_before() {
    for row in [number, text, list] {
        let mut least = OneGroup::new(|_| Aggregator::Min { values: 1 }, row);
        let mut greatest = OneGroup::new(|_| Aggregator::Max { values: 1 }, row);
        let mut top = OneGroup::new(lawful(FoldLaw::First(3)), row);
        for gone in 0..1500 {
            least.cheaply(&[(gone, -1)], 2);
            top.cheaply(&[(gone, -1)], 2);
            greatest.cheaply(&[(LARGE - 1 - gone, -1)], 2);
        }
        // The search for the next winner starts far before it.
        least.cheaply(&[(0, 1)], 2);
        least.cheaply(&[(0, -1)], 2);
        top.cheaply(&[(LARGE / 2, -1)], 0);
    }
}

#[test]
fn a_large_result_is_not_read_to_change_one_of_its_rows() {
    let tied = |number: i32| vec![7.into(), number.into()];
    OneGroup::new(|_| Aggregator::Min { values: 1 }, tied).cheaply(&[(LARGE / 2, -1)], 1);
    OneGroup::new(lawful(FoldLaw::Identity), text).cheaply(&[(LARGE / 2, -1)], 1);
    OneGroup::new(lawful(FoldLaw::First(LARGE as usize / 2)), text).cheaply(&[(9, -1)], 2);
}

#[test]
fn a_sort_reads_only_the_rows_that_move() {
    let descending = Ranking { compared: 1, descending: true, ..Ranking::in_order([0]) };
    let mut sort = OneGroup::new(lawful(FoldLaw::Ranking(descending)), text);
    sort.cheaply(&[(0, -1)], 1);
    // Four rows move up by one, and those after them are back in their places.
    sort.cheaply(&[(5, -1), (0, 1)], 10);
    // A second derivation of a row moves nothing.
    sort.cheaply(&[(LARGE - 1, 1)], 0);
}

#[test]
fn a_sum_or_mean_of_floats_reads_only_the_edited_rows() {
    let float = |number: i32| vec![text(number).remove(0), Value::f64(number.into()).unwrap()];
    for mut group in
        [OneGroup::new(|_| Aggregator::Sum, float), OneGroup::new(lawful(FoldLaw::Mean), float)]
    {
        group.cheaply(&[(LARGE, 1)], 2);
        group.step([(3, -1)], Verdict::Abandon);
        group.cheaply(&[(3, -1), (1, 1), (2, -1), (5, 1)], 2);
    }
}

#[test]
fn a_group_that_has_shrunk_gives_its_memory_back() {
    let mut group = OneGroup::new(lawful(FoldLaw::First(1)), number);
    let full = group.reducer.bytes();
    group.step((0..LARGE).filter(|it| it % 1000 != 0).map(|it| (it, -1)), Verdict::Commit);
    assert!(full >= 8 * LARGE as usize && group.reducer.bytes() < full / 100);
}

#[test]
#[cfg(target_os = "linux")]
fn a_step_that_is_refused_memory_leaves_the_group_as_it_was() {
    let mut group = OneGroup::new(|_| Aggregator::Max { values: 1 }, text);
    let more = (LARGE..3 * LARGE).map(|number| (number, 1));
    assert_eq!(
        memory::within(Some(1), || group.step(more, Verdict::Abandon)),
        Err(Limit::Memory(1))
    );
    group.cheaply(&[(LARGE - 1, -1)], 2);
}
