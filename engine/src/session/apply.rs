//! Taking a step.

use std::sync::Arc;

use itertools::Itertools;

use super::{Change, ChangedRows, Outcome, Session, Step};
use crate::check::check_first;
use crate::lower::{Graph, NodeKey, StatedFacts, lower};
use crate::row::Schema;
use crate::trace::Records;
use crate::worker::{Edit, FactEdit, Report};
use crate::{Error, Facts, Program, RelationName, Table, Visibility};

impl Session {
    /// Changes facts, rules or both, and brings every relation up to date.
    pub fn apply(&mut self, step: Step) -> Result<Outcome, Error> {
        let program = step.program.clone().unwrap_or_else(|| Arc::clone(&self.program));
        let graph = match &step.program {
            Some(program) => Arc::new(live_graph(program)?),
            None => Arc::clone(&self.graph),
        };
        let facts = fact_edits(&program, step.retract, step.insert)?;
        let edited = facts.iter().map(|edit| (edit.relation, edit.schema.clone())).collect_vec();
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
            before: Arc::clone(&self.graph),
            after: Arc::clone(&graph),
            facts,
            stated: step.program.as_ref().map(|it| it.relations.iter().map(stated_key).collect()),
            subscribed: Arc::clone(&self.subscribed),
            reversible: step.reversible,
        };
        let reports = self.pool.try_run(&graph, move |worker| worker.edit(&edit))?;

        let former = std::mem::replace(&mut self.program, program);
        self.graph = graph;
        self.note_changes(&reports, &mut outcome)?;
        self.note_warnings(&reports, step.program.is_some(), &mut outcome);
        outcome.inverse = step.reversible.then(|| {
            let mut inverse =
                Step { program: step.program.map(|_| former), insert: lost, ..Step::default() };
            for (position, (relation, schema)) in edited.into_iter().enumerate() {
                let rows = changed_rows(&schema, reports.iter().map(|it| &it.facts[position]));
                inverse.retract.extend((!rows.added.is_empty()).then_some((relation, rows.added)));
                inverse
                    .insert
                    .extend((!rows.removed.is_empty()).then_some((relation, rows.removed)));
            }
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
        let kept: foldhash::HashSet<RelationName> = graph.roots.iter().map(|it| it.0).collect();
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

    fn note_changes(&self, reports: &[Report], outcome: &mut Outcome) -> Result<(), Error> {
        for (position, (relation, delta)) in reports[0].relations.iter().enumerate() {
            let mut change = Change { added: delta.added, removed: delta.removed, rows: None };
            if self.subscribed.contains(relation) {
                let shares = reports.iter().map(|report| &report.relations[position].1.updates);
                change.rows = Some(changed_rows(&self.program.schema(*relation)?, shares));
            }
            outcome.changes.insert(*relation, change);
        }
        Ok(())
    }

    fn note_warnings(&mut self, reports: &[Report], new_rules: bool, outcome: &mut Outcome) {
        if new_rules {
            self.warned.retain(|(origin, _)| self.graph.spans.contains_key(origin));
        }
        let met = reports.iter().flat_map(|report| &report.hazards).copied();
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
fn live_graph(program: &Program) -> Result<Graph, Error> {
    check_first(program)?;
    let own = program.relations.iter().filter(|(_, it)| it.visibility != Visibility::Internal);
    let roots = own.map(|(&name, _)| name).chain(program.queries.iter().map(|it| it.relation));
    Ok(lower(program, &roots.collect_vec(), StatedFacts::Editable))
}

fn fact_edits(
    program: &Program,
    mut retract: Facts,
    mut insert: Facts,
) -> Result<Vec<FactEdit>, Error> {
    insert.iter().try_for_each(|(&relation, table)| program.check_table(relation, table))?;
    retract.retain(|&relation, table| program.check_table(relation, table).is_ok());
    let relations = retract.keys().chain(insert.keys()).copied().unique().collect_vec();
    let edit = |relation| {
        let (retract, insert) = (retract.remove(&relation), insert.remove(&relation));
        Ok(FactEdit { relation, schema: program.schema(relation)?, retract, insert })
    };
    relations.into_iter().map(edit).collect()
}

fn changed_rows<'a>(schema: &Schema, shares: impl Iterator<Item = &'a Records>) -> ChangedRows {
    let (mut added, mut removed) = (Vec::new(), Vec::new());
    for updates in shares {
        for record in updates.iter() {
            let side = if updates.layout.diff(record) > 0 { &mut added } else { &mut removed };
            side.extend_from_slice(&record[..schema.width()]);
        }
    }
    ChangedRows { added: Table::sorted(schema, [added]), removed: Table::sorted(schema, [removed]) }
}
