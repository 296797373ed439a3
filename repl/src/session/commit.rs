//! Making a transaction one step of the engine.

use std::sync::Arc;

use itertools::Itertools;
use tidelog_engine::{RelationName, Step, Table, Value};

use super::outcome::Work;
use super::read::{Pattern, spell};
use super::{Outcome, Session, Transaction};
use crate::{Result, Warning};

/// How many retractions of one step are looked into when they change nothing.
const MAX_EXPLAINED_RETRACTIONS: usize = 20;

impl Transaction<'_> {
    /// Applies the edits as one step, and brings every relation up to date.
    pub fn commit(self) -> Result<Outcome> {
        self.finish(true)
    }

    pub(super) fn finish(mut self, reversible: bool) -> Result<Outcome> {
        self.update_logs()?;
        let Self {
            session,
            sources,
            definition,
            pending,
            mut warnings,
            typed,
            extended,
            read,
            items_compiled,
            ..
        } = self;
        let before = Arc::clone(&session.definition);
        let changes_texts = !Arc::ptr_eq(&before, &definition);
        let changes_rules = changes_texts && definition.needs_new_rules_after(&before);
        let program = changes_rules.then(|| Arc::clone(definition.program()));
        let before_program = Arc::clone(before.program());
        let mut step = Step { program, reversible, ..Step::default() };
        let mut expected = Vec::new();
        for (name, pending) in pending {
            expected.extend(pending.expected_rows().map(|row| (name, row.clone())));
            let (load, retract, insert) = pending.finish();
            step.load.extend((!load.is_empty()).then_some((name, load)));
            step.retract.extend((!retract.is_empty()).then_some((name, retract)));
            step.insert.extend((!insert.is_empty()).then_some((name, insert)));
        }
        let (mut outcome, inverse) = session.apply(step, definition, Some(sources))?;
        session.guard.note_read(read);

        if let Some(inverse) = inverse {
            warnings.extend(session.idle_retractions(expected, &inverse));
            let mut facts = inverse.insert.values().chain(inverse.retract.values());
            let changes_facts = !inverse.unload.is_empty() || facts.any(|rows| !rows.is_empty());
            outcome.had_effect = changes_texts || changes_facts;
            // The step that added a rule takes back its later lines too, so no undo leaves half a rule.
            let last = session.history.last().map(|(before, _)| before.recipe.units());
            let is_part_of_last = !changes_facts
                && extended
                    .zip(last)
                    .is_some_and(|(text, units)| !units.iter().rev().contains(&text));
            if outcome.had_effect && !is_part_of_last {
                session.history.push(before, &session.definition, inverse);
            }
        }
        warnings.append(&mut outcome.warnings);
        outcome.answers = session.answer_queries_in(&typed, before_program.as_ref(), &mut warnings);
        Ok(Outcome { warnings, work: Work { items_compiled, changes_rules }, ..outcome })
    }
}

impl Session {
    /// Says why each of the `expected` facts that a step did not really retract was not there. They
    /// are looked into only now, so that a retraction that works costs no extra question.
    fn idle_retractions(
        &self,
        expected: Vec<(RelationName, Vec<Value>)>,
        inverse: &Step,
    ) -> Vec<Warning> {
        let mut warnings = Vec::new();
        for (name, rows) in &expected.into_iter().chunk_by(|&(name, _)| name) {
            let went = inverse.insert.get(&name).into_iter().flat_map(Table::rows);
            let went: std::collections::HashSet<_> = went.collect();
            let idle = rows.filter(|(_, row)| !went.contains(row)).take(MAX_EXPLAINED_RETRACTIONS);
            for (_, row) in idle {
                warnings.push(self.not_stated(name, &row.into_iter().map(Some).collect_vec()));
            }
        }
        warnings
    }

    pub(super) fn not_stated(&self, relation: RelationName, pattern: &Pattern) -> Warning {
        let is_derived = self.ask(|it| it.rows(relation, pattern)).is_ok_and(|it| !it.is_empty());
        let atom = spell(relation, pattern);
        Warning::plain(match is_derived {
            true => format!("nothing to retract: `{atom}` is derived by a rule, not stated"),
            false => format!("nothing to retract: there is no `{atom}`"),
        })
    }
}
