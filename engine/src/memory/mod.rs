//! Keeping the process within its limit on memory.
//!
//! Work that must respect the limit runs [`within`] it. Code below that call asks before it makes a
//! buffer that can be large, by [`charge`], or grows one through [`reserve`] and [`extend`]. Code that
//! only makes many small allocations calls [`poll`] now and then.
//!
//! If the answer is no, the code gives up in whatever way is simplest, usually by yielding fewer rows.
//! It need not report anything: the refusal is remembered, and `within` gives the error in place of the
//! incomplete result. Work that changes lasting state must look at [`refusal`] before it commits.
//!
//! ```text
//! let rows = memory::within(options.max_memory, || {
//!     let mut rows = Vec::new();
//!     pieces.for_each(|piece| memory::extend(&mut rows, piece));
//!     rows
//! })?;
//! ```
//!
//! The limit belongs to a thread, so each thread that takes part makes one call of `within` for all its
//! work. Outside such a call every request is granted. What counts against the limit is the memory that
//! the system says the whole process has, so nothing is told when it is freed.

mod ledger;
mod system;

use std::cell::Cell;
use std::time::Instant;

pub(crate) use self::ledger::{Charge, keep_space_for};
pub(crate) use self::system::{available, free_address_space};
use crate::Limit;

/// Smaller requests are added up, and put to the ledger only when they reach this size together.
const LARGE_BYTES: usize = 128 << 10;

/// What one thread may use.
#[derive(Clone, Copy)]
struct Allowance {
    limit: Option<usize>,
    /// The least that the process has been seen to use during this work.
    lowest_use: usize,
    polled: Instant,
    /// The sum of the small requests that the ledger has not heard of.
    unreported: usize,
    refusal: Option<Limit>,
}

thread_local! {
    static ALLOWANCE: Cell<Option<Allowance>> = const { Cell::new(None) };
}

/// Runs `work` under a `limit` in bytes, and under the system's limits on address space. It fails if any
/// request on this thread was refused.
pub fn within<T>(limit: Option<usize>, work: impl FnOnce() -> T) -> Result<T, Limit> {
    let (lowest_use, polled) = (usize::MAX, Instant::now());
    let _outer =
        Outer::enter(Some(Allowance { limit, lowest_use, polled, unreported: 0, refusal: None }));
    let result = work();
    refusal().map_or(Ok(result), Err)
}

/// Runs `work` with every request granted. It is for small work that must be complete.
pub(crate) fn unlimited<T>(work: impl FnOnce() -> T) -> T {
    let _outer = Outer::enter(None);
    work()
}

/// The allowance that holds again when this is dropped.
struct Outer(Option<Allowance>);

impl Outer {
    fn enter(inner: Option<Allowance>) -> Self {
        Self(ALLOWANCE.replace(inner))
    }
}

impl Drop for Outer {
    fn drop(&mut self) {
        ALLOWANCE.set(self.0);
    }
}

/// The limit for which this thread's work has been refused something. All it asks for later is refused too.
#[inline]
pub(crate) fn refusal() -> Option<Limit> {
    ALLOWANCE.get()?.refusal
}

/// Asks for `bytes` that are about to be allocated and written. Keep the charge until they are.
#[must_use]
pub(crate) fn charge(bytes: usize) -> Option<Charge> {
    let Some(mut allowance) = ALLOWANCE.get() else { return Some(Charge::default()) };
    let granted = allowance.ask(bytes);
    allowance.refusal = granted.as_ref().err().copied();
    ALLOWANCE.set(Some(allowance));
    granted.ok()
}

/// Asks for `bytes` that are about to be allocated by code that cannot keep a charge.
pub fn has_room(bytes: usize) -> bool {
    charge(bytes).is_some()
}

/// As [`charge`], for memory that the caller can do without. A refusal does not fail the work.
#[must_use]
pub(crate) fn charge_if_spare(bytes: usize) -> Option<Charge> {
    match ALLOWANCE.get() {
        Some(mut allowance) if bytes >= LARGE_BYTES => {
            ledger::grant(bytes, allowance.limit, &mut allowance.lowest_use).ok()
        }
        _ => Some(Charge::default()),
    }
}

/// About how many more bytes the process may use. Other threads may take them first.
pub(crate) fn room() -> usize {
    ALLOWANCE.get().map_or(usize::MAX, |allowance| ledger::room(allowance.limit))
}

/// The limit that this thread's work has passed, after a look at the memory in use if the last one is some
/// time ago.
pub fn poll() -> Option<Limit> {
    let (mut allowance, now) = (ALLOWANCE.get()?, Instant::now());
    if allowance.refusal.is_none() && now - allowance.polled > ledger::SAMPLING {
        allowance.polled = now;
        allowance.refusal = ledger::grant(0, allowance.limit, &mut allowance.lowest_use).err();
        ALLOWANCE.set(Some(allowance));
    }
    allowance.refusal
}

impl Allowance {
    fn ask(&mut self, bytes: usize) -> Result<Charge, Limit> {
        self.refusal.map_or(Ok(()), Err)?;
        self.unreported = self.unreported.saturating_add(bytes);
        if self.unreported < LARGE_BYTES {
            return Ok(Charge::default());
        }
        self.unreported = 0;
        ledger::grant(bytes, self.limit, &mut self.lowest_use)
    }
}

/// Makes room in `vector` for `more` items, and says whether it could.
#[inline(always)]
#[must_use]
pub(crate) fn reserve<T>(vector: &mut Vec<T>, more: usize) -> bool {
    more <= vector.capacity() - vector.len() || grow(vector, more).is_some()
}

/// Adds all of `items` to `vector`, or none if there is no room.
#[inline(always)]
pub(crate) fn extend<T: Copy>(vector: &mut Vec<T>, items: &[T]) {
    if items.len() <= vector.capacity() - vector.len() {
        vector.extend_from_slice(items);
    } else if let Some(mut charge) = grow(vector, items.len()) {
        copy_under(&mut charge, vector, items);
    }
}

/// Adds copies of `item` until `vector` has at least this `length`, if there is room.
#[inline(always)]
pub(crate) fn grow_to<T: Clone>(vector: &mut Vec<T>, length: usize, item: T) -> Option<()> {
    if length > vector.len() {
        reserve(vector, length - vector.len()).then_some(())?;
        vector.resize(length, item);
    }
    Some(())
}

/// The items of all `pieces`, or none if there is no room.
pub(crate) fn concat<T: Copy>(pieces: &[impl AsRef<[T]>]) -> Vec<T> {
    let mut all = Vec::new();
    if let Some(mut charge) = grow(&mut all, pieces.iter().map(|it| it.as_ref().len()).sum()) {
        pieces.iter().for_each(|piece| copy_under(&mut charge, &mut all, piece.as_ref()));
    }
    all
}

/// So many copies of `item`, if there is room.
pub(crate) fn filled<T: Copy>(item: T, count: usize) -> Option<Vec<T>> {
    let mut vector = Vec::new();
    let mut charge = grow(&mut vector, count)?;
    while vector.len() < count {
        vector.resize(count.min(vector.len() + LARGE_BYTES), item);
        charge.note_written(LARGE_BYTES * size_of::<T>());
    }
    Some(vector)
}

fn copy_under<T: Copy>(charge: &mut Charge, vector: &mut Vec<T>, items: &[T]) {
    for piece in items.chunks(LARGE_BYTES) {
        vector.extend_from_slice(piece);
        charge.note_written(size_of_val(piece));
    }
}

/// Spare capacity is filled without asking again. So a vector doubles only while many others could do so
/// too, and otherwise grows by so little that all vectors together cannot pass the limit by much.
#[cold]
fn grow<T>(vector: &mut Vec<T>, more: usize) -> Option<Charge> {
    const VECTORS_AT_ONCE: usize = 64;
    let (length, item_bytes) = (vector.len(), size_of::<T>().max(1));
    let room = if length * item_bytes >= LARGE_BYTES / 4 { room() } else { usize::MAX };
    let step = (room / VECTORS_AT_ONCE / item_bytes).clamp(length / 32, length).max(more);
    let copied = if system::grows_without_copy(vector) { 0 } else { length * item_bytes };
    let mut charge = charge(step.saturating_mul(item_bytes).saturating_add(copied))?;
    vector.reserve_exact(step);
    charge.note_written(copied);
    Some(charge)
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    const LIMIT: usize = 1 << 40;

    #[test]
    fn a_refusal_fails_the_work_that_met_it_and_no_other() {
        let mut rows = vec![1];
        let outcome = within(Some(LIMIT), || {
            assert!(charge_if_spare(LIMIT).is_none() && refusal().is_none());
            extend(&mut rows, &[2; 9]);
            assert!(!reserve(&mut rows, LIMIT));
            extend(&mut rows, &[3; 99]);
            unlimited(|| extend(&mut rows, &[4; 99]));
        });
        assert_eq!(outcome, Err(Limit::Memory(LIMIT)));
        assert_eq!(rows, [&[1][..], &[2; 9], &[4; 99]].concat());
        assert_eq!(within(Some(LIMIT), || concat(&[[5], [6]])), Ok(vec![5, 6]));
    }
}
