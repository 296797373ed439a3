//! What a program must satisfy before it is planned.
//!
//! `rules` checks each rule alone: its arities and types, and that every variable gets a value.
//! `strata` checks that no relation depends on itself through a negation or an ordinary group-by.
//! For example, `a(x) = b(x) and not a(x)` passes the first check and fails the second, with an
//! error that lists the cycle. After an edit, `incremental` looks only at what has changed since
//! the last check.

mod incremental;
mod rules;
mod strata;

use foldhash::HashSet;

pub(crate) use incremental::LastCheck;
pub(crate) use strata::Components;

use crate::row::Schema;
use crate::{Error, Program, RelationName, Visibility};

/// Checks arities, types and groundedness, which frontends should have ensured, and
/// stratification, which they leave to the engine. Each offending cycle is reported once.
///
/// If `program` is an edited clone of one that has passed, only the difference is looked at.
pub fn check(program: &Program) -> Result<(), Vec<Error>> {
    let extended = program.last_check.get().and_then(|passed| passed.extend_to(program));
    let levels = extended.map_or_else(|| check_whole(program), Ok)?;
    incremental::note_passed(program, levels);
    Ok(())
}

fn check_whole(program: &Program) -> Result<incremental::Levels, Vec<Error>> {
    let Program { facts, files, queries, rules, .. } = program;
    let errors = rules::check(program, facts, files, queries, rules);
    if errors.is_empty() { strata::check(program) } else { Err(errors) }
}

/// As [`check`], for callers that can report only one error.
pub(crate) fn check_first(program: &Program) -> Result<(), Error> {
    check(program).map_err(|mut errors| errors.swap_remove(0))
}

impl Program {
    pub(crate) fn schema(&self, relation: RelationName) -> Result<Schema, Error> {
        let found = self.relations.get(&relation).ok_or(Error::UnknownRelation(relation))?;
        Ok(Schema::new(found.types()))
    }

    /// Whether its text or its files give `relation` facts, or it is open.
    pub(crate) fn lists_facts_of(&self, relation: RelationName) -> bool {
        self.facts.of(relation).next().is_some()
            || self.files.of(relation).next().is_some()
            || self.open.of(relation).next().is_some()
    }

    /// Whether a live session lets `relation` have stated facts, given those that are `listed` with some.
    pub(crate) fn takes_facts(
        &self,
        relation: RelationName,
        listed: &HashSet<RelationName>,
    ) -> bool {
        self.relations[&relation].visibility != Visibility::Internal || listed.contains(&relation)
    }

    pub(crate) fn check_columns(
        &self,
        relation: RelationName,
        schema: &Schema,
    ) -> Result<(), Error> {
        if self.schema(relation)? == *schema { Ok(()) } else { Err(Error::WrongColumns(relation)) }
    }
}
