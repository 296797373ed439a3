//! Searching a run for the keys of many records at once.

use std::ops::Range;

use super::pairs::Chunk;
use crate::plan::Pick;
use crate::row::Word;
use crate::trace::Run;

/// A run of more words than this is not in the nearest caches.
const CACHED_WORDS: usize = 1 << 17;

/// For each record, the positions in `run` of the matches of its `key`.
pub(super) fn find_all(run: &Run, chunk: Chunk<'_>, key: &[Pick]) -> Vec<Range<usize>> {
    match key.len() {
        1 => find_each(run, chunk, key, &mut [0; 1]),
        2 => find_each(run, chunk, key, &mut [0; 2]),
        words => find_each(run, chunk, key, &mut vec![0; words]),
    }
}

/// Each stage is done for all records before the next. No branch then waits on memory, so the cache
/// misses of a stage overlap.
#[inline(always)]
fn find_each(run: &Run, chunk: Chunk<'_>, picks: &[Pick], key: &mut [Word]) -> Vec<Range<usize>> {
    let fill = |key: &mut [Word], record| {
        key.iter_mut().zip(picks).for_each(|(word, it)| *word = it.of(record, &[]))
    };
    let mut found = Vec::with_capacity(chunk.words.len() / chunk.layout.stride());
    let mut all_exact = true;
    for (_, record) in chunk.records() {
        fill(key, record);
        let (within, exact) = run.narrow(key);
        found.push(within);
        all_exact &= exact;
    }
    if all_exact {
        return found;
    }
    if run.words().len() > CACHED_WORDS {
        let first_word =
            |it: &Range<usize>| run.words().get(it.start * run.layout().stride()).copied();
        std::hint::black_box(found.iter().fold(0, |all, it| all | first_word(it).unwrap_or(0)));
    }
    for ((_, record), found) in chunk.records().zip(&mut found) {
        fill(key, record);
        *found = run.find_within(key, found.clone(), false);
    }
    found
}
