//! What one evaluation may spend, and what it notes on the way.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use tidelog_engine::{self as engine, Limit, Monitor, Warning, poll_memory, within_memory};

use crate::error::Result;
use crate::tape::Tape;
use crate::{Error, Settings};

/// The limits are looked at after so many units of work.
const WORK_BETWEEN_CHECKS: usize = 4096;

pub(crate) struct Effort {
    pub max_nodes: usize,
    pub max_states: usize,
    pub max_rounds: u32,
    pub tape: Tape,
    pub warnings: BTreeSet<Warning>,
    /// Why the tape does not give the gradients, if it does not.
    pub without_gradient: Option<Error>,
    max_memory: Option<usize>,
    max_time: Option<Duration>,
    started: Instant,
    monitor: Monitor,
    unreported: usize,
    /// The work that is left of the present turn. Without any, it is over.
    turn: Option<usize>,
}

impl Effort {
    pub fn new(settings: Settings, options: &engine::Options) -> Self {
        Self {
            max_nodes: settings.max_nodes,
            max_states: settings.max_states,
            max_rounds: options.max_rounds,
            tape: Tape::default(),
            warnings: BTreeSet::new(),
            without_gradient: None,
            max_memory: options.max_memory,
            max_time: options.max_time,
            started: Instant::now(),
            monitor: options.monitor.clone(),
            unreported: 0,
            turn: None,
        }
    }

    /// For going back to a state that was within the limits, by a way that need not be.
    pub fn without_limits(mut self) -> Self {
        (self.max_nodes, self.max_states, self.max_rounds) = (usize::MAX, usize::MAX, u32::MAX);
        (self.max_memory, self.max_time) = (None, None);
        self
    }

    /// Runs `work` within the limit on memory. It must not call the engine, which keeps to that limit in its own way.
    pub fn run<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let mut done = None;
        // Work that is refused memory fails by itself, and says more than the refusal does.
        _ = within_memory(self.max_memory, || done = Some(work(self)));
        self.monitor.count_rows(std::mem::take(&mut self.unreported));
        done.expect("the work has run")
    }

    /// Runs `work`, but stops it after about so many `units`, as a cancellation would. Tells whether it has finished.
    pub fn for_a_turn(
        &mut self,
        units: usize,
        work: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<bool> {
        self.turn = Some(units);
        let done = work(self);
        let is_over = self.turn.take() == Some(0);
        match done {
            Err(Error::Engine(engine::Error::Cancelled)) if is_over => self.check().map(|()| false),
            done => done.map(|()| true),
        }
    }

    /// Counts some `units` of work, each about as much as looking at one derivation. Fails if it is time to stop.
    #[inline]
    pub fn spend(&mut self, units: usize) -> Result<()> {
        self.unreported += units;
        if self.unreported < WORK_BETWEEN_CHECKS { Ok(()) } else { self.check() }
    }

    #[cold]
    fn check(&mut self) -> Result<()> {
        self.turn = self.turn.map(|it| it.saturating_sub(self.unreported));
        self.monitor.count_rows(std::mem::take(&mut self.unreported));
        if self.monitor.is_cancelled() || self.turn == Some(0) {
            return Err(engine::Error::Cancelled.into());
        }
        let overtime = self.max_time.filter(|&it| self.started.elapsed() > it);
        overtime.map(Limit::Time).or_else(poll_memory).map_or(Ok(()), |limit| Err(limit.into()))
    }
}
