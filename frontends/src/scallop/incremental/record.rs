//! What is remembered of each chunk, so that an edit can tell whether it touches it.

use std::sync::Arc;

use foldhash::HashMap;
use itertools::Itertools;
use tidelog_engine::{RelationName, Span, Text, Type};

use super::State;
use crate::scallop::chunk::{Chunk, ChunkId};
use crate::scallop::hir;
use crate::scallop::infer::TypeSet;
use crate::scallop::lower::{self, InternalRelation};
use crate::scallop::resolve::{
    KnownRelation, KnownRelations, Mention, Resolution, ResolvedChunk, Usage,
};
use crate::scallop::stated::Rounding;

/// Something that a chunk shares with others. The [`State`](super::State) finds chunks by their topics.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Topic {
    Relation(RelationName, Usage),
    /// It states a float of the relation with more digits than the column holds, so two facts may become one.
    RoundedFacts(RelationName),
    /// It is a query whose heading shows the names of the relation's columns.
    ColumnNames(RelationName),
    /// It is a query with this label. Of equal queries, only the first is answered.
    Label(Text),
    /// It needs this internal relation.
    Internal(RelationName),
    /// It is a rule with an atom such as `word(b - 1)`, whose meaning depends on what is recursive.
    ComputedArguments,
    /// It calls `$parse_entity` or another language's function.
    ChangingFunctions,
    /// It defines types or constants.
    Scope,
    /// It has the attribute `@goal`, which only one relation may have.
    Goal,
    /// It has an item in the classic form.
    Classic,
}

#[derive(Clone)]
pub struct Record {
    pub id: ChunkId,
    pub text: Span,
    pub topics: Vec<Topic>,
    /// The inferred relations whose types might be others without this chunk.
    pub determines: Vec<RelationName>,
    /// The relations that it declares or gives an attribute.
    pub configures: Vec<RelationName>,
    /// The head of each of its rules, with each relation that the rule reads.
    pub dependencies: Vec<(RelationName, RelationName)>,
    /// Its own copy of each internal relation that it needs. The program has that of the first such chunk.
    pub internal: Vec<Arc<InternalRelation>>,
}

impl Record {
    /// The relations that it names, some more than once.
    pub fn relations(&self) -> impl Iterator<Item = RelationName> {
        self.topics.iter().filter_map(|topic| match topic {
            Topic::Relation(relation, _) => Some(*relation),
            _ => None,
        })
    }

    pub fn has_computed_arguments(&self) -> bool {
        self.topics.contains(&Topic::ComputedArguments)
    }
}

/// The records of `chunks`, which were resolved with the types of the `known` relations as given.
pub fn of_all(
    chunks: &[Chunk],
    resolution: &Resolution,
    rounding: &Rounding,
    state: &State,
    known: &KnownRelations,
) -> Vec<Record> {
    let is_on_demand = |it| resolution.demands.contains_key(&it) || state.demands.contains_key(&it);
    let relations: HashMap<_, _> =
        resolution.relations.iter().map(|(name, it)| (*name, it)).collect();
    let record = |(position, (chunk, resolved)): (usize, (&Chunk, &ResolvedChunk))| {
        let mentions = resolved.notes.mentions.iter();
        let determined = mentions
            .filter(|it| relations.get(&it.relation).is_some_and(|now| may_determine(it, now)));
        // Nothing was learnt about a relation that was taken as given, so the old finding stands.
        let earlier = state.record(chunk.id).into_iter().flat_map(|old| &old.determines).copied();
        let earlier = earlier.filter(|relation| known.contains_key(relation));
        let mut topics = topics(chunk, resolved, is_on_demand);
        topics.extend(rounding.in_chunk(position).map(Topic::RoundedFacts));
        Record {
            id: chunk.id,
            text: chunk.text,
            topics,
            determines: determined.map(|it| it.relation).chain(earlier).collect(),
            configures: chunk.items.iter().flat_map(|item| item.configured()).collect(),
            dependencies: resolved.rules.iter().flat_map(lower::dependencies).dedup().collect(),
            internal: Vec::new(),
        }
    };
    chunks.iter().zip(&resolution.chunks).enumerate().map(record).collect()
}

/// Whether `relation` did not yet have its final types when it was mentioned.
fn may_determine(mention: &Mention, relation: &KnownRelation) -> bool {
    let was_final = |(&before, &ty): (&TypeSet, &Type)| match ty {
        Type::I32 | Type::F32 => before.default_type() == ty,
        _ => before == TypeSet::of(ty),
    };
    !mention.types_before.iter().zip(&relation.types).all(was_final)
}

fn topics(
    chunk: &Chunk,
    resolved: &ResolvedChunk,
    is_on_demand: impl Fn(RelationName) -> bool,
) -> Vec<Topic> {
    let ResolvedChunk { notes, rules, query, .. } = resolved;
    let mut topics =
        notes.mentions.iter().map(|it| Topic::Relation(it.relation, it.usage)).collect_vec();
    if let Some(query) = query {
        topics.push(Topic::Label(Text::new(&query.label)));
        if let hir::Subject::Rule(rule) = &query.subject
            && let hir::Head::MatchingRows(relation) = rule.head
        {
            topics.push(Topic::ColumnNames(relation));
        }
    }
    let flags = [
        (
            rules.iter().any(|rule| lower::has_computed_arguments(rule, &is_on_demand)),
            Topic::ComputedArguments,
        ),
        (notes.calls_changing_function, Topic::ChangingFunctions),
        (chunk.items[0].defines_names(), Topic::Scope),
        (notes.is_goal, Topic::Goal),
        (chunk.items.iter().any(|item| item.classic.is_some()), Topic::Classic),
    ];
    topics.extend(flags.into_iter().filter_map(|(is_set, topic)| is_set.then_some(topic)));
    topics
}
