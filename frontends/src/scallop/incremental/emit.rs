//! Lowering a resolved region, and putting the result in the place of what its chunks gave before.

use std::sync::Arc;

use foldhash::HashSet;
use itertools::Itertools;
use tidelog_engine::{Column, Program, Relation, RelationName, Visibility};

use super::State;
use super::record::Topic;
use super::region::Region;
use super::warnings::NameChanges;
use crate::common::context::{Context, Declared};
use crate::common::translation::Translation;
use crate::scallop::chunk::ChunkId;
use crate::scallop::lower::{self, Lowered, Lowering, Recursion};
use crate::scallop::resolve::{Demands, KnownRelation, Resolution, ResolvedChunk};

/// Where the parts of the program lie. They depend on the chunks alone, not on the order of the edits.
pub mod places {
    use tidelog_engine::{Place, RelationName, Span};

    use crate::common::hash::StableHash;
    use crate::scallop::chunk::ChunkId;

    /// The rows that constants create come before all other facts.
    pub fn entities(section: u32) -> Place {
        Place { section, number: 0 }
    }

    /// The rules, facts and files of a chunk.
    pub fn own(section: u32, id: ChunkId) -> Place {
        Place { section, number: 1 + (u64::from(id.is_query) << 32 | u64::from(id.number)) }
    }

    /// The rules that several chunks may need for the internal relation `name` come after all others.
    pub fn shared_rules(section: u32, name: RelationName) -> Place {
        Place { section, number: 1 << 62 | StableHash::default().text(name.as_str()).finish() >> 2 }
    }

    /// Queries are listed by their sources, so those of an imported file come after the importer's.
    pub fn query(section: u32, chunk: Span) -> Place {
        Place { section, number: u64::from(chunk.source.0) << 32 | u64::from(chunk.start) }
    }
}

/// `state` has the new records of the chunks with these `ids` already.
pub fn region(
    state: &mut State,
    translation: &mut Translation,
    region: &Region,
    (ids, resolution): (Vec<ChunkId>, Resolution),
    recursion: Recursion,
    context: &mut Context<'_>,
) {
    let Resolution { mut chunks, relations, demands, types, .. } = resolution;
    let section = context.section;
    for &(id, text) in &region.retired {
        if let Some(choices) = &mut state.choices {
            choices.release(translation.program.facts.at(places::own(section, id)));
        }
        retire(&mut translation.program, section, id, text);
        state.warnings.forget_chunk(id);
    }
    let names = update_relations(state, translation, region, relations, demands, context.declared);
    leave_out_repeated_queries(&mut chunks);

    let (declared, scope, demands) = (
        context.declared.clone().with(&translation.program),
        Arc::clone(&state.scope),
        state.demands.clone(),
    );
    let mut prefixes = std::mem::take(&mut state.prefixes);
    let mut lowering = Lowering {
        scope: &scope,
        types: &types,
        demands: &demands,
        declared: &declared,
        report: context.report,
        prefixes: &mut prefixes,
        recursion,
        choices: state.choices.take(),
        out: Lowered::default(),
    };
    let mut touched = region.released.clone();
    for (id, ResolvedChunk { facts, rules, query, files, mut notes }) in ids.into_iter().zip(chunks)
    {
        lowering.facts(facts);
        let files = files.into_iter().map(|file| lowering.file(file)).collect();
        rules.iter().for_each(|rule| _ = lowering.rule(rule, ""));
        let query = query.and_then(|query| lowering.query(query, "query"));
        let Lowered { rules, facts, internal } = lowering.take_output();
        let (program, place) = (&mut translation.program, places::own(section, id));
        program.rules.set(place, rules);
        program.facts.set(place, facts);
        program.files.set(place, files);
        if let Some((query, record)) = query.zip(state.record(id)) {
            program.queries.set(places::query(section, record.text), vec![query]);
        }
        for relation in internal.into_values() {
            touched.push(relation.name);
            state.add_internal_relation(id, relation);
        }
        notes.warnings.extend(lowering.report.take_warnings());
        let ignored_tag = notes.first_tag.filter(|_| lowering.choices.is_none());
        state.warnings.note_chunk(id, ignored_tag, notes.warnings);
        state.warnings.note_doubtful_words(id, notes.doubtful_words);
        for variable in notes.variables {
            if !state.variables.contains(&variable) {
                state.variables.insert(variable);
            }
        }
    }
    state.choices = lowering.choices;
    state.prefixes = prefixes;
    update_internal_relations(state, &mut translation.program, section, touched);
    if !context.report.is_full() {
        state.warnings.update_suggestions(&names, &state.relations, context.declared);
    }
}

fn retire(program: &mut Program, section: u32, id: ChunkId, text: tidelog_engine::Span) {
    program.rules.set(places::own(section, id), Vec::new());
    program.facts.set(places::own(section, id), Vec::new());
    program.files.set(places::own(section, id), Vec::new());
    program.queries.set(places::query(section, text), Vec::new());
}

/// Of the queries with one label and one file, keeps the first.
fn leave_out_repeated_queries(chunks: &mut [ResolvedChunk]) {
    let queries = chunks.iter_mut().map(|chunk| &mut chunk.query).filter(|query| query.is_some());
    let mut seen = HashSet::default();
    for query in queries.sorted_by_key(|query| query.as_ref().map(|it| it.span)) {
        query.take_if(|it| {
            !seen.insert((it.label.clone(), it.file.clone().map(|file| (file.path, file.table))))
        });
    }
}

/// Brings the user's relations up to date, with the relations of demand that go with them.
fn update_relations(
    state: &mut State,
    translation: &mut Translation,
    region: &Region,
    relations: Vec<(RelationName, KnownRelation)>,
    demands: Demands,
    declared: &Declared,
) -> NameChanges {
    let (mut names, mut still_known) =
        (NameChanges::default(), region.still_known(&state.relations));
    let met: HashSet<RelationName> = relations.iter().map(|it| it.0).collect();
    let unmet =
        region.reopened().chain(region.unnamed()).filter(|name| !met.contains(name)).unique();
    let unmet = unmet.map(|name| (name, still_known.remove(&name))).collect_vec();
    drop(still_known);
    for name in region.reopened() {
        if state.demands.remove(&name).is_some() {
            translation.program.relations.remove(&lower::demand_of(name));
        }
    }
    let mut demanded = demands.keys().copied().collect_vec();
    state.demands.extend(demands);

    for (name, new) in
        relations.into_iter().map(|(name, it)| (name, Some(Arc::new(it)))).chain(unmet)
    {
        let old = state.relations.get(&name);
        if let Some((old, new)) = old.zip(new.as_ref())
            && old == new
        {
            continue;
        }
        state.warnings.note_relation(name, old.map(Arc::as_ref), new.as_deref());
        names.note(name, new.as_deref(), declared);
        demanded.push(name);
        match new.as_ref().is_some_and(|it| !it.description.is_declared) {
            true => translation.inferred.insert(name),
            false => translation.inferred.remove(&name),
        };
        match new {
            Some(new) => {
                translation.program.relations.insert(name, declaration(&new));
                state.relations.insert(name, new);
            }
            None if old.is_some() => {
                translation.program.relations.remove(&name);
                state.relations.remove(&name);
            }
            None => {}
        }
    }

    let relations = &mut translation.program.relations;
    for (name, bound) in demanded.into_iter().filter_map(|it| Some((it, state.demands.get(&it)?))) {
        if let Some(demand) =
            relations.get(&name).or(declared.get(name)).map(|it| lower::demand_relation(it, bound))
        {
            relations.insert(lower::demand_of(name), demand);
        }
    }
    names
}

fn declaration(KnownRelation { types, description, .. }: &KnownRelation) -> Relation {
    let columns = (types.iter().zip(&description.columns))
        .map(|(&ty, name)| Column { name: name.map(|name| name.text.to_string()), ty });
    let visibility = if description.is_hidden { Visibility::Hidden } else { Visibility::Shown };
    Relation { columns: columns.collect(), visibility, span: description.span }
}

/// Takes each `touched` internal relation from the first chunk that needs it, or removes it if none does.
fn update_internal_relations(
    state: &State,
    program: &mut Program,
    section: u32,
    touched: Vec<RelationName>,
) {
    for name in touched.into_iter().unique() {
        let first = state.records_with(Topic::Internal(name)).next();
        let first = first.and_then(|record| record.internal.iter().find(|it| it.name == name));
        program.rules.set(
            places::shared_rules(section, name),
            first.map_or_else(Vec::new, |it| it.rules.clone()),
        );
        let meanings = first.map_or_else(Vec::new, |it| it.meanings());
        program.meanings.set(places::shared_rules(section, name), meanings);
        match first {
            Some(first) => program.relations.insert(name, first.relation.clone()),
            None => program.relations.remove(&name),
        };
    }
}
