//! Counts, integer sums and integer means, which an edit updates without looking at the rest of its group.

use foldhash::HashMap;
use smallvec::SmallVec;

use super::aggregate::Aggregation;
use crate::Type;
use crate::dataflow::numbering::{BLOCK, Numbering};
use crate::dataflow::reduce::subtotal::{Subtotal, Summand};
use crate::eval::IntegerSum;
use crate::memory::{self, Charge};
use crate::row::{Word, decode};
use crate::trace::{Diff, Layout, Mode, Records, Verdict};

/// The number of rows of a group, and the exact sum of their values.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Tally {
    count: i64,
    pub sum: IntegerSum,
}

impl Tally {
    #[inline(always)]
    pub fn add(&mut self, summand: Option<Summand>, row: &[Word], diff: Diff) {
        self.count += i64::from(diff);
        // With the type known, unpacking the commonest ones takes an instruction or two.
        match summand {
            None => {}
            Some((Type::I32, at)) => self.sum.add(&decode(Type::I32, &row[at..]), diff),
            Some((Type::U32, at)) => self.sum.add(&decode(Type::U32, &row[at..]), diff),
            Some((ty, at)) => self.sum.add(&decode(ty, &row[at..]), diff),
        }
    }

    fn add_subtotal(&mut self, subtotal: Subtotal) {
        self.count += i64::from(subtotal.count());
        self.sum.add(&subtotal.sum().into(), 1);
    }

    pub fn count(&self) -> usize {
        self.count as usize
    }

    pub fn is_empty(&self) -> bool {
        self.count == 0
    }
}

type Key = SmallVec<[Word; 4]>;

/// The tally of each group that has a row.
#[derive(Default)]
pub(super) struct Tallies {
    committed: HashMap<Key, Tally>,
    /// The keys of the groups that the running epoch has changed.
    touched: Numbering,
    /// The new tallies of those groups, by the numbers of their keys.
    changed: Vec<Tally>,
    /// How many of those keys have been taken.
    taken: usize,
    /// The memory for committing them, which cannot be refused once the step has succeeded.
    commit_charge: Option<Charge>,
}

impl Tallies {
    pub fn get(&self, key: &[Word]) -> Tally {
        let number = self.touched.find(key.iter().copied());
        number.map_or_else(|| self.before_epoch(key), |it| self.changed[it])
    }

    fn before_epoch(&self, key: &[Word]) -> Tally {
        self.committed.get(key).copied().unwrap_or_default()
    }

    /// Adds rows that came and went.
    pub fn update(&mut self, aggregation: &Aggregation, changes: &Records) {
        let (layout, summand) = (changes.layout, aggregation.summand());
        self.change(aggregation.key_width, changes, |tally, record| {
            tally.add(summand, record, layout.diff(record));
        });
    }

    pub fn add_subtotals(&mut self, key_width: usize, subtotals: &Records) {
        self.change(key_width, subtotals, |tally, record| {
            tally.add_subtotal(Subtotal::after(key_width, record));
        });
    }

    /// Has `add` apply each of `changes` to the tally of the key in its first `width` words.
    #[inline(always)]
    fn change(&mut self, width: usize, changes: &Records, add: impl Fn(&mut Tally, &[Word])) {
        let stride = changes.layout.stride();
        for block in changes.words.chunks(BLOCK * stride) {
            let records = block.chunks_exact(stride);
            self.touched.fetch_ahead(records.clone().map(|it| it[..width].iter().copied()));
            // All keys are numbered before any row is added, so that the cache misses of each loop overlap.
            if !memory::reserve(&mut self.changed, records.len()) {
                return;
            }
            let mut numbers = Vec::with_capacity(records.len());
            numbers.extend(
                records.clone().map_while(|it| self.touched.number(it[..width].iter().copied())),
            );
            for new in self.changed.len()..self.touched.len() {
                self.changed.push(self.before_epoch(self.touched.key(new)));
            }
            for (record, number) in records.zip(numbers) {
                add(&mut self.changed[number], record);
            }
        }
    }

    pub fn is_touched(&self) -> bool {
        self.taken < self.touched.len()
    }

    /// Takes the keys that the epoch has touched.
    pub fn take_touched(&mut self, layout: Layout) -> Records {
        if layout.mode != Mode::Present {
            self.charge_commit();
        }
        let mut keys = Records::new(layout);
        for number in std::mem::replace(&mut self.taken, self.touched.len())..self.taken {
            let key = self.touched.key(number);
            keys.push(if key.is_empty() { &[0] } else { key }, 0, 1);
        }
        keys
    }

    fn charge_commit(&mut self) {
        let most = self.committed.len() + self.touched.len();
        let places = match most > self.committed.capacity() {
            true => (most * 8 / 7).next_power_of_two(),
            false => 0,
        };
        self.commit_charge = None;
        self.commit_charge = memory::charge(places * size_of::<(Key, Tally)>());
    }

    pub fn end_epoch(&mut self, verdict: Verdict) {
        let Self { mut committed, touched, changed, commit_charge: _charge, .. } =
            std::mem::take(self);
        if verdict == Verdict::Commit && committed.is_empty() {
            committed.reserve(changed.len());
        }
        for (number, tally) in
            changed.into_iter().enumerate().filter(|_| verdict == Verdict::Commit)
        {
            if tally.is_empty() {
                committed.remove(touched.key(number));
            } else {
                committed.insert(touched.key(number).into(), tally);
            }
        }
        self.committed = committed;
    }

    pub fn bytes(&self) -> usize {
        self.committed.capacity() * size_of::<(Key, Tally)>()
    }
}
