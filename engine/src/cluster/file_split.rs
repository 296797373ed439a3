//! Reading a fact file in splits, one for each process.

use std::fs::Metadata;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use super::link::Message;
use super::{Cluster, Membership, Partitioned};
use crate::files::FileSplit;
use crate::row::Schema;
use crate::worker::{DatasetId, Partitions};
use crate::{Column, Dataset, Error, FactFile, FactReader, FileNote, Reading};

/// A file as process 0 sees it.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct PartitionedFile {
    id: DatasetId,
    path: PathBuf,
    identity: Identity,
    file: FactFile,
    columns: Vec<Column>,
    reading: Reading,
    max_memory: Option<usize>,
}

/// A length and a time of writing. Another machine's file of the same name is taken for the same file
/// only if both agree, as they do on a shared disk.
type Identity = (u64, SystemTime);

fn identity(metadata: &Metadata) -> Option<Identity> {
    // An earlier time cannot be sent.
    Some((metadata.len(), metadata.modified().ok()?.max(SystemTime::UNIX_EPOCH)))
}

/// Whether the file is as it was `before`. Splits of two versions would mix their rows, and would
/// not meet at the same byte.
fn is_unchanged(path: &Path, before: &Metadata) -> bool {
    path.metadata().is_ok_and(|now| FactReader::is_same_version(before, &now))
}

impl PartitionedFile {
    /// Reads this process's split into its `partitions`, and gives the number of rows. `None` if it
    /// cannot see the file, or finds anything amiss.
    pub fn read_partition(
        &self,
        membership: &Membership,
        partitions: &Partitions,
        notes: &mut Vec<FileNote>,
    ) -> Option<usize> {
        let Self { id, path, file, columns, reading, max_memory, .. } = self;
        let before = path.metadata().ok().filter(|it| identity(it) == Some(self.identity))?;
        let split = FileSplit { index: membership.process, count: membership.hosts.len() };
        let reader = FactReader {
            workers: membership.workers,
            max_memory: *max_memory,
            ..FactReader::default()
        };
        let rows = reader.read_split(path, file, columns, *reading, split, notes).ok()?;
        let len = rows.len();
        partitions.add(*id, rows);
        is_unchanged(path, &before).then_some(len)
    }
}

impl Cluster {
    /// Has every process read its split of `file`, which was found at `path`, and keep the rows as
    /// its partition. `None` means that one of them could not. Reading the file whole then either
    /// works or says what is wrong.
    pub fn read_partitioned(
        &self,
        reader: &FactReader,
        path: &Path,
        file: &FactFile,
        columns: &[Column],
        reading: Reading,
        notes: &mut Vec<FileNote>,
    ) -> Result<Option<Dataset>, Error> {
        if file.format.is_some() {
            return Ok(None);
        }
        let absolute = std::path::absolute(path).ok().filter(|it| it.to_str().is_some());
        let Some(before) = path.metadata().ok().filter(Metadata::is_file) else { return Ok(None) };
        let (Some(absolute), Some(identity)) = (absolute, identity(&before)) else {
            return Ok(None);
        };
        let mut partitions =
            Partitioned::new(self, Schema::new(columns.iter().map(|column| column.ty)));
        let own = PartitionedFile {
            id: partitions.id,
            path: path.to_owned(),
            identity,
            file: FactFile { program_folder: None, ..file.clone() },
            columns: columns.to_vec(),
            reading,
            max_memory: reader.max_memory,
        };
        // Notes name the file as the user does, but the others may have other working folders.
        let request =
            Message::ReadPartition(PartitionedFile { path: absolute, ..own.clone() }.into());
        let (mut own_len, mut noted) = (None, notes.clone());
        let others = self.ask::<Option<usize>>(&request, || {
            own_len = own.read_partition(self.membership(), self.partitions(), &mut noted);
        })?;
        let lens = others.into_iter().map(|(len, _)| len).chain([own_len]);
        // Each has read one version, and it is the same one if none came between the first and the last.
        let len = lens.sum::<Option<usize>>().filter(|_| is_unchanged(path, &before));
        let Some(len) = len else { return Ok(None) };
        (partitions.len, *notes) = (len, noted);
        Ok(Some(partitions.into()))
    }
}
