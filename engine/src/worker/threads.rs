//! The worker threads of this process.

use std::any::Any;
use std::rc::Rc;
use std::sync::{Arc, Mutex, OnceLock, mpsc};
use std::time::Duration;

use timely::communication::{AllocatorBuilder, WorkerGuards};

use super::job::Job;
use super::{Idling, Partitions, Post, Worker};
use crate::dataflow::{Baton, Budget, Context, Halt, Router};
use crate::{Error, Limit, Options, memory, wire};

/// Registered functions may be interpreters, which recurse.
const STACK_BYTES: usize = 64 << 20;
/// The address space that one worker takes. Its thread starts on a small stack, and switches to the
/// large one.
const THREAD_BYTES: usize = STACK_BYTES + (4 << 20);
/// The part of a limited address space that stacks may take.
const STACKS_SHARE: f64 = 0.4;
/// How often a thread that waits for replies checks whether a worker has been lost.
const PATIENCE: Duration = Duration::from_millis(100);

type Task = Box<dyn FnOnce(&mut Worker) + Send>;

/// Why no job can be finished any more: a worker or a process has gone. The first reason stands.
#[derive(Clone, Debug, Default)]
pub(crate) struct Loss(Arc<OnceLock<Option<String>>>);

impl Loss {
    pub fn report(&self, reason: String) {
        self.0.get_or_init(|| Some(reason));
    }

    /// Ends a cluster in good order, after which its connections may close.
    pub fn close(&self) {
        self.0.get_or_init(|| None);
    }

    pub fn is_closed(&self) -> bool {
        self.0.get() == Some(&None)
    }

    pub fn check(&self) -> Result<(), Error> {
        self.0.get().cloned().flatten().map_or(Ok(()), |reason| Err(Error::Workers(reason)))
    }

    /// The next message, unless there is a loss first.
    pub fn receive<T>(&self, messages: &mpsc::Receiver<T>) -> Result<T, Error> {
        loop {
            match messages.recv_timeout(PATIENCE) {
                Ok(message) => return Ok(message),
                Err(mpsc::RecvTimeoutError::Timeout) => {}
                // The sender has gone. Its loss is about to be reported, with the cause.
                Err(mpsc::RecvTimeoutError::Disconnected) => std::thread::sleep(PATIENCE),
            }
            self.check()?;
        }
    }
}

/// Reports the loss if a worker's thread unwinds.
struct Departure(Loss);

impl Drop for Departure {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.report("a worker has failed".into());
        }
    }
}

/// The threads of the workers. They end when this is dropped. After a loss or in a cluster some may
/// be blocked for ever, so those are not waited for.
pub(crate) struct Threads {
    tasks: Vec<mpsc::Sender<Task>>,
    /// Behind a lock only so that a cluster can be shared between threads.
    guards: Mutex<Option<WorkerGuards<()>>>,
    pub halt: Arc<Halt>,
    pub loss: Loss,
    pub partitions: Partitions,
}

/// A worker's reply, unless the limit on memory has left it incomplete.
pub(crate) type Reply<J> = Result<<J as Job>::Reply, Limit>;

/// The replies that a job is going to get.
pub(crate) struct Replies<T>(mpsc::Receiver<T>);

impl Threads {
    /// Workers that talk only to each other.
    pub fn alone(options: &Options) -> Result<Self, Error> {
        // Results do not depend on the number of workers, so fewer will do where their stacks would not fit.
        let count = options.workers.get().min(stacks_that_fit(STACKS_SHARE).max(1));
        let has_cores = std::thread::available_parallelism().is_ok_and(|it| it >= options.workers);
        let (allocators, network) =
            timely::CommunicationConfig::Process(count).try_build().map_err(Error::Workers)?;
        let idling = if has_cores { Idling::POLLS } else { Idling::Sleeps };
        Self::start(allocators, network, idling, options, Loss::default())
    }

    /// One worker for each of `allocators`, which `network` keeps connected.
    pub fn start(
        allocators: Vec<AllocatorBuilder>,
        network: Box<dyn Any + Send>,
        idling: Idling,
        options: &Options,
        loss: Loss,
    ) -> Result<Self, Error> {
        let count = allocators.len();
        if stacks_that_fit(1.0) < count {
            let megabytes = count * THREAD_BYTES / 1_000_000;
            return Err(Error::Workers(format!(
                "the workers need {megabytes} MB of address space for their stacks, which `ulimit` does not allow"
            )));
        }
        let (tasks, queues): (Vec<_>, Vec<_>) = (0..count).map(|_| mpsc::channel::<Task>()).unzip();
        let queues = Mutex::new(queues.into_iter().map(Some).collect::<Vec<_>>());
        let (halt, partitions) = (Arc::<Halt>::default(), Partitions::default());
        let shared =
            (options.without_cluster(), Arc::clone(&halt), loss.clone(), partitions.clone());
        let baton = Arc::<Baton>::default();
        let work = move |timely: &mut timely::worker::Worker| {
            let (options, halt, loss, partitions) = shared.clone();
            let _departure = Departure(loss);
            let queue =
                queues.lock().ok().and_then(|mut queues| queues[timely.index() % count].take());
            let router = Router::new(timely.index(), timely.peers(), count);
            let post = Post::new(timely.clone(), router.clone(), idling);
            let (baton, budget) = (Arc::clone(&baton), Budget::default());
            let context = Rc::new(Context { router, options, halt, baton, budget });
            let mut worker = Worker::new(context, post, partitions);
            stacker::grow(STACK_BYTES, || {
                queue.into_iter().flatten().for_each(|task| task(&mut worker))
            });
            timely.installed_dataflows().into_iter().for_each(|it| timely.drop_dataflow(it));
        };
        let config = timely::WorkerConfig::default().idle_spin(Duration::ZERO);
        let guards = timely::execute::execute_from(allocators, network, config, work)
            .map_err(Error::Workers)?;
        Ok(Self { tasks, guards: Some(guards).into(), halt, loss, partitions })
    }

    /// Starts `job` on every worker.
    pub fn send<J: Job>(&self, job: J) -> Replies<Reply<J>> {
        let (job, (reply, replies)) = (Arc::new(job), mpsc::channel());
        for worker in &self.tasks {
            let (job, reply) = (Arc::clone(&job), reply.clone());
            // A worker that has gone has reported the loss.
            let _ = worker.send(Box::new(move |worker| {
                worker.context.budget.restart();
                let outcome = memory::within(worker.context.options.max_memory, || job.run(worker));
                // The job may hold stated rows, which whoever waits expects to have been let go.
                drop(job);
                drop(reply.send(outcome));
            }));
        }
        Replies(replies)
    }

    pub fn wait<T>(&self, replies: Replies<T>) -> Result<Vec<T>, Error> {
        self.tasks.iter().map(|_| self.loss.receive(&replies.0)).collect()
    }

    pub fn run_encoded<J: Job>(&self, job: J) -> Result<Vec<u8>, Error> {
        wire::encode(&self.wait(self.send(job))?)
    }
}

/// How many workers have room in this `share` of the free address space.
fn stacks_that_fit(share: f64) -> usize {
    memory::free_address_space()
        .map_or(usize::MAX, |free| (free as f64 * share) as usize / THREAD_BYTES)
}

impl Drop for Threads {
    fn drop(&mut self) {
        let guards = self.guards.get_mut().ok().and_then(Option::take);
        if self.loss.check().is_ok() && !self.loss.is_closed() {
            self.tasks.clear();
            // A worker's panic has been reported already.
            drop(guards.map(WorkerGuards::join));
        } else {
            std::mem::forget((guards, std::mem::take(&mut self.tasks)));
        }
    }
}
