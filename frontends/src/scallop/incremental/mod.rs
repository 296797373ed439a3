//! Compiling a program, and compiling it again where an edit has touched it.
//!
//! Types are inferred over the whole program, so in principle any item may change any other. In practice
//! few do. An edit is therefore compiled as a *region*: the new [chunks](super::chunk) and some old ones,
//! with the types of all other relations taken as given. A relation whose types are not taken as given is
//! *reopened*, and every chunk that names it joins the region. A fresh compilation is the same work, with
//! the whole program as the region.
//!
//! ```text
//! rel a(1)
//! rel b(x) = a(x)
//! rel c(x) = b(x) and x > 0     added: the region is this rule, with b(i32) as given
//! rel b(0.5)                    added: conflicts with b(i32), so `b` is reopened, and in turn `a` and `c`
//! ```
//!
//! # Why the result equals a fresh compilation
//!
//! Inference narrows a set of possible types for each column, and then takes the set's default. If new
//! chunks can be typed with the old columns as they are, then each old set has only shrunk and still holds
//! its default, which therefore stays its default. If they cannot, the columns in conflict are reopened.
//!
//! Removing a chunk widens sets. That cannot matter to an `i32`, which is the default of every set that
//! holds it. For other types, each chunk's [`Record`](record::Record) lists the relations that it may have
//! *determined*, and removing it reopens those, along with all that their chunks have determined.
//!
//! Two choices go beyond defaults: that of a type for a value in an `Any` column, and that among the
//! signatures of arithmetic on dates. A relation that they touch is *order-sensitive*, and is reopened
//! whenever a region names it.
//!
//! An error that reopening does not cure is left to a fresh compilation, which words it. So is a region
//! that has cost about as much as a fresh compilation would.

mod components;
mod emit;
mod intake;
mod record;
mod region;
mod state;
mod warnings;

use foldhash::HashSet;
use itertools::Itertools;

use self::components::Components;
use self::intake::Intake;
use self::record::Record;
use self::region::Region;
pub use self::state::State;
use super::chunk::Chunk;
use super::lower::Recursion;
use super::resolve::{NewRelations, Outer, Resolution, Resolver};
use super::{load, stated};
use crate::common::context::{Change, Context};
use crate::common::diagnostic::Diagnostics;
use crate::common::translation::Translation;
use crate::frontend::Revision;

/// Compiles all of Scallop's units.
pub fn translate(context: &mut Context<'_>) -> Option<Translation> {
    let mut translation = context.translation();
    let mut state = State::new(context.sources);
    let chunks = intake::whole_program(&mut state, &mut translation, context)?;
    let region = Region::default();
    let (resolution, records) = resolve(&state, &region, chunks, context);
    let recursion = match records.iter().any(Record::has_computed_arguments) {
        true => {
            Recursion::of(records.iter().flat_map(|record| record.dependencies.iter().copied()))
        }
        false => Recursion::default(),
    };
    let ids = records.iter().map(|record| record.id).collect_vec();
    records.into_iter().for_each(|record| state.insert(record));
    emit::region(&mut state, &mut translation, &region, (ids, resolution), recursion, context);
    Some(state.finish(translation, context.report))
}

/// Compiles what `change` touches in the program that gave `previous`.
pub fn revise(previous: &Translation, change: &Change<'_>, context: &mut Context<'_>) -> Revision {
    let Some(old) = previous.memory::<State>() else { return Revision::Redo };
    let (mut state, mut translation) = (old.clone(), previous.clone());
    match intake::edit(&mut state, &mut translation, change, context) {
        Ok(intake) => {
            compile_region(old, state, translation, intake, context).unwrap_or(Revision::Redo)
        }
        Err(revision) => revision,
    }
}

/// Grows the region until it can be compiled on its own. `None` asks for a fresh compilation.
fn compile_region(
    old: &State,
    state: State,
    mut translation: Translation,
    Intake { mut region, added, removed }: Intake,
    context: &mut Context<'_>,
) -> Option<Revision> {
    let mut budget = Budget::for_program_of(old.text_bytes);
    let mut old_components = Components::new(old);
    for record in &removed {
        old_components.include_affected(record, &mut region, &mut budget)?;
    }
    let new_texts = added.iter().map(|chunk| (chunk.id, chunk.text)).collect_vec();
    let new_ids: HashSet<_> = added.iter().map(|chunk| chunk.id).collect();
    let mut parsed = Some(added);
    loop {
        region.close(&state);
        let old_texts = region.chunks().filter_map(|id| Some((id, state.record(id)?.text)));
        let texts = old_texts.chain(new_texts.iter().copied().filter(|_| parsed.is_none()));
        let mut chunks = parse_again(texts.collect(), &mut budget, context)?;
        chunks.extend(parsed.take().into_iter().flatten());
        chunks.sort_by_key(|chunk| chunk.id);
        *context.items_compiled +=
            chunks.iter().flat_map(|it| &it.items).map(|it| it.statements()).sum::<usize>();

        let (resolution, records) = resolve(&state, &region, chunks, context);
        let size = region.size();
        resolution.doubted.iter().for_each(|&relation| region.reopen(relation));
        if context.report.errors() > 0 {
            *context.report = Diagnostics::default();
            (region.size() > size).then_some(())?;
            continue;
        }
        region.note_renamed_columns(&state, &resolution.relations);
        records.iter().for_each(|record| region.add_companions_of(record, &state));

        let (mut next, ids) = (state.clone(), records.iter().map(|record| record.id).collect_vec());
        region.chunks().for_each(|id| _ = next.remove(id));
        records.into_iter().for_each(|record| next.insert(record));
        let mut components = Components::new(&next);
        for record in ids.iter().filter(|id| new_ids.contains(id)).filter_map(|&id| next.record(id))
        {
            components.include_affected(record, &mut region, &mut budget)?;
        }
        region.close(&state);
        if region.size() > size {
            *context.report = Diagnostics::default();
            continue;
        }

        let recursion = components.recursion_for(&ids, &mut budget)?;
        let replaced = region.chunks().filter_map(|id| state.record(id)).collect_vec();
        let gone = removed.iter().map(AsRef::as_ref).chain(replaced);
        gone.for_each(|record| region.retire(record));
        emit::region(&mut next, &mut translation, &region, (ids, resolution), recursion, context);
        let is_clean = context.report.errors() == 0 && context.report.take_misreadings().is_empty();
        return is_clean
            .then(|| Revision::Replace(next.finish(translation, context.report).into()));
    }
}

/// Resolves `chunks`, which are those of `region` and the new ones, and makes a record of each.
fn resolve(
    state: &State,
    region: &Region,
    chunks: Vec<Chunk>,
    context: &mut Context<'_>,
) -> (Resolution, Vec<Record>) {
    let known = region.still_known(&state.relations);
    let outer = Outer {
        sources: context.sources,
        scope: &state.scope,
        functions: context.functions,
        declared: context.declared,
        known: &known,
        new_relations: NewRelations::Allowed,
    };
    let mut resolution = Resolver::new(outer, context.report).chunks(&chunks);
    let rounding = stated::check(&mut resolution, context.report);
    let records = record::of_all(&chunks, &resolution, &rounding, state, &known);
    (resolution, records)
}

fn parse_again(
    texts: Vec<(super::chunk::ChunkId, tidelog_engine::Span)>,
    budget: &mut Budget,
    context: &mut Context<'_>,
) -> Option<Vec<Chunk>> {
    budget.spend(texts.iter().map(|(_, text)| text.range().len()).sum())?;
    let parse = |(id, text)| Chunk {
        id,
        text,
        items: load::parse(text, context.sources, context.declared, context.report),
    };
    let chunks = texts.into_iter().map(parse).collect();
    (context.report.errors() == 0).then_some(chunks)
}

/// The bytes of text that may still be compiled again before a fresh compilation is the better way.
struct Budget(usize);

impl Budget {
    /// Enough for a few rounds over a small program, where neither way takes long.
    const LEAST: usize = 4096;

    fn for_program_of(bytes: usize) -> Self {
        Self(Self::LEAST + bytes / 2)
    }

    fn spend(&mut self, bytes: usize) -> Option<()> {
        self.0 = self.0.checked_sub(bytes)?;
        Some(())
    }
}
