//! Which index serves a lookup, and where its rows are placed.

use itertools::Itertools;

use super::stratum::Planner;
use super::{Plan, Trigger};
use crate::lower::NodeId;
use crate::trace::{IndexShape, Placement, is_sorted_for};

/// How many extra copies of rows an index may cost to spare its lookups an exchange. A loop makes
/// that exchange in every round, so more is worth paying there, and each process may pay it.
const SPARE_ROWS: usize = 1 << 12;
const SPARE_ROWS_IN_LOOP: usize = 1 << 20;

impl Planner<'_> {
    /// Rows that no column places are as their file had them. If they are indexed anyway, scanning the
    /// index gives each once, and in an order that keeps the lookups which follow in the cache.
    pub fn scan_indexes(&mut self) {
        let (known, Plan { entries, indexes, .. }) = (self.known, &mut self.plan);
        for entry in entries {
            if let Trigger::Scan(node, _) = entry.source
                && known[&node].partition_key.is_none()
                && let Some(index) = indexes.iter().position(|(id, shape)| {
                    *id == node
                        && shape.columns.is_sorted()
                        && shape.placement != Placement::Everywhere
                })
            {
                entry.source = Trigger::Index(index);
            }
        }
    }

    /// The indexes of `node`, planned or built.
    fn indexes_of(&self, node: NodeId) -> impl Iterator<Item = &IndexShape> {
        let planned = self.plan.indexes.iter().filter(move |it| it.0 == node).map(|it| &it.1);
        planned.chain(self.known.get(&node).into_iter().flat_map(|known| &known.indexes))
    }

    pub fn has_index(&self, node: NodeId) -> bool {
        self.indexes_of(node).next().is_some()
    }

    /// An index of `node` that can be searched by the `key` columns, and is then `sorted` by one more.
    pub fn existing_index(
        &self,
        node: NodeId,
        key: &[usize],
        sorted: Option<usize>,
    ) -> Option<&IndexShape> {
        // A copy on every worker is given up once the rows have outgrown it by far.
        let may_be_copied = key.is_empty() || self.is_small(self.size(node) / 4);
        let serves = |shape: &&IndexShape| {
            let placed = match &shape.placement {
                Placement::Hashed(columns) => columns.iter().all(|it| key.contains(it)),
                Placement::Everywhere => may_be_copied,
            };
            (placed || self.peers == 1) && is_sorted_for(&shape.columns, key, sorted)
        };
        self.indexes_of(node).filter(serves).min_by_key(|it| it.placement != Placement::Everywhere)
    }

    /// Whether every worker can afford a copy of this many rows.
    fn is_small(&self, size: usize) -> bool {
        match self.stratum.recursive {
            true => size * self.per_process.min(self.peers - 1) <= SPARE_ROWS_IN_LOOP,
            false => size * (self.peers - 1) <= SPARE_ROWS,
        }
    }

    /// The position in the plan of an index that [fits](Self::existing_index), which is added if there is none.
    pub fn index(&mut self, node: NodeId, key: &[usize], sorted: Option<usize>) -> usize {
        // A live relation that is empty so far says nothing about its size, and a member is still growing.
        let is_complete = self.member(node).is_none() && self.size(node) > 0;
        let small = is_complete && self.peers > 1 && self.is_small(self.size(node));
        let worth_copying = small && self.stratum.recursive;
        let existing = self.existing_index(node, key, sorted);
        let shape = match existing
            .filter(|it| !worth_copying || it.placement == Placement::Everywhere)
        {
            Some(shape) => shape.clone(),
            None => {
                let arity = self.graph.node(node).schema.types().len();
                let columns = key.iter().copied().chain(sorted).chain(0..arity).unique().collect();
                let everywhere = small || key.is_empty();
                let hashed = || Placement::Hashed(key.to_vec());
                IndexShape {
                    columns,
                    placement: if everywhere { Placement::Everywhere } else { hashed() },
                }
            }
        };
        let index = (node, shape);
        self.plan.indexes.iter().position(|it| *it == index).unwrap_or_else(|| {
            self.plan.indexes.push(index);
            self.plan.indexes.len() - 1
        })
    }
}
