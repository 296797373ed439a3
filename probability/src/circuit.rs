//! The graph together with its values, and the probabilities that have been reported.

use std::collections::BTreeMap;

use foldhash::HashMap;
use itertools::Itertools;
use tidelog_engine::{Facts, RelationName, Table, Value};

use crate::effort::Effort;
use crate::error::Result;
use crate::graph::{FamilyId, Graph, NodeId};
use crate::marks::Numbered;
use crate::plan::{Kind, Level};
use crate::provenance::shown;
use crate::values::{Evaluation, Scope, evaluation};
use crate::{Provenance, Weighted};

/// So many rows of a feed become edges between two looks at the limits.
const ROWS_AT_ONCE: usize = 4096;

pub(crate) struct Circuit {
    pub provenance: Provenance,
    pub graph: Graph,
    pub values: Box<dyn Evaluation>,
    /// The probability of each node as it was last reported.
    reported: Vec<f64>,
    /// How many rows of each family were not absent then.
    sizes: HashMap<RelationName, usize>,
    /// The results of aggregates that the engine has not been told of, each with whether it is there now.
    untold: BTreeMap<RelationName, HashMap<Vec<Value>, bool>>,
}

/// A row whose probability as it is shown has changed. An absent row has 0.
pub(crate) struct Revision {
    pub node: NodeId,
    pub old: f64,
    pub new: f64,
}

impl Circuit {
    pub fn new(provenance: Provenance, is_editable: bool) -> Self {
        let (graph, values) =
            (Graph::new(provenance.heeds_sets(), is_editable), evaluation(provenance));
        let (reported, sizes, untold) = Default::default();
        Self { provenance, graph, values, reported, sizes, untold }
    }

    /// Adds the edges of the `rows` that a feed lacks. If it fails, the feed stays unfilled.
    pub fn add_within(
        &mut self,
        feed: RelationName,
        rows: &Table,
        effort: &mut Effort,
    ) -> Result<()> {
        let mut rows = rows.packed_rows();
        effort.run(|effort| {
            while let count @ 1.. = rows.len().min(ROWS_AT_ONCE) {
                self.graph.add_rows(feed, rows.by_ref().take(count));
                effort.spend(count)?;
            }
            self.graph.set_filled(feed, true);
            Ok(())
        })
    }

    /// Forgets every value, and with them an order of variables that edits may have spoilt.
    pub fn restart(&mut self) {
        self.values = evaluation(self.provenance);
        self.graph.take_changes();
        self.values.absorb_all(&self.graph);
    }

    /// Brings the values up to date as far as `level`, and makes nodes for the results of its aggregates.
    pub fn settle(&mut self, level: Level, scope: Scope<'_>, effort: &mut Effort) -> Result<()> {
        self.absorb();
        let settled = effort.run(|effort| self.values.settle(&self.graph, level, scope, effort));
        for (group, rows) in self.values.new_results() {
            if let Kind::Groups(aggregate) = self.graph.kind(group) {
                let untold = self.untold.entry(aggregate.results).or_default();
                untold.extend(self.graph.set_results(group, &rows));
            }
        }
        self.absorb();
        self.values.assign_results(&self.graph);
        settled
    }

    fn absorb(&mut self) {
        let changes = self.graph.take_changes();
        self.values.absorb(&self.graph, changes);
    }

    /// The results that have gone and those that have come, since the engine was last [told](Self::note_told).
    pub fn untold(&self) -> (Facts, Facts) {
        let (mut gone, mut come) = (Facts::new(), Facts::new());
        for (&name, rows) in &self.untold {
            let Some(family) = self.graph.plan.families.get(&name) else { continue };
            for (row, &is_there) in rows {
                let facts = if is_there { &mut come } else { &mut gone };
                let table =
                    facts.entry(name).or_insert_with(|| Table::new(family.identity.types.clone()));
                table.push(row).expect("a result fits its columns");
            }
        }
        (gone, come)
    }

    pub fn note_told(&mut self) {
        self.untold.clear();
    }

    /// Works out the probabilities that may have changed, and gives those that have. They count as reported.
    pub fn report(&mut self, effort: &mut Effort) -> Result<Vec<Revision>> {
        self.reported.resize(self.graph.node_bound(), 0.0);
        let is_reported = |&&node: &&NodeId| self.graph.is_reported(node);
        let (touched, mut revisions) =
            (self.values.touched().iter().filter(is_reported).copied().collect_vec(), Vec::new());
        effort.run(|effort| {
            touched.into_iter().try_for_each(|node| {
                let exact = self
                    .values
                    .probability(node, effort)
                    .map_err(|it| it.in_rule(self.graph.span(node)))?;
                let (old, new) = (self.reported[node.index()], shown(exact.value));
                revisions.extend((old != new).then_some(Revision { node, old, new }));
                effort.spend(1)
            })
        })?;
        for &Revision { node, old, new } in &revisions {
            self.reported[node.index()] = new;
            let size = self.sizes.entry(self.graph.name(node)).or_default();
            *size = *size + usize::from(new > 0.0) - usize::from(old > 0.0);
        }
        Ok(revisions)
    }

    /// Forgets what is known of the families that are not `kept`.
    pub fn retain_families(&mut self, kept: impl Fn(RelationName) -> bool) {
        self.sizes.retain(|&name, _| kept(name));
        self.untold.retain(|&name, _| kept(name));
    }

    /// Ends a step that has been [reported](Self::report).
    pub fn end_step(&mut self) {
        let freed = self.graph.sweep();
        freed.iter().for_each(|it| self.reported[it.index()] = 0.0);
        self.values.end_step(&freed);
    }

    pub fn size(&self, relation: RelationName) -> usize {
        self.sizes.get(&relation).copied().unwrap_or(0)
    }

    /// The probability of a row that is reported.
    pub fn reported(&self, node: NodeId) -> f64 {
        self.reported.get(node.index()).copied().unwrap_or(0.0)
    }

    /// The rows of `family` that match `pattern` and are not absent.
    pub fn rows(&self, family: FamilyId, pattern: &[Option<Value>]) -> Weighted {
        self.weighted(
            family,
            self.graph.matching(family, pattern).into_iter().map(|it| (it, self.reported(it))),
        )
    }

    /// Those of some `rows` of `family` that are not absent.
    pub fn weighted(
        &self,
        family: FamilyId,
        rows: impl Iterator<Item = (NodeId, f64)>,
    ) -> Weighted {
        let present = rows.filter(|it| it.1 > 0.0).map(|(node, p)| (self.graph.key(node), p));
        Weighted::sorted(self.graph.schema(family).types(), present)
    }
}
