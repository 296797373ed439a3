//! Settings of an evaluation.

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::{Cluster, memory};

/// How to evaluate.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Options {
    /// The number of worker threads. Results never depend on it.
    pub workers: NonZeroUsize,
    /// The most rounds that one recursive stratum may take.
    pub max_rounds: u32,
    /// The most values that one range may enumerate.
    pub max_range: u64,
    /// The most bytes that a process may use while it evaluates.
    pub max_memory: Option<usize>,
    /// The longest that one run, step or query may evaluate.
    pub max_time: Option<Duration>,
    /// A handle for other threads to watch and cancel the work.
    #[serde(skip)]
    pub monitor: Monitor,
    /// Other processes to evaluate on. Their number of workers is then the one that counts.
    #[serde(skip)]
    pub cluster: Option<Cluster>,
}

impl Options {
    /// What a worker may hold: the cluster must be free to end while its threads live.
    pub(crate) fn without_cluster(&self) -> Self {
        Self { cluster: None, ..self.clone() }
    }
}

impl Default for Options {
    fn default() -> Self {
        Self {
            workers: std::thread::available_parallelism().unwrap_or(NonZeroUsize::MIN),
            max_rounds: 250_000,
            max_range: 100_000_000,
            // The other half is for the rest of the machine.
            max_memory: memory::available().map(|bytes| bytes / 2),
            max_time: None,
            monitor: Monitor::default(),
            cluster: None,
        }
    }
}

/// Lets another thread or a signal handler watch and cancel the running step. Clones share state.
#[derive(Clone, Debug, Default)]
pub struct Monitor(Arc<MonitorState>);

#[derive(Debug, Default)]
struct MonitorState {
    cancelled: AtomicBool,
    derivations: AtomicU64,
}

impl Monitor {
    /// Makes the running step, and every later one until [`reset`](Self::reset), end as cancelled.
    pub fn cancel(&self) {
        self.0.cancelled.store(true, Relaxed);
    }

    /// Whether a cancellation is pending.
    pub fn is_cancelled(&self) -> bool {
        self.0.cancelled.load(Relaxed)
    }

    /// Forgets a cancellation and starts counting anew.
    pub fn reset(&self) {
        self.0.cancelled.store(false, Relaxed);
        self.0.derivations.store(0, Relaxed);
    }

    /// How many rows the rules have produced since the last reset, repeats included.
    pub fn derivations(&self) -> u64 {
        self.0.derivations.load(Relaxed)
    }

    pub(crate) fn count_derivations(&self, count: usize) {
        self.0.derivations.fetch_add(count as u64, Relaxed);
    }
}
