//! A worker's part in a batch run.

use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::HashMap;

use super::{Halted, Met, Worker};
use crate::RelationName;
use crate::dataflow::{Contents, Store};
use crate::lower::{Graph, NodeId};
use crate::plan::Purpose;
use crate::trace::Records;

impl Worker {
    /// Takes this worker's share of each relation's stated facts, without copying them.
    pub fn adopt_facts(&mut self, graph: &Graph, facts: &BTreeMap<RelationName, Arc<Records>>) {
        for (id, node) in &graph.nodes {
            let NodeId::Stated(relation) = id else { continue };
            let facts = facts.get(relation).cloned().unwrap_or_default();
            let rows = facts.len();
            let edge = |worker: usize| rows * worker / self.context.peers * node.schema.width();
            let share = edge(self.context.worker)..edge(self.context.worker + 1);
            let store = Store::new(node.schema.clone(), None, Contents::Slice(facts, share));
            store.size.set(rows);
            self.stores.insert(node.key, store);
        }
    }

    /// Evaluates `graph`, keeping the rows of the `listed` nodes and the sizes of all roots. Every
    /// other node is dropped after its last reader.
    pub fn evaluate(&mut self, graph: &Graph, listed: &[NodeId]) -> Result<Met, Halted> {
        let mut last_reader: HashMap<NodeId, usize> = HashMap::default();
        for (position, stratum) in graph.strata.iter().enumerate() {
            last_reader.extend(stratum.inputs.iter().map(|&id| (id, position)));
        }
        last_reader.extend(listed.iter().map(|&id| (id, usize::MAX)));

        for (position, stratum) in graph.strata.iter().enumerate() {
            drop(self.install(graph, stratum, Purpose::Batch, |id| last_reader.contains_key(&id))?);
            for id in stratum.inputs.iter().chain(&stratum.members) {
                if last_reader.get(id).is_none_or(|&last| last <= position) {
                    let store = self.store(graph, *id);
                    let size_only = Store::new(store.schema.clone(), None, Contents::Unkept);
                    size_only.size.set(store.size.get());
                    self.stores.insert(graph.node(*id).key, size_only);
                }
            }
        }
        Ok(std::mem::take(&mut self.hazards))
    }
}
