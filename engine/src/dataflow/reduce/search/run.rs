//! Bringing one tree up to date, by passing on each better value along the edges that leave its vertex.

use itertools::Itertools;

use super::edges::{Edge, Vertex};
use super::frontier::{Frontier, Schedule};
use super::graph::{Change, Graph, Kind};
use super::measure::Measure;
use super::offers::Offers;
use super::tree::{Depth, Label, SEED, Tree, TreeId};
use crate::memory;
use crate::row::Word;

/// So many edges are followed between two looks at the limits and at Ctrl-C.
const WORK_BETWEEN_CHECKS: usize = 1 << 13;
/// Only going round a cycle leads this deep.
const TOO_DEEP: Depth = Depth::MAX / 2;

/// Why a run has not finished.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stop {
    Halted,
    /// The order of work may matter after all, or a cycle improves its own values.
    NeedsRounds,
    /// It would pass the limit on rounds, by edges of this kind among others.
    Endless(Kind),
}

/// What one run needs beside its tree. It is kept for the next, so that a small run costs little.
#[derive(Default)]
pub(super) struct Workspace<M> {
    pub schedule: Schedule,
    frontier: Frontier<M>,
    marks: Vec<Marks>,
    /// Each vertex whose label the run has set, with the label that it had before.
    pub touched: Vec<(Vertex, Label<M>)>,
    /// The work that had been done when the limits were last looked at.
    last_check: usize,
}

#[derive(Clone, Copy, Default)]
struct Marks {
    is_touched: bool,
    is_waiting: bool,
    was_expanded: bool,
}

impl<M: Measure> Workspace<M> {
    /// Forgets the last run, and gets the memory for one in a graph of so many `vertices`.
    pub fn prepare(&mut self, vertices: usize) -> Option<()> {
        self.touched
            .drain(..)
            .for_each(|(vertex, _)| self.marks[vertex as usize] = Marks::default());
        self.frontier.clear();
        memory::grow_to(&mut self.marks, vertices, Marks::default())
    }

    /// Frees what a large run has left.
    pub fn shrink(&mut self) {
        self.prepare(0);
        (self.touched, self.frontier) = Default::default();
    }
}

pub(super) struct Run<'a, M> {
    pub graph: &'a Graph,
    pub id: TreeId,
    pub carried: &'a [Word],
    pub tree: &'a mut Tree<M>,
    pub space: &'a mut Workspace<M>,
    pub offers: &'a mut Offers,
    pub halted: &'a dyn Fn() -> bool,
}

impl<M: Measure> Run<'_, M> {
    /// Makes the tree anew.
    pub fn search(&mut self) -> Result<(), Stop> {
        self.vacate_all();
        (self.tree.is_founded, self.offers.is_irregular) = (true, false);
        let kind = self.graph.seed_kind();
        self.graph.seeds().leaving(self.id).for_each(|seed| self.follow_added(kind, seed));
        self.propagate()
    }

    /// Adapts a founded tree to the `changes` that have been made to the graph.
    pub fn edit(&mut self, changes: impl Iterator<Item = Change> + Clone) -> Result<(), Stop> {
        self.offers.is_irregular = false;
        for orphan in self.retract(changes.clone().filter(|it| !it.is_added))? {
            self.check_limits()?;
            if let Some(label) = self.best_offer(orphan) {
                self.improve(orphan, label);
            }
        }
        changes.filter(|it| it.is_added).for_each(|it| self.follow_added(it.kind, it.edge));
        self.propagate()
    }

    pub fn vacate_all(&mut self) {
        // Labels that were there before this run can only be found by looking at all.
        let own =
            self.space.touched.iter().map(|it| it.0).filter(|&it| self.tree.get(it).is_some());
        let mut held = own.collect_vec();
        if held.len() < self.tree.held {
            held = self.tree.iter().filter(|it| it.1.holds()).map(|it| it.0).collect();
        }
        held.into_iter().for_each(|vertex| self.set(vertex, Label::vacated()));
    }

    #[inline(always)]
    pub fn set(&mut self, vertex: Vertex, label: Label<M>) {
        let old = self.tree.replace(vertex, label);
        if !std::mem::replace(&mut self.space.marks[vertex as usize].is_touched, true) {
            self.space.touched.push((vertex, old));
        }
    }

    #[inline(always)]
    pub fn check_limits(&mut self) -> Result<(), Stop> {
        // A vertex without edges is work too.
        self.offers.work += 1;
        if self.offers.work.abs_diff(self.space.last_check) < WORK_BETWEEN_CHECKS {
            return Ok(());
        }
        self.space.last_check = self.offers.work;
        if (self.halted)() { Err(Stop::Halted) } else { Ok(()) }
    }

    /// The label that an edge or a seed offers its target, if any.
    pub fn offer(&mut self, kind: Kind, edge: Edge) -> Option<Label<M>> {
        let (table, scale) = (self.graph.table(kind), self.offers.scale);
        let weights = table.weights(edge);
        if kind == self.graph.seed_kind() {
            self.offers.work += 1;
            let value = M::read(weights, scale);
            return Some(Label { value, depth: 0, parent: SEED });
        }
        let parent = table.source(edge);
        let source = self.tree.get(parent)?;
        let value = self.offers.along(kind, weights, self.carried, &source.value)?;
        Some(Label { value, depth: source.depth + 1, parent })
    }

    /// The seeds of this tree and the edges that enter `vertex`.
    pub fn entering<'g>(
        graph: &'g Graph,
        id: TreeId,
        vertex: Vertex,
    ) -> impl Iterator<Item = (Kind, Edge)> + use<'g, M> {
        let seeds =
            graph.seeds().entering(vertex).filter(move |&it| graph.seeds().source(it) == id);
        let edges = graph
            .edges()
            .flat_map(move |(kind, it)| it.entering(vertex).map(move |edge| (kind, edge)));
        seeds.map(|seed| (graph.seed_kind(), seed)).chain(edges)
    }

    pub fn best_offer(&mut self, vertex: Vertex) -> Option<Label<M>> {
        let offers = Self::entering(self.graph, self.id, vertex)
            .filter_map(|(kind, edge)| self.offer(kind, edge));
        offers.min_by(|a, b| (&a.value, a.depth).cmp(&(&b.value, b.depth)))
    }

    fn follow_added(&mut self, kind: Kind, edge: Edge) {
        let target = self.graph.table(kind).target(edge);
        if let Some(offer) = self.offer(kind, edge)
            && self.tree.get(target).is_none_or(|it| offer.value < it.value)
        {
            self.improve(target, offer);
        }
    }

    #[inline(always)]
    fn improve(&mut self, vertex: Vertex, label: Label<M>) {
        let Workspace { frontier, schedule, marks, .. } = &mut *self.space;
        let is_waiting = std::mem::replace(&mut marks[vertex as usize].is_waiting, true);
        frontier.push(vertex, &label, is_waiting, schedule);
        self.set(vertex, label);
    }

    fn propagate(&mut self) -> Result<(), Stop> {
        let (mut patience, mut repeats, mut next_look) = (Schedule::patience(self.graph), 0, 0);
        while let Some(vertex) = self.space.frontier.pop() {
            let marks = &mut self.space.marks[vertex as usize];
            if !std::mem::take(&mut marks.is_waiting) {
                continue;
            }
            let (is_repeat, work) =
                (std::mem::replace(&mut marks.was_expanded, true), self.offers.work);
            self.expand(vertex)?;
            self.check_limits()?;
            if is_repeat {
                let wasted = self.offers.work - work + 1;
                (self.space.schedule.waste, repeats) =
                    (self.space.schedule.waste + wasted, repeats + wasted);
                // Looking takes as long as the run has vertices, so it waits until the repeats have cost more.
                if repeats > next_look + self.space.touched.len() {
                    next_look = 2 * repeats;
                    self.find_cycle().map_or(Ok(()), |_| Err(Stop::NeedsRounds))?;
                }
            }
            if self.space.schedule.waste > patience {
                patience *= 2;
                self.change_order();
            }
        }
        if self.offers.is_irregular { Err(Stop::NeedsRounds) } else { Ok(()) }
    }

    /// Follows the edges that leave `vertex`.
    #[inline(always)]
    fn expand(&mut self, vertex: Vertex) -> Result<(), Stop> {
        let Some(Label { value, depth, .. }) = self.tree.get(vertex).cloned() else {
            return Ok(());
        };
        for (kind, table) in self.graph.edges() {
            for edge in table.leaving(vertex) {
                let Some(offer) =
                    self.offers.along(kind, table.weights(edge), self.carried, &value)
                else {
                    continue;
                };
                let target = table.target(edge);
                let is_taken = self.tree.get(target).is_none_or(|known| {
                    // A child whose value stays the same must still lie deeper than its parent.
                    offer < known.value
                        || known.parent == vertex && known.depth <= depth && offer == known.value
                });
                if is_taken {
                    self.space.schedule.waste +=
                        usize::from(offer < value && self.space.schedule.is_best_first());
                    self.improve(target, Label { value: offer, depth: depth + 1, parent: vertex });
                }
            }
        }
        if self.offers.is_irregular || depth > TOO_DEEP { Err(Stop::NeedsRounds) } else { Ok(()) }
    }

    #[cold]
    fn change_order(&mut self) {
        let Workspace { schedule, frontier, marks, touched, .. } = &mut *self.space;
        schedule.change(self.graph);
        frontier.clear();
        for &(vertex, _) in touched.iter().filter(|it| marks[it.0 as usize].is_waiting) {
            self.tree
                .get(vertex)
                .into_iter()
                .for_each(|it| frontier.push(vertex, it, false, schedule));
        }
    }
}
