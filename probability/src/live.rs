//! Keeping probabilities up to date beside a live session of the engine.
//!
//! A step goes to the engine first, whose changes of the feeds then edit the graph. If the values cannot be worked
//! out, the step's inverse is taken in just the same way, without limits.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use foldhash::HashSet;
use itertools::Itertools;
use tidelog_engine::{
    self as engine, Change, ChangedRows, Outcome, Program, RelationName, Session, Statement, Step,
    Table, Value, Visibility, Warning,
};

use crate::circuit::{Circuit, Revision};
use crate::effort::Effort;
use crate::error::Result;
use crate::plan::{Plan, might};
use crate::{Provenance, Settings, Weighted, uncertain_relations};

/// Stands between a caller and a [`Session`], which it is handed for each call. The caller sees its own program,
/// and rows with probabilities. A step that fails or is cancelled leaves the state from before it.
pub struct Reasoner {
    settings: Settings,
    options: engine::Options,
    /// As the caller has given it.
    pub(crate) program: Arc<Program>,
    pub(crate) circuit: Circuit,
    subscribed: HashSet<RelationName>,
    /// The step back from a failed one, while that has not succeeded.
    owed: Option<(Step, Provenance)>,
    warned: BTreeSet<Warning>,
}

/// What a step did.
#[derive(Default)]
pub struct StepOutcome {
    /// A row whose probability is another counts as removed and as added.
    pub outcome: Outcome,
    /// For each uncertain relation whose change has rows, the probabilities of the added and the removed ones.
    pub probabilities: BTreeMap<RelationName, [Option<Vec<f64>>; 2]>,
}

impl Reasoner {
    /// One for a session that runs the empty program.
    pub fn new(settings: Settings, options: &engine::Options) -> Self {
        let (program, subscribed, owed, warned) = Default::default();
        let (options, circuit) = (options.clone(), Circuit::new(Provenance::Unit, true));
        Self { settings, options, program, circuit, subscribed, owed, warned }
    }

    /// The running program, as it was given.
    pub fn program(&self) -> &Arc<Program> {
        &self.program
    }

    /// Whether the rows of `relation` have probabilities of their own.
    pub fn is_uncertain(&self, relation: RelationName) -> bool {
        self.circuit.graph.plan.reports(relation)
    }

    /// The engine's relation that has the rules of `relation`.
    pub fn derived_as(&self, relation: RelationName) -> RelationName {
        if self.is_uncertain(relation) { might(relation) } else { relation }
    }

    /// As [`Session::subscribe`].
    pub fn subscribe(&mut self, engine: &mut Session, relation: RelationName, subscribed: bool) {
        _ = if subscribed {
            self.subscribed.insert(relation)
        } else {
            self.subscribed.remove(&relation)
        };
        engine.subscribe(
            relation,
            subscribed || self.circuit.graph.plan.feeds.contains_key(&relation),
        );
    }

    /// As [`Session::apply`]. `provenance` holds from this step on.
    pub fn apply(
        &mut self,
        engine: &mut Session,
        mut step: Step,
        provenance: Provenance,
    ) -> Result<StepOutcome> {
        self.recover(engine)?;
        let (before, is_reversible) = (self.circuit.provenance, step.reversible);
        if (before, provenance) == (Provenance::Unit, Provenance::Unit) {
            let program = step.program.clone();
            let outcome = engine.apply(step)?;
            program.into_iter().for_each(|it| self.program = it);
            return Ok(StepOutcome { outcome, ..StepOutcome::default() });
        }
        // Only the first step has no earlier state, and a session ends if that step fails.
        step.reversible |= !self.program.relations.is_empty();
        let mut inverse = None;
        match self.attempt(engine, step, provenance, &mut inverse, &mut self.effort()) {
            Ok(mut done) => {
                done.outcome.inverse = inverse.filter(|_| is_reversible);
                Ok(done)
            }
            Err(error) => {
                self.owed = inverse.map(|it| (it, before));
                // If that fails too, the next call tries again.
                _ = self.recover(engine);
                Err(error)
            }
        }
    }

    /// Takes the step back from a failed one, if it is still owed.
    pub(crate) fn recover(&mut self, engine: &mut Session) -> Result<()> {
        let Some((step, provenance)) = self.owed.clone() else { return Ok(()) };
        let (monitor, mut effort) = (self.options.monitor.clone(), self.effort().without_limits());
        monitor.despite_cancellation(|| {
            self.attempt(engine, step, provenance, &mut None, &mut effort)
        })?;
        self.owed = None;
        Ok(())
    }

    pub(crate) fn effort(&self) -> Effort {
        Effort::new(self.settings, &self.options)
    }

    /// Sets `inverse` as soon as there is something to take back.
    fn attempt(
        &mut self,
        engine: &mut Session,
        mut step: Step,
        provenance: Provenance,
        inverse: &mut Option<Step>,
        effort: &mut Effort,
    ) -> Result<StepOutcome> {
        let is_switching = provenance != self.circuit.provenance;
        let next = step.program.take().or_else(|| is_switching.then(|| Arc::clone(&self.program)));
        let plan =
            next.as_ref().map(|it| self.circuit.graph.plan.live(it, provenance).map(Arc::new));
        let plan = plan.transpose()?;
        let replaced = plan
            .as_ref()
            .map_or(Ok(Vec::new()), |it| self.rows_to_be_replaced(engine, it, is_switching))?;
        step.program = plan.as_ref().map(|it| Arc::clone(&it.program));
        let mut outcome = engine.apply(step)?;

        let (before, was_empty) =
            (Arc::clone(&self.program), is_switching || self.circuit.graph.node_bound() == 0);
        next.into_iter().for_each(|it| self.program = it);
        *inverse = outcome.inverse.take().map(|it| inverse_as_written(it, before.clone()));
        plan.into_iter().for_each(|plan| self.adopt(engine, plan, provenance));
        let mut changes = std::mem::take(&mut outcome.changes);
        self.take_feeds(engine, &mut changes, effort)?;
        let revisions = match self.settle(engine, effort) {
            Err(error) if error.is_of_nodes() && !was_empty => {
                self.circuit.restart();
                self.settle(engine, effort)
            }
            settled => settled,
        }?;

        let is_own = |name: &RelationName| {
            before.relations.contains_key(name) || self.program.relations.contains_key(name)
        };
        changes.retain(|name, _| is_own(name) && !self.is_uncertain(*name));
        outcome.changes = changes;
        let met = std::mem::take(&mut effort.warnings).into_iter();
        outcome.warnings.extend(met.filter(|&it| self.warned.insert(it)));
        let mut done = StepOutcome { outcome, ..StepOutcome::default() };
        self.tell_revisions(revisions, &replaced, &mut done);
        self.circuit.end_step();
        self.tell_replaced(engine, replaced, &mut done)?;
        Ok(done)
    }

    /// The present rows of the relations that will have other nodes under `plan`, or none, or their first.
    fn rows_to_be_replaced(
        &mut self,
        engine: &Session,
        plan: &Plan,
        is_switching: bool,
    ) -> Result<Vec<(RelationName, Option<Weighted>)>> {
        let old = Arc::clone(&self.circuit.graph.plan);
        let reported = [&*old, plan]
            .into_iter()
            .flat_map(|it| it.families.keys().filter(|&&name| it.reports(name)));
        let replaced =
            reported.copied().filter(|&it| is_switching || !old.shares(plan, it)).unique();
        replaced.map(|name| Ok((name, self.all_rows(engine, name)?))).collect()
    }

    fn all_rows(&self, engine: &Session, relation: RelationName) -> Result<Option<Weighted>> {
        let is_there = self.program.relations.contains_key(&relation);
        is_there.then(|| self.current_rows(engine, relation, &[])).transpose()
    }

    fn adopt(&mut self, engine: &mut Session, plan: Arc<Plan>, provenance: Provenance) {
        let old = Arc::clone(&self.circuit.graph.plan);
        if provenance != self.circuit.provenance {
            self.circuit = Circuit::new(provenance, true);
        }
        old.feeds.keys().for_each(|it| engine.subscribe(*it, self.subscribed.contains(it)));
        plan.feeds.keys().for_each(|&it| engine.subscribe(it, true));
        self.circuit.retain_families(|it| old.shares(&plan, it));
        self.circuit.graph.adopt(plan);
    }

    /// Edits the graph by the `changes` of the feeds, and reads the feeds that it has not got whole.
    fn take_feeds(
        &mut self,
        engine: &Session,
        changes: &mut BTreeMap<RelationName, Change>,
        effort: &mut Effort,
    ) -> Result<()> {
        let graph = &mut self.circuit.graph;
        let mut fed = Vec::new();
        for (&name, change) in changes.iter_mut().filter(|it| graph.is_filled(*it.0)) {
            fed.extend(change.rows.take().map(|rows| (name, rows)));
        }
        for (name, ChangedRows { added, removed }) in &fed {
            graph.remove_rows(*name, removed);
            graph.set_filled(*name, added.is_empty());
        }
        for (name, ChangedRows { added, .. }) in &fed {
            self.circuit.add_within(*name, added, effort)?;
        }
        for name in self.circuit.graph.empty_unfilled_feeds() {
            self.circuit.add_within(name, &engine.rows(name, &[])?, effort)?;
        }
        Ok(())
    }

    /// Takes turns with the engine until every value is up to date.
    fn settle(&mut self, engine: &mut Session, effort: &mut Effort) -> Result<Vec<Revision>> {
        for level in 0..=self.circuit.graph.plan.top_level {
            self.circuit.settle(level, None, effort)?;
            let (retract, insert) = self.circuit.untold();
            if !retract.is_empty() || !insert.is_empty() {
                let mut outcome = engine.apply(Step { retract, insert, ..Step::default() })?;
                self.circuit.note_told();
                effort.warnings.extend(outcome.warnings);
                self.take_feeds(engine, &mut outcome.changes, effort)?;
            }
        }
        self.circuit.report(effort)
    }

    fn tell_revisions(
        &self,
        revisions: Vec<Revision>,
        replaced: &[(RelationName, Option<Weighted>)],
        done: &mut StepOutcome,
    ) {
        let Circuit { graph, .. } = &self.circuit;
        for (family, revisions) in
            revisions.into_iter().into_group_map_by(|it| graph.family(it.node))
        {
            let name = graph.name(revisions[0].node);
            if replaced.iter().any(|it| it.0 == name && it.1.is_some()) {
                continue;
            }
            let sides: [fn(&Revision) -> f64; 2] = [|it| it.new, |it| it.old];
            if self.subscribed.contains(&name) {
                let rows = sides.map(|side| {
                    self.circuit.weighted(family, revisions.iter().map(|it| (it.node, side(it))))
                });
                done.tell(name, rows, true);
            } else {
                let [added, removed] =
                    sides.map(|side| revisions.iter().filter(|it| side(it) > 0.0).count());
                done.outcome.changes.insert(name, Change { added, removed, rows: None });
            }
        }
    }

    fn tell_replaced(
        &self,
        engine: &Session,
        replaced: Vec<(RelationName, Option<Weighted>)>,
        done: &mut StepOutcome,
    ) -> Result<()> {
        for (name, old) in replaced {
            let Some(old) = old else { continue };
            let none = || Table::new(old.table.types().to_vec()).into();
            let new = self.all_rows(engine, name)?.unwrap_or_else(none);
            done.tell(
                name,
                [new.without(&old), old.without(&new)],
                self.subscribed.contains(&name),
            );
        }
        Ok(())
    }

    /// As [`Session::size`].
    pub fn size(&mut self, engine: &mut Session, relation: RelationName) -> Result<usize> {
        self.recover(engine)?;
        Ok(if self.is_uncertain(relation) {
            self.circuit.size(relation)
        } else {
            engine.size(relation)?
        })
    }

    /// As [`Session::rows`].
    pub fn rows(
        &mut self,
        engine: &mut Session,
        relation: RelationName,
        pattern: &[Option<Value>],
    ) -> Result<Weighted> {
        self.recover(engine)?;
        self.current_rows(engine, relation, pattern)
    }

    fn current_rows(
        &self,
        engine: &Session,
        relation: RelationName,
        pattern: &[Option<Value>],
    ) -> Result<Weighted> {
        Ok(
            match self.circuit.graph.family_named(relation).filter(|_| self.is_uncertain(relation))
            {
                Some(family) => self.circuit.rows(family, pattern),
                None => engine.rows(relation, pattern)?.into(),
            },
        )
    }

    /// As [`Session::stated`].
    pub fn stated(
        &mut self,
        engine: &mut Session,
        relation: RelationName,
        pattern: &[Option<Value>],
    ) -> Result<Table> {
        self.recover(engine)?;
        Ok(engine.stated(relation, pattern)?)
    }

    /// The tagged statements of the rows of `relation` that match `pattern`. It does not ask the workers.
    pub fn statements(
        &mut self,
        engine: &mut Session,
        relation: RelationName,
        pattern: &[Option<Value>],
    ) -> Result<Vec<Statement>> {
        self.recover(engine)?;
        let graph = &self.circuit.graph;
        let rows =
            graph.family_named(relation).map(|it| graph.matching(it, pattern)).unwrap_or_default();
        Ok(rows
            .into_iter()
            .flat_map(|it| graph.inputs(it))
            .filter_map(|it| graph.statement(it))
            .collect())
    }

    /// As [`Session::query`].
    pub fn query(
        &mut self,
        engine: &mut Session,
        program: &Arc<Program>,
        relation: RelationName,
    ) -> Result<(Weighted, Vec<Warning>)> {
        self.recover(engine)?;
        engine.request_for(program, relation)?;
        let (provenance, mut needed) = (self.circuit.provenance, None);
        let mut is_needed =
            |it| needed.get_or_insert_with(|| program.needed_by([relation])).contains(&it);
        if !uncertain_relations(program, provenance).into_iter().any(&mut is_needed) {
            let answer = engine.query(program, relation)?;
            return Ok((answer.rows.into(), answer.warnings));
        }
        // The rules of the query join the program for one step.
        let mut asking = Program::clone(program);
        asking
            .relations
            .get_mut(&relation)
            .into_iter()
            .for_each(|it| it.visibility = Visibility::Hidden);
        let step = Step { program: Some(asking.into()), reversible: true, ..Step::default() };
        let Outcome { inverse, warnings, .. } = self.apply(engine, step, provenance)?.outcome;
        let rows = self.current_rows(engine, relation, &[]);
        self.owed = inverse.map(|it| (it, provenance));
        self.recover(engine)?;
        Ok((rows?, warnings))
    }
}

impl StepOutcome {
    fn tell(&mut self, relation: RelationName, [added, removed]: [Weighted; 2], has_rows: bool) {
        let mut change =
            Change { added: added.table.len(), removed: removed.table.len(), rows: None };
        if change.added + change.removed == 0 {
            self.outcome.changes.remove(&relation);
            return;
        }
        if has_rows {
            self.probabilities.insert(relation, [added.probabilities, removed.probabilities]);
            change.rows = Some(ChangedRows { added: added.table, removed: removed.table });
        }
        self.outcome.changes.insert(relation, change);
    }
}

/// The engine's `inverse` of a step, as a step back to the program `before` as it was given.
fn inverse_as_written(mut inverse: Step, before: Arc<Program>) -> Step {
    inverse.insert.retain(|name, _| before.relations.contains_key(name));
    Step { program: inverse.program.map(|_| before), ..inverse }
}
