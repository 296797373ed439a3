//! Indexed storage for rows that change. Differential dataflow calls this a *trace*.
//!
//! A relation is stored as a list of *updates*. Each is a row with a count, which is negative for a
//! retraction, and a row is present if its counts have a positive sum. Updates are kept in
//! immutable sorted [`Run`]s, and an [`Index`] is a few runs of very different sizes. An edit adds
//! a small run and changes none. Runs are merged over time, and updates that cancel disappear then.
//!
//! For example, an index with the run `[(1, 2): +1, (1, 3): +1]` gets the run `[(1, 2): -1]` when
//! that row is retracted. A lookup of the key 1 searches both, and a join pairs its record with all
//! three updates. The pairs for `(1, 2)` cancel further on.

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
