//! A worker's part in a batch run.

use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use super::replanning::StratumTask;
use super::{DatasetRef, Halted, Met, Worker};
use crate::dataflow::{Contents, Store};
use crate::lower::{Graph, NodeId};
use crate::plan::{Listing, Purpose};
use crate::trace::View;
use crate::{Dataset, Datasets, RelationName, Table};

/// Takes the graph of a batch run and the stated facts that this process has. It is a job of its own
/// so that the workers alone hold the facts afterwards, and can free them early.
#[derive(Serialize, Deserialize)]
pub(crate) struct Adopt {
    graph: Arc<Graph>,
    facts: BTreeMap<RelationName, Vec<DatasetRef>>,
}

impl Adopt {
    pub fn new(graph: Arc<Graph>, facts: &Datasets) -> Self {
        let named =
            |(&name, parts): (_, &Vec<_>)| (name, parts.iter().map(Dataset::reference).collect());
        Self { graph, facts: facts.iter().map(named).collect() }
    }
}

/// One worker's result of a batch run.
#[derive(Serialize, Deserialize)]
pub(crate) struct Evaluated {
    /// For each root, its size and this worker's rows of it, if they were kept.
    pub roots: Vec<(usize, Option<Table>)>,
    pub hazards: Met,
    pub listings: Vec<Listing>,
}

impl Worker {
    /// Takes this worker's partition of each relation's stated facts, without copying them.
    pub(super) fn adopt(&mut self, Adopt { graph, facts }: &Adopt) {
        self.graph = Arc::clone(graph);
        let (mut stores, mut sizes) = (Vec::new(), Vec::new());
        for &id in graph.strata.iter().flat_map(|stratum| &stratum.inputs) {
            let node = graph.node(id);
            if let NodeId::Stated(relation) = id
                && !self.stores.contains_key(&node.key)
            {
                let slices = self.slices(facts.get(&relation).into_iter().flatten());
                let words: usize = slices.iter().map(|slice| slice.words().len()).sum();
                let store = Store::new(node.schema.clone(), None, Contents::Slices(slices));
                self.stores.insert(node.key, store.clone());
                stores.push(store);
                sizes.push((words / node.schema.width()) as i64);
            }
        }
        let (sizes, _) = self.post.collect_with_sums(&sizes);
        stores.iter().zip(sizes).for_each(|(store, size)| store.size.set(size as usize));
    }

    /// Evaluates the graph, keeping the rows of the `listed` nodes and the sizes of all roots. Every
    /// other node is dropped after its last reader.
    pub(super) fn evaluate(&mut self, listed: &[NodeId]) -> Result<Evaluated, Halted> {
        let graph = &*Arc::clone(&self.graph);
        let mut last_reader: HashMap<NodeId, usize> = HashMap::default();
        for (position, stratum) in graph.strata.iter().enumerate() {
            last_reader.extend(stratum.inputs.iter().map(|&id| (id, position)));
        }
        last_reader.extend(listed.iter().map(|&id| (id, usize::MAX)));

        for (position, stratum) in graph.strata.iter().enumerate() {
            let task = StratumTask::new(graph, stratum, Purpose::Batch);
            drop(self.install(task, View::Current, &|id| last_reader.contains_key(&id))?);
            self.drop_unread_semijoins();
            for id in stratum.inputs.iter().chain(&stratum.members) {
                if last_reader.get(id).is_none_or(|&last| last <= position) {
                    let store = self.store(graph, *id);
                    let size_only = Store::new(store.schema.clone(), None, Contents::Unkept);
                    size_only.size.set(store.size.get());
                    self.stores.insert(graph.node(*id).key, size_only);
                }
            }
        }
        let keys = graph.roots.iter().map(|&(_, id)| graph.node(id).key);
        let roots = keys.map(|key| (self.size(key), self.rows(key, &[]))).collect();
        let (hazards, listings) =
            (std::mem::take(&mut self.hazards), std::mem::take(&mut self.listings));
        Ok(Evaluated { roots, hazards, listings })
    }
}
