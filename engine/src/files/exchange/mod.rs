//! The formats in which matrices, graphs and RDF are exchanged.
//!
//! Each has a grammar of its own, which fixes its fields and their names, so nothing is guessed. A
//! [`Grammar`] turns lines into records, and those become rows as the records of any other file do.

pub(super) mod dimacs;
pub(super) mod matrix_market;
pub(super) mod n_triples;

use std::ops::ControlFlow;

use super::blocks::for_each_block;
use super::error::{FileProblem, LocatedProblem};
use super::findings::{Findings, Guess, Surplus};
use super::gaps::GapCount;
use super::layout::Layout;
use super::mapping::Mapping;
use super::text::FileText;
use crate::{FileKind, Table, Type, memory};

/// The fields of a file's records.
#[derive(Clone, Copy, Default)]
pub(super) struct Heading {
    /// Their names, and the types that the format gives them. `None` stands for any number.
    pub fields: &'static [(&'static str, Option<Type>)],
    /// How many of the last are loaded only if they are asked for by name.
    pub extras: usize,
}

impl Heading {
    const fn of(fields: &'static [(&'static str, Option<Type>)]) -> Self {
        Self { fields, extras: 0 }
    }

    pub fn names(self) -> Vec<String> {
        self.fields.iter().map(|&(name, _)| name.to_owned()).collect()
    }
}

/// Takes a record. All those of one file have the same heading.
type Emit<'a> = dyn FnMut(Heading, &[&str]) -> Result<(), FileProblem> + 'a;

pub(super) trait Grammar {
    /// Emits the records of a line that is not blank.
    fn line(&mut self, line: &str, emit: &mut Emit<'_>) -> Result<(), FileProblem>;

    /// Checks that the file is complete. Gives its heading, and what its user should know.
    fn finish(&self) -> Result<(Heading, Vec<Guess>), FileProblem>;
}

/// The grammar of `kind`, if it is one of these formats.
pub(super) fn grammar(kind: FileKind) -> Option<Box<dyn Grammar>> {
    Some(match kind {
        FileKind::MatrixMarket => Box::<matrix_market::MatrixMarket>::default(),
        FileKind::Dimacs => Box::<dimacs::Dimacs>::default(),
        FileKind::NTriples => Box::<n_triples::NTriples>::default(),
        _ => return None,
    })
}

/// Hands `emit` every record of `text`.
pub(super) fn for_each_record(
    text: &FileText<'_>,
    grammar: &mut dyn Grammar,
    emit: &mut Emit<'_>,
) -> Result<(Heading, Vec<Guess>), LocatedProblem> {
    for_each_block(text, text.extent.clone(), |block| {
        for line in block.lines() {
            grammar.line(line, emit).map_err(|problem| block.fault_in(line, problem))?;
        }
        Ok(ControlFlow::Continue(block.text.len()))
    })?;
    Ok(grammar.finish()?)
}

pub(super) fn read(
    text: &FileText<'_>,
    grammar: &mut dyn Grammar,
    layout: Layout<'_>,
) -> Result<(Table, Findings), LocatedProblem> {
    let (mut table, mut gaps) = (layout.empty_table(), GapCount::default());
    let mut known: Option<(Mapping<'_>, Option<Guess>)> = None;
    let (_, mut guesses) = for_each_record(text, grammar, &mut |heading, record| {
        let (mapping, _) = match &mut known {
            Some(known) => known,
            none => none.insert(layout.mapping_of_named(&heading.names(), heading.extras)?),
        };
        if !memory::reserve(&mut table.words, mapping.rows_per_record() * table.schema.width()) {
            FileProblem::unless_refused()?;
        }
        gaps += mapping.append(record, &mut table.words).map_err(|(_, problem)| problem)?;
        if layout.drops_rows {
            table.words.clear();
        }
        Ok(())
    })?;
    guesses.extend(known.and_then(|(_, guess)| guess).into_iter().chain(gaps.guesses()));
    Ok((table, Findings { guesses, surplus: Some(Surplus::Format) }))
}

fn misread<T>(message: impl Into<String>) -> Result<T, FileProblem> {
    Err(FileProblem::Misread(message.into()))
}

/// The words of a line, which are few.
fn words(line: &str) -> smallvec::SmallVec<[&str; 8]> {
    line.split_ascii_whitespace().collect()
}
