//! Workers that are connected to those of the other processes.

use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::time::Duration;

use timely::communication::allocator::ProcessBuilder;
use timely::communication::allocator::zero_copy::initialize::initialize_networking_from_sockets;
use timely::communication::allocator::zero_copy::stream::Stream;
use timely::communication::{AllocatorBuilder, Hooks};

use super::Membership;
use super::buffers::{self, Arrivals};
use crate::worker::{Idling, Loss, Threads};
use crate::{Error, Options};

/// A link says better than a broken data connection what has happened, so it may speak first.
const GRACE: Duration = Duration::from_secs(2);

pub(super) fn start(
    membership: &Membership,
    sockets: Vec<Option<TcpStream>>,
    loss: &Loss,
) -> Result<Threads, Error> {
    let watch = |(process, socket): (usize, Option<TcpStream>)| {
        Some(Watched::new(socket?, membership.name(process), loss))
    };
    let sockets = sockets.into_iter().enumerate().map(watch).collect();
    let workers = membership.workers.get();
    let hooks = Hooks { refill: buffers::refill(), ..Hooks::default() };
    let local = ProcessBuilder::new_typed_vector(workers, hooks.refill.clone(), None);
    let (allocators, guard) =
        initialize_networking_from_sockets(local, sockets, membership.process, workers, hooks)
            .map_err(|error| Error::Workers(error.to_string()))?;
    let allocators = allocators.into_iter().map(AllocatorBuilder::Tcp).collect();
    // No polling: the threads that send and receive need the cores as well.
    Threads::start(allocators, Box::new(guard), Idling::Sleeps, &Options::default(), loss.clone())
}

/// A socket that reports its failure as a loss and then blocks. Timely would panic.
struct Watched {
    socket: TcpStream,
    name: String,
    loss: Loss,
    arrivals: Arrivals,
}

impl Watched {
    fn new(socket: TcpStream, name: String, loss: &Loss) -> Self {
        Self { socket, name, loss: loss.clone(), arrivals: Arrivals::default() }
    }

    fn transferred(&self, result: io::Result<usize>) -> Option<usize> {
        match result {
            Ok(count) if count > 0 => Some(count),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => None,
            _ => {
                std::thread::sleep(GRACE);
                self.loss.report(format!("the connection to {} broke", self.name));
                loop {
                    std::thread::park();
                }
            }
        }
    }
}

impl Read for Watched {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            if let Some(count) = self.transferred((&self.socket).read(buffer)) {
                self.arrivals.note(&buffer[..count]);
                return Ok(count);
            }
        }
    }
}

impl Write for Watched {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        loop {
            if let Some(count) = self.transferred((&self.socket).write(bytes)) {
                return Ok(count);
            }
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Stream for Watched {
    fn try_clone(&self) -> io::Result<Self> {
        Ok(Self::new(self.socket.try_clone()?, self.name.clone(), &self.loss))
    }

    fn set_nonblocking(&self, nonblocking: bool) -> io::Result<()> {
        self.socket.set_nonblocking(nonblocking)
    }

    fn shutdown(&self, how: Shutdown) -> io::Result<()> {
        self.socket.shutdown(how)
    }
}
