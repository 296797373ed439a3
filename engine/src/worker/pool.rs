//! Starting the workers and giving them jobs.

use std::rc::Rc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use timely::CommunicationConfig;
use timely::communication::WorkerGuards;

use super::{Halted, Post, Worker};
use crate::dataflow::{Context, Fault, Halt};
use crate::lower::Graph;
use crate::{Error, Options};

/// Registered functions may be interpreters, which recurse.
const STACK_BYTES: usize = 256 << 20;
/// Waking a thread takes longer than most rounds of an edit, so a worker polls this long first.
const IDLE_SPIN: Duration = Duration::from_micros(200);

type Job = Box<dyn FnOnce(&mut Worker) + Send>;

/// The worker threads, which end when this is dropped.
pub(crate) struct Pool {
    jobs: Vec<mpsc::Sender<Job>>,
    threads: Option<WorkerGuards<()>>,
    halt: Arc<Halt>,
}

/// Tells the other workers when this one's thread ends, so that none waits for it for ever.
struct Departure(Arc<AtomicBool>);

impl Drop for Departure {
    fn drop(&mut self) {
        self.0.fetch_or(std::thread::panicking(), Relaxed);
    }
}

impl Pool {
    pub fn start(options: &Options) -> Result<Self, Error> {
        let peers = options.workers.get();
        let has_cores = std::thread::available_parallelism().is_ok_and(|it| it >= options.workers);
        let config = timely::WorkerConfig::default().idle_spin(if has_cores {
            IDLE_SPIN
        } else {
            Duration::ZERO
        });
        let (jobs, queues): (Vec<_>, Vec<_>) = (0..peers).map(|_| mpsc::channel::<Job>()).unzip();
        let queues = Mutex::new(queues.into_iter().map(Some).collect::<Vec<_>>());
        let (halt, lost) = (Arc::<Halt>::default(), Arc::<AtomicBool>::default());
        let (options, shared_halt) = (options.clone(), Arc::clone(&halt));
        let work = move |timely: &mut timely::worker::Worker| {
            let _departure = Departure(Arc::clone(&lost));
            let worker = timely.index();
            let queue = queues.lock().ok().and_then(|mut queues| queues[worker].take());
            let (options, halt) = (options.clone(), Arc::clone(&shared_halt));
            let context = Rc::new(Context { worker, peers, options, halt });
            let post = Post::new(timely.clone(), Rc::clone(&context), Arc::clone(&lost));
            let (stores, flows, hazards) = Default::default();
            let mut worker = Worker { context, stores, flows, post, hazards };
            stacker::grow(STACK_BYTES, || {
                queue.into_iter().flatten().for_each(|job| job(&mut worker))
            });
            timely.installed_dataflows().into_iter().for_each(|it| timely.drop_dataflow(it));
        };
        let config =
            timely::Config { communication: CommunicationConfig::Process(peers), worker: config };
        let threads = timely::execute(config, work).map_err(Error::Workers)?;
        Ok(Self { jobs, threads: Some(threads), halt })
    }

    /// Runs `job` on every worker and gathers the answers.
    pub fn run<T: Send + 'static>(
        &self,
        job: impl Fn(&mut Worker) -> T + Send + Sync + 'static,
    ) -> Result<Vec<T>, Error> {
        let (job, (reply, replies)) = (Arc::new(job), mpsc::channel());
        for worker in &self.jobs {
            let (job, reply) = (Arc::clone(&job), reply.clone());
            // A worker that has gone shows in the number of answers.
            let _ = worker.send(Box::new(move |worker| drop(reply.send(job(worker)))));
        }
        drop(reply);
        let answers: Vec<T> = replies.into_iter().take(self.jobs.len()).collect();
        if answers.len() == self.jobs.len() {
            Ok(answers)
        } else {
            Err(Error::Workers("a worker has ended".into()))
        }
    }

    /// As [`run`](Self::run), for a job that evaluates part of `graph` and so may fail.
    pub fn try_run<T: Send + 'static>(
        &self,
        graph: &Graph,
        job: impl Fn(&mut Worker) -> Result<T, Halted> + Send + Sync + 'static,
    ) -> Result<Vec<T>, Error> {
        let answers: Result<Vec<T>, Halted> = self.run(job)?.into_iter().collect();
        let fault = self.halt.clear();
        let span = |origin: Option<_>| graph.spans.get(&origin?).copied();
        answers.map_err(|Halted| match fault {
            Some(Fault::Limit(limit, origin)) => Error::Limit { limit, span: span(origin) },
            Some(Fault::WrongType(origin)) => Error::Invalid {
                reason: "a registered function gave a value of another type than it declares"
                    .into(),
                span: span(origin),
            },
            Some(Fault::Cancelled) | None => Error::Cancelled,
        })
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        self.jobs.clear();
        // A worker's panic has been reported as an error already.
        drop(self.threads.take().map(WorkerGuards::join));
    }
}
