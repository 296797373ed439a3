//! The connections over which process 0 commands the others, and over which all learn of failed
//! jobs and lost processes.

use std::io::{self, BufReader};
use std::net::{Shutdown, TcpStream};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::file_split::PartitionedFile;
use super::{Membership, frames};
use crate::dataflow::{Halt, HaltReason};
use crate::worker::{DatasetId, JobKind, Loss, Threads};
use crate::{Error, Monitor, wire};

/// How often a process checks whether it has a failure or a lost process to tell the others of.
const TICK: Duration = Duration::from_millis(20);

#[derive(Serialize, Deserialize)]
pub(super) enum Message {
    /// Compile this, to learn its functions.
    Teach(Vec<u8>),
    /// Read your split of this file, keep the rows, and say how many there are.
    ReadPartition(Box<PartitionedFile>),
    SendPartition(DatasetId),
    /// Say whether these two have the same rows.
    ComparePartitions(DatasetId, DatasetId),
    Job(JobKind, Vec<u8>),
    /// The answer to any of those, and why the job has failed if it has.
    Reply(Vec<u8>, Option<HaltReason>),
    FreePartition(DatasetId),
    /// The job of this number has failed.
    Halt(u64),
    Lost(String),
    Heartbeat,
    Goodbye,
}

/// This process's links: one to each follower, or the one to the leader.
pub(super) struct Links {
    sockets: Vec<Mutex<TcpStream>>,
    inboxes: Vec<Mutex<mpsc::Receiver<Message>>>,
    job: Mutex<RunningJob>,
    halt: Arc<Halt>,
    loss: Loss,
}

#[derive(Default)]
struct RunningJob {
    /// Counts jobs, which every process gets in the same order.
    number: u64,
    /// Whether the others know that it has failed, or no longer need to.
    is_told: bool,
    monitor: Monitor,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Links {
    /// Starts listening. `on_loss` is called once, from another thread, if a process is lost.
    pub fn start(
        membership: &Membership,
        sockets: Vec<Option<TcpStream>>,
        threads: &Threads,
        on_loss: impl FnOnce(Error) + Send + 'static,
    ) -> io::Result<Arc<Self>> {
        let (mut writers, mut inboxes, mut readers) = (Vec::new(), Vec::new(), Vec::new());
        for (process, socket) in sockets.into_iter().enumerate() {
            let Some(socket) = socket else { continue };
            socket.set_read_timeout(Some(membership.timeout))?;
            socket.set_write_timeout(Some(membership.timeout))?;
            let (sender, inbox) = mpsc::channel();
            readers.push((socket.try_clone()?, membership.name(process), sender));
            writers.push(Mutex::new(socket));
            inboxes.push(Mutex::new(inbox));
        }
        let (halt, loss) = (Arc::clone(&threads.halt), threads.loss.clone());
        let links = Arc::new(Self { sockets: writers, inboxes, job: Mutex::default(), halt, loss });
        for (socket, name, inbox) in readers {
            let links = Arc::clone(&links);
            std::thread::Builder::new().spawn(move || links.listen(socket, &name, &inbox))?;
        }
        let (watching, heartbeat) = (Arc::clone(&links), membership.timeout / 8);
        std::thread::Builder::new().spawn(move || watching.watch(heartbeat, on_loss))?;
        Ok(links)
    }

    /// Sends to the other end of every link. A failure shows as that link's reader meets it.
    pub fn send(&self, message: &Message) {
        let message = match wire::encode(message) {
            Ok(message) => message,
            Err(error) => return self.loss.report(error.to_string()),
        };
        for socket in &self.sockets {
            let socket = lock(socket);
            if frames::write_message(&mut &*socket, &message).is_err() {
                let _ = socket.shutdown(Shutdown::Both);
            }
        }
    }

    /// The next command or reply from each link.
    pub fn receive(&self) -> Result<Vec<Message>, Error> {
        self.inboxes.iter().map(|inbox| self.loss.receive(&lock(inbox))).collect()
    }

    pub fn set_monitor(&self, monitor: Monitor) {
        lock(&self.job).monitor = monitor;
    }

    pub fn begin_job(&self) {
        let mut job = lock(&self.job);
        (job.number, job.is_told) = (job.number + 1, false);
        self.halt.clear();
    }

    fn listen(&self, socket: TcpStream, name: &str, inbox: &mpsc::Sender<Message>) {
        let mut socket = BufReader::new(socket);
        let reason = loop {
            let unreadable = |error| io::Error::new(io::ErrorKind::InvalidData, error);
            match frames::read_message(&mut socket)
                .and_then(|it| wire::decode(&it).map_err(unreadable))
            {
                Ok(Message::Heartbeat) => {}
                Ok(Message::Lost(reason)) => break reason,
                Ok(Message::Halt(number)) => {
                    let job = lock(&self.job);
                    if job.number == number {
                        self.halt.raise(HaltReason::Elsewhere);
                    }
                }
                Ok(Message::Goodbye) => return drop(inbox.send(Message::Goodbye)),
                Ok(message) => {
                    // Jobs are counted by the reading thread, so that news of a job's failure
                    // cannot be handled before the job itself.
                    if matches!(message, Message::Job(..)) {
                        self.begin_job();
                    }
                    let _ = inbox.send(message);
                }
                Err(error) => break describe_loss(name, &error),
            }
        };
        self.loss.report(reason);
    }

    fn watch(&self, heartbeat: Duration, on_loss: impl FnOnce(Error)) {
        let mut last_beat = Instant::now();
        while !self.loss.is_closed() {
            std::thread::sleep(TICK);
            if let Err(error) = self.loss.check() {
                self.send(&Message::Lost(error.to_string()));
                return on_loss(error);
            }
            let failed = {
                let mut job = lock(&self.job);
                let is_news = !job.is_told && (self.halt.is_raised() || job.monitor.is_cancelled());
                job.is_told |= is_news;
                is_news.then_some(job.number)
            };
            if let Some(number) = failed {
                self.send(&Message::Halt(number));
            } else if last_beat.elapsed() >= heartbeat {
                self.send(&Message::Heartbeat);
                last_beat = Instant::now();
            }
        }
    }
}

fn describe_loss(name: &str, error: &io::Error) -> String {
    match error.kind() {
        io::ErrorKind::WouldBlock | io::ErrorKind::TimedOut => {
            format!("{name} has stopped answering")
        }
        io::ErrorKind::InvalidData | io::ErrorKind::OutOfMemory => {
            format!("what {name} has sent cannot be taken: {error}")
        }
        _ => format!("{name} has gone"),
    }
}
