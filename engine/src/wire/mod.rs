//! The encoding of what one process sends to another.

pub(crate) mod buffer_size;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::Error;

pub(crate) fn encode(value: &impl Serialize) -> Result<Vec<u8>, Error> {
    postcard::to_stdvec(value).map_err(|error| failure("written", error))
}

pub(crate) fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, Error> {
    decode_front(bytes).map(|(value, _)| value)
}

/// The value that `bytes` start with, and the bytes after it.
pub(crate) fn decode_front<T: DeserializeOwned>(bytes: &[u8]) -> Result<(T, &[u8]), Error> {
    postcard::take_from_bytes(bytes).map_err(|error| failure("read", error))
}

fn failure(done: &str, error: postcard::Error) -> Error {
    Error::Workers(format!("a message between processes cannot be {done}: {error}"))
}
