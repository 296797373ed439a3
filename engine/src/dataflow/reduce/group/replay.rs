//! Following a group with a long history from one round to the next.
//!
//! The index of a loop keeps every update with its round, since a later edit has to know what held when.
//! Summing a group's updates anew in each round that touches it would take quadratic time. So a group that
//! is read again and again is summed once, and from then on takes in only the updates that have come due.

use std::collections::BTreeMap;

use foldhash::HashMap;
use smallvec::SmallVec;

use crate::row::Word;
use crate::trace::{Diff, Records, Round};

/// Fewer updates than this are quicker to sum again than to keep in a tree.
pub(super) const LONG_HISTORY: usize = 32;
/// So many reads of a long history cost about as much as starting its replay.
const READS_BEFORE_REPLAY: u8 = 4;

type Row = SmallVec<[Word; 4]>;

/// The replays of one index. They last for one epoch, in which the rounds only go up.
#[derive(Default)]
pub(super) struct Replays {
    by_key: HashMap<Row, Replay>,
    /// How often the long histories that have no replay yet have been read.
    reads: HashMap<Row, u8>,
}

pub(super) struct Replay {
    /// The sums of the updates so far, unless they are zero.
    pub counts: BTreeMap<Row, Diff>,
    /// The updates of later rounds, which come from earlier epochs. The next is last.
    future: Vec<(Round, Row, Diff)>,
}

impl Replays {
    /// The replay of the group `key`, brought up to `round`, if it has one.
    #[inline]
    pub fn at(&mut self, key: &[Word], round: Round) -> Option<&Replay> {
        if self.by_key.is_empty() {
            return None;
        }
        let replay = self.by_key.get_mut(key)?;
        while let Some((_, row, diff)) = replay.future.pop_if(|it| it.0 <= round) {
            replay.add(row, diff);
        }
        Some(replay)
    }

    /// Notes that the long history of `key` has been read, and starts a replay if that happens often.
    pub fn note_read<'a>(
        &mut self,
        key: &[Word],
        history: impl Iterator<Item = (Round, &'a [Word], Diff)>,
    ) {
        let reads = self.reads.entry(key.into()).or_default();
        *reads += 1;
        if *reads == READS_BEFORE_REPLAY {
            let mut future =
                Vec::from_iter(history.map(|(round, row, diff)| (round, row.into(), diff)));
            future.sort_by_key(|it| std::cmp::Reverse(it.0));
            self.by_key.insert(key.into(), Replay { counts: BTreeMap::new(), future });
        }
    }

    /// Takes in the `updates` of the running round, which are going into the index.
    pub fn follow(&mut self, updates: &Records, key_width: usize) {
        let layout = updates.layout;
        for update in updates.iter().take(if self.by_key.is_empty() { 0 } else { usize::MAX }) {
            if let Some(replay) = self.by_key.get_mut(&update[..key_width]) {
                replay.add(update[..layout.width].into(), layout.diff(update));
            }
        }
    }
}

impl Replay {
    pub fn next_round(&self) -> Option<Round> {
        self.future.last().map(|it| it.0)
    }

    fn add(&mut self, row: Row, diff: Diff) {
        let count = self.counts.remove(&row).unwrap_or(0).saturating_add(diff);
        if count != 0 {
            self.counts.insert(row, count);
        }
    }
}
