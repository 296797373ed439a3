//! Fact files: one reader for CSV, TSV and JSON Lines, and writers whose output it reads back.
//!
//! [`text`] gives a file as UTF-8, [`delimited`] or [`json_lines`] cuts that into records, and
//! [`layout`] turns records into packed rows. What is not declared about delimited text, [`dialect`]
//! guesses from its first records. A file is loaded whole or not at all.

mod assembly;
mod blocks;
mod delimited;
mod dialect;
mod encoding;
mod error;
mod format;
mod header;
mod json;
mod json_lines;
mod layout;
mod plain_row;
mod record;
mod sample;
mod spelling;
#[cfg(test)]
mod tests;
mod text;
mod write;

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use itertools::Itertools;

pub use encoding::{Encoding, decode_utf16};
pub use error::{FileError, FileNote, FileProblem};
pub use format::is_fact_file;
pub use json::write_json_row;
pub use write::{write_atomically, write_delimited, write_table};

use self::error::{Fault, Guess};
use self::format::Format;
use self::layout::{HeaderRow, Layout};
use self::text::FileText;
use crate::{Column, FactFile, Facts, Program, Span, Table};

/// Finds and reads fact files.
#[derive(Clone, Debug)]
pub struct FactReader {
    /// The first place to look for a relative path.
    pub folder: Option<PathBuf>,
    /// How many threads share a large file.
    pub workers: NonZeroUsize,
    /// As in the [`Options`](crate::Options). A gzipped file may unpack to half of it.
    pub max_memory: Option<usize>,
}

/// Which of several processes' parts of a file to read.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Share {
    pub index: usize,
    pub count: usize,
}

impl Share {
    const WHOLE: Self = Self { index: 0, count: 1 };

    fn is_whole(self) -> bool {
        self.count == 1
    }
}

impl FactReader {
    /// All the stated rows of a checked program: those of its text and those of its files. An error
    /// comes with the place where the file is named. A file that has one of `shares` is not read.
    pub fn load(
        &self,
        program: &Program,
        shares: Vec<Option<Table>>,
        notes: &mut Vec<FileNote>,
    ) -> Result<Facts, (FileError, Span)> {
        let mut facts = program.written_facts();
        let mut shares = shares.into_iter();
        for file in &program.files {
            let columns = &program.relations[&file.relation].columns;
            let read = || self.locate(file).and_then(|path| self.read(&path, file, columns, notes));
            let rows = shares
                .next()
                .flatten()
                .map_or_else(read, Ok)
                .map_err(|error| (error, file.span))?;
            let empty = Table::new(rows.types().iter().copied());
            facts.entry(file.relation).or_insert(empty).append(rows);
        }
        Ok(facts)
    }

    /// The places where `file` may be, in the order in which they are tried.
    pub fn places(&self, file: &FactFile) -> Vec<PathBuf> {
        let folders = [self.folder.as_deref(), Some(Path::new("")), file.program_folder.as_deref()];
        folders.into_iter().flatten().map(|folder| folder.join(&file.path)).unique().collect()
    }

    /// The first of the [places](Self::places) of `file` that exists.
    pub fn locate(&self, file: &FactFile) -> Result<PathBuf, FileError> {
        let places = self.places(file);
        let found = places.iter().find(|place| place.exists()).cloned();
        found.ok_or_else(|| FileError::new(&file.path, FileProblem::NotFound { places }))
    }

    /// The rows of `file`, which was found at `path`.
    pub fn read(
        &self,
        path: &Path,
        file: &FactFile,
        columns: &[Column],
        notes: &mut Vec<FileNote>,
    ) -> Result<Table, FileError> {
        self.read_share(path, file, columns, Share::WHOLE, notes)
    }

    /// A share is right only if every other share reads without an error too.
    pub(crate) fn read_share(
        &self,
        path: &Path,
        file: &FactFile,
        columns: &[Column],
        share: Share,
        notes: &mut Vec<FileNote>,
    ) -> Result<Table, FileError> {
        self.read_as(path, Layout::of(file, columns, HeaderRow::Undeclared), share, notes)
    }

    /// The rows of `file` at its path as written. Unless it declares otherwise, a first row that
    /// repeats the names of the columns is a header.
    pub fn import(
        &self,
        file: &FactFile,
        columns: &[Column],
        notes: &mut Vec<FileNote>,
    ) -> Result<Table, FileError> {
        let layout = Layout::of(file, columns, HeaderRow::IfNamed);
        self.read_as(&file.path, layout, Share::WHOLE, notes)
    }

    fn read_as(
        &self,
        path: &Path,
        layout: Layout<'_>,
        share: Share,
        notes: &mut Vec<FileNote>,
    ) -> Result<Table, FileError> {
        let mut guesses = Vec::new();
        let table =
            self.read_guessing(path, layout, share, &mut guesses).map_err(|it| it.in_file(path))?;
        for note in guesses.into_iter().map(|guess| FileNote { path: path.to_owned(), guess }) {
            if !notes.contains(&note) {
                notes.push(note);
            }
        }
        Ok(table)
    }

    /// Text is UTF-8 until a byte says otherwise. A share cannot tell the others of that, so it fails.
    fn read_guessing(
        &self,
        path: &Path,
        layout: Layout<'_>,
        share: Share,
        guesses: &mut Vec<Guess>,
    ) -> Result<Table, Fault> {
        let read = |text: &FileText, guesses: &mut _| match Format::of(path, layout.delimiter) {
            Format::Delimited(usual) => {
                delimited::read(text, usual, layout, share, self.workers, guesses)
            }
            Format::JsonLines => json_lines::read(text, layout, share),
        };
        let text = FileText::open(path, layout.encoding, self.max_memory, guesses)?;
        let may_guess = share.is_whole() && layout.encoding.is_none();
        match read(&text, guesses) {
            Err(fault @ Fault { problem: FileProblem::NotUtf8, .. }) if may_guess => {
                *guesses = vec![Guess::Encoding("Windows-1252")];
                read(&text.as_windows_1252()?.ok_or(fault)?, guesses)
            }
            outcome => outcome,
        }
    }
}

impl Program {
    /// The [`facts`](Self::facts) of a checked program, packed.
    pub fn written_facts(&self) -> Facts {
        let mut facts = Facts::new();
        for fact in &self.facts {
            let empty = || Table::new(self.relations[&fact.relation].types());
            let table = facts.entry(fact.relation).or_insert_with(empty);
            table.push(&fact.row).expect("the facts of a checked program fit their columns");
        }
        facts
    }
}
