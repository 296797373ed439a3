//! GeoScript, and the iterators that it shares with Scallop.

mod errors;
mod expansion;
mod geometry;
mod live;

use tidelog::{Language, Options, Program};

fn program(script: &str) -> Program {
    Program::from_text(Language::GeoScript, script).unwrap_or_else(|error| panic!("{error}"))
}

fn statements(script: &str) -> Vec<String> {
    program(script).statements(&Options::default()).unwrap().results
}
