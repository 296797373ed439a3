//! Domain, Substance and Style.

mod behaviour;
mod edits;
mod matching;
mod prompt;

use tidelog::Program;

use crate::harness::Folder;

/// Compiles texts, each with the extension of its language.
fn compile(texts: &[(&str, &str)]) -> tidelog::Result<Program> {
    let folder = Folder::with(&[]);
    let write = |(extension, text): &(&str, &str)| {
        folder.write(&format!("case.{extension}"), text);
        folder.path(&format!("case.{extension}"))
    };
    Program::from_files(&texts.iter().map(write).collect::<Vec<_>>())
}
