//! How a worker waits for the others.

use std::time::{Duration, Instant};

use timely::worker::Worker;

use crate::backoff::{Backoff, POLLING};

#[derive(Clone, Copy)]
pub(crate) enum Idling {
    /// For when other threads need the cores.
    Sleeps,
    Polls(Backoff),
}

impl Idling {
    pub const POLLS: Self = Self::Polls(Backoff::up_to(63));

    /// Runs what is ready in `worker`'s dataflows, or waits until something may be.
    pub(super) fn step(&mut self, worker: &mut Worker) {
        if let Self::Polls(backoff) = self
            && (try_step(worker) || backoff.attempt(|| poll(worker)))
        {
            return;
        }
        worker.step_or_park(None);
    }
}

fn poll(worker: &mut Worker) -> bool {
    let started = Instant::now();
    while started.elapsed() < POLLING {
        if try_step(worker) {
            return true;
        }
        std::hint::spin_loop();
    }
    false
}

/// Runs what is ready, and tells whether anything was.
fn try_step(worker: &mut Worker) -> bool {
    worker.step();
    worker.activations().borrow().empty_for() == Some(Duration::ZERO)
}
