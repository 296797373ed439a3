//! How the two ends of a new connection prove to each other that they know the cluster's secret.
//!
//! They run the Noise protocol `NNpsk0` with the secret's hash as its key. Each end then sends one value
//! under the keys that result, which nobody can make, read or replay without the secret. Whatever follows
//! on the connection is plain.

use std::fmt;
use std::io::{self, Read, Write};
use std::net::TcpStream;
use std::time::{Duration, Instant};

use serde::Serialize;
use serde::de::DeserializeOwned;
use sha2::{Digest, Sha256};
use snow::{Builder, HandshakeState, TransportState};

use super::frames::{read_frame, write_frame};
use crate::wire;

const PROTOCOL: &str = "Noise_NNpsk0_25519_ChaChaPoly_SHA256";
/// What each end sends first. The last byte counts the forms that this exchange has had.
const GREETING: &[u8; 8] = b"tidelog\x01";
/// The bound on the frames of an end that is not yet known.
const FRAME_BYTES: usize = 1 << 10;

/// What the processes of a cluster share. The default is the empty secret, which anybody knows.
#[derive(Clone)]
pub struct Secret([u8; 32]);

impl Secret {
    /// The secret that consists of these bytes.
    pub fn new(bytes: &[u8]) -> Self {
        Self(Sha256::digest(bytes).into())
    }

    fn noise(&self) -> io::Result<Builder<'_>> {
        let builder = Builder::new(PROTOCOL.parse().map_err(io::Error::other)?);
        builder.prologue(GREETING).and_then(|it| it.psk(0, &self.0)).map_err(io::Error::other)
    }
}

impl Default for Secret {
    fn default() -> Self {
        Self::new(&[])
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Secret(..)")
    }
}

/// A new connection, on which what is sent can be read only with the secret.
pub(super) struct Sealed {
    socket: Timed,
    keys: TransportState,
}

impl Sealed {
    /// For the end that has connected. It succeeds only if the other knows the secret.
    pub fn as_caller(socket: TcpStream, secret: &Secret, deadline: Instant) -> io::Result<Self> {
        let mut socket = Timed::new(socket, deadline)?;
        let mut noise = secret.noise()?.build_initiator().map_err(io::Error::other)?;
        socket.greet(&mut noise)?;
        socket.hear_greeting(&mut noise).map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => wrong_secret(),
            _ => error,
        })?;
        Ok(Self { socket, keys: noise.into_transport_mode().map_err(io::Error::other)? })
    }

    /// For the end that has accepted. A greeting could be a recording, so the other end has proved itself
    /// only when something has been [received](Self::receive) from it.
    pub fn as_listener(socket: TcpStream, secret: &Secret, deadline: Instant) -> io::Result<Self> {
        let mut socket = Timed::new(socket, deadline)?;
        let mut noise = secret.noise()?.build_responder().map_err(io::Error::other)?;
        socket.hear_greeting(&mut noise)?;
        socket.greet(&mut noise)?;
        Ok(Self { socket, keys: noise.into_transport_mode().map_err(io::Error::other)? })
    }

    pub fn send(&mut self, value: &impl Serialize) -> io::Result<()> {
        let (plain, mut frame) = (wire::encode(value).map_err(io::Error::other)?, [0; FRAME_BYTES]);
        let length = self.keys.write_message(&plain, &mut frame).map_err(io::Error::other)?;
        write_frame(&mut self.socket.stream, &frame[..length])
    }

    pub fn receive<T: DeserializeOwned>(&mut self) -> io::Result<T> {
        let (frame, mut plain) = (self.socket.frame()?, [0; FRAME_BYTES]);
        let length = self.keys.read_message(&frame, &mut plain).map_err(|_| wrong_secret())?;
        wire::decode(&plain[..length]).map_err(io::Error::other)
    }

    pub fn into_socket(self) -> io::Result<TcpStream> {
        self.socket.stream.set_read_timeout(None)?;
        Ok(self.socket.stream)
    }
}

fn wrong_secret() -> io::Error {
    io::Error::new(io::ErrorKind::PermissionDenied, "it does not share this process's secret")
}

/// A socket whose reads all end by one deadline, however slowly the bytes come.
struct Timed {
    stream: TcpStream,
    deadline: Instant,
}

impl Timed {
    fn new(stream: TcpStream, deadline: Instant) -> io::Result<Self> {
        stream.set_nonblocking(false)?;
        stream.set_nodelay(true)?;
        Ok(Self { stream, deadline })
    }

    fn frame(&mut self) -> io::Result<Vec<u8>> {
        let mut frame = Vec::new();
        read_frame(self, FRAME_BYTES, &mut frame)?;
        Ok(frame)
    }

    fn greet(&mut self, noise: &mut HandshakeState) -> io::Result<()> {
        let (mut greeting, mut frame) = (GREETING.to_vec(), [0; FRAME_BYTES]);
        let length = noise.write_message(&[], &mut frame).map_err(io::Error::other)?;
        write_frame(&mut greeting, &frame[..length])?;
        self.stream.write_all(&greeting)
    }

    fn hear_greeting(&mut self, noise: &mut HandshakeState) -> io::Result<()> {
        let mut greeting = [0; GREETING.len()];
        self.read_exact(&mut greeting)?;
        if greeting != *GREETING {
            let is_tidelog = greeting.starts_with(b"tidelog");
            let speaker = if is_tidelog { "another version of" } else { "something other than" };
            return Err(io::Error::other(format!("{speaker} tidelog answers there")));
        }
        noise.read_message(&self.frame()?, &mut []).map(drop).map_err(|_| wrong_secret())
    }
}

impl Read for Timed {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let left = time_until(self.deadline).ok_or(io::ErrorKind::TimedOut)?;
        self.stream.set_read_timeout(Some(left))?;
        self.stream.read(buffer)
    }
}

/// `None` once `deadline` has come.
pub(super) fn time_until(deadline: Instant) -> Option<Duration> {
    deadline.checked_duration_since(Instant::now()).filter(|left| !left.is_zero())
}

#[cfg(test)]
mod tests {
    use std::net::TcpListener;

    use super::*;

    /// Both ends of a new connection, and a deadline that is far off.
    fn connection() -> (TcpStream, TcpStream, Instant) {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let near = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
        (near, listener.accept().unwrap().0, Instant::now() + Duration::from_secs(60))
    }

    #[test]
    fn a_caller_is_not_taken_in_by_its_own_greeting() {
        let (near, far, deadline) = connection();
        std::thread::spawn(move || io::copy(&mut &far, &mut &far));
        let error = Sealed::as_caller(near, &Secret::new(b"ours"), deadline).err().unwrap();
        assert_eq!(error.kind(), io::ErrorKind::PermissionDenied);
    }

    #[test]
    fn a_recording_of_a_caller_does_not_convince_a_listener() {
        let hear = |socket, deadline| {
            let listen = move || {
                Sealed::as_listener(socket, &Secret::new(b"ours"), deadline)?.receive::<u8>()
            };
            std::thread::spawn(listen)
        };
        let ((caller, mut from_caller, deadline), (mut to_listener, listener, _)) =
            (connection(), connection());
        let heard = hear(listener, deadline);
        let mut back = (to_listener.try_clone().unwrap(), from_caller.try_clone().unwrap());
        std::thread::spawn(move || io::copy(&mut back.0, &mut back.1));
        std::thread::spawn(move || {
            Sealed::as_caller(caller, &Secret::new(b"ours"), deadline)?.send(&7u8)
        });
        let (mut recording, mut byte) = (Vec::new(), [0]);
        while from_caller.read(&mut byte).unwrap() > 0 {
            recording.extend(byte);
            to_listener.write_all(&byte).unwrap();
        }
        assert_eq!(heard.join().unwrap().unwrap(), 7);

        let (mut replayer, listener, _) = connection();
        replayer.write_all(&recording).unwrap();
        let error = hear(listener, deadline).join().unwrap().unwrap_err();
        assert_eq!(error.kind(), io::ErrorKind::PermissionDenied);
    }
}
