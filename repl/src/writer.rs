//! Writing the files that a program names, and only where it may.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tidelog_engine::{Query, Table, write_table};
use tidelog_frontends::{Diagnostic, Sources};

use crate::{Error, Result};

type Listener = dyn Fn(&Path, usize) + Send + Sync;

#[derive(Clone, Default)]
pub(crate) struct Writer {
    /// Where files may go, besides the working directory.
    pub folders: Vec<PathBuf>,
    pub listener: Option<Arc<Listener>>,
}

impl Writer {
    /// Fails if `query` names a file that it may not write.
    pub fn check(&self, query: &Query, sources: &Sources) -> Result<()> {
        // A path that leads nowhere cannot be written, and trying tells why.
        let Some(place) = query.file.as_ref().and_then(|it| resolve(&it.path)) else {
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
        Err(Error::file_at(Diagnostic::error(message).at(query.span).help(help), sources))
    }

    /// Writes `rows` to the file of `query`, if it has one.
    pub fn write(&self, query: &Query, rows: &Table, sources: &Sources) -> Result<()> {
        let Some(file) = &query.file else { return Ok(()) };
        self.check(query, sources)?;
        write_table(&file.path, file.delimiter, rows)
            .map_err(|error| Error::named_file(&error, query.span, sources))?;
        if let Some(listener) = &self.listener {
            listener(&file.path, rows.len());
        }
        Ok(())
    }
}

/// Where `path` leads through links and `..`. Its last part need not exist.
fn resolve(path: &Path) -> Option<PathBuf> {
    let path = Path::new(".").join(path);
    let in_folder = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
    path.canonicalize().ok().or_else(in_folder)
}

impl fmt::Debug for Writer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Writer").field("folders", &self.folders).finish_non_exhaustive()
    }
}
