//! Standard input, when it is a file or a pipe.

use std::io::{self, BufRead, BufReader, Stdin};
use std::time::Duration;

/// Above the size of the buffer inside `Stdin`, which then passes reads through and holds nothing back.
const BUFFER_BYTES: usize = 64 << 10;

pub struct Script(BufReader<Stdin>);

impl Script {
    pub fn new() -> Self {
        Self(BufReader::with_capacity(BUFFER_BYTES, io::stdin()))
    }

    pub fn read_line(&mut self) -> io::Result<Option<Vec<u8>>> {
        let mut line = Vec::new();
        Ok((self.0.read_until(b'\n', &mut line)? > 0).then_some(line))
    }

    /// Whether more input, or its end, comes within `patience`. A program at the other end of a pipe
    /// may be waiting for the answer to its last line, so this must not wait for good.
    pub fn has_more(&self, patience: Duration) -> bool {
        !self.0.buffer().is_empty() || is_readable(self.0.get_ref(), patience)
    }
}

#[cfg(unix)]
fn is_readable(input: &Stdin, patience: Duration) -> bool {
    use rustix::event::{PollFd, PollFlags, poll};
    let timeout = patience.try_into().unwrap_or_default();
    poll(&mut [PollFd::new(input, PollFlags::IN)], Some(&timeout)).is_ok_and(|ready| ready > 0)
}

#[cfg(not(unix))]
fn is_readable(_: &Stdin, _: Duration) -> bool {
    false
}
