//! Edits of tagged statements.

use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::HashSet;
use itertools::Itertools;
use tidelog_engine::{ChoiceKey, Dataset, FactFile, RelationName, Statement, Table, Value};
use tidelog_frontends::Diagnostic;
use xxhash_rust::xxh3::xxh3_64;

use super::read::{Pattern, spell_row};
use super::{Session, Transaction};
use crate::definition::Definition;
use crate::statements::{self, key_of_edits, key_of_file, refuse_foreign_readers};
use crate::{Error, Provenance, Result, Warning, outputs};

impl Session {
    /// What its probabilities mean. It is that of the [options](crate::Options::provenance), or else that of the
    /// saved session which was [opened](Transaction::open) last.
    pub fn provenance(&self) -> Provenance {
        self.definition.recipe.provenance
    }

    /// The probability of one `row` of the relation or output `name`, which is 0 if it is absent.
    ///
    /// ```
    /// use tidelog::{Language, Options, Program, Provenance, Session};
    ///
    /// let program = Program::from_text(Language::Scallop, "rel 0.5::a(1)  rel b(x) = a(x) and not a(x + 1)")?;
    /// let (mut session, _) = Session::start(&program, &Options::default().provenance(Provenance::ProbProofs))?;
    /// session.edit(|edit| edit.set_probability("a", &[2.into()], 0.2))?;
    /// assert_eq!(session.probability("b", &[1.into()])?, 0.4);
    /// assert_eq!(session.rows("b")?.to_string(), "b: {0.4::(1), 0.2::(2)}");
    /// # Ok::<(), tidelog::Error>(())
    /// ```
    pub fn probability(&self, name: &str, row: &[Value]) -> Result<f64> {
        let relation = outputs::named(self.program(), name)?.relation;
        let pattern = self.definition.fit(relation, row)?.into_iter().map(Some).collect_vec();
        let found = self.ask(|engine| engine.weighted_rows(relation, &pattern))?;
        Ok(found
            .probabilities
            .map_or(found.table.len() as f64, |it| it.first().copied().unwrap_or(0.0)))
    }
}

impl Transaction<'_> {
    /// States a fact with a tag, or sets its tag. If the row has one statement, only the tag changes, so a member
    /// stays in its set. Several give way to this one, and a sure fact counts among them. Without a provenance, the tag is ignored with a warning.
    pub fn set_probability(
        &mut self,
        relation: &str,
        row: &[Value],
        probability: f64,
    ) -> Result<()> {
        let relation = outputs::relation(self.definition.program(), relation)?;
        self.set_tags(relation, [(self.definition.fit(relation, row)?, probability)].into())
    }

    /// Adds a choice, which picks one of its `members`, each with its probability, or else none of them. It is
    /// independent of every other, so two choices of one member each are as two lines `rel 0.5::a(1)`.
    pub fn add_choice(&mut self, relation: &str, members: &[(f64, Vec<Value>)]) -> Result<()> {
        let relation = outputs::relation(self.definition.program(), relation)?;
        let fit = |(tag, row): &(f64, Vec<Value>)| {
            Ok((self.definition.fit(relation, row)?, checked(*tag)?))
        };
        let members = members.iter().map(fit).collect::<Result<Vec<_>>>()?;
        if self.ignores_tags() {
            self.insert_rows(relation, members.into_iter().map(|it| it.0).collect())?;
            return Ok(());
        }
        let mut taken = Vec::new();
        for (row, _) in &members {
            taken.extend(
                self.statements_of(relation, &exactly(row))?.into_iter().map(|it| it.choice),
            );
        }
        let content = members
            .iter()
            .map(|(row, tag)| format!("{tag}::{}", spell_row(relation, row)))
            .join(";");
        let key = if members.len() > 1 { ChoiceKey::of_set } else { ChoiceKey::lone };
        let mut keys = (0..).map(|copy| key(xxh3_64(format!("{copy} {content}").as_bytes())));
        let choice = keys.find(|it| !taken.contains(it)).expect("the copies do not run out");
        let holder = self.holder_of_statements(relation)?;
        Statement::all_of(choice, members)
            .for_each(|it| self.pending(holder).insert_row(it.into_values()));
        Ok(())
    }

    pub(super) fn set_tags(
        &mut self,
        relation: RelationName,
        tags: BTreeMap<Vec<Value>, f64>,
    ) -> Result<()> {
        tags.values().try_for_each(|&tag| checked(tag).map(drop))?;
        if self.ignores_tags() {
            return self.insert_rows(relation, tags.into_keys().collect());
        }
        let mut replacements = Vec::new();
        for (row, tag) in tags {
            let known = self.statements_of(relation, &exactly(&row))?;
            let (choice, copy) = match &known[..] {
                // A choice of its own is as good as a new one, which saves asking the workers.
                [only] if !only.choice.is_of_set() || !self.is_sure(relation, &row)? => {
                    (only.choice, only.copy)
                }
                _ => (key_of_edits(), 0),
            };
            replacements.push((known, Statement { row, tag, choice, copy }));
        }
        let holder = self.holder_of_statements(relation)?;
        for (known, statement) in replacements {
            self.discard(relation, known);
            self.pending(relation).discard_row(statement.row.clone());
            self.pending(holder).insert_row(statement.into_values());
        }
        Ok(())
    }

    /// Whether `row` would be stated without a tag if the transaction were committed now.
    fn is_sure(&self, relation: RelationName, row: &[Value]) -> Result<bool> {
        let (types, pattern) = (self.definition.types(relation).unwrap_or_default(), exactly(row));
        let running = self.running_facts(relation, &types, &pattern)?.rows().collect();
        Ok(!self.after_pending(relation, running, &pattern)?.is_empty())
    }

    /// What the pending edits make of the `running` facts of `relation` that match `pattern`.
    fn after_pending(
        &self,
        relation: RelationName,
        running: Vec<Vec<Value>>,
        pattern: &Pattern,
    ) -> Result<Vec<Vec<Value>>> {
        match self.pending.get(&relation) {
            Some(pending) => pending.applied_to(running, pattern),
            None => Ok(running),
        }
    }

    /// The statements that an earlier reading of `file` has made of the rows which it now gives `statements` of.
    pub(super) fn superseded(&self, file: &FactFile, statements: &Dataset) -> Result<Table> {
        let (holder, mut found) =
            (file.relation.statements(), Table::new(statements.types().to_vec()));
        if self.definition.types(holder).is_none() {
            return Ok(found);
        }
        let width = statements::row_types(found.types()).len();
        // The key comes after the row and its tag.
        let mut pattern = vec![None; found.types().len()];
        pattern[width + 1] = Some(key_of_file(file).0.into());
        let earlier = self.stated(holder, &pattern)?;
        if !earlier.is_empty() {
            let statements = statements.gather().map_err(Error::unplaced)?;
            let rows: HashSet<_> = statements.rows().update(|it| it.truncate(width)).collect();
            for statement in
                earlier.without(&statements).rows().filter(|it| rows.contains(&it[..width]))
            {
                found.push(&statement).expect("the same shape");
            }
        }
        Ok(found)
    }

    /// Takes back the tagged statements of the rows of `relation` that match `pattern`. Tells whether it had any.
    pub(super) fn retract_statements(
        &mut self,
        relation: RelationName,
        pattern: &Pattern,
    ) -> Result<bool> {
        let known = self.statements_of(relation, pattern)?;
        let had_any = !known.is_empty();
        self.discard(relation, known);
        Ok(had_any)
    }

    /// The relation that holds the statements of `relation`. Its first statement makes it, as a change of the rules.
    pub(super) fn holder_of_statements(&mut self, relation: RelationName) -> Result<RelationName> {
        let holder = relation.statements();
        if self.definition.types(holder).is_none() {
            let Definition { recipe, compiled, data } = &*self.definition;
            let mut compiled = compiled.clone();
            statements::declare(&mut compiled, relation);
            refuse_foreign_readers(&compiled, recipe.provenance, &self.sources)?;
            let definition = Definition::new(recipe.clone(), compiled, data.clone());
            // The running session may still have it, if this transaction has emptied and dropped it.
            self.pending.insert(holder, self.starting(holder, &definition)?);
            self.definition = Arc::new(definition);
        }
        Ok(holder)
    }

    /// The statements of the matching rows that there would be if the transaction were committed now.
    fn statements_of(&self, relation: RelationName, pattern: &Pattern) -> Result<Vec<Statement>> {
        if self.definition.recipe.provenance == Provenance::Unit {
            return Ok(Vec::new());
        }
        let holder = relation.statements();
        let Some(types) = self.definition.types(holder) else { return Ok(Vec::new()) };
        let running = match self.session.definition.types(holder) == Some(types) {
            true => self.ask(|engine| engine.statements(relation, pattern))?,
            false => Vec::new(),
        };
        let running = running.into_iter().map(Statement::into_values).collect();
        let rows = self.after_pending(holder, running, pattern)?;
        Ok(rows.into_iter().filter_map(Statement::from_values).collect())
    }

    fn discard(&mut self, relation: RelationName, statements: Vec<Statement>) {
        statements
            .into_iter()
            .for_each(|it| self.pending(relation.statements()).discard_row(it.into_values()));
    }

    /// Warns if it does.
    fn ignores_tags(&mut self) -> bool {
        let ignores = self.definition.recipe.provenance == Provenance::Unit;
        let warning = ignores.then(|| Warning::new(Diagnostic::ignored_tags(), &self.sources));
        self.warnings.extend(warning.filter(|it| !self.warnings.contains(it)));
        ignores
    }
}

fn checked(tag: f64) -> Result<f64> {
    let refusal = || Error::plain(Diagnostic::bad_tag(&Value::F64(tag.into())));
    Statement::is_tag(tag).then_some(tag).ok_or_else(refusal)
}

pub(super) fn exactly(row: &[Value]) -> Vec<Option<Value>> {
    row.iter().cloned().map(Some).collect()
}
