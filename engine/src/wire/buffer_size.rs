//! How large the next buffer for messages between processes must be.
//!
//! Timely asks for a buffer on the thread that is about to write or read a message, but does not say
//! how long that message is. So the thread notes the length here first.

use std::cell::Cell;

/// Short messages share a buffer of this size.
pub(crate) const LEAST_BYTES: usize = 32 << 10;
/// More than timely puts before a parcel: a header, a time and two numbers.
const ENVELOPE_BYTES: usize = 256;
/// Timely's reports of progress cannot be announced. They take 36 bytes for each port and time that
/// has changed, an operator has a few ports, and rounds are in turn, so that four times are the most.
const PROGRESS_BYTES_PER_OPERATOR: usize = 2 << 10;

thread_local! {
    static NEXT_MESSAGE: Cell<usize> = const { Cell::new(0) };
    static LEAST: Cell<usize> = const { Cell::new(LEAST_BYTES) };
}

/// To be called just before this thread sends a parcel of so many `bytes`.
pub(crate) fn expect_parcel(bytes: usize) {
    NEXT_MESSAGE.set(bytes + ENVELOPE_BYTES);
}

/// To be called before this thread runs a dataflow of so many `operators`.
pub(crate) fn expect_progress(operators: usize) {
    LEAST.set(LEAST.get().max(operators * PROGRESS_BYTES_PER_OPERATOR));
}

/// To be called just before this thread reads a message of so many `bytes`.
pub(crate) fn expect_message(bytes: usize) {
    NEXT_MESSAGE.set(bytes);
}

/// The size of a buffer that holds the message which was announced last.
pub(crate) fn next_buffer_bytes() -> usize {
    NEXT_MESSAGE.take().max(LEAST.get())
}
