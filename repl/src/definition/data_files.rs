//! Data files that are given in the place of program files, and relations whose columns are inferred.

use std::fs::File;
use std::path::Path;

use tidelog_engine::{FactReader, FileError, FileKind, Program, RelationName};
use tidelog_frontends::{Diagnostic, Language, Source, Sources, inferred};

use crate::{Error, Relation, Result, outputs};

/// Extensions that promise data, and say nothing about its layout.
const PLAIN_EXTENSIONS: [&str; 7] = ["dat", "data", "edgelist", "edges", "el", "psv", "tab"];

/// Whether the file at `path` holds data rather than a program, by its extension or its first bytes.
pub(super) fn is_data(path: &Path) -> bool {
    let is_packed = path.extension().is_some_and(|it| it.eq_ignore_ascii_case("gz"));
    let unpacked = if is_packed { &path.with_extension("") } else { path };
    let is_plain =
        |it: &std::ffi::OsStr| PLAIN_EXTENSIONS.iter().any(|plain| it.eq_ignore_ascii_case(plain));
    match Language::of_path(path) {
        // DIMACS's graphs for colouring have the same extension.
        Some(Language::Collins) => FileKind::by_signature(path) == Some(FileKind::Dimacs),
        Some(_) => false,
        None => {
            unpacked.extension().is_some_and(is_plain)
                || FileKind::by_extension(path).or_else(|| FileKind::by_signature(path)).is_some()
        }
    }
}

/// The program that loads the data file at `path`.
pub(super) fn program(path: &Path, reader: &FactReader) -> Result<Source> {
    let unreadable = |reason: String| {
        Error::file(Diagnostic::error(format!("cannot read {}: {reason}", path.display())))
    };
    if path.is_file() { File::open(path).map(drop) } else { path.metadata().map(drop) }
        .map_err(|it| unreadable(it.to_string()))?;
    // Its path starts at the working directory, as that of a program does, and not at the folder for data.
    let absolute = reader.folder.as_ref().and_then(|_| std::path::absolute(path).ok());
    let location = absolute.as_deref().unwrap_or(path).to_str();
    let location = location.ok_or_else(|| unreadable("its name is not UTF-8".into()))?;
    let tables = match FileKind::by_signature(path) {
        Some(FileKind::Sqlite) => tidelog_formats::tables(path),
        _ => Ok(Vec::new()),
    };
    let tables = tables.map_err(|problem| Error::unnamed_file(FileError::new(path, problem)))?;
    Ok(inferred::program(path, location, &tables))
}

/// Whether the declaration of `relation` was inferred from a data file.
pub(crate) fn has_inferred_columns(
    program: &Program,
    relation: RelationName,
    sources: &Sources,
) -> bool {
    let source = program.relations.get(&relation).and_then(|it| sources.get(it.span.source));
    source.is_some_and(|it| it.holds_columns_of(relation)) && outputs::is_users(program, relation)
}

/// The inferred relations of `program` that were not there `before`, or had other columns.
pub(crate) fn newly_inferred(
    program: &Program,
    before: &Program,
    sources: &Sources,
) -> Vec<Relation> {
    if std::ptr::eq(program, before) {
        return Vec::new();
    }
    let is_news = |name, new: &tidelog_engine::Relation| {
        let was_same = before.relations.get(&name).is_some_and(|old| old.columns == new.columns);
        has_inferred_columns(program, name, sources) && !was_same
    };
    let difference = program.difference(before);
    let changed = difference.relations().filter_map(|it| Some((it.name, it.new?)));
    changed
        .filter(|&(name, new)| is_news(name, new))
        .map(|(name, new)| Relation::new(name.as_str(), new))
        .collect()
}

impl crate::Program {
    /// The relations whose columns were inferred from data files.
    pub fn inferred(&self) -> Vec<Relation> {
        newly_inferred(&self.compiled.program, &Program::default(), &self.sources)
    }
}
