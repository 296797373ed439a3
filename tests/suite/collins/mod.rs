//! Collins: its functions in rules, and its actors.

mod actors;
mod language;
mod modules;
mod queue;

use tidelog::{Language, Options, Program, Rows};

fn compile(module: &str) -> tidelog::Result<Program> {
    Program::from_text(Language::Collins, module)
}

/// One column of a result, as plain text.
fn column(rows: &Rows, at: usize) -> Vec<String> {
    rows.iter().map(|row| row[at].plain_text().to_string()).collect()
}

/// What a main module prints, and the reasons of its errors.
fn printed_and_errors(files: &[(&str, &str)]) -> (Vec<String>, Vec<String>) {
    let folder = crate::harness::Folder::with(files);
    let program =
        Program::from_files(&[folder.path(files[0].0)]).unwrap_or_else(|it| panic!("{it}"));
    let names = ["collins_error", "collins_print"];
    let results = program.run(&names, &Options::default()).unwrap().results;
    (column(&results[1], 1), column(&results[0], 3))
}
