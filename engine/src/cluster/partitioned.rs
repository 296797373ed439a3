//! Rows of which each process keeps one partition.

use super::Cluster;
use super::link::Message;
use crate::row::Schema;
use crate::worker::DatasetId;
use crate::{Error, Table};

/// Process 0's handle on such rows. Every process frees its partition when this is dropped.
#[derive(Debug)]
pub(crate) struct Partitioned {
    pub id: DatasetId,
    pub schema: Schema,
    /// The number of rows in all.
    pub len: usize,
    cluster: Cluster,
}

impl Partitioned {
    /// No rows so far, under a new id by which the processes can store theirs.
    pub fn new(cluster: &Cluster, schema: Schema) -> Self {
        Self { id: cluster.next_dataset(), schema, len: 0, cluster: cluster.clone() }
    }

    /// All partitions end to end, in the order of the processes.
    pub fn gather(&self) -> Result<Table, Error> {
        let others = self.cluster.ask::<Option<Table>>(&Message::SendPartition(self.id), || ())?;
        let own = self.cluster.partitions().get(self.id).as_deref().cloned();
        let mut all = own.unwrap_or_else(|| Table::sorted(&self.schema, []));
        others
            .into_iter()
            .filter_map(|(partition, _)| partition)
            .for_each(|partition| all.append(partition));
        Ok(all)
    }

    pub fn has_same_rows(&self, other: &Self) -> Result<bool, Error> {
        let (partitions, mut is_same_here) = (self.cluster.partitions(), false);
        let others =
            self.cluster.ask::<bool>(&Message::ComparePartitions(self.id, other.id), || {
                is_same_here = partitions.get(self.id) == partitions.get(other.id);
            })?;
        Ok(is_same_here && others.into_iter().all(|(is_same, _)| is_same))
    }
}

impl PartialEq for Partitioned {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id
    }
}

impl Drop for Partitioned {
    fn drop(&mut self) {
        self.cluster.partitions().remove(self.id);
        self.cluster.tell(&Message::FreePartition(self.id));
    }
}
