//! Every process but the first.

use std::sync::Arc;

use super::link::Message;
use super::{Membership, Registry, leader};
use crate::worker::Threads;
use crate::{Error, Program, wire};

/// Works for process 0 until that ends. `compile` makes a program of what it
/// [teaches](super::Cluster::teach).
pub fn follow(
    membership: &Membership,
    compile: impl FnMut(&[u8]) -> Result<Arc<Program>, String>,
) -> Result<(), Error> {
    let (threads, links) = leader::join(membership, drop)?;
    let mut follower = Follower { membership, threads: &threads, compile };
    let mut serve = || loop {
        for message in links.receive()? {
            match message {
                Message::Goodbye => {
                    threads.loss.close();
                    return Ok(());
                }
                Message::FreePartition(id) => threads.partitions.remove(id),
                _ => links.send(&Message::Reply(follower.answer(message)?, threads.halt.fault())),
            }
        }
    };
    serve().inspect_err(|error: &Error| {
        threads.loss.report(error.to_string());
        links.send(&Message::Lost(error.to_string()));
    })
}

struct Follower<'a, Compile> {
    membership: &'a Membership,
    threads: &'a Threads,
    compile: Compile,
}

impl<Compile: FnMut(&[u8]) -> Result<Arc<Program>, String>> Follower<'_, Compile> {
    fn answer(&mut self, message: Message) -> Result<Vec<u8>, Error> {
        let partitions = &self.threads.partitions;
        Ok(match message {
            Message::Teach(lesson) => {
                let name = self.membership.name(self.membership.process);
                let failed =
                    |cause| Error::Workers(format!("{name} cannot compile the program: {cause}"));
                Registry::learn(&*(self.compile)(&lesson).map_err(failed)?);
                Vec::new()
            }
            Message::ReadPartition(file) => {
                wire::encode(&file.read_partition(self.membership, partitions, &mut Vec::new()))?
            }
            Message::SendPartition(id) => wire::encode(&partitions.get(id))?,
            Message::ComparePartitions(a, b) => {
                wire::encode(&(partitions.get(a) == partitions.get(b)))?
            }
            Message::Job(kind, job) => kind.run(&job, self.threads)?,
            _ => return Err(Error::Workers("process 0 spoke out of turn".into())),
        })
    }
}
