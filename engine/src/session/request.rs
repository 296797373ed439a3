//! Starting to keep the relations that are evaluated only [on request](Visibility::OnRequest).
//!
//! The session runs its program with those that have been requested changed to hidden ones, which are kept
//! up to date like any other. So a request is an ordinary step.

use std::sync::Arc;

use itertools::Itertools;

use super::{Session, Step};
use crate::{Difference, Error, Program, Relation, RelationName, Visibility, Warning};

impl Session {
    /// Keeps `relation` up to date from now on, if it is one that waits for that.
    pub fn request(&mut self, relation: RelationName) -> Result<(), Error> {
        if !self.waits_for_request(relation) {
            return Ok(());
        }
        self.request_for(&Arc::clone(&self.program), relation)
    }

    /// Requests all that `relation` needs in `program`, which may have more rules than the running one.
    pub fn request_for(&mut self, program: &Program, relation: RelationName) -> Result<(), Error> {
        if self.waiting == 0 {
            return Ok(());
        }
        let needed = program.needed_by([relation]).into_iter();
        let waiting = needed.filter(|&it| self.waits_for_request(it)).collect_vec();
        if !waiting.is_empty() {
            let program = Some(kept(Arc::clone(&self.program), &waiting));
            let outcome = self.apply(Step { program, ..Step::default() })?;
            self.untold = outcome.warnings;
            self.requested.extend(waiting);
        }
        Ok(())
    }

    /// Whether `relation` is evaluated only on request, and has had none.
    pub fn waits_for_request(&self, relation: RelationName) -> bool {
        waits(&self.program, relation)
    }

    /// Takes the warnings that requests have drawn. The next step gives those that nobody has taken.
    pub fn take_warnings(&mut self) -> Vec<Warning> {
        std::mem::take(&mut self.untold)
    }
}

fn waits(program: &Program, relation: RelationName) -> bool {
    is_on_request(program.relations.get(&relation))
}

fn is_on_request(relation: Option<&Relation>) -> bool {
    relation.is_some_and(|it| it.visibility == Visibility::OnRequest)
}

/// How many relations wait for a request after the `difference`, if so many did `before` it.
pub(super) fn waiting_after(before: usize, difference: Difference<'_>) -> usize {
    difference.relations().fold(before, |count, change| {
        count + usize::from(is_on_request(change.new)) - usize::from(is_on_request(change.old))
    })
}

/// `program`, in which the `requested` relations are kept up to date.
pub(super) fn kept(mut program: Arc<Program>, requested: &[RelationName]) -> Arc<Program> {
    for &name in requested {
        if waits(&program, name) {
            let relations = &mut Arc::make_mut(&mut program).relations;
            relations.get_mut(&name).into_iter().for_each(|it| it.visibility = Visibility::Hidden);
        }
    }
    program
}
