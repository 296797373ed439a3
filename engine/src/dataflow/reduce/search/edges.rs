//! The edges of one kind, in linked lists by source and by target.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use hashbrown::HashTable;

use crate::memory;
use crate::row::Word;
use crate::trace::Diff;

/// The number of a vertex. At the source of a seed, it is the number of a tree.
pub(super) type Vertex = u32;
/// A position in [`Edges`].
pub(super) type Edge = u32;

/// The source and target of an edge, and its weights.
pub(super) type Contents<'a> = ([Vertex; 2], &'a [Word]);

const END: Edge = Edge::MAX;

/// An edge that lies so many places from the next of its source is not in the cache when that one is.
const FAR: u32 = 1 << 14;

/// An edge is its source, its target, and its *weights*: the words of the other columns that its offer needs.
pub(super) struct Edges {
    width: usize,
    weights: Vec<Word>,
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

/// What it takes to find an edge from its target or its contents, and to take it out of its lists.
#[derive(Default)]
struct Backward {
    links: Vec<Links>,
    first_entering: Vec<Edge>,
    by_contents: HashTable<Edge>,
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
        let (weights, forward, first_leaving) = Default::default();
        Self {
            width,
            weights,
            forward,
            first_leaving,
            backward: is_editable.then(Backward::default),
        }
    }

    pub fn len(&self) -> usize {
        self.forward.len() - self.dead()
    }

    /// The words that the weights of an edge take.
    pub fn width(&self) -> usize {
        self.width
    }

    pub fn dead(&self) -> usize {
        self.backward.as_ref().map_or(0, |it| it.dead)
    }

    #[inline]
    pub fn weights(&self, edge: Edge) -> &[Word] {
        &self.weights[edge as usize * self.width..][..self.width]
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

    /// Adds an edge that will never be retracted, and needs [room](Self::make_room).
    #[inline(always)]
    pub fn append(&mut self, ([source, target], weights): Contents<'_>) -> Option<()> {
        let first = head(&mut self.first_leaving, source)?;
        let next_leaving = std::mem::replace(first, self.forward.len() as Edge);
        self.forward.push(Forward { target, next_leaving });
        self.weights.extend(weights.iter().copied());
        Some(())
    }

    /// Whether many [appended](Self::append) edges lie far from the others of their source.
    pub fn is_scattered(&self) -> bool {
        let nexts = (0..).zip(&self.forward).filter(|(_, it)| it.next_leaving != END);
        nexts.filter(|(edge, it)| edge - it.next_leaving > FAR).count() > self.len() / 4
    }

    /// Moves appended edges so that those of one source lie together. That is only quicker, so it is not done
    /// if memory is short.
    pub fn gather_by_source(&mut self) {
        let bytes = size_of_val(&self.forward[..]) * 2 + size_of_val(&self.weights[..]);
        let Some(_charge) = memory::charge_if_spare(bytes) else { return };
        // Following the lists would wait for one cache miss after another. These passes go through the edges
        // in their order, in which each list leads from later edges to earlier ones.
        let mut sources = vec![0; self.forward.len()];
        for (source, &first) in (0..).zip(&self.first_leaving).filter(|it| *it.1 != END) {
            sources[first as usize] = source;
        }
        let mut ends: Vec<Edge> = vec![0; self.first_leaving.len()];
        for (edge, it) in self.forward.iter().enumerate().rev() {
            let source: Vertex = sources[edge];
            ends[source as usize] += 1;
            if let Some(next) = sources.get_mut(it.next_leaving as usize) {
                *next = source;
            }
        }
        (1..ends.len()).for_each(|source| ends[source] += ends[source - 1]);
        self.first_leaving.fill(END);
        let (mut forward, mut weights) = (self.forward.clone(), self.weights.clone());
        for (edge, source) in (0..).zip(sources) {
            ends[source as usize] -= 1;
            let place = ends[source as usize];
            let next_leaving = std::mem::replace(&mut self.first_leaving[source as usize], place);
            forward[place as usize] = Forward { target: self.target(edge), next_leaving };
            let moved = weights[place as usize * self.width..].iter_mut();
            moved.zip(self.weights(edge)).for_each(|(moved, word)| *moved = *word);
        }
        (self.forward, self.weights) = (forward, weights);
    }

    /// Lets edges that were [appended](Self::append) be found from their targets. They still cannot be edited.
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
        let fits = self.forward.len() + more < END as usize
            && memory::reserve(&mut self.forward, more)
            && memory::reserve(&mut self.weights, more * self.width);
        let Some(Backward { links, by_contents, .. }) = self.backward.as_mut().filter(|_| fits)
        else {
            return fits.then_some(());
        };
        let wanted = by_contents.len() + more;
        let table_bytes =
            if wanted > by_contents.capacity() { 3 * wanted * size_of::<Edge>() } else { 0 };
        (memory::reserve(links, more) && memory::has_room(table_bytes)).then_some(())?;
        by_contents.reserve(more, |&it| {
            hash(contents(it, links, &self.forward, (&self.weights, self.width)))
        });
        Some(())
    }

    /// The edge with the `wanted` contents. A new one has no derivation yet, and needs [room](Self::make_room).
    pub fn find_or_add(&mut self, wanted: Contents<'_>) -> Option<Edge> {
        let Self { width, weights, forward, first_leaving, backward } = self;
        let Backward { links, first_entering, by_contents, dead } = backward.as_mut()?;
        let contents_of = |edge: &Edge| contents(*edge, links, forward, (weights, *width));
        if let Some(&edge) = by_contents.find(hash(wanted), |it| contents_of(it) == wanted) {
            return Some(edge);
        }
        let ([source, target], edge) = (wanted.0, forward.len() as Edge);
        head(first_leaving, source)?;
        head(first_entering, target)?;
        by_contents.insert_unique(hash(wanted), edge, |it| hash(contents_of(it)));
        links.push(Links::unlinked(source));
        forward.push(Forward { target, next_leaving: END });
        weights.extend(wanted.1.iter().copied());
        *dead += 1;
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
                + it.by_contents.allocation_size()
        });
        size_of_val(&self.weights[..])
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

fn contents<'a>(
    edge: Edge,
    links: &[Links],
    forward: &[Forward],
    (weights, width): (&'a [Word], usize),
) -> Contents<'a> {
    let at = edge as usize;
    ([links[at].source, forward[at].target], &weights[at * width..][..width])
}

fn hash(contents: Contents<'_>) -> u64 {
    FixedState::default().hash_one(contents)
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use itertools::Itertools;

    use super::*;

    #[test]
    fn scattered_edges_are_the_same_when_gathered() {
        let (mut random, mut edges) = (fastrand::Rng::with_seed(5), Edges::new(1, false));
        let rows =
            (0..200_000).map(|it| [random.u32(..50_000), random.u32(..50_000), it]).collect_vec();
        edges.make_room(rows.len()).unwrap();
        rows.iter().for_each(|row| edges.append(([row[0], row[1]], &row[2..])).unwrap());
        assert!(edges.is_scattered());
        edges.gather_by_source();
        let edges = &edges;
        let from = |source| {
            edges.leaving(source).map(move |it| [source, edges.target(it), edges.weights(it)[0]])
        };
        assert!((0..50_000).flat_map(from).sorted().eq(rows.into_iter().sorted()));
        assert!((0..50_000).all(|it| edges.leaving(it).tuple_windows().all(|(a, b)| b == a + 1)));
    }

    #[test]
    fn both_lists_agree_with_a_map_of_counts() {
        let mut random = fastrand::Rng::with_seed(5);
        let (mut edges, mut expected) = (Edges::new(1, true), BTreeMap::<[Word; 3], Diff>::new());
        for _ in 0..3000 {
            let row = [random.u32(..5), random.u32(..5), random.u32(..2)];
            let count = expected.entry(row).or_default();
            let diff = if *count > 0 && random.u8(..3) > 0 { -1 } else { 1 };
            edges.make_room(1).unwrap();
            let edge = edges.find_or_add(([row[0], row[1]], &row[2..])).unwrap();
            assert_eq!(edges.count(edge, diff), [*count, *count + diff]);
            *count += diff;
            expected.retain(|_, count| *count > 0);
            assert_eq!(edges.len(), expected.len());
            let row = |edge| [edges.source(edge), edges.target(edge), edges.weights(edge)[0]];
            for vertex in 0..6 {
                let at =
                    |end: usize| expected.keys().copied().filter(move |row| row[end] == vertex);
                assert!(edges.leaving(vertex).map(row).sorted().eq(at(0)));
                assert!(edges.entering(vertex).map(row).sorted().eq(at(1)));
            }
        }
    }
}
