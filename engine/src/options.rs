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
    /// How the atoms of a rule are put in order.
    pub join_order: JoinOrder,
    /// Whether a batch run tells its [plans](crate::Evaluation::plans).
    pub records_plans: bool,
    /// A handle for other threads to watch and cancel the work.
    #[serde(skip)]
    pub monitor: Monitor,
    /// Other processes to evaluate on. Their number of workers is then the one that counts.
    #[serde(skip)]
    pub cluster: Option<Cluster>,
}

/// How the atoms of a rule are put in order. Results never depend on it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum JoinOrder {
    /// By the planner, from the data.
    #[default]
    Planned,
    /// By the planner, which measures, reduces, pauses and abandons at every chance. Tests reach all of that
    /// with a few rows.
    Restless,
    /// In the permutation with this number, for good. Tests compare the planner's choice with all of these.
    Permutation(usize),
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
            join_order: JoinOrder::default(),
            records_plans: false,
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
    rows_touched: AtomicU64,
    /// Zero for no limit.
    most_rows_touched: AtomicU64,
}

impl Monitor {
    /// Makes the running step, and every later one until [`reset`](Self::reset), end as cancelled.
    pub fn cancel(&self) {
        self.0.cancelled.store(true, Relaxed);
    }

    /// Runs `work`, which takes back a step, as if no cancellation were pending.
    pub fn despite_cancellation<T>(&self, work: impl FnOnce() -> T) -> T {
        let was_cancelled = self.0.cancelled.swap(false, Relaxed);
        let most_rows_touched = self.0.most_rows_touched.swap(0, Relaxed);
        let done = work();
        self.0.most_rows_touched.store(most_rows_touched, Relaxed);
        self.0.cancelled.fetch_or(was_cancelled, Relaxed);
        done
    }

    /// Whether a cancellation is pending.
    pub fn is_cancelled(&self) -> bool {
        self.0.cancelled.load(Relaxed)
    }

    /// Forgets a cancellation and starts counting anew.
    pub fn reset(&self) {
        self.0.cancelled.store(false, Relaxed);
        let MonitorState { derivations, rows_touched, most_rows_touched, .. } = &*self.0;
        [derivations, rows_touched, most_rows_touched].iter().for_each(|it| it.store(0, Relaxed));
    }

    /// How many rows the rules have produced since the last reset, repeats included.
    pub fn derivations(&self) -> u64 {
        self.0.derivations.load(Relaxed)
    }

    /// A measure of the work since the last reset that does not depend on the machine: the rows that have
    /// been read, indexed, sampled by the planner, or made by any step of a rule.
    pub fn rows_touched(&self) -> u64 {
        self.0.rows_touched.load(Relaxed)
    }

    /// Cancels once more than so many [rows have been touched](Self::rows_touched), until the next reset.
    pub fn cancel_after(&self, rows: u64) {
        self.0.most_rows_touched.store(rows.max(1), Relaxed);
    }

    /// Adds to the [rows touched](Self::rows_touched). It is for whatever evaluates the rules.
    pub fn count_rows(&self, count: usize) {
        let touched = self.0.rows_touched.fetch_add(count as u64, Relaxed) + count as u64;
        if (1..touched).contains(&self.0.most_rows_touched.load(Relaxed)) {
            self.cancel();
        }
    }

    /// Adds to the [derivations](Self::derivations). It is for whatever evaluates the rules.
    pub fn count_derivations(&self, count: usize) {
        self.0.derivations.fetch_add(count as u64, Relaxed);
    }
}
