//! Cutting the stream of a connection into frames, each of which is its length and then so many bytes.
//!
//! A reader believes no length above its bound, so it sets little memory aside for bytes that may never come.

use std::io::{self, Read, Write};

/// The bound on the frames of a message.
const FRAME_BYTES: usize = 1 << 20;

pub(super) fn write_frame(out: &mut impl Write, frame: &[u8]) -> io::Result<()> {
    let length = u32::try_from(frame.len()).map_err(io::Error::other)?;
    out.write_all(&[&length.to_le_bytes(), frame].concat())
}

/// Adds the next frame to `bytes`, and gives its length. One longer than `most` is invalid data.
pub(super) fn read_frame(
    from: &mut impl Read,
    most: usize,
    bytes: &mut Vec<u8>,
) -> io::Result<usize> {
    let mut length = [0; 4];
    from.read_exact(&mut length)?;
    let (start, length) = (bytes.len(), u32::from_le_bytes(length) as usize);
    if length > most {
        let reason = format!("a frame of {length} bytes is longer than the limit of {most}");
        return Err(io::Error::new(io::ErrorKind::InvalidData, reason));
    }
    bytes.try_reserve(length)?;
    bytes.resize(start + length, 0);
    from.read_exact(&mut bytes[start..])?;
    Ok(length)
}

/// Writes a message of any length, as full frames and then one that is not full.
pub(super) fn write_message(out: &mut impl Write, message: &[u8]) -> io::Result<()> {
    let mut full = message.chunks_exact(FRAME_BYTES);
    full.try_for_each(|frame| write_frame(out, frame))?;
    write_frame(out, full.remainder())
}

pub(super) fn read_message(from: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut message = Vec::new();
    while read_frame(from, FRAME_BYTES, &mut message)? == FRAME_BYTES {}
    Ok(message)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn messages_of_any_length_come_apart_again() {
        let lengths = [0, 5, FRAME_BYTES - 1, FRAME_BYTES, FRAME_BYTES + 1, 2 * FRAME_BYTES, 1];
        let messages = lengths.map(|length| Vec::from_iter((0..length).map(|it| (it % 251) as u8)));
        let mut stream = Vec::new();
        messages.iter().for_each(|message| write_message(&mut stream, message).unwrap());
        let mut rest = &stream[..];
        assert!(messages.iter().all(|message| read_message(&mut rest).unwrap() == *message));
        assert!(rest.is_empty());
    }

    #[test]
    fn a_length_above_the_bound_is_refused_before_its_bytes_are_awaited() {
        let error = read_message(&mut &[0xff; 12][..]).unwrap_err();
        assert_eq!(error.kind(), io::ErrorKind::InvalidData);
    }
}
