//! Reading data files, in shares if there is a cluster.

use std::path::Path;

use tidelog_engine::{
    Cluster, Column, FactFile, FactReader, FileError, FileNote, Parts, Program, Reading, Spread,
    in_parts,
};
use tidelog_frontends::Sources;

use crate::{Error, Result};

pub(crate) struct DataReader {
    pub files: FactReader,
    pub cluster: Option<Cluster>,
}

impl DataReader {
    /// The rows of one of the files of `program`.
    pub fn read(
        &self,
        program: &Program,
        file: &FactFile,
        sources: &Sources,
        notes: &mut Vec<FileNote>,
    ) -> Result<Spread> {
        let failed = |error| Error::named_file(&error, file.span, sources);
        let path = self.files.locate(file).map_err(failed)?;
        let columns = &program.relations[&file.relation].columns;
        self.read_at(&path, file, columns, Reading::Declared, notes)?.map_err(failed)
    }

    /// The rows of `file` at its path as written.
    pub fn import(
        &self,
        file: &FactFile,
        columns: &[Column],
        notes: &mut Vec<FileNote>,
    ) -> Result<Spread> {
        self.read_at(&file.path, file, columns, Reading::Imported, notes)?
            .map_err(Error::unnamed_file)
    }

    /// The outer error is the cluster's.
    fn read_at(
        &self,
        path: &Path,
        file: &FactFile,
        columns: &[Column],
        reading: Reading,
        notes: &mut Vec<FileNote>,
    ) -> Result<Result<Spread, FileError>> {
        let share = |it: &Cluster| it.read_shares(&self.files, path, file, columns, reading, notes);
        let shares = self.cluster.as_ref().map_or(Ok(None), share).map_err(Error::unplaced)?;
        let whole = || self.files.read(path, file, columns, reading, notes).map(Spread::from);
        Ok(shares.map_or_else(whole, Ok))
    }
}

/// The facts that `program` writes, and the `data` of each of its files.
pub(crate) fn stated_parts(program: &Program, data: impl IntoIterator<Item = Spread>) -> Parts {
    let mut parts = in_parts(program.written_facts());
    for (file, rows) in program.files.iter().zip(data) {
        parts.entry(file.relation).or_default().push(rows);
    }
    parts
}
