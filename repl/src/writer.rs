//! Writing the files that a program names, and only where it may.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tidelog_engine::{FileError, Monitor, OutputFile, Program, Query, Span, Table, write_table};
use tidelog_formats::NamedRows;
use tidelog_frontends::{Diagnostic, Sources};

use crate::guard::{Contents, Guard, Target};
use crate::version::resolve;
use crate::{Error, Result, Rows, outputs};

type Listener = dyn Fn(&Path, usize) + Send + Sync;

#[derive(Clone, Default)]
pub(crate) struct Writer {
    /// Where files may go, besides the working directory.
    pub folders: Vec<PathBuf>,
    pub listener: Option<Arc<Listener>>,
}

impl Writer {
    /// Fails if one of the `queries` or `exports` may not be written, or would lose something.
    pub fn check(
        &self,
        queries: &[&Query],
        exports: &[Target],
        guard: &Guard,
        sources: &Sources,
    ) -> Result<()> {
        let mut files =
            queries.iter().filter_map(|query| Some((&query.file.as_ref()?.path, query.span)));
        files.try_for_each(|(path, span)| self.check_place(path, span, sources))?;
        let targets = queries.iter().copied().filter_map(target).chain(exports.iter().cloned());
        guard.check(&Vec::from_iter(targets))
    }

    /// Fails if the program may not write to `path`, which it names at `span`.
    pub fn check_place(&self, path: &Path, span: Span, sources: &Sources) -> Result<()> {
        // A path that leads nowhere cannot be written, and trying tells why.
        let Some(place) = resolve(path) else {
            return Ok(());
        };
        let allowed = self.folders.iter().map(PathBuf::as_path).chain([Path::new(".")]);
        if allowed.filter_map(resolve).any(|folder| place.starts_with(folder)) {
            return Ok(());
        }
        let message =
            format!("{} is outside the working directory, and was not written", place.display());
        let help =
            format!("`--allow-write {}` allows it", place.parent().unwrap_or(&place).display());
        Err(Error::file_at(Diagnostic::error(message).at(span).help(help), sources))
    }

    /// Writes `rows` to the file of `query`, if it has one. It must have passed the check.
    pub fn write(
        &self,
        query: &Query,
        rows: &Rows,
        guard: &Guard,
        sources: &Sources,
    ) -> Result<()> {
        let Some(target) = target(query) else { return Ok(()) };
        let (names, table) = rows.fields();
        (guard.write(&target, |monitor| write_rows(&target.file, &names, &table, monitor)))
            .map_err(|error| Error::named_file(&error, query.span, sources))?;
        if let Some(listener) = &self.listener {
            listener(&target.file.path, rows.len());
        }
        Ok(())
    }
}

/// Writes a `table` whose columns have these `names`, in the format of `file`.
pub(crate) fn write_rows(
    file: &OutputFile,
    names: &[Option<String>],
    table: &Table,
    monitor: &Monitor,
) -> Result<(), FileError> {
    let rows = NamedRows { name: file.table.as_deref().unwrap_or_default(), columns: names, table };
    match file.binary_kind() {
        Some(kind) => tidelog_formats::write(kind, &file.path, rows, monitor),
        None => write_table(&file.path, file.delimiter, table, monitor),
    }
}

fn target(query: &Query) -> Option<Target> {
    Some(
        Target { file: query.file.clone()?, contents: Contents::Relation(query.relation) }
            .for_rows(&query.label),
    )
}

/// The queries of `program` that write a file.
pub(crate) fn writing_queries(program: &Program) -> Vec<&Query> {
    program.queries.iter().filter(|query| query.file.is_some()).collect()
}

/// The file of each named relation or output of `program`.
pub(crate) fn export_targets(
    program: &Program,
    exports: &[(&str, PathBuf)],
) -> Result<Vec<Target>> {
    let target = |(name, path): &(&str, PathBuf)| {
        Ok(Target::new(path, Contents::Relation(outputs::named(program, name)?.relation))
            .for_rows(name))
    };
    exports.iter().map(target).collect()
}

impl fmt::Debug for Writer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Writer").field("folders", &self.folders).finish_non_exhaustive()
    }
}
