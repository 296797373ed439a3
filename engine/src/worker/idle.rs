//! How a worker waits for the others.
//!
//! Waking a thread takes longer than most rounds of an edit, so a worker polls for a while before it
//! sleeps. But on a busy machine two workers may share a core, and then polling only keeps the other
//! one waiting. So the more often it has been in vain, the more waits go without it.

use std::time::{Duration, Instant};

use timely::worker::Worker;

const POLLING: Duration = Duration::from_micros(200);
const MOST_SKIPS: u32 = 63;

#[derive(Clone, Copy)]
pub(crate) enum Idling {
    /// For when other threads need the cores.
    Sleeps,
    Polls {
        /// How many of the next waits sleep at once, without polling.
        skips: u32,
        /// What `skips` is set to when a poll next finds no work.
        penalty: u32,
    },
}

impl Idling {
    pub const POLLS: Self = Self::Polls { skips: 0, penalty: 0 };

    /// Runs what is ready in `worker`'s dataflows, or waits until something may be.
    pub(super) fn step(&mut self, worker: &mut Worker) {
        if let Self::Polls { skips, penalty } = self {
            if try_step(worker) {
                return;
            } else if *skips > 0 {
                *skips -= 1;
            } else {
                let started = Instant::now();
                while started.elapsed() < POLLING {
                    if try_step(worker) {
                        *penalty = 0;
                        return;
                    }
                    std::hint::spin_loop();
                }
                (*skips, *penalty) = (*penalty, MOST_SKIPS.min(2 * *penalty + 1));
            }
        }
        worker.step_or_park(None);
    }
}

/// Runs what is ready, and tells whether anything was.
fn try_step(worker: &mut Worker) -> bool {
    worker.step();
    worker.activations().borrow().empty_for() == Some(Duration::ZERO)
}
