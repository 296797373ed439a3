//! Changing the stated facts of a live session.

use std::rc::Rc;

use super::edit::Epoch;
use super::report::{Delta, tally};
use super::{Halted, Worker};
use crate::dataflow::{Port, Store};
use crate::lower::NodeKey;
use crate::row::{Schema, Word};
use crate::trace::{Cursor, Mode, Records, View, owner};
use crate::{RelationName, Table};

/// The changes asked of one relation's stated facts.
pub(crate) struct FactEdit {
    pub relation: RelationName,
    pub schema: Schema,
    pub retract: Option<Table>,
    pub insert: Option<Table>,
}

impl Worker {
    pub(super) fn state_facts(
        &mut self,
        edits: &[FactEdit],
        epoch: &mut Epoch,
    ) -> Result<(), Halted> {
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
}
