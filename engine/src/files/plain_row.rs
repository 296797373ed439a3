//! The fast path: a line whose unquoted fields are the columns, parsed straight into words.
//!
//! It gives up on anything unusual, errors included, and the general path then reads that line.

use super::record::unquoted_end;
use crate::row::{Word, encode};
use crate::{Type, Value};

/// Appends the row that starts at `at`, and tells where it ends. After `None`, `words` may end in a
/// part of the row.
#[inline]
pub(super) fn parse(
    text: &str,
    mut at: usize,
    delimiter: u8,
    types: &[Type],
    words: &mut Vec<Word>,
) -> Option<usize> {
    let bytes = text.as_bytes();
    for (column, &ty) in types.iter().enumerate() {
        at = field(text, at, delimiter, ty, words)?;
        let next = bytes.get(at).copied().unwrap_or(b'\n');
        if column + 1 == types.len() {
            return matches!(next, b'\n' | b'\r').then_some(at);
        }
        if next != delimiter {
            return None;
        }
        at += 1;
    }
    None
}

/// Whether [`parse`] can tell numbers from this delimiter.
pub(super) fn supports(delimiter: u8) -> bool {
    !delimiter.is_ascii_digit() && delimiter != b'-'
}

#[inline(always)]
fn field(text: &str, at: usize, delimiter: u8, ty: Type, words: &mut Vec<Word>) -> Option<usize> {
    let bytes = text.as_bytes();
    macro_rules! integer {
        ($parse:ident, $variant:ident) => {{
            let (number, end) = $parse(bytes, at)?;
            encode(&Value::$variant(number.try_into().ok()?), Type::$variant, words)?;
            Some(end)
        }};
    }
    match ty {
        Type::U32 => integer!(unsigned, U32),
        Type::I32 => integer!(signed, I32),
        Type::U64 => integer!(unsigned, U64),
        Type::I64 => integer!(signed, I64),
        Type::Usize => integer!(unsigned, Usize),
        _ if bytes.get(at) == Some(&b'"') => None,
        // Only the general path knows whether the day or the month comes first.
        Type::DateTime if !bytes.get(at..at + 4)?.iter().all(u8::is_ascii_digit) => None,
        _ => {
            let end = unquoted_end(bytes, at, delimiter);
            encode(&Value::parse(ty, &text[at..end])?, ty, words)?;
            Some(end)
        }
    }
}

#[inline(always)]
fn signed(bytes: &[u8], at: usize) -> Option<(i64, usize)> {
    let negative = bytes.get(at) == Some(&b'-');
    let (magnitude, end) = unsigned(bytes, at + usize::from(negative))?;
    let magnitude = i64::try_from(magnitude).ok()?;
    Some((if negative { -magnitude } else { magnitude }, end))
}

/// The number at `at` and the place after it. The first eight bytes are taken as one word, because
/// a loop over digits mispredicts its exit on numbers of mixed lengths.
#[inline(always)]
fn unsigned(bytes: &[u8], at: usize) -> Option<(u64, usize)> {
    const EACH: u64 = 0x0101_0101_0101_0101;
    let digits = u64::from_le_bytes(*bytes.get(at..)?.first_chunk()?) ^ (EACH * u64::from(b'0'));
    let above_nine = (digits.wrapping_add(EACH * 0x76) | digits) & (EACH * 0x80);
    let length = above_nine.trailing_zeros() / 8;
    let digits = digits.checked_shl(64 - 8 * length)?;
    let pairs = (digits.wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff_00ff_00ff;
    let quads = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_ffff_0000_ffff;
    let (mut number, mut end) = (quads.wrapping_mul(10_000 << 32 | 1) >> 32, at + length as usize);
    while let Some(digit @ b'0'..=b'9') = bytes.get(end) {
        number = number.checked_mul(10)?.checked_add(u64::from(digit - b'0'))?;
        end += 1;
    }
    Some((number, end))
}
