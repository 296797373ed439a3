//! Taking turns among the workers of one process.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::{self, Thread};
use std::time::Instant;

use super::course::{Course, Ending};
use crate::backoff::{Backoff, POLLING};

const EVERYONE: usize = usize::MAX;
/// Most turns are over after so many spins. After them, a waiting thread offers its core to the others.
const SPINS: usize = 64;
/// Offering the core to another program loses a whole time slice, so that is tried again only seldom.
const MOST_SKIPS: u32 = 1 << 12;

/// The right to work on a [`Course`].
#[derive(Default)]
pub(crate) struct Baton {
    holder: Holder,
    race: Mutex<Race>,
}

/// It has its cache line to itself, since the waiting threads keep reading it.
#[derive(Default)]
#[repr(align(128))]
struct Holder(AtomicUsize);

#[derive(Default)]
struct Race {
    course: Course,
    /// By worker.
    threads: Vec<Option<Thread>>,
    /// How the last race has ended.
    ending: Ending,
}

impl Baton {
    fn lock(&self) -> MutexGuard<'_, Race> {
        self.race.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Enters this thread for the next race as `worker`, and lets it `prepare` the course.
    pub(super) fn enter(&self, worker: usize, prepare: impl FnOnce(&mut Course)) {
        let Race { course, threads, .. } = &mut *self.lock();
        threads.resize(threads.len().max(worker + 1), None);
        threads[worker] = Some(thread::current());
        prepare(course);
        self.holder.0.store(worker, Ordering::Release);
    }

    /// Calls `hold` whenever `worker` has the baton, until such a call names nobody to pass it to.
    pub(super) fn race(
        &self,
        worker: usize,
        mut hold: impl FnMut(&mut Course) -> Option<usize>,
    ) -> Ending {
        let (mut backoff, threads) = (Backoff::up_to(MOST_SKIPS), self.lock().threads.clone());
        while self.wait(worker, &mut backoff) == worker {
            let mut race = self.lock();
            let next = hold(&mut race.course);
            if next.is_none() {
                race.ending = std::mem::take(&mut race.course).ending;
            }
            drop(race);
            self.holder.0.store(next.unwrap_or(EVERYONE), Ordering::Release);
            let woken = next.map_or(&threads[..], |it| &threads[it..=it]);
            woken.iter().flatten().for_each(Thread::unpark);
        }
        self.lock().ending
    }

    /// Waits until the holder is `worker` or everyone, and tells which.
    fn wait(&self, worker: usize, backoff: &mut Backoff) -> usize {
        let holder = || self.holder.0.load(Ordering::Acquire);
        let has_come = || [worker, EVERYONE].contains(&holder());
        backoff.attempt(|| {
            if (0..SPINS).inspect(|_| std::hint::spin_loop()).any(|_| has_come()) {
                return true;
            }
            let started = Instant::now();
            while !has_come() && started.elapsed() < POLLING {
                thread::yield_now();
            }
            started.elapsed() < POLLING
        });
        while !has_come() {
            thread::park();
        }
        holder()
    }
}
