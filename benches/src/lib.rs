//! What the benchmarks share.

mod measure;
mod programs;
mod workloads;

pub use measure::{Cost, Fallible, batch, in_turn, median, percentile, tidelog, timed};
pub use programs::{
    COLLECTOR_STYLE, COUNTER_MODULE, SET_DOMAIN, figure, many_rules, set_substance,
};
pub use workloads::{WORKLOADS, Workload};
