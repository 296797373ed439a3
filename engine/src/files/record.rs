//! Cutting one record of delimited text into fields.
//!
//! Quoting is that of RFC 4180. Lenient readers let an unclosed quote swallow the rest of a file,
//! which is why this one is our own.

use std::borrow::Cow;

use super::blocks::Block;
use super::error::{FileProblem, LocatedProblem};
use crate::{FileKind, memory};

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
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Syntax {
    /// It is a space if there is a `spacing`.
    pub delimiter: u8,
    pub spacing: Option<Spacing>,
    /// Whether a field that starts with a quote runs to the closing one.
    pub quoting: bool,
}

/// Which runs of spaces and tabs stand between fields.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Spacing {
    Any,
    /// All but a single space.
    Wide,
}

impl Spacing {
    pub fn of(kind: FileKind) -> Option<Self> {
        [Self::Any, Self::Wide].into_iter().find(|it| it.kind() == kind)
    }

    pub fn kind(self) -> FileKind {
        match self {
            Self::Any => FileKind::Spaces,
            Self::Wide => FileKind::Aligned,
        }
    }

    /// Where the unquoted field that starts at `at` ends.
    fn field_end(self, bytes: &[u8], at: usize) -> usize {
        let is_gap = |at| matches!(bytes.get(at), None | Some(b' ' | b'\t' | b'\n' | b'\r'));
        let ends =
            |&at: &usize| is_gap(at) && (self == Self::Any || bytes[at] != b' ' || is_gap(at + 1));
        (at..bytes.len()).find(ends).unwrap_or(bytes.len())
    }
}

fn skip_spaces(bytes: &[u8], at: usize) -> usize {
    at + bytes[at..].iter().take_while(|it| matches!(it, b' ' | b'\t')).count()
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
    Syntax { delimiter, spacing, quoting }: Syntax,
    fields: &mut Vec<Field<'a>>,
) -> Result<Option<usize>, LocatedProblem> {
    let bytes = block.text.as_bytes();
    fields.clear();
    if spacing.is_some() {
        at = skip_spaces(bytes, at);
    }
    loop {
        let (field, end) = if bytes.get(at) == Some(&b'"') && quoting {
            match quoted(block.text, at) {
                Some(field) => field,
                None if block.is_last => return Err(block.fault(at, FileProblem::OpenQuote)),
                None => return Ok(None),
            }
        } else {
            let end = spacing
                .map_or_else(|| unquoted_end(bytes, at, delimiter), |it| it.field_end(bytes, at));
            (Field { text: block.text[at..end].into(), offset: at, spans_lines: false }, end)
        };
        // A line may be all delimiters, and a field takes more room than its text.
        if !memory::reserve(fields, 1) {
            FileProblem::unless_refused()?;
        }
        fields.push(field);
        let next = if spacing.is_some() { skip_spaces(bytes, end) } else { end };
        match bytes.get(next) {
            Some(&byte) if byte == delimiter => at = next + 1,
            None | Some(b'\n' | b'\r') => return Ok(Some(next)),
            Some(_) if next > end => at = next,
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
