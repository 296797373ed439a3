//! Computing a tree in rounds, as the recursion is defined, where no other order is known to agree.

use foldhash::HashMap;
use itertools::Itertools;

use super::edges::{Edge, Vertex};
use super::graph::Kind;
use super::measure::Measure;
use super::run::{Run, Stop};
use super::tree::{Depth, Label};

/// Rounds may follow this many edges, which takes about a second, before a cycle that alone would outlast the
/// limit is taken as proof that they will. Until then a steeper cycle may yet make the values saturate.
const WORK_BEFORE_GIVING_UP: usize = 1 << 24;

impl<M: Measure> Run<'_, M> {
    /// Makes the tree anew. Each of at most `limit` rounds gives every vertex the best of the offers that
    /// follow from the round before.
    pub fn iterate(&mut self, limit: Depth) -> Result<(), Stop> {
        let (graph, mut next_look) = (self.graph, self.offers.work + WORK_BEFORE_GIVING_UP);
        let mut endless = self.endless_cycle(limit);
        self.vacate_all();
        self.tree.is_founded = false;
        let mut affected =
            graph.seeds().leaving(self.id).map(|it| graph.seeds().target(it)).collect_vec();
        for round in 0.. {
            affected.sort_unstable();
            affected.dedup();
            let mut changes = Vec::new();
            for vertex in affected.drain(..) {
                self.check_limits()?;
                let best = self.best_offer(vertex);
                if best.as_ref().map(|it| &it.value) != self.tree.get(vertex).map(|it| &it.value) {
                    changes.push((
                        vertex,
                        best.map_or_else(Label::vacated, |it| Label { depth: round, ..it }),
                    ));
                }
            }
            if changes.is_empty() {
                break;
            }
            for (vertex, label) in changes {
                self.set(vertex, label);
                affected.extend(graph.successors(vertex));
            }
            let is_late = self.offers.work >= next_look;
            if is_late {
                next_look =
                    self.offers.work + WORK_BEFORE_GIVING_UP.max(16 * self.space.touched.len());
                endless = endless.or_else(|| self.endless_cycle(limit.saturating_sub(round)));
            }
            if round > limit || is_late && endless.is_some() && !self.offers.is_irregular {
                return Err(Stop::Endless(endless.unwrap_or(0)));
            }
        }
        Ok(())
    }

    /// Vertices that this run has set, each of which is the parent of the next, and the last of the first.
    pub fn find_cycle(&self) -> Option<Vec<Vertex>> {
        let parent = |vertex: Vertex| self.tree.get(vertex).map(|it| it.parent);
        // For each such vertex, the one from which a walk first came to it.
        let mut starts: HashMap<Vertex, Option<Vertex>> =
            self.space.touched.iter().map(|it| (it.0, None)).collect();
        self.space.touched.iter().find_map(|&(start, _)| {
            let mut vertex = start;
            while starts.get(&vertex)?.is_none() {
                starts.insert(vertex, Some(start));
                vertex = parent(vertex)?;
            }
            (starts[&vertex] == Some(start)).then(|| {
                let upward = std::iter::successors(Some(vertex), |&it| {
                    parent(it).filter(|&it| it != vertex)
                });
                upward.collect_vec().into_iter().rev().collect()
            })
        })
    }

    /// The kind of an edge on a cycle of parents that keeps improving its values for so many `steps`.
    fn endless_cycle(&mut self, steps: Depth) -> Option<Kind> {
        let (graph, carried, cycle) = (self.graph, self.carried, self.find_cycle()?);
        let between = |(&source, &target): (&Vertex, &Vertex)| -> Vec<(Kind, Edge)> {
            let leaving = graph
                .edges()
                .flat_map(|(kind, it)| it.leaving(source).map(move |edge| (kind, edge)));
            leaving.filter(|&(kind, edge)| graph.table(kind).target(edge) == target).collect()
        };
        let legs = cycle.iter().circular_tuple_windows().map(between).collect_vec();
        let mut value = self.tree.get(cycle[0])?.value.clone();
        self.offers.quietly(|offers| {
            for _ in 0..=steps as usize / legs.len() {
                let after = legs.iter().try_fold(value.clone(), |value, edges| {
                    let along = |&(kind, edge): &(Kind, Edge)| {
                        offers.along(kind, graph.table(kind).weights(edge), carried, &value)
                    };
                    edges.iter().filter_map(along).min()
                });
                value = after.filter(|it| *it < value)?;
            }
            Some(legs[0].first()?.0)
        })
    }
}
