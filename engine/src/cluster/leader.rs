//! Process 0.

use std::fmt;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use serde::de::DeserializeOwned;

use super::link::{Links, Message};
use super::{Membership, handshake, network};
use crate::dataflow::HaltReason;
use crate::worker::{DatasetId, Job, Loss, Partitions, Reply, Threads};
use crate::{Error, Monitor, wire};

/// The other processes, as process 0 has them. Put it in [`Options`](crate::Options) to use them, for
/// one run or session at a time. They end when its last clone is dropped.
#[derive(Clone)]
pub struct Cluster(Arc<Leader>);

struct Leader {
    membership: Membership,
    threads: Threads,
    links: Arc<Links>,
    is_leased: AtomicBool,
    /// Held from a request to its replies, which name no request.
    asking: Mutex<()>,
    datasets: AtomicU64,
}

impl Cluster {
    /// Waits for the other processes. If one is lost later, whatever is running fails, and `on_loss`
    /// is called from another thread.
    pub fn lead(
        membership: &Membership,
        on_loss: impl FnOnce(Error) + Send + 'static,
    ) -> Result<Self, Error> {
        let (threads, links) = join(membership, on_loss)?;
        let (membership, (is_leased, asking, datasets)) = (membership.clone(), Default::default());
        Ok(Self(Arc::new(Leader { membership, threads, links, is_leased, asking, datasets })))
    }

    /// Has each follower compile `lesson`, so that it knows the functions of the program that is
    /// about to be run. What the bytes mean is up to the caller of [`follow`](super::follow).
    pub fn teach(&self, lesson: Vec<u8>) -> Result<(), Error> {
        self.ask::<()>(&Message::Teach(lesson), || ()).map(drop)
    }

    pub(super) fn membership(&self) -> &Membership {
        &self.0.membership
    }

    pub(super) fn partitions(&self) -> &Partitions {
        &self.0.threads.partitions
    }

    pub(super) fn next_dataset(&self) -> DatasetId {
        DatasetId(self.0.datasets.fetch_add(1, Relaxed))
    }

    /// Sends a `message` that has no reply.
    pub(super) fn tell(&self, message: &Message) {
        self.0.links.send(message);
    }

    /// Sends `message`, does this process's `own` part, and gathers the followers' replies.
    pub(super) fn ask<T: DeserializeOwned>(
        &self,
        message: &Message,
        own: impl FnOnce(),
    ) -> Result<Vec<(T, Option<HaltReason>)>, Error> {
        let _asking = self.0.asking.lock().unwrap_or_else(PoisonError::into_inner);
        self.0.threads.loss.check()?;
        self.tell(message);
        own();
        let decode = |message| match message {
            Message::Reply(reply, fault) => Ok((wire::decode(&reply)?, fault)),
            _ => Err(Error::Workers("a process answered out of turn".into())),
        };
        self.0.links.receive()?.into_iter().map(decode).collect()
    }

    pub(crate) fn lease(&self, monitor: Monitor) -> Result<Lease, Error> {
        if self.0.is_leased.swap(true, Relaxed) {
            return Err(Error::Workers("the cluster is busy with another run or session".into()));
        }
        self.0.links.set_monitor(monitor);
        Ok(Lease(self.clone()))
    }
}

/// Connects this process to the others and starts its workers.
pub(super) fn join(
    membership: &Membership,
    on_loss: impl FnOnce(Error) + Send + 'static,
) -> Result<(Threads, Arc<Links>), Error> {
    let sockets = handshake::connect(membership)?;
    let threads = network::start(membership, sockets.data, &Loss::default())?;
    let links = Links::start(membership, sockets.control, &threads, on_loss).map_err(|error| {
        threads.loss.report(error.to_string());
        Error::Workers(error.to_string())
    })?;
    Ok((threads, links))
}

impl Drop for Leader {
    fn drop(&mut self) {
        let farewell = self
            .threads
            .loss
            .check()
            .map_or_else(|it| Message::Lost(it.to_string()), |()| Message::Goodbye);
        self.threads.loss.close();
        self.links.send(&farewell);
    }
}

impl fmt::Debug for Cluster {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.membership.fmt(f)
    }
}

/// The sole use of a cluster's workers.
pub(crate) struct Lease(Cluster);

impl Lease {
    pub fn cluster(&self) -> &Cluster {
        &self.0
    }

    /// Runs `job` on every worker, and gives the replies and the fault that it has raised.
    pub fn run<J: Job>(&self, job: J) -> Result<(Vec<Reply<J>>, Option<HaltReason>), Error> {
        let Leader { threads, links, .. } = &*self.0.0;
        let (message, mut own) = (Message::Job(J::KIND, wire::encode(&job)?), Ok(Vec::new()));
        links.begin_job();
        let others =
            self.0.ask::<Vec<Reply<J>>>(&message, || own = threads.wait(threads.send(job)))?;
        let (mut replies, mut faults) = (own?, vec![threads.halt.clear()]);
        for (more, fault) in others {
            replies.extend(more);
            faults.push(fault);
        }
        Ok((replies, faults.into_iter().flatten().find(|it| !matches!(it, HaltReason::Elsewhere))))
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.0.0.is_leased.store(false, Relaxed);
    }
}
