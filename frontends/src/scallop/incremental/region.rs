//! The old chunks that an edit makes it necessary to compile again.

use std::collections::BTreeSet;
use std::sync::Arc;

use foldhash::HashSet;
use tidelog_engine::{RelationName, Span};

use super::State;
use super::record::{Record, Topic};
use crate::scallop::chunk::ChunkId;
use crate::scallop::resolve::{KnownRelation, KnownRelations, Usage};

#[derive(Default)]
pub struct Region {
    chunks: BTreeSet<ChunkId>,
    /// The relations of which nothing is taken as given. Other languages' relations may be among them.
    reopened: HashSet<RelationName>,
    /// The relations that keep their types, but whose columns are named afresh by their rules.
    unnamed: HashSet<RelationName>,
    /// The topics all of whose chunks belong to the region.
    topics: HashSet<Topic>,
    /// What has been asked for since the region was last [closed](Self::close).
    waiting_relations: Vec<RelationName>,
    waiting_topics: Vec<Topic>,
    waiting_chunks: Vec<ChunkId>,
    /// The chunks whose former output must leave the program, and the internal relations that they needed.
    pub retired: Vec<(ChunkId, Span)>,
    pub released: Vec<RelationName>,
}

impl Region {
    pub fn chunks(&self) -> impl Iterator<Item = ChunkId> {
        self.chunks.iter().copied()
    }

    pub fn reopened(&self) -> impl Iterator<Item = RelationName> {
        self.reopened.iter().copied()
    }

    /// A number that grows whenever compiling the region might give another result.
    pub fn size(&self) -> usize {
        self.chunks.len() + self.reopened.len()
    }

    pub fn reopen(&mut self, relation: RelationName) {
        if self.reopened.insert(relation) {
            self.waiting_relations.push(relation);
        }
    }

    /// Adds the chunks that have `topic`, without doubting any type.
    pub fn include(&mut self, topic: Topic) {
        if self.topics.insert(topic) {
            self.waiting_topics.push(topic);
        }
    }

    pub fn include_chunk(&mut self, id: ChunkId) {
        self.waiting_chunks.push(id);
    }

    /// Adds what must be compiled together with the chunk of `record`, which may be old, new or gone.
    pub fn add_companions_of(&mut self, record: &Record, state: &State) {
        for &topic in &record.topics {
            match topic {
                Topic::Relation(relation, usage) => {
                    if state.relations.get(&relation).is_some_and(|it| it.is_order_sensitive) {
                        self.reopen(relation);
                    }
                    if usage == Usage::StatesFacts && state.has_any(Topic::RoundedFacts(relation)) {
                        self.include(topic);
                    }
                }
                Topic::RoundedFacts(relation) => {
                    self.include(Topic::Relation(relation, Usage::StatesFacts));
                }
                Topic::Label(_) | Topic::Goal => self.include(topic),
                _ => {}
            }
        }
    }

    /// Adds what has relied on the chunk of `record`, which is gone. `state` is the one that still had it.
    pub fn add_dependants_of(&mut self, record: &Record, state: &State) {
        self.add_companions_of(record, state);
        record.determines.iter().chain(&record.configures).for_each(|&it| self.reopen(it));
        for relation in record.relations() {
            let Some(known) = state.relations.get(&relation) else { continue };
            let (description, id) = (&known.description, Some(record.id));
            if description.first.chunk == record.id || description.defined_by == id {
                self.reopen(relation);
            } else if description.columns.iter().flatten().any(|name| name.given_by == id) {
                self.unnamed.insert(relation);
                self.include(Topic::Relation(relation, Usage::IsHead));
                self.include(Topic::ColumnNames(relation));
            }
        }
    }

    /// Adds the queries whose headings change now that the `relations` are as they are.
    pub fn note_renamed_columns(
        &mut self,
        state: &State,
        relations: &[(RelationName, KnownRelation)],
    ) {
        for (name, new) in relations {
            if state
                .relations
                .get(name)
                .is_some_and(|old| old.description.columns != new.description.columns)
            {
                self.include(Topic::ColumnNames(*name));
            }
        }
    }

    /// Adds all that follows from what has been asked for.
    pub fn close(&mut self, state: &State) {
        loop {
            if let Some(relation) = self.waiting_relations.pop() {
                let usages = [Usage::StatesFacts, Usage::IsHead, Usage::Other];
                for record in
                    usages.iter().flat_map(|&it| state.records_with(Topic::Relation(relation, it)))
                {
                    self.waiting_chunks.push(record.id);
                    // It may have passed this relation's types on to others.
                    record.determines.iter().for_each(|&other| self.reopen(other));
                }
            } else if let Some(topic) = self.waiting_topics.pop() {
                self.waiting_chunks.extend(state.chunks_with(topic));
            } else if let Some(id) = self.waiting_chunks.pop() {
                if let Some(record) = state.record(id).filter(|_| self.chunks.insert(id)) {
                    self.add_companions_of(record, state);
                }
            } else {
                return;
            }
        }
    }

    /// What the region may take as given, of all that is `known`.
    pub fn still_known(&self, known: &KnownRelations) -> KnownRelations {
        let mut known = known.clone();
        self.reopened.iter().for_each(|relation| _ = known.remove(relation));
        for relation in &self.unnamed {
            let Some(relation) = known.get_mut(relation) else { continue };
            for column in &mut Arc::make_mut(relation).description.columns {
                column.take_if(|name| name.given_by.is_some());
            }
        }
        known
    }

    /// The relations whose descriptions may change even if no chunk of the region names them.
    pub fn unnamed(&self) -> impl Iterator<Item = RelationName> {
        self.unnamed.iter().copied()
    }

    /// Notes that the former output of the chunk of `record` must leave the program.
    pub fn retire(&mut self, record: &Record) {
        self.retired.push((record.id, record.text));
        self.released.extend(record.internal.iter().map(|internal| internal.name));
    }
}
