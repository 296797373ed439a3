//! Joining the rows of a file's pieces in their order, while other pieces are still being read.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use crate::memory;
use crate::row::Word;

pub(super) struct Assembly {
    count: usize,
    /// The pieces that wait for an earlier one, or for whoever is copying.
    waiting: Mutex<BTreeMap<usize, Vec<Word>>>,
    /// The number of joined pieces, and their rows.
    joined: Mutex<(usize, Vec<Word>)>,
}

impl Assembly {
    pub fn new(count: usize) -> Self {
        Self { count, waiting: Mutex::default(), joined: Mutex::default() }
    }

    /// Never waits for another thread's copying.
    pub fn add(&self, index: usize, words: Vec<Word>) {
        self.waiting.lock().unwrap_or_else(PoisonError::into_inner).insert(index, words);
        self.join_what_is_ready();
    }

    fn join_what_is_ready(&self) {
        let Ok(mut joined) = self.joined.try_lock() else { return };
        let (next, words) = &mut *joined;
        let take = |index| self.waiting.lock().ok()?.remove(&index);
        while let Some(piece) = take(*next) {
            memory::extend(words, &piece);
            if *next == 0 {
                reserve_multiple(words, self.count);
            }
            *next += 1;
        }
    }

    /// All rows, unless a piece is missing.
    pub fn finish(self) -> Option<Vec<Word>> {
        self.join_what_is_ready();
        let (joined, words) = self.joined.into_inner().ok()?;
        (joined == self.count).then_some(words)
    }
}

/// Makes room for `times` as many words again, since growing would copy. Room that stays unused is
/// never touched, so it costs nothing unless address space is limited.
pub(super) fn reserve_multiple(words: &mut Vec<Word>, times: usize) {
    if memory::free_address_space().is_none() {
        words.try_reserve_exact(words.len().saturating_mul(times)).ok();
    }
}
