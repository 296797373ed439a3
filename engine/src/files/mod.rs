//! Fact files: one reader for CSV, TSV and JSON Lines, and writers whose output it reads back.
//!
//! A file goes through three stages. [`dialect`] decides how its bytes are to be understood,
//! [`delimited`] or [`json_lines`] cuts them into records, and [`layout`] turns records into packed
//! rows. A file is loaded whole or not at all.

mod blocks;
mod delimited;
mod dialect;
mod error;
mod json;
mod json_lines;
mod layout;
mod plain_row;
mod record;
#[cfg(test)]
mod tests;
mod write;

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use itertools::Itertools;

pub use dialect::is_fact_file;
pub use error::{FileError, FileNote, FileProblem};
pub use json::write_json_row;
pub use write::{write_atomically, write_delimited, write_table};

use self::dialect::{Dialect, Format};
use self::layout::{HeaderRow, Layout};
use crate::{Column, FactFile, Facts, FieldSelection, Program, Span, Table};

/// Finds and reads fact files.
#[derive(Clone, Debug)]
pub struct FactReader {
    /// The first place to look for a relative path.
    pub folder: Option<PathBuf>,
    /// How many threads share a large file.
    pub workers: NonZeroUsize,
}

/// Which of several processes' parts of a file to read.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Share {
    pub index: usize,
    pub count: usize,
}

impl Share {
    const WHOLE: Self = Self { index: 0, count: 1 };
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
        let has_header = file.header || file.selection != FieldSelection::All;
        let layout = Layout {
            columns,
            header: if has_header { HeaderRow::Present } else { HeaderRow::Absent },
            leading_tag: file.leading_tag,
            selection: &file.selection,
        };
        self.read_as(path, file.delimiter, layout, share, notes)
    }

    /// The rows of a file about which nothing is declared. A first row that repeats the names of
    /// the columns is a header.
    pub fn import(
        &self,
        path: &Path,
        columns: &[Column],
        notes: &mut Vec<FileNote>,
    ) -> Result<Table, FileError> {
        let (header, selection) = (HeaderRow::IfNamed, &FieldSelection::All);
        self.read_as(
            path,
            None,
            Layout { columns, header, leading_tag: false, selection },
            Share::WHOLE,
            notes,
        )
    }

    fn read_as(
        &self,
        path: &Path,
        delimiter: Option<u8>,
        layout: Layout<'_>,
        share: Share,
        notes: &mut Vec<FileNote>,
    ) -> Result<Table, FileError> {
        let read =
            Dialect::open(path, delimiter).and_then(|Dialect { format, text }| match format {
                Format::Delimited(delimiter) => {
                    delimited::read(&text, delimiter, layout, share, self.workers, notes)
                }
                Format::JsonLines => json_lines::read(&text, layout, share),
            });
        read.map_err(|fault| fault.in_file(path))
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
