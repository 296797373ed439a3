//! End-to-end tests of the `tidelog` binary and library. They share one binary to save link time.

mod aggregate_edits;
mod classic;
mod cluster;
mod collins;
mod command_line;
mod continuation;
mod dependencies;
mod embedding;
mod explanations;
mod fast_paths;
mod files;
mod float_sums;
mod geoscript;
mod harness;
#[cfg(target_os = "linux")]
mod limits;
mod live_properties;
mod long_loops;
mod ordering;
mod penrose;
mod pictures;
mod planner;
mod probability;
#[cfg(unix)]
mod rewriting;
mod rule_edits;
mod saved;
mod scallop;
mod scripts;
mod session;
mod shell;
mod souffle;
mod stated_values;
mod stock;
#[cfg(unix)]
mod terminal;
mod transcripts;
#[cfg(unix)]
mod tutorial;
mod watch;
