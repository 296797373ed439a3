//! Starting the workers and giving them jobs.

use std::rc::Rc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, mpsc};
use std::thread::JoinHandle;
use std::time::Duration;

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
    threads: Vec<JoinHandle<()>>,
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
        let (allocators, _) =
            timely::CommunicationConfig::Process(peers).try_build().map_err(Error::Workers)?;
        let mut pool = Self { jobs: Vec::new(), threads: Vec::new(), halt: Arc::default() };
        let lost = Arc::new(AtomicBool::new(false));
        for (index, allocator) in allocators.into_iter().enumerate() {
            let (sender, jobs) = mpsc::channel::<Job>();
            let context = Context {
                worker: index,
                peers,
                options: options.clone(),
                halt: Arc::clone(&pool.halt),
            };
            let (config, lost) = (config.clone(), Arc::clone(&lost));
            let work = move || {
                let _departure = Departure(Arc::clone(&lost));
                let timely = timely::worker::Worker::new(config, allocator.build(), None);
                let context = Rc::new(context);
                let post = Post::new(timely, Rc::clone(&context), lost);
                let (stores, flows, hazards) = Default::default();
                let mut worker = Worker { context, stores, flows, post, hazards };
                jobs.into_iter().for_each(|job| job(&mut worker));
            };
            let thread =
                std::thread::Builder::new().name(format!("worker {index}")).stack_size(STACK_BYTES);
            match thread.spawn(work) {
                Ok(thread) => pool.threads.push(thread),
                Err(error) => {
                    // Those that did start wait for this one, so they cannot be joined.
                    pool.threads.clear();
                    return Err(Error::Workers(error.to_string()));
                }
            }
            pool.jobs.push(sender);
        }
        Ok(pool)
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
        for thread in self.threads.drain(..) {
            // A worker's panic has been reported as an error already.
            let _ = thread.join();
        }
    }
}
