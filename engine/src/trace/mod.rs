//! Updates to packed rows, and the sorted runs in which they are kept.

mod batcher;
mod directory;
mod index;
mod key_filter;
mod merge;
mod records;
mod run;
mod zones;

pub(crate) use batcher::{Batcher, ByRound};
pub(crate) use index::{Index, IndexShape, Placement, Verdict, View, is_sorted_for};
pub(crate) use records::{Diff, Layout, Mode, Records, Round, bisect, gallop_from};
pub(crate) use run::{Cursor, Run};
