//! Connecting the processes, and checking that they belong together.
//!
//! A process calls those before it and waits for those after it. Once both ends of a connection have
//! proved that they know the [secret](super::secret), they say who they are. A caller that does not fit is
//! told so and fails. Nothing that calls can end the wait: it is turned away, and named if time runs out.

use std::io;
use std::net::{TcpStream, ToSocketAddrs};
use std::time::{Duration, Instant};

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::Membership;
use super::lobby::Lobby;
use super::secret::{Sealed, time_until};
use crate::Error;

const VERSION: &str = concat!(env!("CARGO_PKG_VERSION"), "+", env!("SOURCE_CHECKSUM"));
const RETRY: Duration = Duration::from_millis(20);
/// A longer timeout is as good as none, and could not be added to the time.
const LONGEST_WAIT: Duration = Duration::from_secs(u32::MAX as u64);

/// By process, a socket for timely and one for commands. Commands go only to and from process 0.
pub(super) struct Sockets {
    pub data: Vec<Option<TcpStream>>,
    pub control: Vec<Option<TcpStream>>,
}

/// Who one end of a connection is. Every release must be able to read it, as well as a call and an answer.
#[derive(Clone, Serialize, Deserialize)]
struct Hello {
    version: String,
    process: usize,
    processes: usize,
    workers: usize,
}

#[derive(Serialize, Deserialize)]
struct Call {
    caller: Hello,
    /// The process that it means to reach.
    called: usize,
    is_control: bool,
}

#[derive(Serialize, Deserialize)]
struct Answer {
    called: Hello,
    is_accepted: bool,
}

/// Connects to the processes before this one, and waits for those after it.
pub(super) fn connect(membership: &Membership) -> Result<Sockets, Error> {
    Meeting::new(membership).hold().map_err(Error::Workers)
}

struct Meeting<'a> {
    membership: &'a Membership,
    hello: Hello,
    deadline: Instant,
}

impl<'a> Meeting<'a> {
    fn new(membership: &'a Membership) -> Self {
        let Membership { hosts, process, workers, timeout, build, .. } = membership;
        let version = format!("{VERSION}.{build}");
        let hello =
            Hello { version, process: *process, processes: hosts.len(), workers: workers.get() };
        let deadline = Instant::now() + LONGEST_WAIT.min(*timeout);
        Self { membership, hello, deadline }
    }

    fn hold(&self) -> Result<Sockets, String> {
        let Membership { hosts, process, secret, .. } = self.membership;
        let address =
            hosts.get(*process).ok_or(format!("there is no host for process {process}"))?;
        let lobby = Lobby::open(address, secret);
        let lobby = lobby.map_err(|error| format!("cannot listen on {address}: {error}"))?;
        let none = || hosts.iter().map(|_| None).collect_vec();
        let mut sockets = Sockets { data: none(), control: none() };
        for other in 0..*process {
            sockets.data[other] = Some(self.call(other, false)?);
            sockets.control[other] = (other == 0).then(|| self.call(other, true)).transpose()?;
        }
        self.wait(lobby, &mut sockets).map(|()| sockets)
    }

    fn wait(&self, mut lobby: Lobby<Call>, sockets: &mut Sockets) -> Result<(), String> {
        let (process, mut turned_away) = (self.hello.process, None);
        loop {
            let lacks = |&it: &usize| {
                sockets.data[it].is_none() || (process == 0 && sockets.control[it].is_none())
            };
            let missing = (process + 1..self.hello.processes).filter(lacks).collect_vec();
            if missing.is_empty() {
                return Ok(());
            }
            if time_until(self.deadline).is_none() {
                let names = missing.into_iter().map(|it| self.membership.name(it)).join(" and ");
                return Err(self.overdue(&names, turned_away));
            }
            let (address, reason) = match lobby.next(RETRY) {
                Some((address, Ok((sealed, call)))) => {
                    (address, self.answer(sealed, &call, sockets).err())
                }
                Some((address, Err(error))) if error.kind() == io::ErrorKind::PermissionDenied => {
                    (address, Some(error.to_string()))
                }
                // Whatever does not greet like tidelog is no concern of ours.
                _ => continue,
            };
            let described =
                |reason| format!("a call from {} was turned away, since {reason}", address.ip());
            turned_away = reason.map(described).or(turned_away);
        }
    }

    /// Takes a connection into `sockets`, or says why not.
    fn answer(&self, mut sealed: Sealed, call: &Call, sockets: &mut Sockets) -> Result<(), String> {
        let Call { caller, called, is_control } = call;
        let side = if *is_control { &mut sockets.control } else { &mut sockets.data };
        let place = self.agree(caller).and_then(|()| {
            if *called != self.hello.process || (*is_control && *called != 0) {
                return Err(format!("it took this process for process {called}"));
            }
            // One that has gone may have been started again.
            let place =
                side.get_mut(caller.process).filter(|it| it.as_ref().is_none_or(has_closed));
            place.filter(|_| caller.process > *called).ok_or_else(|| started_twice(caller.process))
        });
        let sent = sealed.send(&Answer { called: self.hello.clone(), is_accepted: place.is_ok() });
        *place? =
            Some(sent.and_then(|()| sealed.into_socket()).map_err(|error| error.to_string())?);
        Ok(())
    }

    fn call(&self, other: usize, is_control: bool) -> Result<TcpStream, String> {
        let name = self.membership.name(other);
        let mut cause: Option<io::Error> = None;
        while let Some(left) = time_until(self.deadline) {
            let attempt = || {
                let socket = dial(&self.membership.hosts[other], left)?;
                let mut sealed = Sealed::as_caller(socket, &self.membership.secret, self.deadline)?;
                sealed.send(&Call { caller: self.hello.clone(), called: other, is_control })?;
                io::Result::Ok((sealed.receive::<Answer>()?, sealed.into_socket()?))
            };
            match attempt() {
                Ok((Answer { called, .. }, _)) if called.process != other => {
                    return Err(format!("{name} says that it is process {}", called.process));
                }
                Ok((Answer { called, is_accepted }, socket)) => {
                    self.agree(&called)?;
                    return is_accepted.then_some(socket).ok_or(started_twice(self.hello.process));
                }
                // The other process may have given up by the last attempt, which then tells less.
                Err(error) => cause = cause.filter(is_about_the_speaker).or(Some(error)),
            }
            std::thread::sleep(RETRY);
        }
        Err(self.overdue(&name, cause.map(|it| it.to_string())))
    }

    fn overdue(&self, names: &str, cause: Option<String>) -> String {
        let cause = cause.map(|cause| format!(": {cause}")).unwrap_or_default();
        format!("{names} did not come up within the limit of {:?}{cause}", self.membership.timeout)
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
        differ("number of workers", &theirs.workers, &ours.workers)
    }
}

fn started_twice(process: usize) -> String {
    format!("two processes were started as process {process}")
}

/// Whether the error says what answered, and not only that nothing did.
fn is_about_the_speaker(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::PermissionDenied | io::ErrorKind::Other)
}

fn dial(host: &str, timeout: Duration) -> io::Result<TcpStream> {
    let unknown = Err(io::ErrorKind::NotFound.into());
    host.to_socket_addrs()?
        .fold(unknown, |done, it| done.or_else(|_| TcpStream::connect_timeout(&it, timeout)))
}

fn has_closed(socket: &TcpStream) -> bool {
    let peeked = socket.set_nonblocking(true).and_then(|()| socket.peek(&mut [0]));
    let is_open =
        peeked.map_or_else(|it| it.kind() == io::ErrorKind::WouldBlock, |count| count > 0);
    !(is_open && socket.set_nonblocking(false).is_ok())
}

#[cfg(test)]
mod tests {
    use std::net::TcpListener;
    use std::num::NonZeroUsize;

    use super::*;
    use crate::Secret;

    fn free_hosts() -> Vec<String> {
        let listeners = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
        listeners.map(|it| it.local_addr().unwrap().to_string()).to_vec()
    }

    fn member(hosts: &[String], process: usize, build: &str) -> Membership {
        let (workers, timeout) = (NonZeroUsize::MIN, Duration::from_secs(60));
        let (hosts, secret, build) = (hosts.to_vec(), Secret::default(), build.into());
        Membership { hosts, process, workers, timeout, secret, build }
    }

    #[test]
    fn a_process_of_another_build_is_told_so_and_the_wait_goes_on() {
        let hosts = free_hosts();
        std::thread::scope(|scope| {
            let first = scope.spawn(|| connect(&member(&hosts, 0, "old")));
            assert_eq!(
                connect(&member(&hosts, 1, "new")).err().unwrap().to_string(),
                format!(
                    "the version of tidelog is {VERSION}.old in process 0, but {VERSION}.new in process 1"
                )
            );
            assert!(connect(&member(&hosts, 1, "old")).is_ok() && first.join().unwrap().is_ok());
        });
    }

    #[test]
    fn a_place_is_taken_for_as_long_as_its_process_lives() {
        let hosts = free_hosts();
        std::thread::scope(|scope| {
            let first = scope.spawn(|| connect(&member(&hosts, 0, "")));
            let second = member(&hosts, 1, "");
            let held = Meeting::new(&second).call(0, false).unwrap();
            assert_eq!(connect(&second).err(), Some(Error::Workers(started_twice(1))));
            drop(held);
            assert!(connect(&second).is_ok() && first.join().unwrap().is_ok());
        });
    }
}
