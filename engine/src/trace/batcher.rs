//! Holding records until their round is complete.

use std::collections::BTreeMap;

use super::merge::Merge;
use super::{Layout, Mode, Records, Round};
use crate::memory;
use crate::row::Word;

/// With fewer unsorted words than this, consolidating them before the round ends does not pay.
const MIN_UNSORTED_WORDS: usize = 1 << 22;

/// Collects records, in memory proportional to their consolidated size.
#[derive(Debug)]
pub(crate) struct Batcher {
    sorted: Records,
    /// Pieces in the form in which they came. Appending them to one buffer would copy them each
    /// time it grows.
    unsorted: Vec<Vec<Word>>,
    unsorted_words: usize,
    /// At this many unsorted words, they are consolidated without waiting for the round to end.
    patience: usize,
}

impl Batcher {
    pub fn new(layout: Layout) -> Self {
        Self {
            sorted: Records::new(layout),
            unsorted: Vec::new(),
            unsorted_words: 0,
            patience: MIN_UNSORTED_WORDS,
        }
    }

    pub fn push(&mut self, records: Records) {
        self.unsorted_words += records.words.capacity();
        self.unsorted.push(records.words);
        if self.unsorted_words >= self.patience {
            let before = self.sorted.words.len() + self.unsorted_words;
            self.sorted = self.finish();
            // A pass that found few repeats has saved nothing, so the next one can wait longer.
            let kept = self.sorted.words.len();
            self.patience =
                MIN_UNSORTED_WORDS.max(if kept * 3 > before * 2 { kept * 4 } else { kept });
        }
    }

    /// Takes all records, consolidated.
    pub fn finish(&mut self) -> Records {
        let Self { sorted, unsorted, .. } = std::mem::replace(self, Self::new(self.sorted.layout));
        let rest = Records::consolidated(sorted.layout, unsorted);
        match (sorted.is_empty(), rest.is_empty()) {
            (true, _) => rest,
            (_, true) => sorted,
            _ => Merge::consuming([sorted, rest]),
        }
    }
}

/// A batcher for each round that has records.
#[derive(Debug)]
pub(crate) struct ByRound {
    layout: Layout,
    rounds: BTreeMap<Round, Batcher>,
}

impl ByRound {
    pub fn new(layout: Layout) -> Self {
        Self { layout, rounds: BTreeMap::new() }
    }

    pub fn push(&mut self, records: Records) {
        let layout = self.layout;
        let Some(first) = records.iter().next().map(|record| layout.round(record)) else { return };
        if layout.mode != Mode::Timed || records.iter().all(|it| layout.round(it) == first) {
            return self.batcher(first).push(records);
        }
        let mut parts = BTreeMap::<Round, Vec<Word>>::new();
        records
            .iter()
            .for_each(|it| memory::extend(parts.entry(layout.round(it)).or_default(), it));
        parts
            .into_iter()
            .for_each(|(round, words)| self.batcher(round).push(Records { layout, words }));
    }

    fn batcher(&mut self, round: Round) -> &mut Batcher {
        self.rounds.entry(round).or_insert_with(|| Batcher::new(self.layout))
    }

    pub fn first_round(&self) -> Option<Round> {
        self.rounds.first_key_value().map(|(&round, _)| round)
    }

    /// Takes the records of `round`, consolidated.
    pub fn take(&mut self, round: Round) -> Records {
        self.rounds.remove(&round).map_or(Records::new(self.layout), |mut it| it.finish())
    }
}
