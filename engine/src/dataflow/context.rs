//! What operators know of their worker, and how they report trouble and cost.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::{Parcel, Port};
use crate::lower::Origin;
use crate::trace::Records;
use crate::{Hazards, Limit, Options};

/// One worker's view of an evaluation.
pub(crate) struct Context {
    pub worker: usize,
    pub peers: usize,
    pub options: Options,
    pub halt: Arc<Halt>,
}

impl Context {
    /// Whether the step has failed. Operators then drop their records, which drains the dataflow.
    pub fn halted(&self) -> bool {
        if self.options.monitor.is_cancelled() {
            self.halt.raise(Fault::Cancelled);
        }
        self.halt.raised.load(Relaxed)
    }

    /// Parcels that take `records` to the owners of the words at `route`, or without a route, to
    /// every worker.
    pub fn parcels(
        &self,
        port: Port,
        records: Records,
        route: Option<&[usize]>,
    ) -> impl Iterator<Item = Parcel> + use<> {
        let parts = match route {
            Some(route) => records.scatter(route, self.peers),
            None => vec![records; self.peers],
        };
        let parts = parts.into_iter().enumerate().filter(|(_, part)| !part.is_empty());
        parts.map(move |(worker, part)| Parcel::new(port, worker, part))
    }
}

/// Why a step stopped.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Fault {
    Cancelled,
    Limit(Limit, Option<Origin>),
    /// Something registered yielded a value that is not of its declared type.
    WrongType(Option<Origin>),
}

/// The first fault of the running step, shared by all workers.
#[derive(Debug, Default)]
pub(crate) struct Halt {
    raised: AtomicBool,
    fault: Mutex<Option<Fault>>,
}

impl Halt {
    pub fn raise(&self, fault: Fault) {
        self.fault.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(fault);
        self.raised.store(true, Relaxed);
    }

    /// Takes the fault, so that the next step can run.
    pub fn clear(&self) -> Option<Fault> {
        self.raised.store(false, Relaxed);
        self.fault.lock().unwrap_or_else(PoisonError::into_inner).take()
    }
}

/// What a clause, or the settling of a member, has cost and met on this worker.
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
