//! Reading a batch run's fact files in shares.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use super::link::Message;
use super::{Cluster, Membership};
use crate::files::Share;
use crate::{Column, Error, FactFile, FactReader, FileNote, Program, RelationName, Table};

/// A file as process 0 sees it.
#[derive(Serialize, Deserialize)]
pub(super) struct SharedFile {
    path: PathBuf,
    identity: Identity,
    file: FactFile,
    columns: Vec<Column>,
    max_memory: Option<usize>,
}

/// A length and a time of writing. Another machine's file of the same name is taken for the same file
/// only if both agree, as they do on a shared disk.
type Identity = (u64, SystemTime);

fn identity(path: &Path) -> Option<Identity> {
    let metadata = path.metadata().ok().filter(|it| it.is_file())?;
    Some((metadata.len(), metadata.modified().ok()?))
}

impl SharedFile {
    /// `None` if this process cannot see the file or finds anything amiss. Process 0 then reads all of
    /// it, and reports what is wrong.
    pub fn read_share(&self, membership: &Membership) -> Option<(RelationName, Table)> {
        self.read_noting(membership, &mut Vec::new()).map(|rows| (self.file.relation, rows))
    }

    fn read_noting(&self, membership: &Membership, notes: &mut Vec<FileNote>) -> Option<Table> {
        identity(&self.path).filter(|it| *it == self.identity)?;
        let share = Share { index: membership.process, count: membership.hosts.len() };
        let reader =
            FactReader { folder: None, workers: membership.workers, max_memory: self.max_memory };
        reader.read_share(&self.path, &self.file, &self.columns, share, notes).ok()
    }
}

impl Cluster {
    /// Has every process read its share of those files of `program` that all can see, and keep it for
    /// the next batch run. Gives this process's share of each file, or `None` if it was not shared.
    pub fn share_files(
        &self,
        reader: &FactReader,
        program: &Program,
        notes: &mut Vec<FileNote>,
    ) -> Result<Vec<Option<Table>>, Error> {
        let describe = |(position, file): (usize, &FactFile)| {
            let path = std::path::absolute(reader.locate(file).ok()?)
                .ok()
                .filter(|it| it.to_str().is_some())?;
            let columns = program.relations[&file.relation].columns.clone();
            Some((
                position,
                SharedFile {
                    identity: identity(&path)?,
                    path,
                    file: file.clone(),
                    columns,
                    max_memory: reader.max_memory,
                },
            ))
        };
        let (positions, files): (Vec<_>, Vec<_>) =
            program.files.iter().enumerate().filter_map(describe).unzip();
        let (request, mut own) = (Message::ReadShares(files), Vec::new());
        let replies = self.ask::<Vec<bool>>(&request, || {
            let Message::ReadShares(files) = &request else { return };
            for file in files {
                let mut notes = Vec::new();
                own.push(file.read_noting(self.membership(), &mut notes).map(|rows| (rows, notes)));
            }
        })?;

        let (mut shares, mut kept) = (vec![None; program.files.len()], Vec::new());
        for (number, own) in own.into_iter().enumerate() {
            let own = own.filter(|_| replies.iter().all(|(read, _)| read[number]));
            kept.push(own.is_some());
            if let Some((rows, mut said)) = own {
                notes.append(&mut said);
                shares[positions[number]] = Some(rows);
            }
        }
        self.ask::<()>(&Message::KeepShares(kept), || ())?;
        Ok(shares)
    }
}
