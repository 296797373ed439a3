//! Reading data files, in partitions if there is a cluster.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use tidelog_engine::{
    Cluster, Column, Dataset, Datasets, FactFile, FactReader, FileError, FileKind, FileNote,
    FilePart, FileProblem, Program, Reading, Table, into_datasets,
};
use tidelog_frontends::Sources;

use crate::guard::DataFile;
use crate::version::is_same_file;
use crate::{Error, FileVersion, Result, statements};

pub(crate) struct DataReader {
    pub files: FactReader,
    pub cluster: Option<Cluster>,
}

/// What reading the files of one run or edit has found, beside their rows.
#[derive(Default)]
pub(crate) struct Load {
    pub notes: Vec<FileNote>,
    pub files: Vec<DataFile>,
}

impl DataReader {
    /// The rows of one of the files of `program`.
    pub fn read(
        &self,
        program: &Program,
        file: &FactFile,
        sources: &Sources,
        load: &mut Load,
    ) -> Result<Dataset> {
        let failed = |error| Error::named_file(&error, file.span, sources);
        let path = self.files.locate(file).map_err(failed)?;
        let stated = &program.relations[&file.subject()];
        let rows =
            self.read_at(&path, file, &stated.columns, Reading::Declared, load)?.map_err(failed)?;
        statements::of_file(file, &stated.columns, rows)
    }

    /// The rows of `file` at its path as written.
    pub fn import(&self, file: &FactFile, columns: &[Column], load: &mut Load) -> Result<Dataset> {
        let rows = self.read_at(&file.path, file, columns, Reading::Imported, load)?;
        statements::of_file(file, columns, rows.map_err(Error::unnamed_file)?)
    }

    /// The outer error is the cluster's.
    fn read_at(
        &self,
        path: &Path,
        file: &FactFile,
        columns: &[Column],
        reading: Reading,
        load: &mut Load,
    ) -> Result<Result<Dataset, FileError>> {
        let columns = &statements::columns_in(file, columns);
        let (version, notes) = (FileVersion::of(path), &mut load.notes);
        let in_partitions =
            |it: &Cluster| it.read_partitioned(&self.files, path, file, columns, reading, notes);
        let partitions =
            self.cluster.as_ref().map_or(Ok(None), in_partitions).map_err(Error::unplaced)?;
        let whole = || self.files.read(path, file, columns, reading, notes).map(Dataset::from);
        let rows = partitions.map_or_else(whole, Ok);
        // Two relations that are loaded from one file must get the same version of it too.
        let now = FileVersion::of(path).filter(FileVersion::is_stored);
        let is_older =
            |it: &DataFile| now.is_some() && it.version != now && is_same_file(&it.path, path);
        let has_same_name = |it: &&DataFile| it.path.file_name() == path.file_name();
        if load.files.iter().filter(has_same_name).any(is_older) {
            return Ok(Err(FileError::new(path, FileProblem::Changed)));
        }
        let (path, file, columns) = (path.to_owned(), with_table(path, file), columns.to_vec());
        load.files.push(DataFile { path, file, columns, reading, version });
        Ok(rows)
    }
}

/// `file`, with the name of its table if it is a database. The only table may not stay the only one.
fn with_table(path: &Path, file: &FactFile) -> FactFile {
    let is_open = file.part.is_none() && FileKind::by_signature(path) == Some(FileKind::Sqlite);
    let table = is_open.then(|| tidelog_formats::tables_read(path, file).ok()?.into_iter().next());
    FactFile { part: table.flatten().map(FilePart::Table).or(file.part.clone()), ..file.clone() }
}

/// What stands for a `file` that is not read.
pub(crate) fn no_rows(program: &Program, file: &FactFile) -> Dataset {
    Table::new(program.relations[&file.relation].types()).into()
}

/// The facts that `program` writes, and the `data` of each of its files.
pub(crate) fn stated_parts(program: &Program, data: impl IntoIterator<Item = Dataset>) -> Datasets {
    let mut parts = into_datasets(program.written_facts());
    for (file, rows) in program.files.iter().zip(data) {
        parts.entry(file.relation).or_default().push(rows);
    }
    parts
}

/// `path`, and the write-ahead log beside it if it is a database. A change may be in that log alone.
pub(crate) fn with_log(path: PathBuf) -> impl Iterator<Item = PathBuf> {
    let is_database = FileKind::by_signature(&path) == Some(FileKind::Sqlite);
    let log = is_database.then(|| [path.as_os_str(), "-wal".as_ref()].join(OsStr::new("")).into());
    [path].into_iter().chain(log)
}
