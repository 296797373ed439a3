//! The texts that spans point into.

use std::collections::BTreeSet;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use tidelog_engine::{SourceId, Span, Value};

use crate::common::diagnostic::Checked;
use crate::{Diagnostic, Functors, Language, Limits};

/// One text: a file, or a line typed at the prompt.
#[derive(Clone, Debug)]
pub struct Source {
    name: String,
    path: Option<PathBuf>,
    language: Language,
    text: String,
    line_starts: OnceLock<Vec<usize>>,
}

impl Source {
    /// The contents of the file at `path`. Its imports are relative to that file.
    pub fn file(path: impl Into<PathBuf>, language: Language, text: impl Into<String>) -> Self {
        let path = path.into();
        let name = path.display().to_string();
        Self { path: Some(path), ..Self::named(name, language, text) }
    }

    /// A text that is no file. Its imports are relative to the working directory.
    pub fn named(name: impl Into<String>, language: Language, text: impl Into<String>) -> Self {
        let (name, text) = (name.into(), text.into());
        Self { name, path: None, language, text, line_starts: OnceLock::new() }
    }

    /// What messages call it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Where it was read, if it is a file.
    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// The language that it is written in.
    pub fn language(&self) -> Language {
        self.language
    }

    /// The whole text.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// A span has 32 bits for each end.
    pub(crate) fn check_size(&self) -> Checked {
        let error =
            || Diagnostic::error(format!("`{}` is larger than the limit of 4 GiB", self.name));
        u32::try_from(self.text.len())
            .map(drop)
            .map_err(|_| error().help("load large data with `@file`").into())
    }

    pub(crate) fn line_starts(&self) -> &[usize] {
        self.line_starts.get_or_init(|| {
            let later = self.text.match_indices('\n').map(|(at, _)| at + 1);
            std::iter::once(0).chain(later).collect()
        })
    }

    /// The line, from 0, that holds the byte at `offset`.
    pub(crate) fn line_index(&self, offset: usize) -> usize {
        self.line_starts().partition_point(|&start| start <= offset) - 1
    }
}

/// Texts by their ids. A clone shares them, and an id stays good in every later clone.
#[derive(Clone, Debug, Default)]
pub struct Sources {
    texts: imbl::Vector<Arc<Source>>,
    limits: Limits,
    files_read: FilesRead,
    functors: Functors,
    keeps_tags: bool,
    bound: Vec<(String, Value)>,
}

/// The files that programs have read while they ran. Clones share the list.
#[derive(Clone, Debug, Default)]
pub struct FilesRead(Arc<Mutex<BTreeSet<PathBuf>>>);

impl FilesRead {
    pub(crate) fn note(&self, path: PathBuf) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).insert(path);
    }

    /// Those so far.
    pub fn paths(&self) -> BTreeSet<PathBuf> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

impl Sources {
    /// No texts yet. Those to come are compiled within `limits`.
    pub fn within(limits: Limits) -> Self {
        Self { limits, ..Self::default() }
    }

    /// The same, with `functors` for the texts to call.
    pub fn calling(self, functors: Functors) -> Self {
        Self { functors, ..self }
    }

    /// What the texts may [call](Self::calling).
    pub fn functors(&self) -> &Functors {
        &self.functors
    }

    /// Sets whether texts are compiled with their tags, for a provenance, or without them.
    pub fn keep_tags(&mut self, keeps_tags: bool) {
        self.keeps_tags = keeps_tags;
    }

    pub(crate) fn keeps_tags(&self) -> bool {
        self.keeps_tags
    }

    /// The same, for a query in which `values` stand for the variables of their names.
    pub fn binding(self, values: &[(&str, Value)]) -> Self {
        let bound = values.iter().map(|(name, value)| ((*name).to_owned(), value.clone()));
        Self { bound: bound.collect(), ..self }
    }

    /// Whether any value is [bound](Self::binding).
    pub fn has_bound_values(&self) -> bool {
        !self.bound.is_empty()
    }

    pub(crate) fn bound(&self, variable: &str) -> Option<&Value> {
        self.bound.iter().find(|(name, _)| name == variable).map(|(_, value)| value)
    }

    /// The files that programs compiled from these texts have read while they ran.
    pub fn files_read(&self) -> FilesRead {
        self.files_read.clone()
    }

    /// What these texts are compiled within.
    pub fn limits(&self) -> Limits {
        self.limits
    }

    /// Keeps `source`. A file that is here already with the same text keeps its id.
    pub fn add(&mut self, source: Source) -> SourceId {
        let same = |known: &Arc<Source>| {
            (&known.path, known.language, &known.text)
                == (&source.path, source.language, &source.text)
        };
        let known = source.path.as_ref().and_then(|_| self.texts.iter().position(same));
        let index = known.unwrap_or_else(|| {
            self.texts.push_back(Arc::new(source));
            self.texts.len() - 1
        });
        SourceId(index as u32)
    }

    /// Keeps a text of a frontend's own, which each compilation offers again.
    pub(crate) fn add_once(&mut self, source: Source) -> SourceId {
        let known =
            self.texts.iter().position(|it| it.name == source.name && it.text == source.text);
        known.map_or_else(|| self.add(source), |index| SourceId(index as u32))
    }

    /// Whether every text is in this `language`.
    pub fn are_all_in(&self, language: Language) -> bool {
        self.texts.iter().all(|it| it.language == language)
    }

    /// The text with this id.
    pub fn get(&self, id: SourceId) -> Option<&Source> {
        self.texts.get(id.0 as usize).map(Arc::as_ref)
    }

    /// The span of a whole text.
    pub fn span(&self, id: SourceId) -> Span {
        let end = self.get(id).map_or(0, |source| source.text.len());
        Span { source: id, start: 0, end: end.try_into().unwrap_or(u32::MAX) }
    }

    /// What is written at `span`, or nothing if it lies in none of these texts.
    pub fn text(&self, span: Span) -> &str {
        self.get(span.source).and_then(|source| source.text.get(span.range())).unwrap_or_default()
    }

    /// Where `span` begins.
    pub fn location(&self, span: Span) -> Option<Location<'_>> {
        let source = self.get(span.source)?;
        let line = source.line_index(span.start as usize);
        let before = source.text.get(source.line_starts()[line]..span.start as usize)?;
        Some(Location { name: &source.name, line: line + 1, column: before.chars().count() + 1 })
    }
}

/// A place as an editor counts it, shown as `name:line:column`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Location<'a> {
    /// The name of the text.
    pub name: &'a str,
    /// The line, from 1.
    pub line: usize,
    /// The character in the line, from 1.
    pub column: usize,
}

impl fmt::Display for Location<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.name, self.line, self.column)
    }
}
