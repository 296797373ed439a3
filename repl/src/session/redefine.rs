//! Edits of the program: compiling what has changed, and carrying the facts over.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use itertools::Itertools;
use tidelog_engine::{Dataset, Fact, Feature, RelationName, SourceId, Table, Type};
use tidelog_frontends::{Compiled, Diagnostic, Edit, Language, Source, SourceRule, Sources};

use super::pending::Pending;
use super::retype::{carry_over, check_written_facts};
use super::{Outcome, Transaction};
use crate::data::Load;
use crate::definition::{Definition, KnownData, Recipe};
use crate::save::Edits;
use crate::{Error, Program, Result, Rule, Warning, outputs, statements};

impl Transaction<'_> {
    /// Adds rules, declarations and facts. Stated facts follow a column whose inferred type
    /// changes if they keep their values, and otherwise the text is refused.
    pub fn add(&mut self, language: Language, text: &str) -> Result<()> {
        let (mut recipe, mut sources) = self.texts();
        let unit = recipe.add_typed(language, text, &mut sources);
        self.take_text(unit, Some(Edit::Add(&[unit])), recipe, sources)
    }

    /// Adds a line to the text that was [added](Self::add) last, as if it had been there from the
    /// start: `and b(x)` makes `rel a(x) = c(x)` another rule.
    pub fn extend_last(&mut self, line: &str) -> Result<()> {
        let (mut recipe, mut sources) = self.texts();
        let Some((old, source)) = recipe.pop_typed().and_then(|it| Some((it, sources.get(it)?)))
        else {
            return Err(Error::plain(Diagnostic::error(
                "no text was added last, so none can be extended",
            )));
        };
        let text = format!("{}\n{line}", source.text());
        let source = Source::named(source.name().to_owned(), source.language(), text);
        let unit = recipe.add(source, &mut sources);
        self.take_text(unit, Some(Edit::ReplaceLast(unit)), recipe, sources)?;
        self.extended.get_or_insert(old);
        Ok(())
    }

    pub(super) fn take_text(
        &mut self,
        unit: SourceId,
        edit: Option<Edit<'_>>,
        recipe: Recipe,
        sources: Sources,
    ) -> Result<()> {
        let before = Arc::clone(self.definition.program());
        self.recompile(recipe, sources, edit, KnownData::Keep, &[unit])?;
        let after = Arc::clone(self.definition.program());
        self.state_again(after.difference(&before).facts().added, &[unit]);
        self.typed.push(unit);
        Ok(())
    }

    /// Adds program files, with their data. A file that is loaded already is read again.
    pub fn load(&mut self, paths: &[impl AsRef<Path>]) -> Result<()> {
        let ((mut recipe, mut sources), mut units) = (self.texts(), Vec::new());
        for path in paths {
            units.extend(recipe.add_file(path.as_ref(), &mut sources)?);
        }
        let edit = (units.len() == paths.len() && !units.is_empty()).then_some(Edit::Add(&units));
        self.recompile(recipe, sources, edit, KnownData::Keep, &units)?;
        // A file that was imported before has facts in the program already, so all are looked at.
        self.state_again(&Arc::clone(self.definition.program()).facts, &units);
        Ok(())
    }

    /// Reads the program files and data files again, and applies what has changed in them.
    pub fn reload(&mut self) -> Result<()> {
        let (mut recipe, mut sources) = self.texts();
        recipe.read_again(&mut sources)?;
        self.recompile(recipe, sources, None, KnownData::ReadAgain, &[])
    }

    /// Removes one of the [rules](crate::Session::rules).
    pub fn drop_rule(&mut self, rule: &Rule) -> Result<()> {
        let compiled = &self.definition.compiled;
        let is_it = |it: SourceRule| Some(it.id) == rule.id;
        // Its number still finds it, unless rules have come or gone since it was listed.
        let listed =
            rule.number.map(|it| it - 1).filter(|&it| compiled.rule(it).is_some_and(is_it));
        let Some(position) = listed.or_else(|| compiled.rules().position(is_it)) else {
            let message = format!("the program no longer has the rule `{}`", rule.text);
            return Err(Error::plain(Diagnostic::error(message)));
        };
        let (mut recipe, sources) = self.texts();
        recipe.dropped.extend(rule.id);
        self.recompile(recipe, sources, Some(Edit::Drop(position)), KnownData::Keep, &[])
    }

    pub(super) fn commit_first(mut self, program: &Program) -> Result<Outcome> {
        let Program { sources, recipe, compiled, given } = program.clone();
        self.redefine(recipe, compiled, sources, KnownData::Keep, &[])?;
        for (relation, rows) in given {
            self.pending(relation).insert_parts(&[rows])?;
        }
        self.finish(false)
    }

    pub(super) fn texts(&self) -> (Recipe, Sources) {
        (self.definition.recipe.clone().reading_with(&self.reader.files), self.sources.clone())
    }

    /// Goes over to `recipe`, which differs from the present one by `edit` if that is given. The caller
    /// states the facts of the `new_units`.
    pub(super) fn recompile(
        &mut self,
        mut recipe: Recipe,
        mut sources: Sources,
        edit: Option<Edit<'_>>,
        data: KnownData,
        new_units: &[SourceId],
    ) -> Result<()> {
        let mut compiled = recipe.compile_after(&self.definition.compiled, edit, &mut sources)?;
        self.items_compiled += compiled.items_compiled;
        if edit.is_none() && recipe == self.definition.recipe {
            // The two are equal, and the present one shares its parts with the running program.
            compiled = self.definition.compiled.clone();
        }
        self.redefine(recipe, compiled, sources, data, new_units)
    }

    /// Changes the transaction only once nothing can fail any more.
    fn redefine(
        &mut self,
        recipe: Recipe,
        mut compiled: Compiled,
        sources: Sources,
        known_data: KnownData,
        new_units: &[SourceId],
    ) -> Result<()> {
        let (old, mut load) = (Arc::clone(&self.definition), Load::default());
        let same_rows = |old: &_, new: &_| {
            self.ask(|it| it.engine_for(Feature::RuleEdits)?.same_rows(old, new))
        };
        let data = old.data_for(
            &compiled.program,
            known_data,
            &self.reader,
            &sources,
            &mut load,
            same_rows,
        )?;
        if Arc::ptr_eq(&compiled.program, old.program()) && data == old.data {
            self.read.extend(load.files);
            return Ok(());
        }
        self.keep_relations_with_inserted_facts(&mut compiled)?;
        statements::refuse_foreign_readers(&compiled, recipe.provenance, &sources)?;
        let new = Arc::new(Definition::new(recipe, compiled, data));

        let mut changed = foldhash::HashMap::default();
        for name in with_other_base(&old, &new, new_units) {
            let pending = match old.types(name) {
                Some(types) if Some(&types) == new.types(name).as_ref() => {
                    let (before, after) = (old.parts(name), new.parts(name));
                    if before == after {
                        continue;
                    }
                    self.with_difference(name, types, &before, &after)?
                }
                Some(_) if outputs::takes_edits(old.program(), name) => {
                    if known_data == KnownData::Keep {
                        check_written_facts(name, &old, &new)?;
                    }
                    self.replacing(name, carry_over(name, self.edits(name)?, &new)?)?
                }
                _ => self.starting(name, &new)?,
            };
            changed.insert(name, pending);
        }
        if new_units.is_empty() {
            let difference = new.program().difference(old.program());
            let gone = difference.relations().filter(|it| it.new.is_none()).map(|it| it.name);
            let names = changed.keys().copied().chain(gone).map(|it| it.stating().unwrap_or(it));
            for relation in BTreeSet::from_iter(names) {
                self.carry_edited_rows(relation, &new, &sources, &mut changed)?;
            }
        }

        let is_news = |it: &&Diagnostic| !old.compiled.warnings.contains(it);
        let news = new.compiled.warnings.iter().filter(is_news).cloned();
        self.warnings
            .extend(Warning::all(news, &sources).into_iter().chain(Warning::of_files(load.notes)));
        self.read.extend(load.files);
        (self.sources, self.definition) = (sources, Arc::clone(&new));
        self.pending.retain(|name, _| new.program().relations.contains_key(name));
        self.pending.extend(changed);
        Ok(())
    }

    /// A relation that no text mentions any more lives on while it holds inserted facts.
    fn keep_relations_with_inserted_facts(&self, compiled: &mut Compiled) -> Result<()> {
        let old = self.definition.program();
        let gone = compiled.program.difference(old).relations().filter(|it| it.new.is_none());
        for name in gone.map(|it| it.name).filter(|&it| outputs::takes_edits(old, it)).collect_vec()
        {
            if !self.edits(name)?.inserted.is_empty() {
                let relation = name.stating().unwrap_or(name);
                compiled.declare_unwritten(relation, old.relations[&relation].clone());
                name.stating().into_iter().for_each(|it| statements::declare(compiled, it));
            }
        }
        Ok(())
    }

    fn edits(&self, name: RelationName) -> Result<Edits> {
        Ok(Edits::between(&self.definition.base(name)?, &self.stated(name, &[])?))
    }

    /// The edits that make `stated` the only stated facts of the relation `name`.
    pub(super) fn replacing(&self, name: RelationName, stated: Table) -> Result<Pending> {
        let mut pending = Pending::new(stated.types().to_vec());
        let running = self.running_facts(name, stated.types(), &[])?;
        if running.is_empty() {
            pending.insert_all(stated);
        } else {
            pending.retract_all(running.without(&stated));
            pending.insert_all(stated.without(&running));
        }
        Ok(pending)
    }

    /// The edits that make its base in `definition` the only stated facts of the relation `name`.
    pub(super) fn starting(&self, name: RelationName, definition: &Definition) -> Result<Pending> {
        let types = definition.types(name).unwrap_or_default();
        if !self.running_facts(name, &types, &[])?.is_empty() {
            return self.replacing(name, definition.base(name)?);
        }
        let mut pending = Pending::new(types);
        pending.insert_parts(&definition.parts(name))?;
        Ok(pending)
    }

    /// A copy of the pending edits of a relation with columns of these `types`.
    pub(super) fn pending_of(&self, name: RelationName, types: Vec<Type>) -> Pending {
        self.pending.get(&name).cloned().unwrap_or_else(|| Pending::new(types))
    }

    /// The pending edits of a relation, followed by those that take its base from the parts `old` to the parts
    /// `new`. Only the parts that differ are read, so a large data file that is in both costs nothing.
    fn with_difference(
        &self,
        name: RelationName,
        types: Vec<Type>,
        old: &[Dataset],
        new: &[Dataset],
    ) -> Result<Pending> {
        let (kept, before): (Vec<_>, Vec<_>) = old.iter().cloned().partition(|it| new.contains(it));
        let after = Vec::from_iter(new.iter().filter(|it| !old.contains(it)).cloned());
        let without = |rows: &[Dataset], unwanted| {
            self.ask(|it| it.engine_for(Feature::RuleEdits)?.difference(&types, rows, unwanted))
        };
        let mut pending = self.pending_of(name, types.clone());
        if before.iter().all(Dataset::is_empty) {
            pending.insert_parts(&after)?;
        } else {
            pending.retract_all(without(&[without(&before, &after)?.into()], &kept)?);
            pending.insert_all(without(&after, &before)?);
        }
        Ok(pending)
    }

    /// States those of the `facts` that new `units` write, even if an older text has them too and they
    /// were retracted.
    pub(super) fn state_again<'f>(
        &mut self,
        facts: impl IntoIterator<Item = &'f Fact>,
        units: &[SourceId],
    ) {
        for fact in facts.into_iter().filter(|fact| units.contains(&fact.span.source)) {
            self.pending(fact.relation).insert_row(fact.row.clone());
        }
    }
}

/// The relations of `new` whose base may differ from that in `old` by more than the facts of `new_units`.
fn with_other_base(
    old: &Definition,
    new: &Definition,
    new_units: &[SourceId],
) -> BTreeSet<RelationName> {
    let difference = new.program().difference(old.program());
    let retyped = difference.relations().filter(|it| !it.keeps_types()).map(|it| it.name);
    let facts = difference.facts();
    let added = facts.added.into_iter().filter(|fact| !new_units.contains(&fact.span.source));
    let rewritten = added.chain(facts.removed).map(|fact| fact.relation).dedup();
    let rewritten: foldhash::HashSet<_> = rewritten.collect();
    let has_other_data = !difference.files().is_empty() || old.data != new.data;
    let files =
        [old, new].into_iter().filter(|_| has_other_data).flat_map(|it| &it.program().files);
    let all = retyped.chain(rewritten).chain(files.map(|file| file.relation));
    all.filter(|name| new.program().relations.contains_key(name)).collect()
}
