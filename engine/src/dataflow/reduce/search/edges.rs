//! The edges of one kind, in linked lists by source and by target.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use hashbrown::HashTable;

use crate::memory;
use crate::row::Word;
use crate::trace::{Diff, Records};

/// The number of a vertex. At the source of a seed, it is the number of a tree.
pub(super) type Vertex = u32;
/// A position in [`Edges`].
pub(super) type Edge = u32;

const END: Edge = Edge::MAX;

/// Edges that arrive together lie together, in the order of their sources.
pub(super) struct Edges {
    width: usize,
    rows: Vec<Word>,
    forward: Vec<Forward>,
    first_leaving: Vec<Edge>,
    /// A batch run does without this, unless it has to go in rounds.
    backward: Option<Backward>,
}

#[derive(Clone, Copy)]
struct Forward {
    target: Vertex,
    next_leaving: Edge,
}

/// What it takes to find an edge from its target or its row, and to take it out of its lists.
#[derive(Default)]
struct Backward {
    links: Vec<Links>,
    first_entering: Vec<Edge>,
    by_row: HashTable<Edge>,
    /// The edges that have no derivation any more. They keep their place, but are in no list.
    dead: usize,
}

#[derive(Clone, Copy)]
struct Links {
    source: Vertex,
    derivations: Diff,
    previous_leaving: Edge,
    previous_entering: Edge,
    next_entering: Edge,
}

impl Edges {
    pub fn new(width: usize, is_editable: bool) -> Self {
        let (rows, forward, first_leaving) = Default::default();
        Self { width, rows, forward, first_leaving, backward: is_editable.then(Backward::default) }
    }

    pub fn len(&self) -> usize {
        self.forward.len() - self.dead()
    }

    pub fn dead(&self) -> usize {
        self.backward.as_ref().map_or(0, |it| it.dead)
    }

    #[inline]
    pub fn row(&self, edge: Edge) -> &[Word] {
        &self.rows[edge as usize * self.width..][..self.width]
    }

    #[inline]
    pub fn target(&self, edge: Edge) -> Vertex {
        self.forward[edge as usize].target
    }

    pub fn source(&self, edge: Edge) -> Vertex {
        self.backward().links[edge as usize].source
    }

    #[inline]
    pub fn leaving(&self, source: Vertex) -> impl Iterator<Item = Edge> {
        list(&self.first_leaving, source, |edge| self.forward[edge].next_leaving)
    }

    pub fn entering(&self, target: Vertex) -> impl Iterator<Item = Edge> {
        let backward = self.backward();
        list(&backward.first_entering, target, |edge| backward.links[edge].next_entering)
    }

    fn backward(&self) -> &Backward {
        self.backward.as_ref().expect("edges are linked backward before they are read so")
    }

    /// The edges that hold, each with the number of its derivations.
    pub fn counted(&self) -> impl Iterator<Item = (Edge, Diff)> {
        (0..).zip(self.backward().links.iter().map(|it| it.derivations)).filter(|it| it.1 != 0)
    }

    /// Takes the only `records` that there will ever be. `ends` gives the source and target of a row.
    pub fn fill(
        &mut self,
        records: Records,
        mut ends: impl FnMut(&[Word]) -> Option<[Vertex; 2]>,
    ) -> Option<()> {
        self.make_room(records.len())?;
        for (edge, row) in (0..).zip(records.iter()) {
            let [source, target] = ends(row)?;
            let next_leaving = std::mem::replace(head(&mut self.first_leaving, source)?, edge);
            self.forward.push(Forward { target, next_leaving });
        }
        self.rows = records.words;
        Some(())
    }

    /// Lets edges that were [filled](Self::fill) in be found from their targets. They still cannot be edited.
    pub fn link_backward(&mut self) -> Option<()> {
        if self.backward.is_none() {
            let links = memory::filled(Links::unlinked(0), self.forward.len())?;
            let mut backward = Backward { links, ..Backward::default() };
            for source in 0..self.first_leaving.len() as Vertex {
                for edge in self.leaving(source) {
                    let first = head(&mut backward.first_entering, self.target(edge))?;
                    let next_entering = std::mem::replace(first, edge);
                    backward.links[edge as usize] =
                        Links { next_entering, ..Links::unlinked(source) };
                }
            }
            self.backward = Some(backward);
        }
        Some(())
    }

    /// Gets the memory for so many `more` edges, or gives `None`.
    pub fn make_room(&mut self, more: usize) -> Option<()> {
        let Self { width, rows, forward, backward, .. } = self;
        let mut fits = forward.len() + more < END as usize && memory::reserve(forward, more);
        if let Some(Backward { links, by_row, .. }) = backward {
            let grows = by_row.len() + more > by_row.capacity();
            let table_bytes = if grows { 3 * (by_row.len() + more) * size_of::<Edge>() } else { 0 };
            fits = fits
                && memory::reserve(rows, more * *width)
                && memory::reserve(links, more)
                && memory::has_room(table_bytes);
            by_row.reserve(if fits { more } else { 0 }, |&it| {
                hash(&rows[it as usize * *width..][..*width])
            });
        }
        fits.then_some(())
    }

    /// The edge with this `row`. A new one has no derivation yet, and needs [room](Self::make_room).
    pub fn find_or_add(
        &mut self,
        row: &[Word],
        ends: impl FnOnce(&[Word]) -> Option<[Vertex; 2]>,
    ) -> Option<Edge> {
        let Self { width, rows, forward, first_leaving, backward } = self;
        let (backward, own_hash) = (backward.as_mut()?, hash(row));
        let row_of = |edge: Edge| &rows[edge as usize * *width..][..*width];
        if let Some(&edge) = backward.by_row.find(own_hash, |&it| row_of(it) == row) {
            return Some(edge);
        }
        let ([source, target], edge) = (ends(row)?, forward.len() as Edge);
        head(first_leaving, source)?;
        head(&mut backward.first_entering, target)?;
        backward.by_row.insert_unique(own_hash, edge, |&it| hash(row_of(it)));
        backward.links.push(Links::unlinked(source));
        backward.dead += 1;
        forward.push(Forward { target, next_leaving: END });
        rows.extend_from_slice(row);
        Some(edge)
    }

    /// Adds to the derivations of `edge`, and gives their number before and after.
    pub fn count(&mut self, edge: Edge, diff: Diff) -> [Diff; 2] {
        let Self { forward, first_leaving, backward: Some(backward), .. } = self else {
            unreachable!("only editable edges are counted")
        };
        let Backward { links, first_entering, dead, .. } = backward;
        let (at, Forward { target, next_leaving }) = (edge as usize, forward[edge as usize]);
        let Links {
            source,
            derivations: before,
            previous_leaving,
            previous_entering,
            next_entering,
        } = links[at];
        let after = before.wrapping_add(diff);
        links[at].derivations = after;
        let (first_leaving, first_entering) =
            (&mut first_leaving[source as usize], &mut first_entering[target as usize]);
        // `END` is no position, so `get_mut` finds nothing beyond either end of a list.
        if before == 0 && after != 0 {
            if let Some(next) = links.get_mut(*first_leaving as usize) {
                next.previous_leaving = edge;
            }
            if let Some(next) = links.get_mut(*first_entering as usize) {
                next.previous_entering = edge;
            }
            forward[at].next_leaving = std::mem::replace(first_leaving, edge);
            let next_entering = std::mem::replace(first_entering, edge);
            links[at] = Links { derivations: after, next_entering, ..Links::unlinked(source) };
            *dead -= 1;
        } else if before != 0 && after == 0 {
            if let Some(next) = links.get_mut(next_leaving as usize) {
                next.previous_leaving = previous_leaving;
            }
            if let Some(next) = links.get_mut(next_entering as usize) {
                next.previous_entering = previous_entering;
            }
            *forward
                .get_mut(previous_leaving as usize)
                .map_or(first_leaving, |it| &mut it.next_leaving) = next_leaving;
            *links
                .get_mut(previous_entering as usize)
                .map_or(first_entering, |it| &mut it.next_entering) = next_entering;
            *dead += 1;
        }
        [before, after]
    }

    pub fn bytes(&self) -> usize {
        let backward = self.backward.as_ref().map_or(0, |it| {
            size_of_val(&it.links[..])
                + size_of_val(&it.first_entering[..])
                + it.by_row.allocation_size()
        });
        size_of_val(&self.rows[..])
            + size_of_val(&self.forward[..])
            + size_of_val(&self.first_leaving[..])
            + backward
    }
}

impl Links {
    fn unlinked(source: Vertex) -> Self {
        Self {
            source,
            derivations: 0,
            previous_leaving: END,
            previous_entering: END,
            next_entering: END,
        }
    }
}

#[inline]
fn list(
    heads: &[Edge],
    vertex: Vertex,
    next: impl Fn(usize) -> Edge,
) -> impl Iterator<Item = Edge> {
    let first = heads.get(vertex as usize).copied().filter(|&it| it != END);
    std::iter::successors(first, move |&edge| Some(next(edge as usize)).filter(|&it| it != END))
}

/// The head of the list of `vertex`, unless there is no memory for it.
#[inline]
fn head(heads: &mut Vec<Edge>, vertex: Vertex) -> Option<&mut Edge> {
    memory::grow_to(heads, vertex as usize + 1, END)?;
    heads.get_mut(vertex as usize)
}

fn hash(row: &[Word]) -> u64 {
    FixedState::default().hash_one(row)
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use itertools::Itertools;

    use super::*;

    #[test]
    fn both_lists_agree_with_a_map_of_counts() {
        let mut random = fastrand::Rng::with_seed(5);
        let (mut edges, mut expected) = (Edges::new(3, true), BTreeMap::<[Word; 3], Diff>::new());
        for _ in 0..3000 {
            let row = [random.u32(..5), random.u32(..5), random.u32(..2)];
            let count = expected.entry(row).or_default();
            let diff = if *count > 0 && random.u8(..3) > 0 { -1 } else { 1 };
            edges.make_room(1).unwrap();
            let edge = edges.find_or_add(&row, |row| Some([row[0], row[1]])).unwrap();
            assert_eq!(edges.count(edge, diff), [*count, *count + diff]);
            *count += diff;
            expected.retain(|_, count| *count > 0);
            assert_eq!(edges.len(), expected.len());
            for vertex in 0..6 {
                let at = |end: usize| expected.keys().filter(move |row| row[end] == vertex);
                assert!(edges.leaving(vertex).map(|it| edges.row(it)).sorted().eq(at(0)));
                assert!(edges.entering(vertex).map(|it| edges.row(it)).sorted().eq(at(1)));
            }
        }
    }
}
