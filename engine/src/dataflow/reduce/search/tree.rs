//! The best value that is known for each vertex, and the edge that it came by.

use foldhash::HashMap;
use itertools::Either;

use super::edges::Vertex;
use super::measure::Measure;
use crate::memory;

/// The number of a tuple of carried values.
pub(super) type TreeId = u32;
pub(super) type Depth = u32;

#[derive(Clone)]
pub(super) struct Label<M> {
    pub value: M,
    /// More than the parent's. So a vertex of less depth cannot owe its value to this one.
    pub depth: Depth,
    /// The source of the edge that offered the value, or [`SEED`].
    pub parent: Vertex,
}

pub(super) const SEED: Vertex = Vertex::MAX;
/// Depths that stand for having no value, one of them for never having had any.
const UNREACHED: Depth = Depth::MAX;
const VACATED: Depth = Depth::MAX - 1;

impl<M: Measure> Label<M> {
    pub fn unreached() -> Self {
        Self { value: M::default(), depth: UNREACHED, parent: SEED }
    }

    pub fn vacated() -> Self {
        Self { depth: VACATED, ..Self::unreached() }
    }

    #[inline]
    pub fn holds(&self) -> bool {
        self.depth < VACATED
    }

    pub fn was_ever_reached(&self) -> bool {
        self.depth != UNREACHED
    }
}

/// The labels of one search.
pub(super) struct Tree<M> {
    labels: Labels<M>,
    /// How many vertices have ever had a value, and how many have one now.
    pub reached: usize,
    pub held: usize,
    /// False if the values come from rounds, so that the parents may form cycles. Such a tree cannot be edited.
    pub is_founded: bool,
}

enum Labels<M> {
    Dense(Vec<Label<M>>),
    Sparse(HashMap<Vertex, Label<M>>),
}

impl<M: Measure> Default for Tree<M> {
    fn default() -> Self {
        Self { labels: Labels::Dense(Vec::new()), reached: 0, held: 0, is_founded: true }
    }
}

impl<M: Measure> Tree<M> {
    /// The label of a vertex that has a value.
    #[inline(always)]
    pub fn get(&self, vertex: Vertex) -> Option<&Label<M>> {
        let label = match &self.labels {
            Labels::Dense(labels) => labels.get(vertex as usize),
            Labels::Sparse(labels) => labels.get(&vertex),
        };
        label.filter(|it| it.holds())
    }

    /// Gives the label that `vertex` had. The tree must have been [fitted](Self::fit) to the graph.
    #[inline(always)]
    pub fn replace(&mut self, vertex: Vertex, label: Label<M>) -> Label<M> {
        self.reached += usize::from(label.was_ever_reached());
        self.held += usize::from(label.holds());
        let old = match &mut self.labels {
            Labels::Dense(labels) => std::mem::replace(&mut labels[vertex as usize], label),
            Labels::Sparse(labels) => labels.insert(vertex, label).unwrap_or_else(Label::unreached),
        };
        self.reached -= usize::from(old.was_ever_reached());
        self.held -= usize::from(old.holds());
        old
    }

    /// The vertices that have ever had a value.
    pub fn iter(&self) -> impl Iterator<Item = (Vertex, &Label<M>)> {
        match &self.labels {
            Labels::Dense(labels) => {
                Either::Left((0..).zip(labels).filter(|it| it.1.was_ever_reached()))
            }
            Labels::Sparse(labels) => {
                Either::Right(labels.iter().map(|(&vertex, it)| (vertex, it)))
            }
        }
    }

    /// Takes the form that suits so many `expected` labels in a graph of so many `vertices`, if there is
    /// memory for it. The two thresholds lie apart, so that a tree does not change its form back and forth.
    pub fn fit(&mut self, expected: usize, vertices: usize) -> Option<()> {
        match &mut self.labels {
            Labels::Dense(labels) if expected * 16 >= vertices => {
                memory::grow_to(labels, vertices, Label::unreached())?;
            }
            Labels::Dense(_) => {
                memory::has_room(2 * expected * size_of::<(Vertex, Label<M>)>()).then_some(())?;
                let mut labels = HashMap::default();
                labels.reserve(expected);
                labels.extend(self.iter().map(|(vertex, it)| (vertex, it.clone())));
                self.labels = Labels::Sparse(labels);
            }
            Labels::Sparse(sparse) if expected * 4 >= vertices => {
                let mut labels = Vec::new();
                memory::grow_to(&mut labels, vertices, Label::unreached())?;
                sparse.drain().for_each(|(vertex, label)| labels[vertex as usize] = label);
                self.labels = Labels::Dense(labels);
            }
            Labels::Sparse(_) => {}
        }
        Some(())
    }

    pub fn bytes(&self) -> usize {
        size_of::<Self>()
            + match &self.labels {
                Labels::Dense(labels) => size_of_val(&labels[..]),
                Labels::Sparse(labels) => labels.capacity() * size_of::<(Vertex, Label<M>)>(),
            }
    }
}
