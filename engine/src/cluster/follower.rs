//! Every process but the first.

use std::sync::Arc;

use super::link::Message;
use super::{Membership, Registry, leader};
use crate::worker::{Adopt, JobKind, Threads};
use crate::{Error, Facts, Program, RelationName, Table};

/// Works for process 0 until that ends. `compile` makes a program of what it
/// [teaches](super::Cluster::teach).
pub fn follow(
    membership: &Membership,
    compile: impl FnMut(&[u8]) -> Result<Arc<Program>, String>,
) -> Result<(), Error> {
    let (threads, links) = leader::join(membership, drop)?;
    let mut follower = Follower { membership, threads: &threads, compile, shares: Vec::new() };
    let mut serve = || loop {
        for message in links.receive()? {
            if matches!(message, Message::Goodbye) {
                threads.loss.close();
                return Ok(());
            }
            let reply = follower.answer(message)?;
            links.send(&Message::Reply(reply, threads.halt.fault()));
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
    /// This process's part of the files of the next batch run.
    shares: Vec<Option<(RelationName, Table)>>,
}

impl<Compile: FnMut(&[u8]) -> Result<Arc<Program>, String>> Follower<'_, Compile> {
    fn answer(&mut self, message: Message) -> Result<Vec<u8>, Error> {
        match message {
            Message::Teach(lesson) => {
                let name = self.membership.name(self.membership.process);
                let failed =
                    |cause| Error::Workers(format!("{name} cannot compile the program: {cause}"));
                Registry::learn(&*(self.compile)(&lesson).map_err(failed)?);
            }
            Message::ReadShares(files) => {
                self.shares = files.iter().map(|file| file.read_share(self.membership)).collect();
                return Ok(bincode::serialize(&Vec::from_iter(
                    self.shares.iter().map(Option::is_some),
                ))?);
            }
            Message::KeepShares(kept) => {
                self.shares
                    .iter_mut()
                    .zip(kept)
                    .filter(|(_, kept)| !kept)
                    .for_each(|(share, _)| *share = None);
            }
            Message::Job(JobKind::Adopt, job) => {
                let mut facts = Facts::new();
                for (relation, rows) in self.shares.drain(..).flatten() {
                    facts
                        .entry(relation)
                        .or_insert_with(|| Table::new(rows.types().to_vec()))
                        .append(rows);
                }
                return self
                    .threads
                    .run_encoded(Adopt::new(bincode::deserialize::<Adopt>(&job)?.graph, facts));
            }
            Message::Job(kind, job) => return kind.run(&job, self.threads),
            _ => return Err(Error::Workers("process 0 spoke out of turn".into())),
        }
        Ok(Vec::new())
    }
}
