//! Workers that are connected to those of the other processes.

use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::ops::Range;
use std::time::Duration;

use timely_communication::allocator::ProcessBuilder;
use timely_communication::allocator::zero_copy::initialize::initialize_networking_from_sockets;
use timely_communication::allocator::zero_copy::stream::Stream;
use timely_communication::{AllocatorBuilder, Hooks};

use super::Membership;
use super::buffers::{self, Arrivals};
use crate::worker::{Idling, Loss, Threads};
use crate::{Error, Options};

/// When a data connection breaks, the command link usually knows more about the cause. It gets this
/// long to report first.
const GRACE: Duration = Duration::from_secs(2);

pub(super) fn start(
    membership: &Membership,
    sockets: Vec<Option<TcpStream>>,
    loss: &Loss,
) -> Result<Threads, Error> {
    let workers = membership.workers.get();
    let own = membership.process * workers..(membership.process + 1) * workers;
    let watch = |(process, socket): (usize, Option<TcpStream>)| {
        Some(Watched::new(socket?, membership.name(process), loss, own.clone()))
    };
    let sockets = sockets.into_iter().enumerate().map(watch).collect();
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
    /// Those of this process.
    workers: Range<usize>,
    arrivals: Arrivals,
}

impl Watched {
    fn new(socket: TcpStream, name: String, loss: &Loss, workers: Range<usize>) -> Self {
        Self { socket, name, loss: loss.clone(), arrivals: Arrivals::new(workers.clone()), workers }
    }

    fn fail(&self, reason: String) -> ! {
        self.loss.report(reason);
        loop {
            std::thread::park();
        }
    }

    fn transferred(&self, result: io::Result<usize>) -> Option<usize> {
        match result {
            Ok(count) if count > 0 => Some(count),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => None,
            _ => {
                std::thread::sleep(GRACE);
                self.fail(format!("the connection to {} broke", self.name))
            }
        }
    }
}

impl Read for Watched {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            if let Some(count) = self.transferred((&self.socket).read(buffer)) {
                if let Err(reason) = self.arrivals.note(&buffer[..count]) {
                    self.fail(format!("what {} has sent cannot be taken: {reason}", self.name));
                }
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
        Ok(Self::new(self.socket.try_clone()?, self.name.clone(), &self.loss, self.workers.clone()))
    }

    fn set_nonblocking(&self, nonblocking: bool) -> io::Result<()> {
        self.socket.set_nonblocking(nonblocking)
    }

    fn shutdown(&self, how: Shutdown) -> io::Result<()> {
        self.socket.shutdown(how)
    }
}
