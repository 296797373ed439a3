//! Finding the vertices that have lost the path to their value.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::edges::Vertex;
use super::graph::Change;
use super::measure::Measure;
use super::run::{Run, Stop};
use super::tree::{Label, SEED};

impl<M: Measure> Run<'_, M> {
    /// Takes the values from the vertices that owed them to the `removed` edges, and gives those vertices.
    ///
    /// A vertex keeps its value if an edge from a vertex of less depth offers the same, since that one
    /// cannot depend on it. Going by depth means that the fate of those is known by then.
    pub fn retract(&mut self, removed: impl Iterator<Item = Change>) -> Result<Vec<Vertex>, Stop> {
        let (graph, mut suspects, mut orphans) = (self.graph, BinaryHeap::new(), Vec::new());
        let child = |run: &Self, parent: Vertex, vertex: Vertex| {
            run.tree
                .get(vertex)
                .filter(|it| it.parent == parent)
                .map(|it| Reverse((it.depth, vertex)))
        };
        for Change { kind, edge, .. } in removed {
            let table = graph.table(kind);
            let parent = if kind == graph.seed_kind() { SEED } else { table.source(edge) };
            suspects.extend(child(self, parent, table.target(edge)));
        }
        let mut last = None;
        while let Some(Reverse((depth, vertex))) = suspects.pop() {
            self.check_limits()?;
            let is_new = last.replace(vertex) != Some(vertex);
            let Some(Label { value, .. }) = self.tree.get(vertex).filter(|_| is_new).cloned()
            else {
                continue;
            };
            let support = Self::entering(graph, self.id, vertex)
                .filter_map(|(kind, edge)| self.offer(kind, edge))
                .find(|offer| offer.depth <= depth && offer.value <= value);
            match support {
                Some(Label { parent, .. }) => self.set(vertex, Label { value, depth, parent }),
                None => {
                    self.set(vertex, Label::vacated());
                    orphans.push(vertex);
                    suspects
                        .extend(graph.successors(vertex).filter_map(|it| child(self, vertex, it)));
                }
            }
        }
        Ok(orphans)
    }
}
