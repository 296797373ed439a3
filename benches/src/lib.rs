//! What the benchmarks share.

mod measure;
mod workloads;

pub use measure::{Cost, Fallible, batch, in_turn, median, percentile, tidelog, timed};
pub use workloads::{WORKLOADS, Workload, many_rules};
