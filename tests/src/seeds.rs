//! Which cases a property test tries.

use std::ops::Range;

/// The first `cases` seeds. `TIDELOG_CASES` asks for another number, and `TIDELOG_SEED` for one seed.
pub fn seeds(cases: u64) -> Range<u64> {
    let setting = |name| std::env::var(name).ok().map(|text| text.parse::<u64>().expect(name));
    match setting("TIDELOG_SEED") {
        Some(seed) => seed..seed + 1,
        None => 0..setting("TIDELOG_CASES").unwrap_or(cases),
    }
}
