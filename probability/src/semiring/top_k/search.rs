//! Settling the proofs of a recursion best first, as Dijkstra's algorithm settles distances.
//!
//! A proof is *offered* to a row, where it waits in the row's list until it is the best that waits anywhere. It is
//! then settled, and makes offers of its own. A join is never better than its parts, so in a first evaluation no
//! settled proof is ever displaced.
//!
//! After an edit, the old proofs count as settled. One whose edge has changed, or that a new offer displaces, is
//! *withdrawn* along with all that were made from it. Each row that has lost a proof then gets all its offers
//! again. So a proof cannot live on round a cycle, and the result is that of a first evaluation.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use foldhash::HashMap;
use smallvec::SmallVec;

use super::joins::Factor;
use super::proof::Proof;
use super::{Displaced, Kept, Proofs, TopK};
use crate::effort::Effort;
use crate::error::Result;
use crate::graph::{EdgeId, NodeId, Use};
use crate::plan::Kind;
use crate::values::{Recursion, Values};

/// The bits of a weight, which order as it does, and how many outcomes are ruled out. The best is greatest.
type Rank = (u64, Reverse<u64>);

struct Search<'a> {
    values: &'a mut Values<TopK>,
    recursion: Recursion<'a>,
    /// The former lists of the rows that have had a change.
    before: HashMap<NodeId, Proofs>,
    /// Rows that have a proof of this rank to settle, unless it has been displaced.
    waiting: BinaryHeap<(Rank, NodeId)>,
    /// Settled proofs that are gone, though what was made from them is not yet.
    withdrawn: Vec<(NodeId, Proof)>,
    /// Rows that must get all their offers again.
    reopened: Vec<NodeId>,
}

pub(super) fn settle(
    values: &mut Values<TopK>,
    recursion: Recursion<'_>,
    dirty: Vec<NodeId>,
    effort: &mut Effort,
) -> Result<()> {
    let (before, waiting, withdrawn, reopened) = Default::default();
    let mut search = Search { values, recursion, before, waiting, withdrawn, reopened };
    let done = recursion.batches(dirty).iter().try_for_each(|it| search.run(it, effort));
    let Search { values, before, .. } = search;
    for (node, old) in before {
        if values.of(node) != &old {
            values.note_change(node, recursion.graph, Some(recursion.stratum));
        }
    }
    done
}

fn rank(proof: &Proof) -> Rank {
    (proof.weight.to_bits(), Reverse(proof.excluded))
}

impl Search<'_> {
    fn run(&mut self, dirty: &[NodeId], effort: &mut Effort) -> Result<()> {
        let graph = self.recursion.graph;
        let (empty, proved): (Vec<NodeId>, Vec<NodeId>) =
            dirty.iter().partition(|&&it| self.values.of(it).list.is_empty());
        self.reopened.extend(empty);
        proved
            .iter()
            .for_each(|&node| self.withdraw(node, |values, it| values.is_stale(it.support)));
        self.repair(effort)?;
        for &edge in proved.iter().flat_map(|&it| graph.edges(it)) {
            if self.values.is_stale(edge) {
                self.offer(edge, None, effort)?;
                self.repair(effort)?;
            }
        }
        while let Some((wanted, node)) = self.waiting.pop() {
            let mut list = self.values.of_mut(node).list.iter_mut();
            let Some(kept) = list.find(|it| !it.is_settled && rank(&it.proof) == wanted) else {
                continue;
            };
            kept.is_settled = true;
            let (kept, recursion) = (kept.clone(), self.recursion);
            for &Use { edge, position } in
                graph.uses(node).iter().filter(|it| recursion.contains(graph.head(it.edge)))
            {
                self.offer(edge, Some((position as usize, &kept)), effort)?;
            }
            self.repair(effort)?;
        }
        Ok(())
    }

    /// Offers the head of `edge` the joins of its premises' settled proofs, or only those in which the premise at
    /// a position has the `new` one.
    fn offer(
        &mut self,
        edge: EdgeId,
        new: Option<(usize, &Kept)>,
        effort: &mut Effort,
    ) -> Result<()> {
        let (graph, mut offers) = (self.recursion.graph, SmallVec::<[Proof; 4]>::new());
        let (head, (top_k, lists)) = (graph.head(edge), self.values.split());
        let room = if *graph.kind(head) == Kind::Part { usize::MAX } else { top_k.k };
        let floor = lists.of(head).floor(room);
        let premises = graph.premises(edge).iter().enumerate();
        let others = premises
            .filter(|it| new.is_none_or(|new| new.0 != it.0))
            .map(|(_, &it)| lists.of(it).factor());
        let factors: SmallVec<[_; 4]> = new
            .map(|it| Factor::Listed(std::slice::from_ref(it.1)))
            .into_iter()
            .chain(others)
            .collect();
        effort.spend(1)?;
        top_k.for_each_join(&factors, floor, effort, |_, proof| {
            offers.push(proof);
            floor
        })?;
        drop(factors);
        if offers.is_empty() {
            return Ok(());
        }
        let (mut list, mut displaced) = (self.take_list(head), Displaced::default());
        for proof in offers {
            let (rank, kept) = (rank(&proof), Kept { proof, support: edge, is_settled: false });
            if self.values.semiring.admit(&mut list, room, kept, &mut displaced) {
                self.waiting.push((rank, head));
            }
        }
        *self.values.of_mut(head) = list;
        self.reopened.extend(displaced.has_made_room.then_some(head));
        self.note_gone(head, displaced.proofs);
        Ok(())
    }

    /// Withdraws all that was made from a withdrawn proof, and fills the gaps, until there are none.
    fn repair(&mut self, effort: &mut Effort) -> Result<()> {
        let recursion = self.recursion;
        while !self.withdrawn.is_empty() || !self.reopened.is_empty() {
            while let Some((node, gone)) = self.withdrawn.pop() {
                effort.spend(recursion.graph.uses(node).len())?;
                for (edge, head) in recursion.uses(node) {
                    self.withdraw(head, |values, it| {
                        it.support == edge && values.semiring.prover.implies(&it.proof, &gone)
                    });
                }
            }
            let mut reopened = std::mem::take(&mut self.reopened);
            reopened.sort_unstable();
            reopened.dedup();
            for &edge in reopened.iter().flat_map(|&it| recursion.graph.edges(it)) {
                self.offer(edge, None, effort)?;
            }
        }
        Ok(())
    }

    fn withdraw(
        &mut self,
        node: NodeId,
        mut is_gone: impl FnMut(&mut Values<TopK>, &Kept) -> bool,
    ) {
        let mut kept = std::mem::take(self.values.of_mut(node));
        let gone: SmallVec<[bool; 8]> =
            kept.list.iter().map(|it| is_gone(self.values, it)).collect();
        if gone.contains(&true) {
            self.before.entry(node).or_insert_with(|| kept.clone());
            let mut gone = gone.into_iter();
            self.note_gone(node, kept.list.extract_if(.., |_| gone.next() == Some(true)));
            self.reopened.push(node);
        }
        *self.values.of_mut(node) = kept;
    }

    fn note_gone(&mut self, node: NodeId, gone: impl IntoIterator<Item = Kept>) {
        self.withdrawn
            .extend(gone.into_iter().filter(|it| it.is_settled).map(|it| (node, it.proof)));
    }

    fn take_list(&mut self, node: NodeId) -> Proofs {
        let list = std::mem::take(self.values.of_mut(node));
        self.before.entry(node).or_insert_with(|| list.clone());
        list
    }
}
