//! Reading the pieces of a file on several threads, and joining their rows in order as they come.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};
use std::thread;

use super::FactReader;
use super::error::LocatedProblem;
use super::text::FileText;
use crate::memory;
use crate::row::Word;

/// Less than this is read faster than a thread starts.
const MIN_THREAD_BYTES: u64 = 256 << 10;
/// The rows of this much text are still in the cache when they are copied.
const PIECE_BYTES: u64 = 768 << 10;
/// Where address space is limited, a thread is started for each this much of it that is free.
const THREAD_SPACE_BYTES: usize = 128 << 20;

/// The threads take short pieces in turn. Joining those takes a copy, which then overlaps with reading.
/// `None` if the `extent` is too short for that to pay, or if anything goes wrong.
pub(super) fn read_in_parallel(
    text: &FileText<'_>,
    extent: Range<u64>,
    read_piece: impl Fn(Range<u64>) -> Result<Vec<Word>, LocatedProblem> + Sync,
) -> Option<Vec<Word>> {
    let (threads, pieces) = pieces_for_threads(text, extent)?;
    join_in_parallel(text.settings, threads, pieces.len(), |at| read_piece(pieces[at].clone()).ok())
}

/// How many threads should share `extent`, if more than one, and the pieces that they take.
pub(super) fn pieces_for_threads(
    text: &FileText<'_>,
    extent: Range<u64>,
) -> Option<(usize, Vec<Range<u64>>)> {
    let threads = ((extent.end - extent.start) / MIN_THREAD_BYTES)
        .min(text.settings.workers.get() as u64) as usize;
    if threads <= 1 {
        return None;
    }
    let even = (extent.end - extent.start).div_ceil(threads as u64);
    Some((threads, text.pieces(extent, even.min(PIECE_BYTES)).ok()?))
}

/// The rows of so many `pieces` in order. `None` if there is only one thread, or if anything goes wrong.
pub(super) fn join_in_parallel(
    settings: &FactReader,
    threads: usize,
    pieces: usize,
    read_piece: impl Fn(usize) -> Option<Vec<Word>> + Sync,
) -> Option<Vec<Word>> {
    if threads <= 1 {
        return None;
    }
    let assembly = Assembly::new(pieces);
    for_each_in_parallel(settings, threads, pieces, &|at| {
        read_piece(at).map(|it| assembly.add(at, it))
    })?;
    memory::within(settings.max_memory, || assembly.finish()).ok()?
}

/// Has the `threads` visit so many `pieces` between them. They stop once a visit has given `None`.
pub(super) fn for_each_in_parallel(
    settings: &FactReader,
    threads: usize,
    pieces: usize,
    visit: &(dyn Fn(usize) -> Option<()> + Sync),
) -> Option<()> {
    let (next, has_failed) = (AtomicUsize::new(0), AtomicBool::new(false));
    let take_pieces = || {
        let mut taken = std::iter::repeat_with(|| next.fetch_add(1, Relaxed))
            .take_while(|&index| index < pieces && !has_failed.load(Relaxed));
        taken.try_for_each(visit)
    };
    let work = || {
        if !matches!(memory::within(settings.max_memory, take_pieces), Ok(Some(()))) {
            has_failed.store(true, Relaxed);
        }
    };
    let threads =
        memory::free_address_space().map_or(threads, |free| threads.min(free / THREAD_SPACE_BYTES));
    thread::scope(|scope| {
        // The pieces of a thread that cannot start go to the others.
        (1..threads).for_each(|_| drop(thread::Builder::new().spawn_scoped(scope, work)));
        work();
    });
    (!has_failed.into_inner()).then_some(())
}

struct Assembly {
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
