//! What a program must satisfy before it is planned.

mod rules;
mod strata;

use foldhash::HashSet;

pub(crate) use strata::Components;

use crate::row::Schema;
use crate::{Error, Program, RelationName, Visibility};

/// Checks arities, types and groundedness, which frontends should have ensured, and
/// stratification, which they leave to the engine. Each offending cycle is reported once.
pub fn check(program: &Program) -> Result<(), Vec<Error>> {
    let mut errors = rules::check(program);
    if errors.is_empty() {
        errors = strata::check(program);
    }
    if errors.is_empty() { Ok(()) } else { Err(errors) }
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

    /// The relations that its text or its files give facts, and the open ones.
    pub(crate) fn relations_with_facts(&self) -> HashSet<RelationName> {
        self.facts
            .iter()
            .map(|it| it.relation)
            .chain(self.files.iter().map(|it| it.relation))
            .chain(self.open.iter().copied())
            .collect()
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
