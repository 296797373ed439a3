//! The guard through which every file is written, so that none that is in use loses anything.
//!
//! A program file is never replaced. A data file is replaced only by the rows of its own relation,
//! and only if it holds nothing else. To know that, the guard reads it again. In a database, all of this
//! goes for each table by itself.

use std::collections::HashMap;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use itertools::Itertools;
use tidelog_engine::{
    Column, FactFile, FactReader, FileError, FileKind, FilePart, FileProblem, Monitor, OutputFile,
    Program, Reading, RelationName, write_atomically,
};
use tidelog_frontends::{Diagnostic, FilesRead, Sources};

use crate::definition::Recipe;
use crate::version::is_same_file;
use crate::{Error, FileVersion, Provenance, Result, statements};

const HOW_TO_INSIST: &str = "write to another file, or insist with `--overwrite`, \
    on the command line or after a command at the prompt";

/// Clones share what they know, so rows that were asked for earlier are guarded as of now.
#[derive(Clone, Debug)]
pub(crate) struct Guard(Arc<Shared>);

#[derive(Debug)]
struct Shared {
    reader: FactReader,
    overwrite: Overwrite,
    in_use: Mutex<InUse>,
}

#[derive(Debug, Default)]
struct InUse {
    texts: Vec<PathBuf>,
    read_by_program: FilesRead,
    /// Whether rows are written with their probabilities, and so not as their relation's own file holds them.
    has_provenance: bool,
    /// The data files that the program names, each with the columns of its relation.
    declared: Vec<(FactFile, Vec<Column>)>,
    /// The last reading of each data file. Imported ones are known only from here.
    read: Vec<DataFile>,
    /// The saved sessions that were opened or written.
    sessions: Vec<PathBuf>,
    /// What was last written to each path.
    exported: HashMap<PathBuf, (FileVersion, Target)>,
}

/// A data file, and how it was read.
#[derive(Clone, Debug)]
pub(crate) struct DataFile {
    pub path: PathBuf,
    pub file: FactFile,
    pub columns: Vec<Column>,
    pub reading: Reading,
    pub version: Option<FileVersion>,
}

/// Whether the user has insisted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Overwrite {
    #[default]
    IfNothingIsLost,
    Always,
}

/// A file that is about to be written.
#[derive(Clone, Debug)]
pub(crate) struct Target {
    /// It has a table if it is a database.
    pub file: OutputFile,
    pub contents: Contents,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Contents {
    /// All the rows of this relation, as they are.
    Relation(RelationName),
    /// The same, in the format of the language that reads this relation's files.
    OwnFormat(RelationName),
    OtherRows,
    Session,
}

impl Target {
    pub fn new(path: &Path, contents: Contents) -> Self {
        Self { file: OutputFile { path: path.to_owned(), delimiter: None, table: None }, contents }
    }

    /// For rows that go by this `name`, which is that of their table unless `file` declares another.
    pub fn for_rows(mut self, name: &str) -> Self {
        let is_database = self.file.binary_kind() == Some(FileKind::Sqlite);
        self.file.table =
            is_database.then(|| self.file.table.take().unwrap_or_else(|| name.to_owned()));
        self
    }

    /// Whether both write to one place, given that they write to one file.
    fn overlaps(&self, other: &Self) -> bool {
        let tables = self.file.table.as_ref().zip(other.file.table.as_ref());
        tables.is_none_or(|(own, other)| own.eq_ignore_ascii_case(other))
    }

    /// Whether it replaces anything that `data` was read from, given that both are one file.
    fn replaces(&self, data: &DataFile) -> bool {
        let Some(table) = &self.file.table else { return true };
        match tidelog_formats::tables_read(&data.path, &data.file) {
            Ok(read) => read.iter().any(|it| it.eq_ignore_ascii_case(table)),
            // A table that cannot be found was not read.
            Err(problem) => !matches!(problem, FileProblem::Table { .. }),
        }
    }
}

impl Guard {
    pub fn new(reader: FactReader, overwrite: Overwrite) -> Self {
        Self(Arc::new(Shared { reader, overwrite, in_use: Mutex::default() }))
    }

    fn in_use(&self) -> MutexGuard<'_, InUse> {
        self.0.in_use.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Protects the files of `program`, which `recipe` makes of `sources`, in place of the last one's.
    pub fn set_program(&self, program: &Program, recipe: &Recipe, sources: &Sources) {
        let mut in_use = self.in_use();
        in_use.texts = recipe.paths(sources).map(Path::to_owned).collect();
        in_use.read_by_program = sources.files_read();
        in_use.has_provenance = recipe.provenance != Provenance::Unit;
        let columns = |file: &FactFile| {
            statements::columns_in(file, &program.relations[&file.subject()].columns)
        };
        in_use.declared = program.files.iter().map(|file| (file.clone(), columns(file))).collect();
    }

    pub fn note_read(&self, files: impl IntoIterator<Item = DataFile>) {
        let mut in_use = self.in_use();
        for new in files {
            in_use.read.retain(|old| {
                (&old.path, old.file.relation, old.reading)
                    != (&new.path, new.file.relation, new.reading)
            });
            in_use.read.push(new);
        }
    }

    pub fn note_session(&self, path: &Path) {
        let mut in_use = self.in_use();
        if !in_use.sessions.iter().any(|it| it == path) {
            in_use.sessions.push(path.to_owned());
        }
    }

    /// Whether a data file has changed since it was read.
    pub fn has_stale_data(&self) -> bool {
        self.in_use().read.iter().any(|it| it.version != FileVersion::of(&it.path))
    }

    /// Fails if writing the `targets` would lose anything, be it only what another of them has written.
    pub fn check(&self, targets: &[Target]) -> Result<()> {
        if self.0.overwrite == Overwrite::Always {
            return Ok(());
        }
        let is_stored =
            |it: &&Target| FileVersion::of(&it.file.path).is_none_or(|it| it.is_stored());
        let targets = targets.iter().filter(is_stored).collect_vec();
        for (position, target) in targets.iter().enumerate() {
            let path = &target.file.path;
            let clashes = |other: &&Target| {
                other.contents != target.contents
                    && other.overlaps(target)
                    && is_same_file(&other.file.path, path)
            };
            let clash = targets[..position].iter().any(clashes);
            let clash =
                clash.then(|| "two results would go to it, and the first would be lost".into());
            if let Some(reason) = clash.or_else(|| self.objection(target)) {
                let message = format!("{} was not written: {reason}", path.display());
                return Err(Error::file(Diagnostic::error(message).help(HOW_TO_INSIST)));
            }
        }
        Ok(())
    }

    fn objection(&self, whole @ Target { file: target, contents }: &Target) -> Option<String> {
        let now = FileVersion::of(&target.path)?;
        let is_target = |path: &PathBuf| is_same_file(path, &target.path);
        let has_provenance = self.in_use().has_provenance;
        let (data, exported) = {
            let in_use = self.in_use();
            if in_use.texts.iter().any(is_target) {
                return Some("it is a file of the program".into());
            }
            if in_use.read_by_program.paths().iter().any(is_target) {
                return Some("the program reads it".into());
            }
            if *contents != Contents::Session && in_use.sessions.iter().any(is_target) {
                return Some("it holds a saved session".into());
            }
            let exported = in_use
                .exported
                .values()
                .find(|(version, last)| *version == now && last.overlaps(whole));
            (in_use.data_files(&self.0.reader), exported.map(|(_, last)| last.contents))
        };
        data.iter().filter(|it| is_target(&it.path) && whole.replaces(it)).find_map(|data| {
            let DataFile { path, file, columns, reading, version } = data;
            let (relation, reader) = (file.subject(), &self.0.reader);
            let is_own = *contents == Contents::Relation(relation) && !has_provenance;
            let loss = match version {
                _ if *contents == Contents::Session => "its rows".into(),
                _ if *contents == Contents::OwnFormat(relation)
                    && version.as_ref().is_none_or(|then| then.was_written_with(&now)) =>
                {
                    return None;
                }
                // It is only a copy that was made here of rows that another relation has.
                _ if exported.is_some_and(|it| it != Contents::Relation(relation)) && !is_own => {
                    return None;
                }
                Some(then) if is_own && !then.was_written_with(&now) => {
                    "what has been changed in it since it was read".into()
                }
                _ => reader.loss(target, is_own, file, path, columns, *reading)?,
            };
            Some(format!("it is a data file of `{relation}`, and would lose {loss}"))
        })
    }

    /// As [`write`](Self::write), for a `text` that replaces the file atomically.
    pub fn write_text(&self, target: &Target, text: &str) -> Result<()> {
        let write = |monitor: &_| {
            write_atomically(&target.file.path, monitor, |out| out.write_all(text.as_bytes()))
        };
        self.write(target, write).map_err(Error::unnamed_file)
    }

    /// Has `write` write a `target` that has passed the check, or on which the user insists.
    pub fn write(
        &self,
        target: &Target,
        write: impl FnOnce(&Monitor) -> Result<(), FileError>,
    ) -> Result<(), FileError> {
        let is_target = |path: &Path| is_same_file(path, &target.file.path);
        let is_replaced = |data: &DataFile| is_target(&data.path) && target.replaces(data);
        let before = FileVersion::of(&target.file.path);
        write(&self.0.reader.monitor)?;
        let mut in_use = self.in_use();
        in_use.sessions.retain(|it| !is_target(it));
        in_use
            .sessions
            .extend((target.contents == Contents::Session).then(|| target.file.path.clone()));
        if let Some(version) = FileVersion::of(&target.file.path) {
            in_use.exported.insert(target.file.path.clone(), (version, target.clone()));
        }
        // Nothing of an imported file is left to protect, and it will not be read again.
        in_use.read.retain(|it| {
            let is_own = target.contents == Contents::Relation(it.file.relation);
            it.reading == Reading::Declared || is_own || !is_replaced(it)
        });
        for data in in_use.read.iter_mut().filter(|it| is_target(&it.path)) {
            let is_replaced = is_replaced(data);
            if is_replaced || data.version == before {
                data.version = FileVersion::of(&data.path);
            }
            if is_replaced && data.reading == Reading::Imported {
                let part = target.file.table.clone().map(FilePart::Table);
                data.file = FactFile {
                    part,
                    ..FactFile::new(data.file.relation, &data.path, data.file.span)
                };
            }
        }
        Ok(())
    }
}

impl PartialEq for Guard {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl InUse {
    /// The files that the program would read now, and those that have been imported.
    fn data_files(&self, reader: &FactReader) -> Vec<DataFile> {
        let declared = self.declared.iter().filter_map(|(file, columns)| {
            let (path, reading) = (reader.locate(file).ok()?, Reading::Declared);
            let is_it = |it: &&DataFile| {
                (&it.path, it.file.relation, it.reading) == (&path, file.relation, reading)
            };
            let version = self.read.iter().find(is_it).and_then(|it| it.version.clone());
            Some(DataFile { path, file: file.clone(), columns: columns.clone(), reading, version })
        });
        let imported = self.read.iter().filter(|it| it.reading == Reading::Imported);
        declared.chain(imported.cloned()).collect()
    }
}

/// Gives up every write of a file that is under way in this process, and calls `end` with their paths.
/// Each keeps its old contents, and no temporary file is left. No write goes on until `end` returns,
/// so a handler of signals can end the process from there.
pub fn abandon_writes<T>(end: impl FnOnce(&[PathBuf]) -> T) -> T {
    OutputFile::abandon_writes(end)
}
