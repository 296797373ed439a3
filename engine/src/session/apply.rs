//! Taking a step.

use std::sync::Arc;

use itertools::Itertools;

use super::fact_edits::{FactEdits, gathered};
use super::request::kept;
use super::{Change, Outcome, Session, Step};
use crate::worker::{Edit, FactEdit, NewProgram, StepSummary};
use crate::{Error, RelationName};

impl Session {
    /// Changes facts, rules or both, and brings every relation up to date.
    pub fn apply(&mut self, mut step: Step) -> Result<Outcome, Error> {
        let next =
            step.program.clone().map(|it| self.prepare(kept(it, &self.requested))).transpose()?;
        let (program, listed) =
            next.as_ref().map_or((&self.program, &self.listed), |it| (&it.program, &it.listed));
        let (edited, facts) = FactEdits::take(&mut step, program, listed, self.pool.cluster())?;
        let (mut outcome, mut inverse) = (Outcome::default(), Step::default());
        let mut summaries = match next {
            Some(next) => {
                self.change_over(next, facts, step.reversible, &mut outcome, &mut inverse)?
            }
            None => {
                let edit = self.edit(None, facts, step.reversible);
                self.pool.try_run(|origin| self.graph().span_of(origin), edit)?
            }
        };
        outcome.changes.extend(changes(&mut summaries));
        self.note_warnings(&summaries, &mut outcome);
        outcome.warnings.append(&mut self.untold);
        outcome.inverse = step.reversible.then(|| {
            edited.invert(&mut summaries, &mut inverse);
            inverse
        });
        Ok(outcome)
    }

    pub(super) fn edit(
        &self,
        program: Option<NewProgram>,
        facts: Vec<FactEdit>,
        reversible: bool,
    ) -> Edit {
        Edit { program, facts, subscribed: Arc::clone(&self.subscribed), reversible }
    }

    fn note_warnings(&mut self, summaries: &[StepSummary], outcome: &mut Outcome) {
        let met = summaries.iter().flat_map(|summary| &summary.hazards).copied();
        let fresh = met.filter(|it| !self.warned.contains(it)).collect_vec();
        if !fresh.is_empty() {
            // One source rule may be several clauses, of which another has been warned about.
            let given = self.graph().warnings(self.warned.iter().copied());
            outcome.warnings = self.graph().warnings(fresh.iter().copied());
            outcome.warnings.retain(|warning| !given.contains(warning));
            self.warned.extend(fresh);
        }
    }
}

fn changes(summaries: &mut [StepSummary]) -> impl Iterator<Item = (RelationName, Change)> {
    (0..summaries[0].relations.len()).map(|position| {
        let (relation, Change { added, removed, .. }) = summaries[0].relations[position];
        let rows =
            gathered(summaries.iter_mut().filter_map(|it| it.relations[position].1.rows.as_mut()));
        (relation, Change { added, removed, rows })
    })
}
