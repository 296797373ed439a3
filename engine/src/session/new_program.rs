//! The part of a step that changes the program. Its work follows the difference between the two versions.

use std::cell::LazyCell;
use std::sync::{Arc, OnceLock};

use foldhash::HashSet;
use itertools::{Itertools, chain};

use super::request::waiting_after;
use super::{Change, ChangedRows, Outcome, Session, Step, lower_whole};
use crate::check::check_first;
use crate::lower::{NodeKey, Patch, Redefinition, Region, Reuse};
use crate::row::Schema;
use crate::worker::{FactEdit, NewProgram, StepSummary};
use crate::{AboutRelation, Error, Limit, ListDifference, Program, RelationName, Table};

/// A checked program, and what it changes in the running graph.
pub(super) struct NextProgram {
    pub program: Arc<Program>,
    /// The relations for which it lists facts.
    pub listed: Arc<HashSet<RelationName>>,
    patch: Arc<Patch>,
}

impl Session {
    pub(super) fn prepare(&self, program: Arc<Program>) -> Result<NextProgram, Error> {
        check_first(&program)?;
        let (mut listed, relisted) = (Arc::clone(&self.listed), self.relisted_by(&program));
        for relation in &relisted {
            let listed = Arc::make_mut(&mut listed);
            if !listed.remove(relation) {
                listed.insert(*relation);
            }
        }
        let region = Region::between(&self.live, &self.program, (&program, &listed), &relisted);
        Ok(NextProgram {
            patch: self.live.splice(region, Reuse::Redefined).into(),
            program,
            listed,
        })
    }

    /// The relations for which either `program` or the running one lists facts, but not both.
    fn relisted_by(&self, program: &Program) -> Vec<RelationName> {
        fn owners<T: AboutRelation>(
            items: ListDifference<'_, T>,
        ) -> impl Iterator<Item = RelationName> {
            chain(items.removed, items.added).map(T::relation).dedup()
        }
        let difference = program.difference(&self.program);
        let edited = chain!(
            owners(difference.facts()),
            owners(difference.files()),
            owners(difference.open())
        );
        edited
            .unique()
            .filter(|&it| program.lists_facts_of(it) != self.listed.contains(&it))
            .collect()
    }

    /// Takes the step to the `next` program. `outcome` gets the relations that vanish, and `inverse` what a
    /// `reversible` step needs to bring them back.
    pub(super) fn change_over(
        &mut self,
        mut next: NextProgram,
        facts: Vec<FactEdit>,
        reversible: bool,
        outcome: &mut Outcome,
        inverse: &mut Step,
    ) -> Result<Vec<StepSummary>, Error> {
        let difference = next.program.difference(&self.program);
        let forgets_warnings = !self.warned.is_empty() && !difference.rules().removed.is_empty();
        let waiting = waiting_after(self.waiting, difference);
        let mut lost_facts = Vec::new();
        for change in difference.relations().filter(|change| !change.keeps_types()) {
            let Some(old) = change.old else { continue };
            lost_facts.push(NodeKey::stated(change.name, &Schema::new(old.types())));
            if reversible {
                let rows = self.stated(change.name, &[])?;
                inverse.insert.extend((!rows.is_empty()).then_some((change.name, rows)));
            }
        }
        self.note_vanished(&next.patch, outcome)?;
        let summaries = self.run_patch(&mut next, &lost_facts, facts, reversible)?;

        inverse.program = Some(std::mem::replace(&mut self.program, next.program));
        (self.live, self.listed) = (self.live.patched(&next.patch), next.listed);
        (self.whole_graph, self.waiting) = (OnceLock::new(), waiting);
        debug_assert!(self.live.agrees_with(self.graph()), "a patch has gone astray");
        if forgets_warnings {
            let mut warned = std::mem::take(&mut self.warned);
            warned.retain(|&(origin, _)| self.graph().span_of(origin).is_some());
            self.warned = warned;
        }
        Ok(summaries)
    }

    /// Has the workers apply the patch of `next`, or else one that rebuilds whatever has changed.
    ///
    /// A correction needs memory for what it subtracts, and may give a new rule rows that the step is about to
    /// retract. Neither must fail a step whose result is within the limits.
    fn run_patch(
        &self,
        next: &mut NextProgram,
        lost_facts: &[NodeKey],
        facts: Vec<FactEdit>,
        reversible: bool,
    ) -> Result<Vec<StepSummary>, Error> {
        let NextProgram { program, listed, patch } = next;
        let graph = LazyCell::new(|| lower_whole(program, listed));
        let attempt = |patch: &Arc<Patch>, facts| {
            let program = NewProgram { patch: Arc::clone(patch), lost_facts: lost_facts.to_vec() };
            self.pool.try_run(
                |origin| graph.span_of(origin),
                self.edit(Some(program), facts, reversible),
            )
        };
        let only_adds =
            facts.is_empty() && patch.redefinitions.values().all(Redefinition::only_adds);
        if patch.redefinitions.is_empty() || only_adds {
            return attempt(patch, facts);
        }
        match attempt(patch, facts.clone()) {
            Err(Error::Limit { limit, .. })
                if !matches!(limit, Limit::Time(_) | Limit::Rounds(_)) =>
            {
                let region = Region::whole(&self.program, (program, listed));
                *patch = self.live.splice(region, Reuse::Unchanged).into();
                attempt(patch, facts)
            }
            outcome => outcome,
        }
    }

    /// Notes the loss of the rows of the relations that are no longer kept after `patch`.
    fn note_vanished(&self, patch: &Patch, outcome: &mut Outcome) -> Result<(), Error> {
        for &(relation, _) in patch.roots.iter().filter(|(_, root)| root.is_none()) {
            let mut change = Change { removed: self.size(relation)?, ..Change::default() };
            if self.subscribed.contains(&relation) {
                let removed = self.rows(relation, &[])?;
                change.rows =
                    Some(ChangedRows { added: Table::new(removed.types().to_vec()), removed });
            }
            outcome.changes.extend((change.removed > 0).then_some((relation, change)));
        }
        Ok(())
    }
}
