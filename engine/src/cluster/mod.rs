//! One evaluation across several processes.
//!
//! Process 0 leads. It lowers the program, and sends each job in order over a [`link`] to each of
//! the other processes, which follow. Records travel between any two processes over timely's own
//! connections. With three processes of two workers each, a rule runs just as it would on six
//! workers of one process.
//!
//! Each process reads its own part of a fact file, and keeps that partition under an id by which
//! jobs can find it.
//!
//! Two things cannot be sent as they are. An interned id means nothing in another process, so it is
//! replaced by its value on the way out and interned again on arrival, and rows are routed by a
//! hash of their values. Registered functions are code, so a follower is first *taught* the
//! program: it compiles the same source text, and finds the functions there.

mod buffers;
mod file_split;
mod follower;
mod frames;
mod handshake;
mod leader;
mod link;
mod lobby;
mod network;
mod partitioned;
mod registry;
mod secret;

use std::num::NonZeroUsize;
use std::time::Duration;

pub use follower::follow;
pub use leader::Cluster;
pub(crate) use leader::Lease;
pub(crate) use partitioned::Partitioned;
pub(crate) use registry::Registry;
pub use secret::Secret;

/// A process's place in a cluster.
#[derive(Clone, Debug)]
pub struct Membership {
    /// The `host:port` of each process.
    pub hosts: Vec<String>,
    /// The position of this one, which listens on that address and no other.
    pub process: usize,
    /// The number of workers in each process.
    pub workers: NonZeroUsize,
    /// How long to wait for the others to start, and later for one that has fallen silent.
    pub timeout: Duration,
    /// What both ends of every connection must prove that they know.
    pub secret: Secret,
    /// Tells builds of the code above the engine apart, which followers run too. All must have the same.
    pub build: String,
}

impl Membership {
    fn name(&self, process: usize) -> String {
        format!("process {process} at {}", self.hosts[process])
    }
}
