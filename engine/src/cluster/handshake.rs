//! Connecting the processes, and checking that they belong together.

use std::io::{self, Read, Write};
use std::net::{TcpListener, TcpStream, ToSocketAddrs};
use std::time::{Duration, Instant};

use bincode::Options as _;
use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::Membership;
use crate::Error;

const GREETING: &[u8; 8] = b"tidelog\0";
const VERSION: &str = concat!(env!("CARGO_PKG_VERSION"), "+", env!("SOURCE_CHECKSUM"));
const RETRY: Duration = Duration::from_millis(20);
/// How long a connection that was accepted may take to say who it is.
const GREETING_TIMEOUT: Duration = Duration::from_secs(2);

/// By process, a socket for timely and one for commands. Commands go only to and from process 0.
pub(super) struct Sockets {
    pub data: Vec<Option<TcpStream>>,
    pub control: Vec<Option<TcpStream>>,
}

/// What each end of a connection says first. Every release must be able to read it.
#[derive(Clone, Serialize, Deserialize)]
struct Hello {
    version: String,
    process: usize,
    processes: usize,
    workers: usize,
    is_control: bool,
}

/// Connects to the processes before this one, and waits for those after it.
pub(super) fn connect(membership: &Membership) -> Result<Sockets, Error> {
    connect_as(membership, VERSION).map_err(Error::Workers)
}

fn connect_as(membership: &Membership, version: &str) -> Result<Sockets, String> {
    let Membership { hosts, process, workers, timeout } = membership;
    let address = hosts.get(*process).ok_or(format!("there is no host for process {process}"))?;
    let listener = TcpListener::bind(address).and_then(|it| it.set_nonblocking(true).map(|()| it));
    let listener = listener.map_err(|error| format!("cannot listen on {address}: {error}"))?;
    let (version, processes, workers) = (version.to_owned(), hosts.len(), workers.get());
    let hello = Hello { version, process: *process, processes, workers, is_control: false };
    let meeting = Meeting { membership, hello, started: Instant::now() };
    let none = || hosts.iter().map(|_| None).collect_vec();
    let mut sockets = Sockets { data: none(), control: none() };

    for other in 0..*process {
        sockets.data[other] = Some(meeting.call(other, false)?);
        sockets.control[other] = (other == 0).then(|| meeting.call(other, true)).transpose()?;
    }
    loop {
        let lacks = |&it: &usize| {
            sockets.data[it].is_none() || (*process == 0 && sockets.control[it].is_none())
        };
        let missing = (process + 1..processes).filter(lacks).collect_vec();
        if missing.is_empty() {
            return Ok(sockets);
        }
        if meeting.left().is_none() {
            let names = missing.into_iter().map(|it| membership.name(it)).format(" and ");
            return Err(format!("{names} did not come up within the limit of {timeout:?}"));
        }
        let Ok((mut socket, _)) = listener.accept() else {
            std::thread::sleep(RETRY);
            continue;
        };
        // Whatever does not greet like tidelog is no concern of ours.
        let Ok(theirs) = greet(&mut socket, &meeting.hello, GREETING_TIMEOUT) else { continue };
        meeting.agree(&theirs)?;
        let side = if theirs.is_control { &mut sockets.control } else { &mut sockets.data };
        if theirs.process <= *process || side[theirs.process].replace(socket).is_some() {
            return Err(format!("two processes were started as process {}", theirs.process));
        }
    }
}

struct Meeting<'a> {
    membership: &'a Membership,
    hello: Hello,
    started: Instant,
}

impl Meeting<'_> {
    fn left(&self) -> Option<Duration> {
        self.membership.timeout.checked_sub(self.started.elapsed()).filter(|left| !left.is_zero())
    }

    fn call(&self, other: usize, is_control: bool) -> Result<TcpStream, String> {
        let name = self.membership.name(other);
        let mut cause = io::Error::from(io::ErrorKind::TimedOut);
        while let Some(left) = self.left() {
            let attempt = || {
                let mut addresses = self.membership.hosts[other].to_socket_addrs()?;
                let first = TcpStream::connect_timeout(
                    &addresses.next().ok_or(io::ErrorKind::NotFound)?,
                    left,
                );
                let mut socket = addresses.fold(first, |done, it| {
                    done.or_else(|_| TcpStream::connect_timeout(&it, left))
                })?;
                Ok((greet(&mut socket, &Hello { is_control, ..self.hello.clone() }, left)?, socket))
            };
            match attempt() {
                Ok((theirs, _)) if theirs.process != other => {
                    return Err(format!("{name} says that it is process {}", theirs.process));
                }
                Ok((theirs, socket)) => return self.agree(&theirs).map(|()| socket),
                Err(error) => cause = error,
            }
            std::thread::sleep(RETRY);
        }
        Err(format!(
            "{name} did not come up within the limit of {:?}: {cause}",
            self.membership.timeout
        ))
    }

    fn agree(&self, theirs: &Hello) -> Result<(), String> {
        let ours = &self.hello;
        let differ = |what: &str, theirs_has: &dyn ToString, ours_has: &dyn ToString| {
            let (theirs_has, ours_has) = (theirs_has.to_string(), ours_has.to_string());
            if theirs_has == ours_has {
                return Ok(());
            }
            let (them, us) = (theirs.process, ours.process);
            Err(format!(
                "the {what} is {theirs_has} in process {them}, but {ours_has} in process {us}"
            ))
        };
        differ("version of tidelog", &theirs.version, &ours.version)?;
        differ("number of hosts", &theirs.processes, &ours.processes)?;
        differ("number of workers", &theirs.workers, &ours.workers)?;
        (theirs.process < ours.processes)
            .then_some(())
            .ok_or("a process has no line in the hosts file".into())
    }
}

fn greet(socket: &mut TcpStream, hello: &Hello, timeout: Duration) -> io::Result<Hello> {
    let encoding = bincode::options().with_limit(1 << 10);
    socket.set_nonblocking(false)?;
    socket.set_nodelay(true)?;
    socket.set_read_timeout(Some(timeout))?;
    socket.write_all(
        &[&GREETING[..], &encoding.serialize(hello).map_err(io::Error::other)?].concat(),
    )?;
    let mut greeting = [0; GREETING.len()];
    socket.read_exact(&mut greeting)?;
    if greeting != *GREETING {
        return Err(io::Error::other("something other than tidelog answers there"));
    }
    let theirs = encoding.deserialize_from(&*socket).map_err(io::Error::other)?;
    socket.set_read_timeout(None)?;
    Ok(theirs)
}

#[cfg(test)]
mod tests {
    use std::num::NonZeroUsize;

    use super::*;

    #[test]
    fn processes_of_different_versions_both_say_so() {
        let listeners = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
        let hosts = listeners.map(|it| it.local_addr().unwrap().to_string()).to_vec();
        let start = |process, version: &'static str| {
            let timeout = Duration::from_secs(30);
            let membership =
                Membership { hosts: hosts.clone(), process, workers: NonZeroUsize::MIN, timeout };
            std::thread::spawn(move || connect_as(&membership, version).err())
        };
        let errors = [start(0, "1.0.0"), start(1, "1.1.0")].map(|it| it.join().unwrap().unwrap());
        assert_eq!(
            errors[0],
            "the version of tidelog is 1.1.0 in process 1, but 1.0.0 in process 0"
        );
        assert_eq!(
            errors[1],
            "the version of tidelog is 1.0.0 in process 0, but 1.1.0 in process 1"
        );
    }
}
