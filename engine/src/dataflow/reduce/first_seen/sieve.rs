//! Removing repeats from the middle of a pipeline, for as long as that is worth its memory.

use super::FirstSeen;
use crate::dataflow::reduce::reducer::Reducer;
use crate::trace::Records;

pub(in crate::dataflow) struct Sieve {
    seen: Option<FirstSeen>,
    offered: usize,
    passed: usize,
    /// When this many rows have passed, it checks again whether it removes enough to be worth its
    /// memory.
    review: usize,
}

impl Sieve {
    const CHEAP_BYTES: usize = 16 << 20;

    pub fn new(width: usize, lead: usize) -> Self {
        Self { seen: Some(FirstSeen::new(width, lead)), offered: 0, passed: 0, review: 1 << 16 }
    }

    pub fn sift(&mut self, records: Records) -> Records {
        let Some(seen) = &mut self.seen else { return records };
        self.offered += records.len();
        let records = seen.sift(records);
        self.passed += records.len();
        if self.passed > self.review {
            self.review *= 2;
            if self.passed * 4 > self.offered * 3 && seen.bytes() > Self::CHEAP_BYTES {
                self.seen = None;
            }
        }
        records
    }
}
