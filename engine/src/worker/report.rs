//! Telling what a step of a live session has changed.

use std::sync::Arc;

use foldhash::HashMap;

use super::edit::Epoch;
use super::{Edit, FactEdit, Met, Worker};
use crate::RelationName;
use crate::dataflow::{Port, Store};
use crate::lower::NodeKey;
use crate::trace::{Layout, Mode, Records, View};

/// One worker's account of a step. Numbers are for all workers, and records are its own share.
#[derive(Default)]
pub(crate) struct Report {
    pub relations: Vec<(RelationName, Delta)>,
    /// For a reversible step, what each [`FactEdit`] really changed.
    pub facts: Vec<Records>,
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
}

/// The rows that came and that went among consolidated updates of a set.
pub(super) fn tally(updates: &Records) -> [i64; 2] {
    let added = updates.iter().filter(|record| updates.layout.diff(record) > 0).count();
    [added as i64, (updates.len() - added) as i64]
}

impl Worker {
    pub(super) fn report(&mut self, edit: &Edit, epoch: &Epoch) -> Report {
        let mut report = Report { hazards: std::mem::take(&mut self.hazards), ..Report::default() };
        let replaced = !Arc::ptr_eq(&edit.before, &edit.after);
        let before: HashMap<_, _> =
            edit.before.roots.iter().copied().filter(|_| replaced).collect();
        for &(relation, id) in &edit.after.roots {
            let (key, subscribed) = (edit.after.node(id).key, edit.subscribed.contains(&relation));
            let old = before.get(&relation).copied();
            let delta = if !replaced || old.is_some_and(|old| edit.before.node(old).key == key) {
                let copy = |it: &Delta| Delta {
                    updates: if subscribed { it.updates.clone() } else { Records::default() },
                    ..*it
                };
                epoch.deltas.get(&key).map(copy).unwrap_or_default()
            } else {
                let (old, new) =
                    (old.map(|old| self.store(&edit.before, old)), self.store(&edit.after, id));
                self.difference(old.as_deref(), &new, subscribed)
            };
            if !delta.is_empty() {
                report.relations.push((relation, delta));
            }
        }
        if edit.reversible {
            let updates = |it: &FactEdit| {
                epoch.deltas[&NodeKey::stated(it.relation, &it.schema)].updates.clone()
            };
            report.facts = edit.facts.iter().map(updates).collect();
        }
        report
    }

    /// How the rows of a relation's `new` node differ from those that its `old` node had. Of an old
    /// node with other columns, only the number of rows is told.
    fn difference(&mut self, old: Option<&Store>, new: &Store, with_rows: bool) -> Delta {
        let gone = old.filter(|old| old.schema != new.schema).map_or(0, |old| old.size.get());
        let old = old.filter(|old| old.schema == new.schema);
        if old.is_none() && !with_rows {
            return Delta { added: new.size.get(), removed: gone, ..Delta::default() };
        }
        let route = Vec::from_iter(0..new.schema.width());
        let sides =
            old.map(|old| (old, View::BeforeEpoch)).into_iter().chain([(new, View::Current)]);
        for (store, view) in sides {
            store.scan(view, &[], |words| {
                let mut updates = Records::converted(
                    words,
                    Layout::new(route.len(), Mode::Present),
                    Mode::Counted,
                );
                if view == View::BeforeEpoch {
                    updates.negate();
                }
                self.post.send(self.context.parcels(Port::Mail(0), updates, Some(&route)));
                self.post.timely.step();
            });
        }
        let pieces = self.post.collect().into_values().flatten().map(|it| it.words).collect();
        let updates = Records::consolidated(new.layout(Mode::Counted), pieces);
        let (sums, _) = self.post.collect_with_sums(&tally(&updates));
        Delta::new(
            [sums[0], sums[1] + gone as i64],
            if with_rows { updates } else { Records::default() },
        )
    }
}
