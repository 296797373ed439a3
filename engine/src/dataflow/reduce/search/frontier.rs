//! The vertices whose new values have yet to be passed on, and the order in which they are.
//!
//! Every order gives the same result, but a vertex that is taken too early has to be taken again. Best
//! first never does that if no edge improves a value. A topological order never does it if there is no
//! cycle, and otherwise needs no more sweeps than Bellman and Ford need rounds. Nothing tells beforehand
//! which suits a graph, so the [`Schedule`] changes over when the one in use has wasted enough.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::edges::Vertex;
use super::graph::Graph;
use super::measure::Measure;
use super::tree::{Depth, Label};

/// The order of work. It outlasts an edit, and all trees share it.
#[derive(Default)]
pub(super) struct Schedule {
    is_topological: bool,
    ranks: Vec<u32>,
    /// Whether the graph has not changed since the ranks were made.
    pub has_current_ranks: bool,
    /// How many edges have been followed again, or in a way that suggests they will be.
    pub waste: usize,
}

impl Schedule {
    pub fn is_best_first(&self) -> bool {
        !self.is_topological
    }

    /// How much may be wasted before the order changes. Ranking the vertices costs a few times as much.
    pub fn patience(graph: &Graph) -> usize {
        graph.len() / 8 + 16
    }

    pub fn change(&mut self, graph: &Graph) {
        self.is_topological = !(self.is_topological && self.has_current_ranks);
        if !std::mem::replace(&mut self.has_current_ranks, true) {
            self.ranks = graph.topological_ranks();
        }
        self.waste = 0;
    }

    /// Vertices that are newer than the ranks come last.
    fn rank(&self, vertex: Vertex) -> u32 {
        self.ranks.get(vertex as usize).copied().unwrap_or(vertex)
    }
}

/// A vertex may be in it several times. Its best entry comes first.
#[derive(Default)]
pub(super) struct Frontier<M> {
    /// What came before the first vertex was taken, the best last. A search for components starts with every
    /// vertex, and those would make the heap deep.
    initial: Vec<(M, Depth, Vertex)>,
    has_begun: bool,
    by_value: BinaryHeap<Reverse<(M, Depth, Vertex)>>,
    by_rank: BinaryHeap<Reverse<(Place, Vertex)>>,
    /// That of the vertex which was taken last.
    place: Place,
}

/// A place in the topological order, in one of several sweeps through it.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Place {
    sweep: u32,
    rank: u32,
}

impl<M: Measure> Frontier<M> {
    pub fn clear(&mut self) {
        self.initial.clear();
        self.by_value.clear();
        self.by_rank.clear();
        (self.has_begun, self.place) = Default::default();
    }

    #[inline(always)]
    pub fn push(
        &mut self,
        vertex: Vertex,
        label: &Label<M>,
        is_waiting: bool,
        schedule: &Schedule,
    ) {
        let entry = || (label.value.clone(), label.depth, vertex);
        match (schedule.is_topological, self.has_begun) {
            (false, false) => self.initial.push(entry()),
            (false, true) => self.by_value.push(Reverse(entry())),
            (true, _) if is_waiting => {}
            (true, has_begun) => {
                let rank = schedule.rank(vertex);
                let is_passed = has_begun && rank <= self.place.rank;
                let sweep = self.place.sweep.saturating_add(is_passed.into());
                self.by_rank.push(Reverse((Place { sweep, rank }, vertex)));
            }
        }
    }

    #[inline(always)]
    pub fn pop(&mut self) -> Option<Vertex> {
        if !std::mem::replace(&mut self.has_begun, true) {
            self.initial.sort_unstable_by(|a, b| b.cmp(a));
        }
        if let Some(Reverse((place, vertex))) = self.by_rank.pop() {
            self.place = place;
            return Some(vertex);
        }
        let later = self.by_value.peek();
        let initial = self.initial.pop_if(|entry| later.is_none_or(|it| *entry < it.0));
        initial.or_else(|| Some(self.by_value.pop()?.0)).map(|(_, _, vertex)| vertex)
    }
}
