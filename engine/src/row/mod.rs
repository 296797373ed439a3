//! Packed rows.
//!
//! A row is a run of 32-bit words, and many rows lie end to end in one `Vec`, so no row has an
//! allocation, a length or a tag of its own. Two `u32` columns take 8 bytes, where a `Vec<Value>`
//! takes 24 and 64 more on the heap. The width is known only at run time, which lets one compiled
//! operator serve every relation; the inner loops pick a fixed-width version of themselves.

mod codec;
mod compressed;
mod pool;
mod portable;
pub(crate) mod sort;
mod table;

pub use codec::{Cell, Schema};
pub(crate) use codec::{decode, encode, ordinal, ordinal_of, value_at};
pub(crate) use compressed::CompressedRows;
pub(crate) use portable::{Glossary, Ids};
pub use table::{RowMismatch, Table};

/// The unit that rows are made of.
pub type Word = u32;

/// Evaluates `$fixed` with the constant `$W` equal to `$width`, or `$general` for wide rows.
macro_rules! by_width {
    ($width:expr, $W:ident => $fixed:expr, _ => $general:expr) => {
        match $width {
            1 => $crate::row::by_width!(@with 1, $W, $fixed),
            2 => $crate::row::by_width!(@with 2, $W, $fixed),
            3 => $crate::row::by_width!(@with 3, $W, $fixed),
            4 => $crate::row::by_width!(@with 4, $W, $fixed),
            5 => $crate::row::by_width!(@with 5, $W, $fixed),
            6 => $crate::row::by_width!(@with 6, $W, $fixed),
            7 => $crate::row::by_width!(@with 7, $W, $fixed),
            8 => $crate::row::by_width!(@with 8, $W, $fixed),
            _ => $general,
        }
    };
    (@with $value:literal, $W:ident, $fixed:expr) => {{
        const $W: usize = $value;
        $fixed
    }};
}
pub(crate) use by_width;

/// Equality of equally long rows. `==` on slices calls `memcmp`, which costs more than a few words.
#[inline(always)]
pub(crate) fn same(a: &[Word], b: &[Word]) -> bool {
    a.iter().zip(b).all(|(a, b)| a == b)
}

/// A quick hash of a few words, whose high bits are the best.
#[inline(always)]
pub(crate) fn hash_words(words: impl Iterator<Item = Word>) -> u64 {
    const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;
    words.fold(0, |hash, word| (hash.rotate_left(26) ^ u64::from(word)).wrapping_mul(GOLDEN_RATIO))
}

/// The order of equally long rows, two words at a time.
#[inline(always)]
pub(crate) fn compare(a: &[Word], b: &[Word]) -> std::cmp::Ordering {
    let ((a_pairs, a_rest), (b_pairs, b_rest)) = (a.as_chunks::<2>(), b.as_chunks::<2>());
    let wide = |pair: &[Word; 2]| u64::from(pair[0]) << 32 | u64::from(pair[1]);
    for (a, b) in a_pairs.iter().zip(b_pairs) {
        if wide(a) != wide(b) {
            return wide(a).cmp(&wide(b));
        }
    }
    a_rest.first().cmp(&b_rest.first())
}
