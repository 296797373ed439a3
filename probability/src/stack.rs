//! Room for recursions that go as deep as the data does.

/// One level of any of them needs far less stack than the first, and more is added in steps of the second.
const RESERVE: usize = 64 << 10;
const STEP: usize = 4 << 20;

/// Runs one more level.
#[inline]
pub(crate) fn deeper<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(RESERVE, STEP, level)
}
