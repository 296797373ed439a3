//! `minmaxprob`: the weakest premise of the best derivation.
//!
//! A recursion is a search for widest paths. Each node knows the edge that gives it its value, so an edit takes
//! back only what hangs on an edge that has changed.

use std::collections::BinaryHeap;

use foldhash::HashMap;

use super::{Member, Semiring, Term, Whole};
use crate::effort::Effort;
use crate::error::Result;
use crate::graph::{ChoiceId, EdgeId, NodeId};
use crate::marks::Numbered;
use crate::tape::{Real, Slot};
use crate::values::{Recursion, Values};

#[derive(Default)]
pub(crate) struct MinMax {
    /// For each node of a recursion that is not zero, the edge that gives it its value.
    supports: Vec<EdgeId>,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Strength {
    value: f64,
    /// The input that decides the value, and whether it does so through an odd number of complements.
    decider: Option<(Slot, bool)>,
}

const SURE: Strength = Strength { value: 1.0, decider: None };

impl Strength {
    fn wins_tie_with(self, other: Self) -> bool {
        self.value == other.value
            && self.decider.is_some_and(|it| other.decider.is_none_or(|rival| it < rival))
    }

    fn stronger(self, other: Self) -> Self {
        if other.value > self.value || other.wins_tie_with(self) { other } else { self }
    }

    fn weaker(self, other: Self) -> Self {
        if other.value < self.value || other.wins_tie_with(self) { other } else { self }
    }
}

impl Semiring for MinMax {
    type Value = Strength;

    fn one(&self) -> Strength {
        SURE
    }

    fn choose(
        &mut self,
        _: ChoiceId,
        members: Vec<Member>,
        _: &mut Effort,
    ) -> Result<Vec<Strength>> {
        let strength =
            |tag: Real| Strength { value: tag.value, decider: tag.slot.map(|it| (it, false)) };
        Ok(members.iter().map(|it| strength(it.tag)).collect())
    }

    fn combine<'a>(
        &mut self,
        terms: impl Iterator<Item = Term<'a, Strength>>,
        _: Whole,
        _: &mut Effort,
    ) -> Result<Strength> {
        let products = terms.filter(|term| !term.iter().any(|it| Self::is_zero(it)));
        let products = products.map(|term| term.into_iter().copied().fold(SURE, Strength::weaker));
        Ok(products.fold(Strength::default(), Strength::stronger))
    }

    fn complement(
        &mut self,
        Strength { value, decider }: &Strength,
        _: &mut Effort,
    ) -> Result<Strength> {
        Ok(Strength {
            value: 1.0 - value,
            decider: decider.map(|(slot, is_negated)| (slot, !is_negated)),
        })
    }

    fn probability(
        &mut self,
        &Strength { value, decider }: &Strength,
        effort: &mut Effort,
    ) -> Result<Real> {
        let partial = |(slot, is_negated)| {
            (Real { value, slot: Some(slot) }, if is_negated { -1.0 } else { 1.0 })
        };
        Ok(effort.tape.derived(value, decider.map(partial)))
    }

    fn settle(
        values: &mut Values<Self>,
        recursion: Recursion<'_>,
        dirty: Vec<NodeId>,
        effort: &mut Effort,
    ) -> Result<()> {
        values.semiring.supports.resize(recursion.graph.node_bound(), EdgeId::default());
        let (before, frontier) = Default::default();
        let mut search = Search { values, recursion, before, frontier };
        let done = recursion.batches(dirty).into_iter().try_for_each(|it| search.run(it, effort));
        let Search { values, before, .. } = search;
        for (node, old) in before {
            if values.of(node) != &old {
                values.note_change(node, recursion.graph, Some(recursion.stratum));
            }
        }
        done
    }
}

struct Search<'a> {
    values: &'a mut Values<MinMax>,
    recursion: Recursion<'a>,
    /// The former values of the nodes that have been given others.
    before: HashMap<NodeId, Strength>,
    /// The nodes whose values are still to be passed on, by the bits of those values, which order as they do.
    frontier: BinaryHeap<(u64, NodeId)>,
}

impl Search<'_> {
    fn run(&mut self, mut open: Vec<NodeId>, effort: &mut Effort) -> Result<()> {
        let (graph, recursion) = (self.recursion.graph, self.recursion);
        let stale = open
            .iter()
            .filter(|&&it| self.support(it).is_some_and(|edge| self.values.is_stale(edge)));
        let mut lost: Vec<NodeId> = stale.copied().collect();
        while let Some(node) = lost.pop() {
            effort.spend(graph.uses(node).len())?;
            self.give(node, Strength::default());
            open.push(node);
            let hanging =
                recursion.uses(node).filter(|&(edge, head)| self.support(head) == Some(edge));
            lost.extend(hanging.map(|(_, head)| head));
        }
        open.sort_unstable();
        open.dedup();
        for node in open {
            effort.spend(graph.edges(node).len())?;
            graph.edges(node).iter().for_each(|&edge| self.relax(edge, node));
        }
        while let Some((bits, node)) = self.frontier.pop() {
            if bits == self.values.of(node).value.to_bits() {
                effort.spend(graph.uses(node).len())?;
                recursion.uses(node).for_each(|(edge, head)| self.relax(edge, head));
            }
        }
        Ok(())
    }

    fn support(&self, node: NodeId) -> Option<EdgeId> {
        (!MinMax::is_zero(self.values.of(node)))
            .then(|| self.values.semiring.supports[node.index()])
    }

    fn relax(&mut self, edge: EdgeId, head: NodeId) {
        let mut offer = SURE;
        for &premise in self.recursion.graph.premises(edge) {
            if MinMax::is_zero(self.values.of(premise)) {
                return;
            }
            offer = offer.weaker(*self.values.of(premise));
        }
        let known = *self.values.of(head);
        if known.stronger(offer) != known {
            self.give(head, offer);
            self.values.semiring.supports[head.index()] = edge;
            self.frontier.push((offer.value.to_bits(), head));
        }
    }

    fn give(&mut self, node: NodeId, value: Strength) {
        let old = std::mem::replace(self.values.of_mut(node), value);
        self.before.entry(node).or_insert(old);
    }
}
