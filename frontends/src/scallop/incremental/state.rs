//! What is kept of a compiled program for the next edit. All of it is cheap to clone.

use std::path::PathBuf;
use std::sync::Arc;

use imbl::{OrdMap, OrdSet, Vector};
use tidelog_engine::{SourceId, Text};

use super::record::{Record, Topic};
use super::warnings::Warnings;
use crate::Sources;
use crate::common::diagnostic::Diagnostics;
use crate::common::names::Prefixes;
use crate::common::persistent::{PersistentMap, PersistentSet};
use crate::common::translation::Translation;
use crate::scallop::chunk::ChunkId;
use crate::scallop::lower::{Choices, InternalRelation};
use crate::scallop::resolve::{Demands, KnownRelations};
use crate::scallop::scope::Scope;

#[derive(Clone, Default)]
pub struct State {
    pub scope: Arc<Scope>,
    pub demands: Demands,
    /// `None` if tags are ignored.
    pub choices: Option<Choices>,
    pub(super) relations: KnownRelations,
    records: OrdMap<ChunkId, Arc<Record>>,
    /// The chunks whose records have each topic. No set is empty.
    chunks_by_topic: PersistentMap<Topic, OrdSet<ChunkId>>,
    /// The length of the texts of all chunks.
    pub(super) text_bytes: usize,
    pub(super) next_number: u32,
    /// The chunk of each rule that the translation lists as kept.
    pub(super) rule_chunks: Vector<ChunkId>,
    pub(super) last_unit: Option<LastUnit>,
    /// The identities of the files that have been read, so that none is read twice.
    pub(super) files: Arc<foldhash::HashSet<PathBuf>>,
    /// Every name that a rule has used as a variable. A constant of that name would change the rule.
    pub(super) variables: PersistentSet<Text>,
    pub(super) prefixes: Prefixes,
    pub(super) warnings: Warnings,
}

/// Scallop's last unit, if it can be taken away again: it imports nothing, defines no type or constant,
/// and has lost no rule.
#[derive(Clone, Copy)]
pub(super) struct LastUnit {
    pub source: SourceId,
    pub first_number: u32,
}

impl State {
    pub(super) fn new(sources: &Sources) -> Self {
        let choices = sources.keeps_tags().then(Choices::default);
        Self { scope: Scope::within(sources.limits()).into(), choices, ..Self::default() }
    }

    pub(super) fn record(&self, id: ChunkId) -> Option<&Record> {
        self.records.get(&id).map(Arc::as_ref)
    }

    /// The chunks that have `topic`, in order.
    pub(super) fn chunks_with(&self, topic: Topic) -> impl Iterator<Item = ChunkId> {
        self.chunks_by_topic.get(&topic).into_iter().flatten().copied()
    }

    pub(super) fn records_with(&self, topic: Topic) -> impl Iterator<Item = &Record> {
        self.chunks_with(topic).filter_map(|id| self.record(id))
    }

    pub(super) fn has_any(&self, topic: Topic) -> bool {
        self.chunks_by_topic.contains_key(&topic)
    }

    pub fn has_classic_items(&self) -> bool {
        self.has_any(Topic::Classic)
    }

    pub(super) fn insert(&mut self, record: Record) {
        for &topic in &record.topics {
            self.chunks_by_topic.entry(topic).or_default().insert(record.id);
        }
        self.text_bytes += record.text.range().len();
        self.records.insert(record.id, record.into());
    }

    /// Notes that lowering the chunk `id` has made up `relation`.
    pub(super) fn add_internal_relation(&mut self, id: ChunkId, relation: InternalRelation) {
        let Some(record) = self.records.get_mut(&id).map(Arc::make_mut) else { return };
        let topic = Topic::Internal(relation.name);
        self.chunks_by_topic.entry(topic).or_default().insert(id);
        record.topics.push(topic);
        record.internal.push(relation.into());
    }

    pub(super) fn remove(&mut self, id: ChunkId) -> Option<Arc<Record>> {
        let record = self.records.remove(&id)?;
        for topic in &record.topics {
            let Some(chunks) = self.chunks_by_topic.get_mut(topic) else { continue };
            chunks.remove(&id);
            if chunks.is_empty() {
                self.chunks_by_topic.remove(topic);
            }
        }
        self.text_bytes -= record.text.range().len();
        Some(record)
    }

    /// Reports the warnings of the whole program, and leaves this state with `translation`.
    pub(super) fn finish(self, translation: Translation, report: &mut Diagnostics) -> Translation {
        self.warnings.report(&translation.program, report);
        Translation { memory: Some(Arc::new(self)), ..translation }
    }
}
