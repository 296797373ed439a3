//! The fast path: lines whose fields are the columns, parsed straight into words.
//!
//! It gives up on anything unusual, errors included, and the general path then reads that line.

use std::mem::ManuallyDrop;

use super::record::{Spacing, Syntax, skip_line_ends, unquoted_end};
use crate::row::{Word, encode};
use crate::value::{signed, unsigned};
use crate::{Type, Value};

/// Appends the rows from `at` on, and tells where the first line starts that it has left.
#[inline(never)]
pub(super) fn parse_all(
    text: &str,
    mut at: usize,
    syntax: Syntax,
    types: &[Type],
    words: &mut Vec<Word>,
) -> usize {
    loop {
        at = skip_line_ends(text.as_bytes(), at);
        // A line that starts with an empty field may be blank.
        if text.as_bytes().get(at).is_none_or(|&first| first == syntax.delimiter) {
            return at;
        }
        let before = words.len();
        let Some(end) = parse(text, at, syntax, types, words) else {
            words.truncate(before);
            return at;
        };
        at = text.len().min(end + 1);
    }
}

/// Appends the row that starts at `at`, and tells where it ends. After `None`, `words` may end in a
/// part of the row.
#[inline(always)]
fn parse(
    text: &str,
    mut at: usize,
    syntax: Syntax,
    types: &[Type],
    words: &mut Vec<Word>,
) -> Option<usize> {
    let bytes = text.as_bytes();
    for (column, &ty) in types.iter().enumerate() {
        at = field(text, at, syntax, ty, words)?;
        let next = bytes.get(at).copied().unwrap_or(b'\n');
        if column + 1 == types.len() {
            return matches!(next, b'\n' | b'\r').then_some(at);
        }
        if next != syntax.delimiter {
            return None;
        }
        at += 1;
    }
    None
}

/// Whether [`parse_all`] can tell numbers from the delimiter. It knows only single spaces, and would
/// take any others for text.
pub(super) fn supports(Syntax { delimiter, spacing, .. }: Syntax, types: &[Type]) -> bool {
    let is_cut_right =
        spacing.is_none_or(|it| it == Spacing::Any && types.iter().all(|ty| ty.is_number()));
    !delimiter.is_ascii_digit() && delimiter != b'-' && is_cut_right
}

#[inline(always)]
fn field(text: &str, at: usize, syntax: Syntax, ty: Type, words: &mut Vec<Word>) -> Option<usize> {
    let bytes = text.as_bytes();
    macro_rules! integer {
        ($parse:ident, $variant:ident) => {{
            let Some((number, end)) = $parse(bytes, at) else {
                return quoted(text, at, syntax, ty, words);
            };
            // An integer owns nothing, and asking whether it does takes a tenth of the instructions.
            let value = ManuallyDrop::new(Value::$variant(number.try_into().ok()?));
            encode(&value, Type::$variant, words)?;
            Some(end)
        }};
    }
    match ty {
        Type::U32 => integer!(unsigned, U32),
        Type::I32 => integer!(signed, I32),
        Type::U64 => integer!(unsigned, U64),
        Type::I64 => integer!(signed, I64),
        Type::Usize => integer!(unsigned, Usize),
        _ if bytes.get(at) == Some(&b'"') => quoted(text, at, syntax, ty, words),
        _ => {
            let end = unquoted_end(bytes, at, syntax.delimiter);
            value(&text[at..end], ty, words).map(|()| end)
        }
    }
}

/// A field in quotes that holds neither a quote nor a line end.
#[inline(never)]
fn quoted(text: &str, at: usize, syntax: Syntax, ty: Type, words: &mut Vec<Word>) -> Option<usize> {
    let rest = text.get(at..)?.strip_prefix('"').filter(|_| syntax.quoting)?;
    let length = memchr::memchr3(b'"', b'\n', b'\r', rest.as_bytes())?;
    if rest.as_bytes()[length] != b'"' || rest.as_bytes().get(length + 1) == Some(&b'"') {
        return None;
    }
    value(&rest[..length], ty, words).map(|()| at + length + 2)
}

#[inline(always)]
fn value(text: &str, ty: Type, words: &mut Vec<Word>) -> Option<()> {
    // Only the general path knows whether the day or the month comes first.
    if ty == Type::DateTime && !text.as_bytes().get(..4)?.iter().all(u8::is_ascii_digit) {
        return None;
    }
    encode(&Value::parse(ty, text)?, ty, words)
}
