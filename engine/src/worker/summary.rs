//! Telling what a step of a live session has changed.

use foldhash::HashSet;
use serde::{Deserialize, Serialize};

use super::edit::Epoch;
use super::{Edit, FactEdit, Met, Worker};
use crate::dataflow::{Port, Store};
use crate::lower::{LiveGraph, Sign};
use crate::plan::Route;
use crate::row::Schema;
use crate::trace::{Mode, Records, View};
use crate::{Change, ChangedRows, RelationName, Table, memory};

/// One worker's account of a step. Numbers are for all workers, and rows are its own, unsorted.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct StepSummary {
    pub relations: Vec<(RelationName, Change)>,
    /// For a reversible step, what each [`FactEdit`] really changed, and how many rows came in all.
    pub facts: Vec<(ChangedRows, usize)>,
    pub hazards: Met,
}

/// How a node changed.
#[derive(Clone, Default)]
pub(crate) struct Delta {
    pub added: usize,
    pub removed: usize,
    pub updates: Records,
}

impl Delta {
    pub(super) fn new([added, removed]: [i64; 2], updates: Records) -> Self {
        Self { added: added as usize, removed: removed as usize, updates }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.added + self.removed == 0
    }

    pub(super) fn rows(&self, schema: &Schema) -> ChangedRows {
        let [mut added, mut removed] = [(); 2].map(|()| Table::sorted(schema, []));
        for record in self.updates.iter() {
            let side = if self.updates.layout.diff(record) > 0 { &mut added } else { &mut removed };
            memory::extend(&mut side.words, &record[..schema.width()]);
        }
        // The rows are sorted after the commit, when it is too late to fail, so ask for that memory
        // now. The updates are freed by then, which leaves room for the sorted copy but not for the
        // ranks of its strings.
        drop(memory::charge(added.ranking_bytes(self.added.max(self.removed))));
        ChangedRows { added, removed }
    }
}

/// The rows that came and that went among consolidated updates of a set.
pub(super) fn tally(updates: &Records) -> [i64; 2] {
    let added = updates.iter().filter(|record| updates.layout.diff(record) > 0).count();
    [added as i64, (updates.len() - added) as i64]
}

impl Worker {
    /// What has changed between the running graph and the one `after` the step.
    pub(super) fn report(&mut self, edit: &Edit, after: &LiveGraph, epoch: &Epoch) -> StepSummary {
        let mut report =
            StepSummary { hazards: std::mem::take(&mut self.hazards), ..StepSummary::default() };
        let mut tell = |relation, schema: &Schema, delta: &Delta| {
            if !delta.is_empty() {
                let rows = edit.subscribed.contains(&relation).then(|| delta.rows(schema));
                let Delta { added, removed, .. } = *delta;
                report.relations.push((relation, Change { added, removed, rows }));
            }
        };
        let (before, mut replaced) = (self.live.clone(), HashSet::default());
        for (relation, new) in edit.program.iter().flat_map(|program| &program.patch.roots) {
            let (old, Some(new)) = (before.root(*relation), new) else { continue };
            replaced.insert(*relation);
            let known = old.and_then(|old| epoch.differences.get(&(old.node.key, new.node.key)));
            match known.filter(|_| !epoch.has_changed(new.node.key)) {
                Some(delta) => tell(*relation, &new.node.schema, delta),
                None => {
                    let old = old.map(|old| self.store_of(old.id, &old.node));
                    let new = self.store_of(new.id, &new.node);
                    let with_rows = edit.subscribed.contains(relation);
                    tell(
                        *relation,
                        &new.schema,
                        &self.difference(old.as_deref(), (&new, View::Current), with_rows),
                    );
                }
            }
        }
        for (id, key) in &epoch.changed {
            if let Some(relation) = after.relation_at(*id).filter(|it| !replaced.contains(it)) {
                tell(relation, &self.stores[key].schema, &epoch.deltas[key]);
            }
        }
        if edit.reversible {
            report.facts = edit.facts.iter().map(|it| self.changed_facts(it, epoch)).collect();
        }
        report
    }

    fn changed_facts(&self, edit: &FactEdit, epoch: &Epoch) -> (ChangedRows, usize) {
        let delta = &epoch.deltas[&edit.key];
        let mut rows = delta.rows(&edit.schema);
        if let Some(id) = edit.keep_added_as {
            self.partitions
                .add(id, std::mem::replace(&mut rows.added, Table::sorted(&edit.schema, [])));
        }
        (rows, delta.added)
    }

    /// How the rows of a `new` node in some view differ from those that its `old` node had. Of an old
    /// node with other columns, only the number of rows is told.
    pub(super) fn difference(
        &mut self,
        old: Option<&Store>,
        (new, view): (&Store, View),
        with_rows: bool,
    ) -> Delta {
        let gone = old.filter(|old| old.schema != new.schema).map_or(0, |old| old.size.get());
        let old = old.filter(|old| old.schema == new.schema);
        if old.is_none() && !with_rows {
            return Delta { added: new.size.get(), removed: gone, ..Delta::default() };
        }
        let route = Route::by_whole_row(&new.schema);
        let sides = old.map(|old| (old, View::BeforeEpoch, Sign::Minus));
        for (store, view, sign) in sides.into_iter().chain([(new, view, Sign::Plus)]) {
            store.scan(view, &[], |words| {
                let mut updates =
                    Records::converted(words, new.layout(Mode::Present), Mode::Counted);
                if sign == Sign::Minus {
                    updates.negate();
                }
                self.post.send(self.context.router.parcels(Port::Mail(0), updates, &route));
                self.post.timely.step();
            });
        }
        let updates = self.post.collect_consolidated(new.layout(Mode::Counted));
        let (sums, _) = self.post.collect_with_sums(&tally(&updates));
        Delta::new([sums[0], sums[1] + gone as i64], updates)
    }
}
