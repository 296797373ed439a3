//! Taking a step.

use std::sync::Arc;

use foldhash::HashSet;
use itertools::Itertools;

use super::fact_edits::{FactEdits, gathered};
use super::{Change, ChangedRows, Outcome, Session, Step};
use crate::check::check_first;
use crate::lower::{Graph, NodeKey, Redefinition, Reuse, StatedFacts, lower};
use crate::row::Schema;
use crate::worker::{Edit, FactEdit, NewProgram, StepSummary};
use crate::{Error, Facts, Limit, Program, RelationName, Table};

impl Session {
    /// Changes facts, rules or both, and brings every relation up to date.
    pub fn apply(&mut self, mut step: Step) -> Result<Outcome, Error> {
        let program = step.program.clone().unwrap_or_else(|| Arc::clone(&self.program));
        let (lowered, listed) = match &step.program {
            Some(program) => {
                let listed = program.relations_with_facts();
                (Some(live_graph(program, &listed)?), Arc::new(listed))
            }
            None => (None, Arc::clone(&self.listed)),
        };
        let (edited, facts) = FactEdits::take(&mut step, &program, &listed, self.pool.cluster())?;
        let mut outcome = Outcome::default();
        let mut lost = Facts::new();
        if let Some(graph) = &lowered {
            lost = self.facts_lost_to(&program, step.reversible)?;
            self.note_vanished(graph, &mut outcome)?;
        }

        let (graph, mut summaries) = match lowered {
            Some(graph) => self.change_over(&program, graph, facts, step.reversible)?,
            None => (Arc::clone(&self.graph), self.run(None, facts, step.reversible)?),
        };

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

    /// Takes a step to a new `program`, and gives its `graph` with the keys that it runs under.
    fn change_over(
        &self,
        program: &Program,
        mut graph: Graph,
        facts: Vec<FactEdit>,
        reversible: bool,
    ) -> Result<(Arc<Graph>, Vec<StepSummary>), Error> {
        let stated_key = |(&name, relation): (_, &crate::Relation)| {
            NodeKey::stated(name, &Schema::new(relation.types()))
        };
        let attempt = |graph: &Arc<Graph>, redefinitions, facts| {
            let stated = program.relations.iter().map(stated_key).collect();
            self.run(
                Some(NewProgram { graph: Arc::clone(graph), redefinitions, stated }),
                facts,
                reversible,
            )
        };
        let redefinitions = graph.take_over(&self.graph, Reuse::Redefined);
        let only_adds = facts.is_empty() && redefinitions.values().all(Redefinition::only_adds);
        let may_rebuild = !redefinitions.is_empty() && !only_adds;
        let mut graph = Arc::new(graph);
        let summaries = match attempt(&graph, redefinitions, facts.clone()) {
            // On its way, a correction needs memory for what it subtracts, and may give a new rule rows that
            // the step is about to retract. Neither must fail a step whose result is within the limits.
            Err(Error::Limit { limit, .. })
                if may_rebuild && !matches!(limit, Limit::Time(_) | Limit::Rounds(_)) =>
            {
                let none = Arc::make_mut(&mut graph).take_over(&self.graph, Reuse::Unchanged);
                attempt(&graph, none, facts)
            }
            outcome => outcome,
        };
        Ok((graph, summaries?))
    }

    fn run(
        &self,
        program: Option<NewProgram>,
        facts: Vec<FactEdit>,
        reversible: bool,
    ) -> Result<Vec<StepSummary>, Error> {
        let graph = Arc::clone(program.as_ref().map_or(&self.graph, |it| &it.graph));
        let subscribed = Arc::clone(&self.subscribed);
        self.pool.try_run(&graph, Edit { program, facts, subscribed, reversible })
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
