//! Cutting one record of delimited text into fields.
//!
//! Quoting is that of RFC 4180. Lenient readers let an unclosed quote swallow the rest of a file,
//! which is why this one is our own.

use std::borrow::Cow;

use super::blocks::Block;
use super::error::{FileProblem, LocatedProblem};
use crate::memory;

const HEADER_FIELD_BYTES: usize = 256;

/// One field, unquoted.
pub(super) struct Field<'a> {
    pub text: Cow<'a, str>,
    /// Where it starts in its block.
    pub offset: usize,
    /// Whether it holds a line end.
    pub spans_lines: bool,
}

/// How a record is cut into fields.
#[derive(Clone, Copy)]
pub(super) struct Syntax {
    pub delimiter: u8,
    /// Whether a field that starts with a quote runs to the closing one.
    pub quoting: bool,
}

/// The first place from `at` on that is not a line end.
#[inline]
pub(super) fn skip_line_ends(bytes: &[u8], mut at: usize) -> usize {
    while let Some(b'\n' | b'\r') = bytes.get(at) {
        at += 1;
    }
    at
}

/// Where the line that `at` lies in ends.
pub(super) fn line_end(bytes: &[u8], at: usize) -> usize {
    memchr::memchr2(b'\n', b'\r', &bytes[at..]).map_or(bytes.len(), |length| at + length)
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
    Syntax { delimiter, quoting }: Syntax,
    fields: &mut Vec<Field<'a>>,
) -> Result<Option<usize>, LocatedProblem> {
    let bytes = block.text.as_bytes();
    fields.clear();
    loop {
        let (field, end) = if bytes.get(at) == Some(&b'"') && quoting {
            match quoted(block.text, at) {
                Some(field) => field,
                None if block.is_last => return Err(block.fault(at, FileProblem::OpenQuote)),
                None => return Ok(None),
            }
        } else {
            let end = unquoted_end(bytes, at, delimiter);
            (Field { text: block.text[at..end].into(), offset: at, spans_lines: false }, end)
        };
        // A line may be all delimiters, and a field takes more room than its text.
        if !memory::reserve(fields, 1) {
            FileProblem::unless_refused()?;
        }
        fields.push(field);
        match bytes.get(end) {
            Some(&next) if next == delimiter => at = end + 1,
            None | Some(b'\n' | b'\r') => return Ok(Some(end)),
            Some(_) => return Err(block.fault(end, FileProblem::TextAfterQuote)),
        }
    }
}

/// The fields of `line`, unless it is no record by itself.
pub(super) fn fields_of(line: &str, syntax: Syntax) -> Option<Vec<String>> {
    let mut fields = Vec::new();
    split(Block { text: line, line: 1, is_last: true }, 0, syntax, &mut fields).ok()?;
    owned(&mut fields).ok()
}

/// Takes the texts out of `fields`, with room for the few copies that are made of a header.
pub(super) fn owned(fields: &mut Vec<Field<'_>>) -> Result<Vec<String>, FileProblem> {
    let _charge = FileProblem::charge(fields.len() * HEADER_FIELD_BYTES)?;
    Ok(fields.drain(..).map(|field| field.text.into_owned()).collect())
}

/// The field whose opening quote is at `open`, and the place after it.
fn quoted(text: &str, open: usize) -> Option<(Field<'_>, usize)> {
    let bytes = text.as_bytes();
    let first = open + 1 + memchr::memchr3(b'"', b'\n', b'\r', &bytes[open + 1..])?;
    let (mut close, mut has_quotes) = (first, false);
    loop {
        if *bytes.get(close)? != b'"' {
            close += memchr::memchr(b'"', &bytes[close..])?;
        }
        if bytes.get(close + 1) != Some(&b'"') {
            break;
        }
        (close, has_quotes) = (close + 2, true);
    }
    let spans_lines = close > first && line_end(&bytes[..close], first) < close;
    let inside = &text[open + 1..close];
    let text = if has_quotes { inside.replace("\"\"", "\"").into() } else { inside.into() };
    Some((Field { text, offset: open, spans_lines }, close + 1))
}
