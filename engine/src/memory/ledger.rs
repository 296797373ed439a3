//! The process's account of the memory that it uses, and of what its threads have been promised.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::system::{self, Usage};
use crate::Limit;

/// Asking the system for the memory in use is too slow to do for every chunk, or for a small edit.
pub(super) const SAMPLING: Duration = Duration::from_millis(2);
/// More than the process can take without asking while a sample is recent.
const UNSEEN_BYTES: usize = 64 << 20;
/// What a step may always add, so that a session that is at its limit still answers.
const SMALL_STEP_BYTES: usize = 1 << 20;
/// The least address space that is kept free for small allocations, since a failed one aborts.
const SPARE_SPACE_BYTES: usize = 24 << 20;

static LATEST: Mutex<Option<Sample>> = Mutex::new(None);
/// The bytes of all living charges.
static PROMISED: AtomicUsize = AtomicUsize::new(0);
static KEPT_SPACE: AtomicUsize = AtomicUsize::new(0);

struct Sample {
    taken: Instant,
    usage: Usage,
    /// What was promised when it was taken, and all that has been granted since.
    granted: usize,
}

/// Memory that has been granted but not yet written. The system does not count it, so this does, lest
/// two threads be given the same room.
#[derive(Debug, Default)]
pub(crate) struct Charge(usize);

impl Charge {
    /// Keeps `bytes` that have been written from being counted twice while the rest is filled.
    pub fn note_written(&mut self, bytes: usize) {
        let bytes = bytes.min(self.0);
        if bytes > 0 {
            self.0 -= bytes;
            PROMISED.fetch_sub(bytes, Relaxed);
        }
    }
}

impl Drop for Charge {
    fn drop(&mut self) {
        self.note_written(self.0);
    }
}

/// Keeps so many more `bytes` of address space free from now on, for a table that cannot ask before it grows.
pub(crate) fn keep_space_for(bytes: usize) {
    KEPT_SPACE.fetch_add(bytes, Relaxed);
}

/// Grants `bytes` unless that would pass a limit. `lowest_use` is the least that the asker has seen in use.
pub(super) fn grant(
    bytes: usize,
    limit: Option<usize>,
    lowest_use: &mut usize,
) -> Result<Charge, Limit> {
    let mut latest = LATEST.lock().unwrap_or_else(PoisonError::into_inner);
    let mut fits = |sample: &Sample, margin: usize| {
        *lowest_use = sample.usage.resident.min(*lowest_use);
        let wanted = bytes.saturating_add(sample.granted + margin);
        check(sample.usage, wanted, limit, *lowest_use)
    };
    let recent = latest.as_ref().filter(|it| it.is_recent());
    if recent.is_none_or(|it| fits(it, UNSEEN_BYTES).is_err()) {
        let Some(mut sample) = Sample::take() else { return Ok(Charge::default()) };
        if fits(&sample, 0).is_err() {
            system::return_freed_memory();
            sample = Sample::take().unwrap_or(sample);
        }
        fits(latest.insert(sample), 0)?;
    }
    latest.iter_mut().for_each(|sample| sample.granted += bytes);
    PROMISED.fetch_add(bytes, Relaxed);
    Ok(Charge(bytes))
}

/// About how many bytes could still be granted.
pub(super) fn room(limit: Option<usize>) -> usize {
    let mut latest = LATEST.lock().unwrap_or_else(PoisonError::into_inner);
    *latest = latest.take().filter(Sample::is_recent).or_else(Sample::take);
    let Some(Sample { usage, granted, .. }) = *latest else { return usize::MAX };
    let resident = limit.map_or(usize::MAX, |limit| limit.saturating_sub(usage.resident));
    resident.min(usage.space.map_or(usize::MAX, |space| space.free)).saturating_sub(granted)
}

impl Sample {
    fn is_recent(&self) -> bool {
        self.taken.elapsed() < SAMPLING
    }

    fn take() -> Option<Self> {
        // In this order, what is written meanwhile counts twice and is not missed.
        let granted = PROMISED.load(Relaxed);
        Some(Self { usage: Usage::now()?, taken: Instant::now(), granted })
    }
}

fn check(
    usage: Usage,
    wanted: usize,
    limit: Option<usize>,
    lowest_use: usize,
) -> Result<(), Limit> {
    let resident = usage.resident.saturating_add(wanted);
    if let Some(limit) = limit
        && resident > limit.max(lowest_use + SMALL_STEP_BYTES)
    {
        return Err(Limit::Memory(limit));
    }
    let Some(space) = usage.space else { return Ok(()) };
    let is_small_step = resident <= lowest_use + SMALL_STEP_BYTES;
    let spare = match is_small_step {
        true => SPARE_SPACE_BYTES / 4,
        false => SPARE_SPACE_BYTES + usage.resident / 8 + KEPT_SPACE.load(Relaxed),
    };
    if wanted.saturating_add(spare) > space.free { Err(Limit::Memory(space.limit)) } else { Ok(()) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_process_that_is_over_its_limit_may_still_take_a_small_step() {
        const RESIDENT: usize = 50 << 20;
        let ask =
            |wanted| check(Usage { resident: RESIDENT, space: None }, wanted, Some(1), RESIDENT);
        assert_eq!(ask(SMALL_STEP_BYTES), Ok(()));
        assert_eq!(ask(SMALL_STEP_BYTES + 1), Err(Limit::Memory(1)));
    }
}
