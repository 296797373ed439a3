//! Reading decimal integers quickly.

/// The integer at `at` and the place after it. It also gives up within a few bytes of the end of `bytes`.
#[inline(always)]
pub fn signed(bytes: &[u8], at: usize) -> Option<(i64, usize)> {
    let negative = bytes.get(at) == Some(&b'-');
    let (magnitude, end) = unsigned(bytes, at + usize::from(negative))?;
    let magnitude = i64::try_from(magnitude).ok()?;
    Some((if negative { -magnitude } else { magnitude }, end))
}

/// As [`signed`], without a sign. The first eight bytes are taken as one word, because
/// a loop over digits mispredicts its exit on numbers of mixed lengths.
#[inline(always)]
pub(crate) fn unsigned(bytes: &[u8], at: usize) -> Option<(u64, usize)> {
    const EACH: u64 = 0x0101_0101_0101_0101;
    let digits = u64::from_le_bytes(*bytes.get(at..)?.first_chunk()?) ^ (EACH * u64::from(b'0'));
    let above_nine = (digits.wrapping_add(EACH * 0x76) | digits) & (EACH * 0x80);
    let length = above_nine.trailing_zeros() / 8;
    let digits = digits.checked_shl(64 - 8 * length)?;
    let pairs = (digits.wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff_00ff_00ff;
    let quads = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_ffff_0000_ffff;
    let (mut number, mut end) = (quads.wrapping_mul(10_000 << 32 | 1) >> 32, at + length as usize);
    while length == 8
        && let Some(digit @ b'0'..=b'9') = bytes.get(end)
    {
        number = number.checked_mul(10)?.checked_add(u64::from(digit - b'0'))?;
        end += 1;
    }
    Some((number, end))
}
