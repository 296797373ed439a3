//! A worker's part in one step of a live session.

use std::rc::Rc;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::{Halted, Worker};
use crate::dataflow::{Port, Store};
use crate::lower::{Graph, NodeKey, Origin, Stratum};
use crate::plan::{Purpose, Source};
use crate::row::{Schema, Word};
use crate::trace::{Batcher, Cursor, Layout, Mode, Records, Verdict, View, owner};
use crate::{Hazard, RelationName, Table};

/// One step, as the workers get it.
pub(crate) struct Edit {
    pub before: Arc<Graph>,
    pub after: Arc<Graph>,
    pub facts: Vec<FactEdit>,
    /// If the program changes, the keys of the stated facts that it still has.
    pub stated: Option<HashSet<NodeKey>>,
    pub subscribed: Arc<HashSet<RelationName>>,
    pub reversible: bool,
}

/// The changes asked of one relation's stated facts.
pub(crate) struct FactEdit {
    pub relation: RelationName,
    pub schema: Schema,
    pub retract: Option<Table>,
    pub insert: Option<Table>,
}

/// One worker's account of a step. Numbers are for all workers, and records are its own share.
#[derive(Default)]
pub(crate) struct Report {
    pub relations: Vec<(RelationName, Delta)>,
    /// For a reversible step, what each [`FactEdit`] really changed.
    pub facts: Vec<Records>,
    pub hazards: Vec<(Origin, Hazard)>,
}

/// How a node changed.
#[derive(Clone, Default)]
pub(crate) struct Delta {
    pub added: usize,
    pub removed: usize,
    pub updates: Records,
}

impl Delta {
    fn new([added, removed]: [i64; 2], updates: Records) -> Self {
        Self { added: added as usize, removed: removed as usize, updates }
    }

    fn is_empty(&self) -> bool {
        self.added + self.removed == 0
    }
}

/// The rows that came and that went among consolidated updates of a set.
fn tally(updates: &Records) -> [i64; 2] {
    let added = updates.iter().filter(|record| updates.layout.diff(record) > 0).count();
    [added as i64, (updates.len() - added) as i64]
}

/// What the running step has touched.
#[derive(Default)]
struct Epoch {
    deltas: HashMap<NodeKey, Delta>,
    stated: Vec<Rc<Store>>,
    strata: Vec<NodeKey>,
}

impl Worker {
    /// Takes the step. If it fails, nothing is changed.
    pub fn edit(&mut self, edit: &Edit) -> Result<Report, Halted> {
        let mut epoch = Epoch::default();
        let outcome = self.state_facts(&edit.facts, &mut epoch).and_then(|()| {
            edit.after
                .strata
                .iter()
                .try_for_each(|it| self.bring_up_to_date(&edit.after, it, &mut epoch))
        });
        let report = outcome.map(|()| self.report(edit, &epoch));

        let verdict = if report.is_ok() { Verdict::Commit } else { Verdict::Abandon };
        epoch.stated.iter().for_each(|store| store.end_epoch(verdict));
        epoch
            .strata
            .iter()
            .filter_map(|key| self.flows.get(key))
            .for_each(|it| it.wiring.end_epoch(verdict));
        if verdict == Verdict::Abandon {
            self.hazards.clear();
            for (key, delta) in &epoch.deltas {
                self.stores[key].size.update(|size| size + delta.removed - delta.added);
            }
        }
        if let Some(stated) = &edit.stated {
            match verdict {
                Verdict::Commit => self.keep_only(&edit.after, |key| stated.contains(key)),
                Verdict::Abandon => {
                    let derived: HashSet<NodeKey> = members(&edit.after).collect();
                    self.keep_only(&edit.before, |key| !derived.contains(key));
                }
            }
        }
        report
    }

    /// Drops the strata that are not in `graph`, the other stores that `spare` does not name, and
    /// the arrangements that only they read.
    pub(super) fn keep_only(&mut self, graph: &Graph, spare: impl Fn(&NodeKey) -> bool) {
        let kept: HashSet<NodeKey> = members(graph).collect();
        self.flows.retain(|key, _| kept.contains(key));
        self.stores.retain(|key, _| kept.contains(key) || spare(key));
        self.drop_unread_arrangements();
    }

    pub fn drop_unread_arrangements(&mut self) {
        self.stores.values().for_each(|store| store.drop_unread_arrangements());
    }

    fn state_facts(&mut self, edits: &[FactEdit], epoch: &mut Epoch) -> Result<(), Halted> {
        let mut numbers = vec![i64::from(self.context.halted())];
        let (mut arrangements, mut changed) = (Vec::new(), Vec::new());
        for edit in edits {
            let key = NodeKey::stated(edit.relation, &edit.schema);
            let store = self.stated_store(key, &edit.schema);
            let updates = self.effective_updates(&store, edit);
            numbers.extend(tally(&updates));
            for arrangement in store.arrangements.borrow().iter() {
                let port = Port::Mail(arrangements.len());
                self.post.send(arrangement.parcels(
                    &self.context,
                    port,
                    updates.layout,
                    &updates.words,
                ));
                arrangements.push(Rc::clone(arrangement));
            }
            if let Some(primary) = store.primary() {
                primary.index.borrow_mut().seal_consolidated(updates.clone(), 0);
            }
            epoch.stated.push(Rc::clone(&store));
            changed.push((key, store, updates));
        }
        let (sums, mail) = self.post.collect_with_sums(&numbers);
        for (position, pieces) in mail {
            let mut index = arrangements[position].index.borrow_mut();
            pieces.into_iter().for_each(|records| index.stage(records));
            index.seal(0);
        }
        for ((key, store, updates), sums) in changed.into_iter().zip(sums[1..].as_chunks().0) {
            let delta = Delta::new(*sums, updates);
            store.size.update(|size| size + delta.added - delta.removed);
            epoch.deltas.insert(key, delta);
        }
        if sums[0] > 0 { Err(Halted) } else { Ok(()) }
    }

    /// The updates that make this worker's stated facts what `edit` asks, as a set.
    fn effective_updates(&self, store: &Store, edit: &FactEdit) -> Records {
        let route = store.schema.words_in(store.home.as_deref().unwrap_or_default());
        let is_mine = |row: &&[Word]| {
            owner(route.iter().map(|&it| row[it]), self.context.peers) == self.context.worker
        };
        let [retract, insert] = [&edit.retract, &edit.insert].map(|table| {
            let mut rows = Records::new(store.layout(Mode::Present));
            table
                .iter()
                .flat_map(Table::packed_rows)
                .filter(is_mine)
                .for_each(|row| rows.push(row, 0, 1));
            rows.consolidate();
            rows
        });
        let layout = store.layout(Mode::Counted);
        let runs =
            store.primary().map(|it| it.index.borrow().runs(View::Current)).unwrap_or_default();
        let mut cursors: Vec<Cursor<'_>> = runs.iter().map(|run| Cursor::new(run)).collect();
        let mut updates = Records::new(layout);
        for rows in itertools::merge_join_by(retract.iter(), insert.iter(), Ord::cmp) {
            let wanted = i32::from(rows.has_right());
            let row = rows.into_left();
            let past = cursors.iter_mut().flat_map(|it| it.seek(row).chunks_exact(layout.stride()));
            let diff = wanted - past.map(|record| layout.diff(record)).sum::<i32>();
            if diff != 0 {
                updates.push(row, 0, diff);
            }
        }
        updates
    }

    fn bring_up_to_date(
        &mut self,
        graph: &Graph,
        stratum: &Stratum,
        epoch: &mut Epoch,
    ) -> Result<(), Halted> {
        let delta = |id| epoch.deltas.get(&graph.node(id).key).filter(|delta| !delta.is_empty());
        if !self.flows.contains_key(&stratum.key) {
            let flow = self.install(graph, stratum, Purpose::Live, |_| true)?;
            // Its readers are all new too, so none will ask what it held before.
            flow.wiring.end_epoch(Verdict::Commit);
            self.flows.insert(stratum.key, flow);
            return Ok(());
        }
        if !stratum.inputs.iter().any(|&id| delta(id).is_some()) {
            return Ok(());
        }

        let mut flow = self.flows.remove(&stratum.key).expect("it was just found");
        let wiring = Rc::clone(&flow.wiring);
        for entry in &wiring.plan.entries {
            if let Source::Input { node, negated } = entry.source
                && let Some(Delta { updates, .. }) = delta(node)
            {
                let mut updates =
                    Records::converted(&updates.words, updates.layout, wiring.plan.mode);
                if negated {
                    updates.negate();
                }
                flow.feed(entry.step, updates);
            }
        }
        for store in &wiring.members {
            store.changes.replace(Some(Batcher::new(store.layout(Mode::Counted))));
        }
        let mut updates = Vec::new();
        let sums = self.finish(&mut flow, |store| {
            updates.extend(store.changes.take().map(|mut changes| changes.finish()));
            updates.last().map(tally).unwrap_or_default()
        });
        self.flows.insert(stratum.key, flow);
        epoch.strata.push(stratum.key);
        for ((&id, sums), updates) in stratum.members.iter().zip(sums?).zip(updates) {
            epoch.deltas.insert(graph.node(id).key, Delta::new(sums, updates));
        }
        wiring.members.iter().for_each(|store| store.conclude());
        Ok(())
    }

    fn report(&mut self, edit: &Edit, epoch: &Epoch) -> Report {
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

fn members(graph: &Graph) -> impl Iterator<Item = NodeKey> {
    graph.strata.iter().flat_map(|stratum| &stratum.members).map(|&id| graph.node(id).key)
}
