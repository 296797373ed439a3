//! The connections that have been accepted and have yet to prove themselves.
//!
//! Each has a thread of its own, so one that is slow or silent keeps no other waiting.

use std::collections::VecDeque;
use std::io;
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::mpsc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use serde::de::DeserializeOwned;

use super::secret::{Sealed, Secret};

/// How long a connection may take to prove itself.
const PATIENCE: Duration = Duration::from_secs(10);
/// With more connections than this, the oldest is dropped. A real process then calls again.
const PLACES: usize = 128;
const STACK_BYTES: usize = 256 << 10;

/// Where a connection came from, and if it has proved itself, what it said first.
pub(super) type Arrival<T> = (SocketAddr, io::Result<(Sealed, T)>);

pub(super) struct Lobby<T> {
    listener: TcpListener,
    secret: Secret,
    waiting: VecDeque<Guest>,
    announce: mpsc::Sender<Arrival<T>>,
    arrivals: mpsc::Receiver<Arrival<T>>,
}

struct Guest {
    socket: TcpStream,
    thread: JoinHandle<()>,
}

impl<T: DeserializeOwned + Send + 'static> Lobby<T> {
    pub fn open(address: &str, secret: &Secret) -> io::Result<Self> {
        let (listener, (announce, arrivals)) = (TcpListener::bind(address)?, mpsc::channel());
        listener.set_nonblocking(true)?;
        Ok(Self { listener, secret: secret.clone(), waiting: VecDeque::new(), announce, arrivals })
    }

    /// The next connection that has proved itself or failed to, if there is one within `wait`.
    pub fn next(&mut self, wait: Duration) -> Option<Arrival<T>> {
        self.waiting.retain(|guest| !guest.thread.is_finished());
        // Few at a time, so that a flood cannot push out a connection before it has been heard.
        for _ in 0..PLACES / 8 {
            let Ok((socket, address)) = self.listener.accept() else { break };
            if self.waiting.len() >= PLACES
                && let Some(oldest) = self.waiting.pop_front()
            {
                let _ = oldest.socket.shutdown(Shutdown::Both);
            }
            // Without a descriptor or a thread to spare, the connection is dropped.
            self.waiting.extend(self.admit(socket, address).ok());
        }
        self.arrivals.recv_timeout(wait).ok()
    }

    fn admit(&self, socket: TcpStream, address: SocketAddr) -> io::Result<Guest> {
        let (own, secret, announce) =
            (socket.try_clone()?, self.secret.clone(), self.announce.clone());
        let hear = move || {
            let mut sealed = Sealed::as_listener(own, &secret, Instant::now() + PATIENCE)?;
            sealed.receive().map(|said| (sealed, said))
        };
        let builder = std::thread::Builder::new().stack_size(STACK_BYTES);
        Ok(Guest { socket, thread: builder.spawn(move || drop(announce.send((address, hear()))))? })
    }
}
