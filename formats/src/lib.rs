//! SQLite databases and Parquet files, through their own libraries.
//!
//! Those libraries are large, so they live here, where they compile beside the engine, and each is
//! behind a cargo feature. This crate only decodes and encodes values. How fields become columns, and
//! what is done about gaps, is for the engine's one reader, which is given the [`FORMATS`].
//!
//! This crate serves the other tidelog crates. Programs that embed tidelog use the `tidelog` crate.

#[cfg(any(feature = "parquet", feature = "sqlite"))]
mod panics;
#[cfg(feature = "parquet")]
mod parquet;
#[cfg(feature = "sqlite")]
mod sqlite;
#[cfg(any(feature = "parquet", feature = "sqlite"))]
mod strings;

use std::path::Path;

use tidelog_engine::{BinaryFormat, FactFile, FileError, FileKind, FileProblem, Monitor, Table};

/// The formats that this build reads.
pub static FORMATS: &[&dyn BinaryFormat] = &[
    #[cfg(feature = "parquet")]
    &parquet::Parquet,
    #[cfg(feature = "sqlite")]
    &sqlite::Sqlite,
];

/// Rows, under the names that they get in a file.
#[derive(Clone, Copy, Debug)]
pub struct NamedRows<'a> {
    /// The name of their table, in a file that holds several.
    pub name: &'a str,
    /// The name of each column, if it has one.
    pub columns: &'a [Option<String>],
    /// The rows.
    pub table: &'a Table,
}

/// Writes `rows` to a file of a binary `kind`. In a database they replace one table, and otherwise all of the file.
#[cfg_attr(not(all(feature = "parquet", feature = "sqlite")), allow(unused_variables))]
pub fn write(
    kind: FileKind,
    path: &Path,
    rows: NamedRows<'_>,
    monitor: &Monitor,
) -> Result<(), FileError> {
    match kind {
        #[cfg(feature = "parquet")]
        FileKind::Parquet => rows.with_a_column(|rows| parquet::write(path, rows, monitor)),
        #[cfg(feature = "sqlite")]
        FileKind::Sqlite => rows.with_a_column(|rows| sqlite::write(path, rows, monitor)),
        _ => Err(FileError::new(path, FileProblem::NotBuilt(kind))),
    }
}

/// The tables and views of the database at `path`.
#[cfg_attr(not(feature = "sqlite"), allow(unused_variables))]
pub fn tables(path: &Path) -> Result<Vec<String>, FileProblem> {
    cfg_select! {
        feature = "sqlite" => sqlite::tables(path),
        _ => Err(FileProblem::NotBuilt(FileKind::Sqlite)),
    }
}

/// The tables and views of the database at `path` on which the rows of `file` depend. Unless
/// those come from a query, the first is the one that is read.
#[cfg_attr(not(feature = "sqlite"), allow(unused_variables))]
pub fn tables_read(path: &Path, file: &FactFile) -> Result<Vec<String>, FileProblem> {
    cfg_select! {
        feature = "sqlite" => sqlite::tables_read(path, file),
        _ => Err(FileProblem::NotBuilt(FileKind::Sqlite)),
    }
}

#[cfg(any(feature = "parquet", feature = "sqlite"))]
impl NamedRows<'_> {
    /// A table must have a column, so the row of a relation without any is written as `()`, as it is in text.
    fn with_a_column<T>(self, write: impl FnOnce(NamedRows<'_>) -> T) -> T {
        if !self.columns.is_empty() {
            return write(self);
        }
        let mut table = Table::new([tidelog_engine::Type::String]);
        (0..self.table.len()).for_each(|_| table.push(&["()".into()]).expect("it is a string"));
        write(NamedRows { columns: &[None], table: &table, ..self })
    }

    /// A name for each column, of which no two differ only in their letter case.
    fn column_names(&self) -> Vec<String> {
        let mut taken = std::collections::HashSet::new();
        let name = |(name, number): (&Option<String>, usize)| {
            let mut name = name.clone().unwrap_or_else(|| format!("column{number}"));
            while !taken.insert(name.to_lowercase()) {
                name = format!("{name}_{number}");
            }
            name
        };
        self.columns.iter().zip(1..).map(name).collect()
    }
}
