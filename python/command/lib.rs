//! The sources of the command, built as a library so that the Python package can run it. A wheel then holds the
//! engine once, and the command still sees only the public API.

#[path = "../../repl/src/bin/tidelog/main.rs"]
mod command;

// Its modules name each other from the root of their crate.
pub use command::*;
