//! Soufflé's language, files and command line.

mod command;
mod equivalence;
mod errors;
mod functors;
mod language;
mod live;
mod on_request;
mod records;
