//! The Scallop language.

mod behaviour;
mod generated;
mod large;
mod mutated;
mod prompt;

use tidelog_frontends::{Compiled, Diagnostic, FileLoader, Language, Source, Sources};

use crate::harness::workers;

fn compile(text: &str) -> (Sources, Result<Compiled, Vec<Diagnostic>>) {
    let mut sources = Sources::default();
    let unit = sources.add(Source::named("case.scl", Language::Scallop, text));
    let compiled = tidelog_frontends::compile(&mut sources, &[unit], &[], &mut FileLoader);
    (sources, compiled)
}

/// The first line of each error and warning, and then the text output.
fn outcome(text: &str) -> Vec<String> {
    let headline = |message: String| message.lines().next().unwrap().to_owned();
    if let (sources, Err(errors)) = compile(text) {
        return errors.iter().map(|error| headline(error.render(&sources, false))).collect();
    }
    let program = tidelog::Program::from_text(Language::Scallop, text).unwrap();
    let report = program.run(&[], &workers(1)).unwrap();
    let warnings = program.warnings().into_iter().chain(report.warnings);
    let warnings = warnings.map(|warning| headline(warning.to_string()));
    warnings.chain(report.results.iter().map(ToString::to_string)).collect()
}
