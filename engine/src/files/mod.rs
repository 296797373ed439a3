//! Fact files: one reader for every format, and writers whose output it reads back.
//!
//! Reading has three stages. [`text`] gives the file as UTF-8, after unpacking or decoding it if
//! need be. [`delimited`], [`json_rows`] or [`exchange`] cuts that text into records, and [`binary`]
//! gets them from a file that is no text. [`mapping`] matches their fields to the relation's columns
//! and packs the values into rows. Whatever the program does not declare about delimited text,
//! [`dialect`] guesses from the first records. If it does not even declare the columns, a [`survey`]
//! of the whole file comes first.
//!
//! Given `type age(name: String, years: u32)` and a file with the lines `ann;31` and `bob;x`, the
//! delimiter is found to be `;`, and the second record fails with an error that names its line and
//! column. Nothing is loaded then: a file is loaded whole or not at all.

mod assembly;
mod atomic;
mod binary;
mod blocks;
mod comments;
mod delimited;
mod dialect;
mod encoding;
mod error;
mod exchange;
mod findings;
mod format;
mod gaps;
mod handle;
mod header;
mod json;
mod json_document;
mod json_rows;
mod layout;
mod mapping;
mod overwriting;
mod plain_row;
mod record;
mod registered;
mod sample;
mod spelling;
mod survey;
mod tag_field;
#[cfg(test)]
mod tests;
mod text;
mod write;

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::Duration;

use itertools::Itertools;
use serde::{Deserialize, Serialize};

pub use atomic::{build_atomically, write_atomically};
pub use binary::{Batch, BinaryFormat, Cells, StoredField, StoredTable, TableRequest};
pub use encoding::{Encoding, decode_utf16};
pub use error::{FileError, FileProblem};
pub use findings::FileNote;
pub use format::is_fact_file;
pub use json::write_json_row;
pub use survey::{Survey, SurveyedColumn};
pub use write::{write_delimited, write_file, write_table};

use self::error::LocatedProblem;
use self::findings::{Findings, Guess};
use self::handle::Handle;
use self::layout::{HeaderRow, Layout};
use self::text::FileText;
use crate::{Column, FactFile, Facts, FileKind, Monitor, Program, Table, memory};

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
    /// The longest that a query of a database may take, since unlike a file it may have no end.
    pub max_time: Option<Duration>,
    /// The kinds of files that it reads beside texts.
    pub formats: &'static [&'static dyn BinaryFormat],
}

/// A reader of texts on one thread, without limits.
impl Default for FactReader {
    fn default() -> Self {
        let (folder, max_memory, monitor, max_time, formats) = Default::default();
        Self { folder, workers: NonZeroUsize::MIN, max_memory, monitor, max_time, formats }
    }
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

    /// Fails for a part, so that one process reads all of the file instead.
    fn must_be_whole(self) -> Result<(), FileProblem> {
        if self.is_whole() { Ok(()) } else { Err(FileProblem::Indivisible) }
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
        self.with_one_version(path, |handle| self.read_guessing(handle, path, layout, split))
    }

    /// Does `work` on the file at `path`, within the limit on memory, and fails if the file changes meanwhile.
    fn with_one_version<T>(
        &self,
        path: &Path,
        work: impl FnOnce(&Handle) -> Result<T, LocatedProblem>,
    ) -> Result<T, LocatedProblem> {
        let (handle, mut unpacking) = (Handle::open(path)?, None);
        let outcome = memory::within(self.max_memory, || {
            let outcome = work(&handle);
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

    fn read_guessing(
        &self,
        handle: &Handle,
        path: &Path,
        layout: Layout<'_>,
        split: FileSplit,
    ) -> Result<(Table, Findings), LocatedProblem> {
        if let Some(kind) = FileKind::of_binary(handle, path, layout)? {
            split.must_be_whole().and_then(|()| layout.check_options(kind))?;
            return Ok(binary::read(
                &*self.open_binary(kind, handle, path, layout)?,
                layout,
                self,
            )?);
        }
        if let Some(format) = layout.format {
            let text = FileText::open(handle, layout.encoding, self, &mut Vec::new())?;
            return Ok((registered::read(&text, format, layout)?, Findings::default()));
        }
        let read = |text: &FileText<'_>, kind| match (kind, exchange::grammar(kind)) {
            (_, Some(mut grammar)) => {
                split.must_be_whole()?;
                exchange::read(text, &mut *grammar, layout)
            }
            (FileKind::Json | FileKind::JsonLines, _) => json_rows::read(text, kind, layout, split),
            _ => delimited::read(text, layout.usual_delimiter(kind), layout, split),
        };
        let ((table, mut findings), guesses) = self.with_text(handle, path, layout, split, read)?;
        findings.guesses.splice(..0, guesses);
        Ok((table, findings))
    }

    /// Does `work` on the text of a file, and tells what was guessed about its encoding. Text is UTF-8
    /// until a byte says otherwise. A split cannot tell the others of that, so it fails.
    fn with_text<T>(
        &self,
        handle: &Handle,
        path: &Path,
        layout: Layout<'_>,
        split: FileSplit,
        work: impl Fn(&FileText<'_>, FileKind) -> Result<T, LocatedProblem>,
    ) -> Result<(T, Vec<Guess>), LocatedProblem> {
        let work = |whole: &FileText<'_>| {
            let text = whole.below(layout.skipped_lines)?;
            let kind = FileKind::of_text(&text.head()?, path, layout);
            layout.check_options(kind)?;
            work(&text, kind)
        };
        let mut guesses = Vec::new();
        let text = FileText::open(handle, layout.encoding, self, &mut guesses)?;
        let may_guess = split.is_whole() && layout.encoding.is_none();
        match work(&text) {
            Err(fault @ LocatedProblem { problem: FileProblem::NotUtf8, .. }) if may_guess => Ok((
                work(&text.as_windows_1252()?.ok_or(fault)?)?,
                vec![Guess::Encoding("Windows-1252")],
            )),
            outcome => Ok((outcome?, guesses)),
        }
    }

    /// Fails if the reading has been cancelled, or has passed the limit on memory.
    pub fn unless_stopped(&self) -> Result<(), FileProblem> {
        memory::poll();
        FileProblem::unless_stopped(&self.monitor)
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
