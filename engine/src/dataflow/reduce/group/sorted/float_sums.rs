//! The running sums of the groups that have too many floats to be folded in order.

use std::ops::ControlFlow;

use foldhash::HashMap;

use super::revision::{Revision, Stretch, Version};
use crate::dataflow::reduce::subtotal::Summand;
use crate::row::{Word, decode};
use crate::trace::Verdict;
use crate::{ExactSum, memory};

type Key = Box<[Word]>;

/// An [`ExactSum`] for each group of more than [`ExactSum::MOST_FOLDED_TERMS`] rows.
///
/// A smaller group is rounded after each term, so it has to be added up again whenever it changes. It has
/// no entry here, which also keeps many small groups cheap: an exact sum takes about 300 bytes.
pub(super) struct FloatSums {
    summand: Summand,
    committed: HashMap<Key, ExactSum>,
    /// The sums that the running step has changed, and `None` for a group that has become small.
    changed: Vec<(Key, Option<ExactSum>)>,
}

impl FloatSums {
    pub fn new(summand: Summand) -> Self {
        Self { summand, committed: HashMap::default(), changed: Vec::new() }
    }

    /// Brings the sum of the `group` at `key` up to date, and gives it unless the group is small.
    pub fn revise(&mut self, key: &[Word], group: &mut Revision<'_>) -> Option<&ExactSum> {
        let is_large = |rows: &Version<'_>| rows.len() > ExactSum::MOST_FOLDED_TERMS;
        if !is_large(&group.old) && !is_large(&group.new) {
            return None;
        }
        let (ty, at) = self.summand;
        let term = |rows: &mut Version<'_>, position| {
            decode(ty, &rows.record(position)[at..]).as_f64().expect("the column holds floats")
        };
        let sum = is_large(&group.new).then(|| match self.committed.get(key).cloned() {
            None => (0..group.new.len()).map(|position| term(&mut group.new, position)).collect(),
            Some(mut sum) => {
                let _ = group.for_each_stretch(|group, stretch| {
                    match stretch {
                        Stretch::Removed(position) => sum.subtract(term(&mut group.old, position)),
                        Stretch::Added(position) => sum.add(term(&mut group.new, position)),
                        Stretch::Kept { .. } => {}
                    }
                    ControlFlow::Continue(())
                });
                sum
            }
        });
        // This also asks for the sum's place in the table, since a commit cannot be refused.
        let _charge = memory::charge(4 * size_of::<(Key, ExactSum)>())?;
        self.changed.push((key.into(), sum));
        self.changed.last()?.1.as_ref()
    }

    pub fn end_epoch(&mut self, verdict: Verdict) {
        let changed = std::mem::take(&mut self.changed);
        for (key, sum) in changed.into_iter().filter(|_| verdict == Verdict::Commit) {
            match sum {
                Some(sum) => self.committed.insert(key, sum),
                None => self.committed.remove(&key),
            };
        }
    }

    pub fn bytes(&self) -> usize {
        self.committed.capacity() * size_of::<(Key, ExactSum)>()
    }
}
