//! Soufflé's language, files and command line.

mod command;
mod errors;
mod language;
mod live;
