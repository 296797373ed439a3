//! What operators know of their worker, and how they report failures and costs.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::{Baton, Budget, Router};
use crate::lower::Origin;
use crate::{Hazards, Limit, Options, memory};

/// One worker's view of an evaluation.
pub(crate) struct Context {
    pub router: Router,
    pub options: Options,
    pub halt: Arc<Halt>,
    pub baton: Arc<Baton>,
    pub budget: Budget,
}

impl Context {
    /// As [`halted`](Self::halted), and charges a limit on time or memory to the rule at work.
    pub fn halted_in(&self, origin: Option<Origin>) -> bool {
        self.budget.spender.update(|last| origin.or(last));
        if let Some(limit) = self.budget.passed(&self.options) {
            self.halt.raise(HaltReason::Limit(limit, self.budget.spender.get()));
        }
        self.halted()
    }

    /// Whether the step has failed. Operators then drop their records, which drains the dataflow.
    pub fn halted(&self) -> bool {
        if self.options.monitor.is_cancelled() {
            self.halt.raise(HaltReason::Cancelled);
        }
        if let Some(limit) = memory::refusal() {
            self.halt.raise(HaltReason::Limit(limit, self.budget.spender.get()));
        }
        self.halt.is_raised()
    }
}

/// Why a step stopped.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) enum HaltReason {
    Cancelled,
    /// The step has failed in another process, which knows why.
    Elsewhere,
    Limit(Limit, Option<Origin>),
    /// Something registered yielded a value that is not of its declared type.
    WrongType(Option<Origin>),
}

/// Why the running step has failed, if it has. All workers share it, and the first reason stays.
#[derive(Debug, Default)]
pub(crate) struct Halt {
    raised: AtomicBool,
    fault: Mutex<Option<HaltReason>>,
}

impl Halt {
    pub fn raise(&self, fault: HaltReason) {
        self.fault.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(fault);
        self.raised.store(true, Relaxed);
    }

    pub fn is_raised(&self) -> bool {
        self.raised.load(Relaxed)
    }

    pub fn fault(&self) -> Option<HaltReason> {
        *self.fault.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Takes the reason, so that the next step can run.
    pub fn clear(&self) -> Option<HaltReason> {
        self.raised.store(false, Relaxed);
        self.fault.lock().unwrap_or_else(PoisonError::into_inner).take()
    }
}

/// What a clause, or the reducing of a member, has cost and met on this worker.
#[derive(Debug, Default)]
pub(crate) struct Cost {
    pub time: Cell<Duration>,
    pub derivations: Cell<u64>,
    pub hazards: Cell<Hazards>,
}

impl Cost {
    pub fn timing<T>(&self, work: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let result = work();
        self.time.set(self.time.get() + start.elapsed());
        result
    }

    pub fn note(&self, hazards: Hazards) {
        let mut all = self.hazards.get();
        hazards.iter().for_each(|hazard| all.note(hazard));
        self.hazards.set(all);
    }
}
