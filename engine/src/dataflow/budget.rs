//! The limits on a step's time and on the process's memory.

use std::cell::Cell;
use std::fs;
use std::time::{Duration, Instant};

use crate::{Limit, Options, Value};

/// Asking the system for the memory in use is too slow to do for every chunk, or for a small edit.
const SAMPLING: Duration = Duration::from_millis(2);

/// What the running job has used.
#[derive(Debug)]
pub(crate) struct Budget {
    started: Cell<Instant>,
    sampled: Cell<Instant>,
    /// The memory in use at the job's first sample.
    first_sample: Cell<Option<usize>>,
}

impl Default for Budget {
    fn default() -> Self {
        Self {
            started: Instant::now().into(),
            sampled: Instant::now().into(),
            first_sample: None.into(),
        }
    }
}

impl Budget {
    pub fn restart(&self) {
        self.started.set(Instant::now());
        self.sampled.set(self.started.get());
        self.first_sample.set(None);
    }

    /// A text that doubles in each round would outgrow the machine between two samples, so one text
    /// may take only a part of the memory.
    #[inline]
    pub fn passed_by(value: &Value, options: &Options) -> Option<Limit> {
        let (text, limit) = (value.as_str()?, options.max_memory?);
        (text.len() > limit / 16).then_some(Limit::Memory(limit))
    }

    /// The limit that has been passed, if any.
    pub fn passed(&self, options: &Options) -> Option<Limit> {
        let now = Instant::now();
        if let Some(limit) = options.max_time.filter(|&limit| now - self.started.get() > limit) {
            return Some(Limit::Time(limit));
        }
        let limit = options.max_memory.filter(|_| now - self.sampled.get() > SAMPLING)?;
        self.sampled.set(now);
        let used = memory_stats::memory_stats()?.physical_mem;
        let first = self.first_sample.get().unwrap_or(used);
        self.first_sample.set(Some(first));
        // What a stopped step freed may not have gone back to the system, and must not stop the next.
        (used > limit && used > first + limit / 16).then_some(Limit::Memory(limit))
    }
}

/// The most memory that the system lets this process have, where it tells.
pub(crate) fn available_memory() -> Option<usize> {
    let number_after = |path: &str, label: &str| {
        let text = fs::read_to_string(path).ok()?;
        text.lines()
            .find_map(|line| line.strip_prefix(label))?
            .split_whitespace()
            .next()?
            .parse::<usize>()
            .ok()
    };
    let bounds = [
        number_after("/proc/meminfo", "MemTotal:").map(|kib| kib << 10),
        number_after("/proc/self/limits", "Max address space"),
        number_after("/sys/fs/cgroup/memory.max", ""),
        number_after("/sys/fs/cgroup/memory/memory.limit_in_bytes", ""),
    ];
    bounds.into_iter().flatten().min()
}
