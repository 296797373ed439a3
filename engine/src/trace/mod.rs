//! Updates to packed rows, and the sorted runs in which they are kept.

mod batcher;
mod directory;
mod index;
mod merge;
mod records;
mod run;

pub(crate) use batcher::{Batcher, ByRound};
pub(crate) use index::{Index, IndexShape, Placement, Verdict, View};
pub(crate) use records::{Diff, Layout, Mode, Records, Round};
pub(crate) use run::{Cursor, Run};
