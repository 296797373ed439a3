//! The trees of a live search, one for each tuple of carried values, and how to undo changes to them.

use smallvec::SmallVec;

use super::edges::Vertex;
use super::measure::Measure;
use super::tree::{Label, Tree, TreeId};
use crate::memory;

#[derive(Default)]
pub(super) struct Forest<M> {
    trees: Vec<Tree<M>>,
    /// For each vertex, the trees that have ever reached it, which a change of its edges may concern. There is
    /// none of this if there is only one tree.
    visitors: Option<Vec<SmallVec<[TreeId; 4]>>>,
    journal: Vec<Undo<M>>,
    /// The sums of these numbers over all trees.
    pub reached: usize,
    pub held: usize,
}

/// What a tree was like before the running epoch.
struct Undo<M> {
    id: TreeId,
    was_founded: bool,
    /// The labels that have changed, unless there were none at all.
    labels: Option<Vec<(Vertex, Label<M>)>>,
}

impl<M: Measure> Forest<M> {
    pub fn new(has_many_trees: bool) -> Self {
        Self { visitors: has_many_trees.then(Vec::new), ..Self::default() }
    }

    pub fn tree(&self, id: TreeId) -> Option<&Tree<M>> {
        self.trees.get(id as usize)
    }

    /// The trees for which the edges that leave `vertex` matter.
    pub fn concerned_with(&self, vertex: Vertex) -> impl Iterator<Item = TreeId> {
        let visitors = match &self.visitors {
            Some(visitors) => visitors.get(vertex as usize).map_or(&[][..], |it| it),
            None => &[0],
        };
        // The values of an unfounded tree may depend on vertices that had one only for some rounds.
        let matters = move |tree: &Tree<M>| !tree.is_founded || tree.get(vertex).is_some();
        visitors.iter().copied().filter(move |&id| self.tree(id).is_some_and(matters))
    }

    /// Lends a tree for a run in a graph of so many `vertices`, if there is memory for that.
    pub fn take(&mut self, id: TreeId, vertices: usize) -> Option<Tree<M>> {
        let missing = (id as usize + 1).saturating_sub(self.trees.len());
        memory::reserve(&mut self.trees, missing).then_some(())?;
        self.trees.extend(std::iter::repeat_with(Tree::default).take(missing));
        if let Some(visitors) = &mut self.visitors {
            memory::grow_to(visitors, vertices, SmallVec::new())?;
        }
        let tree = std::mem::take(&mut self.trees[id as usize]);
        (self.reached, self.held) = (self.reached - tree.reached, self.held - tree.held);
        Some(tree)
    }

    /// Takes a tree back. `touched` has the labels that it had where they have been set since.
    pub fn put(
        &mut self,
        id: TreeId,
        tree: Tree<M>,
        was_founded: bool,
        touched: &[(Vertex, Label<M>)],
    ) {
        let mut first_visits = 0;
        for (vertex, _) in touched.iter().filter(|it| !it.1.was_ever_reached()) {
            self.visitors.iter_mut().for_each(|it| it[*vertex as usize].push(id));
            first_visits += 1;
        }
        let labels = (first_visits < tree.reached).then(|| touched.to_vec());
        self.journal.push(Undo { id, was_founded, labels });
        (self.reached, self.held) = (self.reached + tree.reached, self.held + tree.held);
        self.trees[id as usize] = tree;
    }

    pub fn commit(&mut self) {
        self.journal = Vec::new();
    }

    pub fn abandon(&mut self) {
        for Undo { id, was_founded, labels } in std::mem::take(&mut self.journal).into_iter().rev()
        {
            let tree = &mut self.trees[id as usize];
            let labels =
                labels.unwrap_or_else(|| tree.iter().map(|it| (it.0, Label::vacated())).collect());
            self.held -= tree.held;
            for (vertex, label) in labels {
                // The tree stays among the visitors of the vertex, and must not be added to them again.
                tree.replace(vertex, if label.holds() { label } else { Label::vacated() });
            }
            (self.held, tree.is_founded) = (self.held + tree.held, was_founded);
        }
    }

    pub fn bytes(&self) -> usize {
        let visitors = self
            .visitors
            .as_ref()
            .map_or(0, |it| size_of_val(&it[..]) + self.reached * size_of::<TreeId>());
        self.trees.iter().map(Tree::bytes).sum::<usize>() + visitors
    }
}
