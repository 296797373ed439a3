//! Edits of the program: compiling it again, and carrying the facts over.

use std::path::Path;
use std::sync::Arc;

use tidelog_engine::{Dataset, Feature, RelationName, SourceId, Table};
use tidelog_frontends::{Compiled, Diagnostic, Language, Source, Sources};

use super::pending::Pending;
use super::retype::{carry_over, check_written_facts};
use super::{Outcome, Transaction};
use crate::data::Load;
use crate::definition::{Definition, KnownData, Recipe};
use crate::save::Edits;
use crate::{Error, Program, Result, Rule, Warning, outputs};

impl Transaction<'_> {
    /// Adds rules, declarations and facts. Stated facts follow a column whose inferred type
    /// changes if they keep their values, and otherwise the text is refused.
    pub fn add(&mut self, language: Language, text: &str) -> Result<()> {
        let (mut recipe, mut sources) = self.texts();
        let is_typed = |unit: &&SourceId| sources.get(**unit).is_some_and(|it| it.path().is_none());
        let name = format!("<input {}>", recipe.units.iter().filter(is_typed).count() + 1);
        let unit = sources.add(Source::named(name, language, text));
        recipe.units.push(unit);
        self.take_text(unit, recipe, sources)
    }

    /// Adds a line to the text that was [added](Self::add) last, as if it had been there from the
    /// start: `and b(x)` makes `rel a(x) = c(x)` another rule.
    pub fn extend_last(&mut self, line: &str) -> Result<()> {
        let (mut recipe, mut sources) = self.texts();
        let last = recipe.units.pop().and_then(|unit| Some((unit, sources.get(unit)?)));
        let Some((old, source)) = last.filter(|(_, source)| source.path().is_none()) else {
            return Err(Error::plain(Diagnostic::error(
                "no text was added last, so none can be extended",
            )));
        };
        let text = format!("{}\n{line}", source.text());
        let unit = sources.add(Source::named(source.name().to_owned(), source.language(), text));
        recipe.units.push(unit);
        self.take_text(unit, recipe, sources)?;
        self.extended.get_or_insert(old);
        Ok(())
    }

    fn take_text(&mut self, unit: SourceId, recipe: Recipe, sources: Sources) -> Result<()> {
        self.recompile(recipe, sources, KnownData::Keep)?;
        self.state_again(&[unit]);
        self.typed.push(unit);
        Ok(())
    }

    /// Adds program files, with their data. A file that is loaded already is read again.
    pub fn load(&mut self, paths: &[impl AsRef<Path>]) -> Result<()> {
        let ((mut recipe, mut sources), mut units) = (self.texts(), Vec::new());
        for path in paths {
            units.extend(recipe.add_file(path.as_ref(), &mut sources)?);
        }
        self.recompile(recipe, sources, KnownData::Keep)?;
        self.state_again(&units);
        Ok(())
    }

    /// Reads the program files and data files again, and applies what has changed in them.
    pub fn reload(&mut self) -> Result<()> {
        let (mut recipe, mut sources) = self.texts();
        recipe.read_again(&mut sources)?;
        self.recompile(recipe, sources, KnownData::ReadAgain)
    }

    /// Removes one of the [rules](crate::Session::rules).
    pub fn drop_rule(&mut self, rule: &Rule) -> Result<()> {
        if !self.definition.compiled.rules.iter().any(|it| Some(it.id) == rule.id) {
            let message = format!("the program no longer has the rule `{}`", rule.text);
            return Err(Error::plain(Diagnostic::error(message)));
        }
        let (mut recipe, sources) = self.texts();
        recipe.dropped.extend(rule.id);
        self.recompile(recipe, sources, KnownData::Keep)
    }

    pub(super) fn commit_first(mut self, program: &Program) -> Result<Outcome> {
        let Program { sources, recipe, compiled } = program.clone();
        self.redefine(recipe, compiled, sources, KnownData::Keep)?;
        self.finish(false)
    }

    fn texts(&self) -> (Recipe, Sources) {
        (self.definition.recipe.clone(), self.sources.clone())
    }

    fn recompile(
        &mut self,
        mut recipe: Recipe,
        mut sources: Sources,
        data: KnownData,
    ) -> Result<()> {
        let compiled = recipe.compile_after(&self.definition.compiled, &mut sources)?;
        self.redefine(recipe, compiled, sources, data)
    }

    /// Changes the transaction only once nothing can fail any more.
    fn redefine(
        &mut self,
        recipe: Recipe,
        mut compiled: Compiled,
        sources: Sources,
        known_data: KnownData,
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
        if recipe == old.recipe && data == old.data {
            self.read.extend(load.files);
            return Ok(());
        }
        self.keep_relations_with_inserted_facts(&mut compiled)?;
        let new = Arc::new(Definition::new(recipe, compiled, data));

        let mut changed = Vec::new();
        for &name in new.program().relations.keys() {
            let pending = match old.types(name) {
                types if types == new.types(name) && old.parts(name) == new.parts(name) => continue,
                types if types == new.types(name) => self.with_difference(name, &old, &new)?,
                Some(_) if outputs::is_users(old.program(), name) => {
                    if known_data == KnownData::Keep {
                        check_written_facts(name, &old, &new)?;
                    }
                    self.replacing(name, carry_over(name, self.edits(name)?, &new)?)?
                }
                _ => self.starting(name, &new)?,
            };
            changed.push((name, pending));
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
        for name in outputs::users_relations(old) {
            if !compiled.program.relations.contains_key(&name)
                && !self.edits(name)?.inserted.is_empty()
            {
                let relations = &mut Arc::make_mut(&mut compiled.program).relations;
                relations.insert(name, old.relations[&name].clone());
            }
        }
        Ok(())
    }

    fn edits(&self, name: RelationName) -> Result<Edits> {
        Ok(Edits::between(&self.definition.base(name)?, &self.stated(name, &[])?))
    }

    /// The edits after which `stated` are all the stated facts of a relation of its shape.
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

    /// The edits after which a relation's base in `definition` are all its stated facts.
    fn starting(&self, name: RelationName, definition: &Definition) -> Result<Pending> {
        let types = definition.types(name).unwrap_or_default();
        if !self.running_facts(name, &types, &[])?.is_empty() {
            return self.replacing(name, definition.base(name)?);
        }
        let mut pending = Pending::new(types);
        pending.insert_parts(definition.parts(name))?;
        Ok(pending)
    }

    /// A relation's edits, followed by the change of its base. It looks only at the parts that differ,
    /// so a large data file costs nothing here.
    fn with_difference(
        &self,
        name: RelationName,
        old: &Definition,
        new: &Definition,
    ) -> Result<Pending> {
        let (types, old, new) =
            (new.types(name).unwrap_or_default(), old.parts(name), new.parts(name));
        let (kept, before): (Vec<_>, Vec<_>) = old.iter().cloned().partition(|it| new.contains(it));
        let after = Vec::from_iter(new.iter().filter(|it| !old.contains(it)).cloned());
        let without = |rows: &[Dataset], unwanted| {
            self.ask(|it| it.engine_for(Feature::RuleEdits)?.difference(&types, rows, unwanted))
        };
        let mut pending = self.pending.get(&name).cloned().unwrap_or(Pending::new(types.clone()));
        if before.iter().all(Dataset::is_empty) {
            pending.insert_parts(&after)?;
        } else {
            pending.retract_all(without(&[without(&before, &after)?.into()], &kept)?);
            pending.insert_all(without(&after, &before)?);
        }
        Ok(pending)
    }

    /// States the facts of new `units`, even those that an older text has and that were retracted.
    fn state_again(&mut self, units: &[SourceId]) {
        let program = Arc::clone(self.definition.program());
        for fact in program.facts.iter().filter(|fact| units.contains(&fact.span.source)) {
            self.pending(fact.relation).insert_row(fact.row.clone());
        }
    }
}
