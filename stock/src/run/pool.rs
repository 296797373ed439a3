//! The worker threads, and the watch that the calling thread keeps over them.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, mpsc};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use itertools::Itertools;
use tidelog_engine::{
    Error, Limit, Options, Program, RelationName, Span, Warning, poll_memory, within_memory,
};
use timely::communication::allocator::ProcessBuilder;
use timely::communication::{Allocator, AllocatorBuilder};
use timely::worker::Worker;
use timely::{CommunicationConfig, WorkerConfig};

use super::Update;
use super::worker::{Afterwards, Changes, Command, Wanted, serve};
use crate::Supervisor;
use crate::supervisor::RULE_AT_WORK;

/// Registered functions may be interpreters, which recurse.
const STACK_BYTES: usize = 64 << 20;
/// How often the limits are looked at while the workers evaluate.
const WATCH_INTERVAL: Duration = Duration::from_millis(2);
const UPDATES_PER_COMMAND: usize = 1024;

/// Workers that run one program. They end when this is dropped, or when a step fails.
pub(super) struct Pool {
    supervisor: Arc<Supervisor>,
    commands: Vec<mpsc::Sender<Command>>,
    replies: mpsc::Receiver<Changes>,
    /// Each ends with the rule that it was last at work on.
    threads: Vec<JoinHandle<Option<Span>>>,
}

impl Pool {
    pub fn start(program: Arc<Program>, wanted: &Wanted, options: &Options) -> Result<Self, Error> {
        let (reply, replies) = mpsc::channel();
        let (supervisor, commands, threads) = (Supervisor::new(options), Vec::new(), Vec::new());
        let mut pool = Self { supervisor, commands, replies, threads };
        let (allocators, _) = CommunicationConfig::Process(options.workers.get())
            .try_build()
            .map_err(Error::Workers)?;
        let mut starts = Vec::new();
        for _ in &allocators {
            let (start, started) = mpsc::channel::<ProcessBuilder>();
            let (command, commands) = mpsc::channel();
            let (program, wanted) = (Arc::clone(&program), wanted.clone());
            let (supervisor, reply) = (Arc::clone(&pool.supervisor), reply.clone());
            let work = move || {
                let config = WorkerConfig::default().idle_spin(Duration::ZERO);
                let allocator = Allocator::Process(started.recv().ok()?.build());
                let mut worker = Worker::new(config, allocator, Some(Instant::now()));
                let work = || serve(&mut worker, &program, &wanted, &supervisor, &commands, &reply);
                if catch_unwind(AssertUnwindSafe(work)).is_err() {
                    // After an interruption nobody asks for this error.
                    supervisor.fail(Error::Workers("a worker has failed".into()));
                }
                RULE_AT_WORK.get()
            };
            let thread = thread::Builder::new().stack_size(STACK_BYTES).spawn(work);
            let cannot_start = |error| Error::Workers(format!("a worker cannot start: {error}"));
            pool.threads.push(thread.map_err(cannot_start)?);
            pool.commands.push(command);
            starts.push(start);
        }
        // Workers wait for each other as they connect, so none begins before all exist.
        for (start, allocator) in starts.iter().zip(allocators) {
            let AllocatorBuilder::Process(builder) = allocator else {
                unreachable!("one process was asked for")
            };
            _ = start.send(builder);
        }
        Ok(pool)
    }

    /// Applies `updates` to the stated facts as one step. After an error the pool is of no more use.
    pub fn step(
        &mut self,
        updates: impl Iterator<Item = (RelationName, Update)>,
        afterwards: Afterwards,
    ) -> Result<Changes, Error> {
        let max_memory = self.supervisor.options.max_memory;
        let outcome = within_memory(max_memory, || self.watched_step(updates, afterwards));
        outcome.unwrap_or_else(|limit| Err(Error::beyond(limit))).map_err(|mut error| {
            let rule_at_work = self.stop();
            if let Error::Limit { span, .. } = &mut error {
                *span = span.or(rule_at_work);
            }
            error
        })
    }

    pub fn warnings(&self) -> Vec<Warning> {
        self.supervisor.warnings()
    }

    fn watched_step(
        &self,
        updates: impl Iterator<Item = (RelationName, Update)>,
        afterwards: Afterwards,
    ) -> Result<Changes, Error> {
        let started = Instant::now();
        // A worker that no longer listens has told the supervisor why.
        let chunks = updates.chunks(UPDATES_PER_COMMAND);
        for (chunk, worker) in chunks.into_iter().zip(self.commands.iter().cycle()) {
            _ = worker.send(Command::Update(chunk.collect()));
            self.check_limits(started)?;
        }
        self.commands.iter().for_each(|worker| _ = worker.send(Command::Commit(afterwards)));

        let (mut changes, mut busy) = (Changes::new(), self.commands.len());
        while busy > 0 {
            if let Ok(share) = self.replies.recv_timeout(WATCH_INTERVAL) {
                share
                    .into_iter()
                    .for_each(|(name, it)| changes.entry(name).or_default().extend(it));
                busy -= 1;
            }
            self.check_limits(started)?;
        }
        Ok(changes)
    }

    fn check_limits(&self, started: Instant) -> Result<(), Error> {
        let Options { monitor, max_time, .. } = &self.supervisor.options;
        self.supervisor.check()?;
        if monitor.is_cancelled() {
            return Err(Error::Cancelled);
        }
        let late = max_time.filter(|&limit| started.elapsed() > limit).map(Limit::Time);
        late.or_else(poll_memory).map_or(Ok(()), |limit| Err(Error::beyond(limit)))
    }

    /// Ends the workers, and gives a rule that one of them was at work on.
    fn stop(&mut self) -> Option<Span> {
        self.supervisor.interrupt();
        self.commands.clear();
        self.threads.drain(..).filter_map(|thread| thread.join().ok()?).max()
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        self.stop();
    }
}
