//! Cutting one record of delimited text into fields.
//!
//! Quoting is that of RFC 4180. Lenient readers let an unclosed quote swallow the rest of a file,
//! which is why this one is our own.

use std::borrow::Cow;

use super::blocks::Block;
use super::error::{Fault, FileProblem};

/// One field, unquoted.
pub(super) struct Field<'a> {
    pub text: Cow<'a, str>,
    /// Where it starts in its block.
    pub offset: usize,
}

/// The first place from `at` on that is not a line end.
#[inline]
pub(super) fn skip_line_ends(bytes: &[u8], mut at: usize) -> usize {
    while let Some(b'\n' | b'\r') = bytes.get(at) {
        at += 1;
    }
    at
}

/// Where the unquoted field that starts at `at` ends.
#[inline]
pub(super) fn unquoted_end(bytes: &[u8], at: usize, delimiter: u8) -> usize {
    memchr::memchr3(delimiter, b'\n', b'\r', &bytes[at..]).map_or(bytes.len(), |length| at + length)
}

/// Replaces `fields` by those of the record at `at`, and tells where it ends. `None` means that it
/// goes on in the next block.
pub(super) fn split<'a>(
    block: Block<'a>,
    mut at: usize,
    delimiter: u8,
    fields: &mut Vec<Field<'a>>,
) -> Result<Option<usize>, Fault> {
    let bytes = block.text.as_bytes();
    fields.clear();
    loop {
        let (text, end) = if bytes.get(at) == Some(&b'"') {
            match quoted(block.text, at) {
                Some(field) => field,
                None if block.is_last => return Err(block.fault(at, FileProblem::OpenQuote)),
                None => return Ok(None),
            }
        } else {
            let end = unquoted_end(bytes, at, delimiter);
            (block.text[at..end].into(), end)
        };
        fields.push(Field { text, offset: at });
        match bytes.get(end) {
            Some(&next) if next == delimiter => at = end + 1,
            None | Some(b'\n' | b'\r') => return Ok(Some(end)),
            Some(_) => return Err(block.fault(end, FileProblem::TextAfterQuote)),
        }
    }
}

/// The contents of the field whose opening quote is at `open`, and the place after it.
fn quoted(text: &str, open: usize) -> Option<(Cow<'_, str>, usize)> {
    let bytes = text.as_bytes();
    let (mut close, mut has_quotes) = (open + 1, false);
    loop {
        close += memchr::memchr(b'"', &bytes[close..])?;
        if bytes.get(close + 1) != Some(&b'"') {
            break;
        }
        (close, has_quotes) = (close + 2, true);
    }
    let inside = &text[open + 1..close];
    Some((if has_quotes { inside.replace("\"\"", "\"").into() } else { inside.into() }, close + 1))
}
