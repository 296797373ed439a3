//! Letting Ctrl-C cut a long answer short.

use std::io::{self, Write};

use tidelog::Monitor;

/// Why a write was not made.
#[derive(Debug, thiserror::Error)]
#[error("cancelled")]
struct Cancelled;

pub fn is_cancellation(error: &io::Error) -> bool {
    error.get_ref().is_some_and(|cause| cause.is::<Cancelled>())
}

/// A stream that refuses to be written while its monitor is cancelled.
pub(super) struct Interruptible<W> {
    pub inner: W,
    pub monitor: Monitor,
}

impl<W: Write> Write for Interruptible<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.monitor.is_cancelled() {
            Err(io::Error::other(Cancelled))
        } else {
            self.inner.write(bytes)
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}
