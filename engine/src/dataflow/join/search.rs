//! Searching a run for the keys of many records at once.

use std::ops::Range;

use super::pairs::Chunk;
use crate::plan::Pick;
use crate::row::Word;
use crate::trace::Run;

/// A run with more words than this does not fit in the fastest caches.
const CACHED_WORDS: usize = 1 << 17;
/// A search for this many keys at once is part of a load, and not of a small edit.
const MANY_KEYS: usize = 1 << 8;

/// The lookup keys of some records. Neighbouring records often have the same key. Such a *streak*
/// is looked up once.
pub(super) struct Keys {
    width: usize,
    words: Vec<Word>,
    /// The positions in the chunk at which the streaks begin, and then its length.
    edges: Vec<usize>,
}

impl Keys {
    pub fn of(chunk: Chunk<'_>, picks: &[Pick]) -> Self {
        let mut words = vec![0; chunk.len() * picks.len()];
        for (place, &pick) in picks.iter().enumerate() {
            let keys = words.chunks_exact_mut(picks.len());
            match pick {
                Pick::Left(word) => {
                    keys.zip(chunk.records()).for_each(|(key, it)| key[place] = it.1[word])
                }
                _ => keys.for_each(|key| key[place] = pick.of(&[], &[])),
            }
        }
        let mut keys = Self { width: picks.len(), words, edges: vec![0; chunk.len() + 1] };
        match keys.width {
            1 => keys.merge_streaks(1),
            2 => keys.merge_streaks(2),
            width => keys.merge_streaks(width),
        }
        keys
    }

    #[inline(always)]
    fn merge_streaks(&mut self, width: usize) {
        let (words, edges) = (&mut self.words[..], &mut self.edges[..]);
        let (records, mut count) = (edges.len() - 1, 0);
        for at in 0..records {
            // Keys move only towards the front, so the one before is still in its place.
            let (key, before) = (at * width, at.saturating_sub(1) * width);
            let differs =
                (0..width).fold(at == 0, |any, it| any | (words[key + it] != words[before + it]));
            words.copy_within(key..key + width, count * width);
            edges[count] = at;
            count += usize::from(differs);
        }
        edges[count] = records;
        self.edges.truncate(count + 1);
    }

    /// For each streak, the positions of its records.
    pub fn streaks(&self) -> impl ExactSizeIterator<Item = Range<usize>> {
        self.edges.windows(2).map(|edges| edges[0]..edges[1])
    }

    /// For each streak, the positions of its matches in `run`.
    pub fn find_in(&self, run: &Run) -> Vec<Range<usize>> {
        match self.width {
            1 => self.find_at_width(run, 1),
            2 => self.find_at_width(run, 2),
            3 => self.find_at_width(run, 3),
            width => self.find_at_width(run, width),
        }
    }

    /// A search has several stages, each of which reads memory that the one before points to. Doing
    /// one stage for all keys before the next lets the processor wait for many cache misses at
    /// once.
    #[inline(always)]
    fn find_at_width(&self, run: &Run, width: usize) -> Vec<Range<usize>> {
        let (key, streaks) = (|at: usize| &self.words[at * width..][..width], self.streaks().len());
        let (mut found, mut inexact) = (vec![0..0; streaks], vec![0; streaks]);
        let (mut count, mut widest) = (0, 0);
        for (at, found) in found.iter_mut().enumerate() {
            let (within, exact) = run.narrow(key(at));
            let doubt = if exact { 0 } else { within.len() };
            (*found, inexact[count]) = (within, at);
            (count, widest) = (count + usize::from(doubt > 0), widest.max(doubt));
        }
        if let Some(filter) = run.filter(width) {
            for next in 0..std::mem::take(&mut count) {
                let (at, may_have) = (inexact[next], filter.may_have(key(inexact[next])));
                found[at].end = if may_have { found[at].end } else { found[at].start };
                inexact[count] = at;
                count += usize::from(may_have);
            }
        }
        inexact.truncate(count);
        if count >= MANY_KEYS && widest >= Run::CROWD {
            count = 0;
            for next in 0..inexact.len() {
                let at = inexact[next];
                let (within, exact) = run.narrow_crowd(key(at), found[at].clone());
                (found[at], inexact[count]) = (within, at);
                count += usize::from(!exact);
            }
            inexact.truncate(count);
        }
        if run.words().len() > CACHED_WORDS {
            let first_word = |&at: &usize| run.words().get(found[at].start * run.layout().stride());
            let first_words = inexact.iter().filter_map(first_word);
            std::hint::black_box(first_words.fold(0, |all, word| all | word));
        }
        let mut misses = 0;
        for at in inexact {
            found[at] = run.find_within(key(at), found[at].clone(), false);
            misses += usize::from(found[at].is_empty());
        }
        // A small edit must not wait for a filter to be made.
        if streaks >= MANY_KEYS && 2 * misses > count {
            run.note_misses(width, misses);
        }
        found
    }
}
