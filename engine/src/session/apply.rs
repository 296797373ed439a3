//! Taking a step.

use std::sync::Arc;

use foldhash::HashSet;
use itertools::Itertools;

use super::fact_edits::{FactEdits, gathered};
use super::{Change, ChangedRows, Outcome, Session, Step};
use crate::check::check_first;
use crate::lower::{Graph, NodeKey, StatedFacts, lower};
use crate::row::Schema;
use crate::worker::{Edit, StepSummary};
use crate::{Error, Facts, Program, RelationName, Table};

impl Session {
    /// Changes facts, rules or both, and brings every relation up to date.
    pub fn apply(&mut self, mut step: Step) -> Result<Outcome, Error> {
        let program = step.program.clone().unwrap_or_else(|| Arc::clone(&self.program));
        let (graph, listed) = match &step.program {
            Some(program) => {
                let listed = program.relations_with_facts();
                (Arc::new(live_graph(program, &listed)?), Arc::new(listed))
            }
            None => (Arc::clone(&self.graph), Arc::clone(&self.listed)),
        };
        let (edited, facts) = FactEdits::take(&mut step, &program, &listed, self.pool.cluster())?;
        let mut outcome = Outcome::default();
        let mut lost = Facts::new();
        if step.program.is_some() {
            lost = self.facts_lost_to(&program, step.reversible)?;
            self.note_vanished(&graph, &mut outcome)?;
        }

        let stated_key = |(&name, relation): (_, &crate::Relation)| {
            NodeKey::stated(name, &Schema::new(relation.types()))
        };
        let edit = Edit {
            program: (step.program.as_ref())
                .map(|it| (Arc::clone(&graph), it.relations.iter().map(stated_key).collect())),
            facts,
            subscribed: Arc::clone(&self.subscribed),
            reversible: step.reversible,
        };
        let mut summaries = self.pool.try_run(&graph, edit)?;

        let former = std::mem::replace(&mut self.program, program);
        (self.graph, self.listed) = (graph, listed);
        outcome.changes.extend(changes(&mut summaries));
        self.note_warnings(&summaries, step.program.is_some(), &mut outcome);
        outcome.inverse = step.reversible.then(|| {
            let mut inverse =
                Step { program: step.program.map(|_| former), insert: lost, ..Step::default() };
            edited.invert(&mut summaries, &mut inverse);
            inverse
        });
        Ok(outcome)
    }

    /// If they are `wanted`, the stated facts for which `program` has no place.
    fn facts_lost_to(&mut self, program: &Program, wanted: bool) -> Result<Facts, Error> {
        let running = Arc::clone(&self.program);
        let mut lost = Facts::new();
        for (&name, relation) in running.relations.iter().filter(|_| wanted) {
            if !program.relations.get(&name).is_some_and(|it| it.types().eq(relation.types())) {
                lost.extend(Some((name, self.stated(name, &[])?)).filter(|(_, it)| !it.is_empty()));
            }
        }
        Ok(lost)
    }

    /// Notes the loss of the rows of the relations that `graph` no longer has.
    fn note_vanished(&mut self, graph: &Graph, outcome: &mut Outcome) -> Result<(), Error> {
        let kept: HashSet<RelationName> = graph.roots.iter().map(|it| it.0).collect();
        let vanished = self.graph.roots.iter().map(|it| it.0).filter(|it| !kept.contains(it));
        for relation in vanished.collect_vec() {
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

    fn note_warnings(&mut self, summaries: &[StepSummary], new_rules: bool, outcome: &mut Outcome) {
        if new_rules {
            self.warned.retain(|(origin, _)| self.graph.spans.contains_key(origin));
        }
        let met = summaries.iter().flat_map(|summary| &summary.hazards).copied();
        let fresh = met.filter(|it| !self.warned.contains(it)).collect_vec();
        if !fresh.is_empty() {
            // One source rule may be several clauses, of which another has been warned about.
            let given = self.graph.warnings(self.warned.iter().copied());
            outcome.warnings = self.graph.warnings(fresh.iter().copied());
            outcome.warnings.retain(|warning| !given.contains(warning));
            self.warned.extend(fresh);
        }
    }
}

/// The graph that keeps the user's relations and the queried ones up to date.
fn live_graph(program: &Program, listed: &HashSet<RelationName>) -> Result<Graph, Error> {
    check_first(program)?;
    Ok(lower(program, &program.live_relations().collect_vec(), StatedFacts::Editable(listed)))
}

fn changes(summaries: &mut [StepSummary]) -> impl Iterator<Item = (RelationName, Change)> {
    (0..summaries[0].relations.len()).map(|position| {
        let (relation, Change { added, removed, .. }) = summaries[0].relations[position];
        let rows =
            gathered(summaries.iter_mut().filter_map(|it| it.relations[position].1.rows.as_mut()));
        (relation, Change { added, removed, rows })
    })
}
