//! Counts and integer sums, which an edit updates without looking at the rest of its group.

use foldhash::HashMap;
use smallvec::SmallVec;

use super::aggregate::Aggregation;
use crate::row::{Word, same};
use crate::trace::{Diff, Layout, Records, Verdict};
use crate::{Type, Value};

/// The number of rows of a group, and the exact sum of their values.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Tally {
    count: i64,
    /// The sum is `high * 2^64 + low`. In halves, not even 128-bit values can overflow it.
    high: i128,
    low: i128,
}

impl Tally {
    #[inline]
    pub fn add(&mut self, value: Option<Value>, diff: Diff) {
        self.count += i64::from(diff);
        let (high, low) = match value {
            None => return,
            Some(Value::U128(value)) => ((value >> 64) as i128, value as u64),
            Some(value) => value.integer_bits().map_or((0, 0), |bits| (bits >> 64, bits as u64)),
        };
        self.high += high * i128::from(diff);
        self.low += i128::from(low) * i128::from(diff);
    }

    pub fn count(&self) -> usize {
        self.count as usize
    }

    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    /// The sum in the integer type `ty`, and whether it had to wrap to fit.
    pub fn sum(&self, ty: Type) -> Option<(Value, bool)> {
        let sum = Value::wrapped_integer(ty, (self.high << 64).wrapping_add(self.low))?;
        let mut kept = Self::default();
        kept.add(Some(sum.clone()), 1);
        let exact = (kept.high, kept.low as u64) == (self.high + (self.low >> 64), self.low as u64);
        Some((sum, !exact))
    }
}

type Key = SmallVec<[Word; 4]>;

/// The tally of each group that has a row.
#[derive(Default)]
pub(super) struct Tallies {
    committed: HashMap<Key, Tally>,
    /// Those that the running epoch has changed.
    changed: HashMap<Key, Tally>,
    /// The keys of those, until they are taken.
    touched: Vec<Key>,
}

impl Tallies {
    pub fn get(&self, key: &[Word]) -> Tally {
        self.changed.get(key).or_else(|| self.committed.get(key)).copied().unwrap_or_default()
    }

    /// Adds rows that came and went.
    pub fn update(&mut self, aggregation: &Aggregation, changes: &Records) {
        let mut records = changes.iter().peekable();
        while let Some(key) = records.peek().map(|record| &record[..aggregation.key_width]) {
            let tally = match self.changed.get_mut(key) {
                Some(tally) => tally,
                None => {
                    self.touched.push(key.into());
                    self.changed
                        .entry(key.into())
                        .or_insert(self.committed.get(key).copied().unwrap_or_default())
                }
            };
            while let Some(record) = records.next_if(|record| same(key, record)) {
                tally.add(aggregation.summand(record), changes.layout.diff(record));
            }
        }
    }

    pub fn is_touched(&self) -> bool {
        !self.touched.is_empty()
    }

    /// Takes the keys that the epoch has touched.
    pub fn take_touched(&mut self, layout: Layout) -> Records {
        let mut keys = Records::new(layout);
        for key in std::mem::take(&mut self.touched) {
            keys.push(if key.is_empty() { &[0] } else { &key }, 0, 1);
        }
        keys
    }

    pub fn end_epoch(&mut self, verdict: Verdict) {
        self.touched.clear();
        let changed = std::mem::take(&mut self.changed);
        for (key, tally) in changed.into_iter().filter(|_| verdict == Verdict::Commit) {
            if tally.is_empty() {
                self.committed.remove(&key);
            } else {
                self.committed.insert(key, tally);
            }
        }
    }

    pub fn bytes(&self) -> usize {
        self.committed.capacity() * size_of::<(Key, Tally)>()
    }
}
