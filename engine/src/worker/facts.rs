//! Changing the stated facts of a live session.

use std::rc::Rc;

use serde::{Deserialize, Serialize};

use super::edit::Epoch;
use super::summary::{Delta, tally};
use super::{DatasetId, DatasetRef, Halted, Worker};
use crate::dataflow::{Port, Slice, Store, in_pieces};
use crate::lower::NodeKey;
use crate::plan::Route;
use crate::row::Schema;
use crate::trace::{Cursor, Layout, Mode, Records, View};
use crate::{RelationName, memory};

/// The changes asked of one relation's stated facts.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct FactEdit {
    pub relation: RelationName,
    pub key: NodeKey,
    pub schema: Schema,
    /// The rows to load, then to retract, and then to insert.
    pub rows: [Vec<DatasetRef>; 3],
    /// Where a reversible step leaves the rows that came, if it is not to report them.
    pub keep_added_as: Option<DatasetId>,
}

impl Worker {
    pub(super) fn state_facts(
        &mut self,
        edits: &[FactEdit],
        epoch: &mut Epoch,
    ) -> Result<(), Halted> {
        for (number, FactEdit { key, schema, rows, .. }) in edits.iter().enumerate() {
            let store = self.stated_store(*key, schema);
            let route = Route::hashed(schema, store.partition_key.as_deref().unwrap_or_default());
            for (side, parts) in rows.iter().enumerate() {
                self.post_parts(3 * number + side, parts, schema, &route);
            }
        }
        let mut owned = self.post.collect();
        let mut numbers = vec![0];
        let (mut arrangements, mut changed) = (Vec::new(), Vec::new());
        for (number, &FactEdit { key, ref schema, .. }) in edits.iter().enumerate() {
            let store = self.stated_store(key, schema);
            let [load, retract, insert] = [0, 1, 2].map(|side| {
                let pieces = owned.remove(&(3 * number + side)).into_iter().flatten();
                Records::consolidated(
                    store.layout(Mode::Present),
                    pieces.map(|it| it.words).collect(),
                )
            });
            let insert = union(load.without(&retract), insert);
            let updates = effective_updates(&store, &retract, &insert);
            drop((retract, insert));
            numbers.extend(tally(&updates));
            for arrangement in store.arrangements.borrow().iter() {
                let (port, layout) = (Port::Mail(arrangements.len()), updates.layout);
                for words in in_pieces(&updates.words, layout.stride()) {
                    self.post.send(arrangement.parcels(&self.context.router, port, layout, words));
                }
                arrangements.push(Rc::clone(arrangement));
            }
            if let Some(primary) = store.primary() {
                primary.index.borrow_mut().seal_consolidated(updates.copied(), 0);
            }
            epoch.stated.push(Rc::clone(&store));
            changed.push((key, store, updates));
        }
        numbers[0] = self.context.halted().into();
        let (sums, mail) = self.post.collect_with_sums(&numbers);
        for ((key, store, updates), sums) in changed.into_iter().zip(sums[1..].as_chunks().0) {
            let delta = Delta::new(*sums, updates);
            store.size.update(|size| size + delta.added - delta.removed);
            epoch.deltas.insert(key, delta);
        }
        if sums[0] > 0 {
            return Err(Halted);
        }
        self.all_or_none(epoch.changed_rows(), |_| {
            for (position, pieces) in mail {
                let mut index = arrangements[position].index.borrow_mut();
                pieces.into_iter().for_each(|records| index.stage(records));
                index.seal(0);
            }
        })
    }

    /// This worker's slices of those partitions of `parts` that its process holds.
    pub(super) fn slices<'a>(&self, parts: impl IntoIterator<Item = &'a DatasetRef>) -> Vec<Slice> {
        let tables = parts.into_iter().filter_map(|part| self.partitions.rows_of(part));
        tables.map(|table| Slice::of(table, &self.context.router)).collect()
    }

    /// Sends this worker's rows of `parts` along `route`, to the port with this `number`.
    pub(super) fn post_parts(
        &mut self,
        number: usize,
        parts: &[DatasetRef],
        schema: &Schema,
        route: &Route,
    ) {
        let layout = Layout::new(schema.width(), Mode::Present);
        for slice in self.slices(parts) {
            for words in in_pieces(slice.words(), layout.width) {
                let records = Records { layout, words: memory::concat(&[words]) };
                self.post.send(self.context.router.parcels(Port::Mail(number), records, route));
            }
        }
    }
}

/// The union of two consolidated sets. Usually one is empty, and then the other is neither copied
/// nor sorted.
fn union(one: Records, other: Records) -> Records {
    match (one.is_empty(), other.is_empty()) {
        (true, _) => other,
        (_, true) => one,
        _ => Records::consolidated(one.layout, vec![one.words, other.words]),
    }
}

/// The updates that take the sorted rows of `retract` out of a set of facts and put `insert` in.
fn effective_updates(store: &Store, retract: &Records, insert: &Records) -> Records {
    let layout = store.layout(Mode::Counted);
    let runs = store.primary().map(|it| it.index.borrow().runs(View::Current)).unwrap_or_default();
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
