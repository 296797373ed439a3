//! Rows of which each process keeps a share.

use super::Cluster;
use super::link::Message;
use crate::row::Schema;
use crate::worker::ShareId;
use crate::{Error, Table};

/// Process 0's hold on them. Every process frees its share when this is dropped.
#[derive(Debug)]
pub(crate) struct Shares {
    pub id: ShareId,
    pub schema: Schema,
    /// The number of rows in all.
    pub len: usize,
    cluster: Cluster,
}

impl Shares {
    /// None so far, under an id that the processes can shelve rows by.
    pub fn new(cluster: &Cluster, schema: Schema) -> Self {
        Self { id: cluster.next_share(), schema, len: 0, cluster: cluster.clone() }
    }

    /// The shares end to end, in the order of the processes.
    pub fn gather(&self) -> Result<Table, Error> {
        let others = self.cluster.ask::<Option<Table>>(&Message::SendShare(self.id), || ())?;
        let own = self.cluster.shelf().get(self.id).as_deref().cloned();
        let mut all = own.unwrap_or_else(|| Table::sorted(&self.schema, []));
        others.into_iter().filter_map(|(share, _)| share).for_each(|share| all.append(share));
        Ok(all)
    }

    pub fn has_same_rows(&self, other: &Self) -> Result<bool, Error> {
        let (shelf, mut is_same_here) = (self.cluster.shelf(), false);
        let others =
            self.cluster.ask::<bool>(&Message::CompareShares(self.id, other.id), || {
                is_same_here = shelf.get(self.id) == shelf.get(other.id);
            })?;
        Ok(is_same_here && others.into_iter().all(|(is_same, _)| is_same))
    }
}

impl PartialEq for Shares {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id
    }
}

impl Drop for Shares {
    fn drop(&mut self) {
        self.cluster.shelf().remove(self.id);
        self.cluster.tell(&Message::FreeShare(self.id));
    }
}
