//! From texts to chunks: parsing, the scope of types and constants, and the list of rules.

use std::sync::Arc;

use itertools::Itertools;
use tidelog_engine::{Column, Relation, SourceId, Visibility};

use super::emit::places;
use super::record::{Record, Topic};
use super::region::Region;
use super::state::{LastUnit, State};
use crate::Source;
use crate::common::context::{Change, Context};
use crate::common::diagnostic::Diagnostics;
use crate::common::translation::Translation;
use crate::frontend::Revision;
use crate::scallop::chunk::{self, Chunk, ChunkId, ChunkKind};
use crate::scallop::load;
use crate::scallop::scope::Scope;
use crate::scallop::syntax::ast::{Item, ItemKind, TypeDefinition};

/// An edit, in terms of chunks.
pub struct Intake {
    /// What is known to need compiling again, before anything has been resolved.
    pub region: Region,
    pub added: Vec<Chunk>,
    pub removed: Vec<Arc<Record>>,
}

/// The chunks of all units and of what they import, in the order of their ids. `None` after an error: a
/// missing item or definition would make each of its uses an error too.
pub fn whole_program(
    state: &mut State,
    translation: &mut Translation,
    context: &mut Context<'_>,
) -> Option<Vec<Chunk>> {
    let units = context.own_units();
    let (items, files) = load::load(&units, context);
    (context.report.errors() == 0).then_some(())?;
    state.files = files.into();
    define_scope(&items, state, translation, context);
    (context.report.errors() == 0).then_some(())?;
    let mut chunks = take_chunks(items, units.last().copied(), state, translation, context);
    chunks.sort_by_key(|chunk| chunk.id);
    Some(chunks)
}

/// Applies `change` to the lists of `state` and `translation`, unless it can tell at once how it ends.
pub fn edit(
    state: &mut State,
    translation: &mut Translation,
    change: &Change<'_>,
    context: &mut Context<'_>,
) -> Result<Intake, Revision> {
    let units = change.added.iter().copied().filter(|&unit| context.is_own(unit)).collect_vec();
    let items = parse_new_units(&units, state, context).ok_or(Revision::Redo)?;
    if context.report.errors() > 0 {
        // The old texts have parsed before, unless a name of another language's has changed them.
        return Err(if change.redeclared.is_empty() { Revision::Refuse } else { Revision::Redo });
    }

    let mut region = Region::default();
    let removed = remove_chunks(state, translation, change, context).ok_or(Revision::Redo)?;
    removed
        .iter()
        .filter_map(|&id| state.record(id))
        .for_each(|it| region.add_dependants_of(it, state));
    let removed = removed.into_iter().filter_map(|id| state.remove(id)).collect();
    change.redeclared.iter().for_each(|&relation| region.reopen(relation));
    items.iter().flat_map(Item::configured).for_each(|relation| region.reopen(relation));
    let has_new_variants =
        items.iter().any(|it| matches!(it.kind, ItemKind::Type(_, TypeDefinition::Variants(_))));
    if change.has_new_functions || has_new_variants {
        region.include(Topic::ChangingFunctions);
    }

    let items = extend_scope(items, state, translation, context).ok_or(Revision::Redo)?;
    translation.rules = std::mem::take(&mut translation.rules).without(context.dropped);
    let added = take_chunks(items, units.last().copied(), state, translation, context);
    Ok(Intake { region, added, removed })
}

/// `None` if one imports a file or has columns inferred from one, or is a file that has been imported.
fn parse_new_units(
    units: &[SourceId],
    state: &mut State,
    context: &mut Context<'_>,
) -> Option<Vec<Item>> {
    let mut items = Vec::new();
    for &unit in units {
        if let Some(path) = context.sources.get(unit).and_then(Source::path) {
            Arc::make_mut(&mut state.files).insert(context.loader.identity(path)).then_some(())?;
        }
        context.sources.get(unit)?.check_size().ok()?;
        let text = context.sources.span(unit);
        items.extend(load::parse(text, context.sources, context.declared, context.report));
    }
    let is_plain = context.report.take_misreadings().is_empty()
        && !items
            .iter()
            .any(|item| matches!(item.kind, ItemKind::Import(_)) || item.lacks_columns());
    is_plain.then_some(items)
}

/// Takes the dropped rule, or those of the removed unit, off the lists. Gives the chunks that go.
fn remove_chunks(
    state: &mut State,
    translation: &mut Translation,
    change: &Change<'_>,
    context: &Context<'_>,
) -> Option<Vec<ChunkId>> {
    let mut removed = Vec::new();
    if let Some(position) = change.dropped {
        let id = state.rule_chunks.remove(position);
        translation.rules.drop_at(position);
        state.last_unit.take_if(|last| id.number >= last.first_number);
        removed.push(id);
    }
    if let Some(unit) = change.removed.filter(|&unit| context.is_own(unit)) {
        let LastUnit { first_number, .. } =
            state.last_unit.take().filter(|it| it.source == unit)?;
        while state.rule_chunks.back().is_some_and(|id| id.number >= first_number) {
            state.rule_chunks.pop_back();
            let text = context.sources.text(translation.rules.kept.back()?.span);
            translation.rules.forget_last(text);
        }
        let ids = (first_number..state.next_number).cartesian_product([false, true]);
        removed.extend(ids.map(|(number, is_query)| ChunkId { is_query, number }));
        state.next_number = first_number;
    }
    Some(removed)
}

/// Adds the types and constants among `items` to the scope, and gives `items` back. `None` after an
/// error, or if a new constant is a variable of an old rule.
fn extend_scope(
    items: Vec<Item>,
    state: &mut State,
    translation: &mut Translation,
    context: &mut Context<'_>,
) -> Option<Vec<Item>> {
    if !items.iter().any(Item::defines_names) {
        return Some(items);
    }
    let parse = |it: &Record| {
        load::parse(it.text, context.sources, context.declared, &mut Diagnostics::default())
    };
    let mut all = state.records_with(Topic::Scope).flat_map(parse).collect_vec();
    let (old_items, old_scope) = (all.len(), Arc::clone(&state.scope));
    *context.items_compiled += old_items;
    all.extend(items);
    define_scope(&all, state, translation, context);
    let mut new_constants =
        state.scope.constants().filter(|&name| old_scope.constant(name).is_none());
    let is_harmless =
        context.report.errors() == 0 && !new_constants.any(|it| state.variables.contains(&it));
    is_harmless.then(|| all.split_off(old_items))
}

/// Makes the scope of `items`, and adds its variants' tables and its constants' entities to the program.
fn define_scope(
    items: &[Item],
    state: &mut State,
    translation: &mut Translation,
    context: &mut Context<'_>,
) {
    let (scope, entities) = Scope::new(items, context.sources.limits(), context.report);
    translation.program.facts.set(places::entities(context.section), entities);
    for variant in scope.variants.iter() {
        let columns = variant.columns().into_iter().map(Column::from).collect();
        let table = Relation { columns, visibility: Visibility::Internal, span: variant.name.span };
        translation.program.relations.insert(variant.table(), table);
    }
    state.scope = scope.into();
}

/// Groups `items`, lists the rules among them, and leaves out the dropped ones.
fn take_chunks(
    items: Vec<Item>,
    last_unit: Option<SourceId>,
    state: &mut State,
    translation: &mut Translation,
    context: &Context<'_>,
) -> Vec<Chunk> {
    let mut chunks = chunk::split(items, &state.scope, &mut state.next_number);
    let typed =
        last_unit.filter(|&unit| context.sources.get(unit).is_some_and(|it| it.path().is_none()));
    let first = chunks.iter().find(|(chunk, _)| Some(chunk.text.source) == typed);
    let first_number = first.map_or(state.next_number, |(chunk, _)| chunk.id.number);
    let mut is_removable = true;
    chunks.retain(|(Chunk { id, items, .. }, kind)| {
        let span = items[0].span;
        let is_kept = *kind != ChunkKind::Rule
            || translation.rules.keep(context.sources.text(span), span).is_some();
        if is_kept && *kind == ChunkKind::Rule {
            state.rule_chunks.push_back(*id);
        }
        let is_plain = !items[0].defines_names() && !matches!(items[0].kind, ItemKind::Import(_));
        is_removable &= id.number < first_number || is_kept && is_plain;
        is_kept
    });
    if last_unit.is_some() {
        state.last_unit =
            typed.filter(|_| is_removable).map(|source| LastUnit { source, first_number });
    }
    chunks.into_iter().map(|(chunk, _)| chunk).collect()
}
