//! Fact files: one reader for CSV, TSV and JSON Lines, and writers whose output it reads back.
//!
//! Reading has three stages. [`text`] gives the file as UTF-8, after unpacking or decoding it if
//! need be. [`delimited`] or [`json_lines`] cuts that text into records. [`layout`] matches their
//! fields to the relation's columns and packs the values into rows. Whatever the program does not
//! declare about delimited text, [`dialect`] guesses from the first records.
//!
//! Given `type age(name: String, years: u32)` and a file with the lines `ann;31` and `bob;x`, the
//! delimiter is found to be `;`, and the second record fails with an error that names its line and
//! column. Nothing is loaded then: a file is loaded whole or not at all.

mod assembly;
mod atomic;
mod blocks;
mod comments;
mod delimited;
mod dialect;
mod encoding;
mod error;
mod format;
mod handle;
mod header;
mod json;
mod json_lines;
mod layout;
mod overwriting;
mod plain_row;
mod record;
mod registered;
mod sample;
mod spelling;
#[cfg(test)]
mod tests;
mod text;
mod write;

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use itertools::Itertools;
use serde::{Deserialize, Serialize};

pub use atomic::write_atomically;
pub use encoding::{Encoding, decode_utf16};
pub use error::{FileError, FileNote, FileProblem};
pub use format::is_fact_file;
pub use json::write_json_row;
pub use write::{write_delimited, write_file, write_table};

use self::error::{Findings, Guess, LocatedProblem};
use self::format::Format;
use self::handle::Handle;
use self::layout::{HeaderRow, Layout};
use self::text::FileText;
use crate::{Column, FactFile, Facts, Monitor, Program, Table, memory};

/// Finds and reads fact files.
#[derive(Clone, Debug)]
pub struct FactReader {
    /// The first place to look for a relative path.
    pub folder: Option<PathBuf>,
    /// How many threads share a large file.
    pub workers: NonZeroUsize,
    /// As in the [`Options`](crate::Options). A gzipped file may unpack to half of it.
    pub max_memory: Option<usize>,
    /// What may cancel the reading.
    pub monitor: Monitor,
}

/// How a file has come to be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Reading {
    /// A program names it.
    Declared,
    /// A user has asked for it. Unless they say otherwise, a first row that repeats the names of the
    /// columns is a header.
    Imported,
}

/// Which of several processes' parts of a file to read.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FileSplit {
    pub index: usize,
    pub count: usize,
}

impl Reading {
    fn usual_header(self) -> HeaderRow {
        match self {
            Self::Declared => HeaderRow::Undeclared,
            Self::Imported => HeaderRow::IfNamed,
        }
    }
}

impl FileSplit {
    const WHOLE: Self = Self { index: 0, count: 1 };

    fn is_whole(self) -> bool {
        self.count == 1
    }
}

impl FactReader {
    /// The places where `file` may be, in the order in which they are tried.
    pub fn places(&self, file: &FactFile) -> Vec<PathBuf> {
        let usual = file
            .format
            .as_ref()
            .map(|format| self.folder.as_ref().or(format.usual_folder.as_ref()));
        // Other languages' tools look in one folder only, and a file of that name elsewhere is other data.
        if let Some(Some(folder)) = usual {
            return vec![folder.join(&file.path)];
        }
        let folders = [self.folder.as_deref(), Some(Path::new("")), file.program_folder.as_deref()];
        folders.into_iter().flatten().map(|folder| folder.join(&file.path)).unique().collect()
    }

    /// The first of the [places](Self::places) of `file` that exists.
    pub fn locate(&self, file: &FactFile) -> Result<PathBuf, FileError> {
        let places = self.places(file);
        let found = places.iter().find(|place| place.exists()).cloned();
        found.ok_or_else(|| FileError::new(&file.path, FileProblem::NotFound { places }))
    }

    /// Whether `file` is missing and may be. That adds to the `notes`.
    pub fn does_without(&self, file: &FactFile, notes: &mut Vec<FileNote>) -> bool {
        let is_missing =
            file.format.as_ref().is_some_and(|it| it.is_optional) && self.locate(file).is_err();
        notes.extend(is_missing.then(|| FileNote { path: file.path.clone(), guess: Guess::Empty }));
        is_missing
    }

    /// The rows of `file`, which was found at `path`.
    pub fn read(
        &self,
        path: &Path,
        file: &FactFile,
        columns: &[Column],
        reading: Reading,
        notes: &mut Vec<FileNote>,
    ) -> Result<Table, FileError> {
        self.read_split(path, file, columns, reading, FileSplit::WHOLE, notes)
    }

    /// A split is right only if every other split reads without an error too.
    pub(crate) fn read_split(
        &self,
        path: &Path,
        file: &FactFile,
        columns: &[Column],
        reading: Reading,
        split: FileSplit,
        notes: &mut Vec<FileNote>,
    ) -> Result<Table, FileError> {
        let layout = Layout::of(file, columns, reading.usual_header());
        let (table, Findings { guesses, .. }) =
            self.read_one_version(path, layout, split).map_err(|it| it.in_file(path))?;
        for note in guesses.into_iter().map(|guess| FileNote { path: path.to_owned(), guess }) {
            if !notes.contains(&note) {
                notes.push(note);
            }
        }
        Ok(table)
    }

    fn read_one_version(
        &self,
        path: &Path,
        layout: Layout<'_>,
        split: FileSplit,
    ) -> Result<(Table, Findings), LocatedProblem> {
        let handle = Handle::open(path)?;
        let (format, mut unpacking) = (Format::of(path, layout.delimiter), None);
        let outcome = memory::within(self.max_memory, || {
            let outcome = self.read_guessing(&handle, format, layout, split);
            if let Err(LocatedProblem { problem: FileProblem::TooLargeUnpacked(limit), .. }) =
                outcome
            {
                unpacking = Some(FileProblem::TooLargeUnpacked(limit));
            }
            outcome
        });
        // After a refusal of memory, neither the rows nor a fault in them can be trusted.
        let outcome = outcome
            .unwrap_or_else(|limit| Err(unpacking.unwrap_or(FileProblem::Limit(limit)).into()));
        // Whatever else went wrong may come from that.
        if handle.has_changed()? { Err(FileProblem::Changed.into()) } else { outcome }
    }

    /// Text is UTF-8 until a byte says otherwise. A split cannot tell the others of that, so it fails.
    fn read_guessing(
        &self,
        handle: &Handle,
        format: Format,
        layout: Layout<'_>,
        split: FileSplit,
    ) -> Result<(Table, Findings), LocatedProblem> {
        let read = |text: &FileText<'_>| match format {
            Format::Delimited(usual) => delimited::read(text, usual, layout, split),
            Format::JsonLines => json_lines::read(text, layout, split),
        };
        let mut guesses = Vec::new();
        let text = FileText::open(handle, layout.encoding, self, &mut guesses)?;
        if let Some(format) = layout.format {
            return Ok((registered::read(&text, format, layout)?, Findings::default()));
        }
        let may_guess = split.is_whole() && layout.encoding.is_none();
        let (table, mut findings) = match read(&text) {
            Err(fault @ LocatedProblem { problem: FileProblem::NotUtf8, .. }) if may_guess => {
                guesses = vec![Guess::Encoding("Windows-1252")];
                read(&text.as_windows_1252()?.ok_or(fault)?)
            }
            outcome => outcome,
        }?;
        findings.guesses.splice(..0, guesses);
        Ok((table, findings))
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
