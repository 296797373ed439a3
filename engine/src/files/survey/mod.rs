//! Inferring the columns of a file from all of it.
//!
//! A survey loads nothing. It settles how the file is laid out, and gives each field the type that
//! holds all its values unchanged ([`profile`]). Reading the file with those options and columns then
//! takes no guess. For the lines `id;zip` and `1;007`, it settles on `;` and a header, and finds the
//! columns `id: i64` and `zip: String`.

mod cut;
mod delimited;
mod header;
mod profile;
mod scan;
mod typed;

use std::path::Path;

use itertools::Itertools;

pub(super) use self::delimited::other_shape;
use self::profile::Profile;
use super::error::{FileProblem, LocatedProblem};
use super::findings::Guess;
use super::handle::Handle;
use super::layout::{HeaderRow, Layout};
use super::mapping::position;
use super::text::FileText;
use super::{FactReader, FileError, FileNote, FileSplit, exchange};
use crate::{FactFile, FieldSelection, FileKind, Type};

/// What a file holds, and how to read it.
#[derive(Clone, Debug)]
pub struct Survey {
    /// The file, with options for what has been settled.
    pub file: FactFile,
    /// The columns that its rows have when it is read so.
    pub columns: Vec<SurveyedColumn>,
    /// What its user should know, beyond what reading it will tell.
    pub notes: Vec<FileNote>,
    /// Whether the first row could as well be taken the other way, as a header or as a fact.
    pub is_header_doubtful: bool,
}

/// One column of a [`Survey`].
#[derive(Clone, Debug)]
pub struct SurveyedColumn {
    /// What the file calls it, which may be any text or none.
    pub name: String,
    /// The type that holds all its values.
    pub ty: Type,
    /// If it holds text only because a number would change a value, one such value.
    pub fragile_number: Option<String>,
    /// If it holds text although it starts with many numbers, the first value that is none.
    stray_word: Option<String>,
    /// Its first text, if that starts with a space.
    indented_word: Option<String>,
}

/// What a survey has found, before a selection of fields applies.
struct Found {
    file: FactFile,
    fields: Vec<SurveyedColumn>,
    /// How many of the last fields are loaded only if they are asked for by name.
    extras: usize,
    guesses: Vec<Guess>,
}

impl Found {
    fn new(file: FactFile, fields: Vec<SurveyedColumn>) -> Self {
        Self { file, fields, extras: 0, guesses: Vec::new() }
    }

    fn selected(&self) -> Result<Vec<SurveyedColumn>, FileProblem> {
        let names = self.fields.iter().map(|it| it.name.clone()).collect_vec();
        let named = |wanted: &[String]| -> Result<Vec<_>, FileProblem> {
            wanted.iter().map(|name| Ok(self.fields[position(&names, name)?].clone())).collect()
        };
        Ok(match &self.file.selection {
            FieldSelection::All => {
                let tag = layout_of(&self.file).tag_among_all(&names)?;
                let usual = (0..names.len() - self.extras).filter(|&at| Some(at) != tag);
                usual.map(|at| self.fields[at].clone()).collect()
            }
            FieldSelection::Named(fields) => named(fields)?,
            FieldSelection::Unpivot { keys, .. } => {
                let rest = ["field", "value"].map(|name| SurveyedColumn::new(name, Type::String));
                named(keys)?.into_iter().chain(rest).collect()
            }
        })
    }
}

fn layout_of(file: &FactFile) -> Layout<'_> {
    Layout { is_surveyed: true, ..Layout::of(file, &[], HeaderRow::Undeclared) }
}

impl SurveyedColumn {
    fn new(name: &str, ty: Type) -> Self {
        Self {
            name: name.to_owned(),
            ty,
            fragile_number: None,
            stray_word: None,
            indented_word: None,
        }
    }

    fn of(name: &str, profile: &Profile, layout: Layout<'_>) -> Self {
        let ty = profile.ty(layout);
        let fragile_number = profile.fragile_number().filter(|_| ty == Type::String);
        let stray_word = profile.stray_word().map(str::to_owned);
        Self {
            fragile_number: fragile_number.map(str::to_owned),
            stray_word,
            indented_word: profile.indented_word().map(str::to_owned),
            ..Self::new(name, ty)
        }
    }
}

impl FactReader {
    /// Infers the columns of `file`, which was found at `path`, and what its options leave open.
    pub fn survey(&self, path: &Path, file: &FactFile) -> Result<Survey, FileError> {
        // Even opening a pipe may wait for ever.
        if path.metadata().is_ok_and(|it| !it.is_file() && !it.is_dir()) {
            return Err(FileError::new(path, FileProblem::NotOnDisk));
        }
        let found = self.with_one_version(path, |handle| self.find(handle, path, file));
        let found = found.map_err(|it| it.in_file(path))?;
        let columns = found.selected().map_err(|it| FileError::new(path, it))?;
        if columns.is_empty() {
            return Err(FileError::new(path, FileProblem::NothingToInfer));
        }
        let as_text = columns.iter().zip(1..).filter_map(|(it, number): (_, usize)| {
            let column =
                if it.name.is_empty() { number.to_string() } else { format!("{:?}", it.name) };
            match (it.stray_word.clone(), it.indented_word.clone()) {
                (Some(word), _) => Some(Guess::WordAmongNumbers { column, word }),
                (_, Some(example)) => Some(Guess::SpaceBeforeText { column, example }),
                _ => Some(Guess::NumbersAsText { column, example: it.fragile_number.clone()? }),
            }
        });
        let is_header_doubtful =
            found.guesses.iter().any(|it| matches!(it, Guess::TextAsHeader | Guess::TextAsFact));
        let guesses = found.guesses.into_iter().chain(as_text);
        let notes = guesses.map(|guess| FileNote { path: path.to_owned(), guess }).collect();
        Ok(Survey { file: found.file, columns, notes, is_header_doubtful })
    }

    fn find(&self, handle: &Handle, path: &Path, file: &FactFile) -> Result<Found, LocatedProblem> {
        let layout = layout_of(file);
        if let Some(kind) = FileKind::of_binary(handle, path, layout)? {
            layout.check_options(kind)?;
            let stored = self.open_binary(kind, handle, path, layout)?;
            return Ok(typed::binary(&*stored, file, layout, self)?);
        }
        let find = |text: &FileText<'_>, kind| match (kind, exchange::grammar(kind)) {
            (_, Some(mut grammar)) => typed::exchange(text, kind, &mut *grammar, file, layout),
            (FileKind::Json | FileKind::JsonLines, _) => typed::json(text, kind, file, layout),
            _ => delimited::survey(text, kind, path, file, layout),
        };
        // Reading will make the same guess about the encoding, and tell of it.
        Ok(self.with_text(handle, path, layout, FileSplit::WHOLE, find)?.0)
    }
}
