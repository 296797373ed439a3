//! Adding and removing edges, and the nodes that come and go with them.

use std::hash::BuildHasher;

use foldhash::HashSet;
use foldhash::fast::FixedState;
use itertools::{Itertools, chain};
use smallvec::SmallVec;
use tidelog_engine::{RelationName, Table, Value, Word};

use super::{Edge, EdgeId, FamilyId, FeedId, Graph, Node, NodeId, Use};
use crate::marks::Numbered;
use crate::plan::Kind;

/// The head of an edge, and then its premises.
type Ends = SmallVec<[NodeId; 8]>;

impl Graph {
    /// Adds an edge for each of the packed `rows` of the feed `name`.
    pub fn add_rows<'a>(&mut self, name: RelationName, rows: impl Iterator<Item = &'a [Word]>) {
        let (id, mut key) = (self.feed_ids[&name], Vec::new());
        let mut fed = self.feeds[id.index()].take().expect("a feed with a name is there");
        for row in rows {
            let mut ends = Ends::new();
            for (end, &family) in chain([&fed.feed.head], &fed.feed.premises).zip(&fed.families) {
                end.apply(row, &mut key);
                ends.push(self.node(family, &key));
            }
            let edge = self.link(ends[0], &ends[1..], Some(id));
            if self.is_editable {
                let rehash = |&it: &EdgeId| hash(self.head(it), self.premises(it));
                fed.edges.insert_unique(rehash(&edge), edge, rehash);
            }
        }
        self.feeds[id.index()] = Some(fed);
    }

    /// Removes the edges that [`add_rows`](Self::add_rows) has added for `rows`.
    pub fn remove_rows(&mut self, name: RelationName, rows: &Table) {
        let (id, mut key) = (self.feed_ids[&name], Vec::new());
        let mut fed = self.feeds[id.index()].take().expect("a feed with a name is there");
        for row in rows.packed_rows() {
            let ends = chain([&fed.feed.head], &fed.feed.premises).zip(&fed.families);
            let ends = ends.map(|(end, &family)| {
                end.apply(row, &mut key);
                self.members(family).keys.find(&key)
            });
            let ends: Ends = ends.collect::<Option<_>>().expect("the ends of an edge are there");
            // Derivations that differ only in their certain literals have edges that are alike, so any will do.
            let is_it = |&it: &EdgeId| (self.head(it), self.premises(it)) == (ends[0], &ends[1..]);
            let entry = fed.edges.find_entry(hash(ends[0], &ends[1..]), is_it);
            self.unlink(entry.expect("only a row that has come can go").remove().0);
        }
        self.feeds[id.index()] = Some(fed);
    }

    /// Makes `rows` the keys of the results of `group`. Gives each that has come or gone, and whether it has come.
    pub fn set_results(&mut self, group: NodeId, rows: &[&[Value]]) -> Vec<(Vec<Value>, bool)> {
        let Kind::Groups(aggregate) = self.kind(group) else { return Vec::new() };
        let (family, mut changed) = (self.family_ids[&aggregate.results], Vec::new());
        let mut wanted = HashSet::default();
        for row in rows {
            let mut key = Vec::new();
            self.schema(family).encode(row, &mut key).expect("a result fits its columns");
            let result = self.node(family, &key);
            wanted.insert(result);
            if self.edges(result).is_empty() {
                self.link(result, &[group], None);
                changed.push((row.to_vec(), true));
            }
        }
        let unwanted = self.uses(group).iter().filter(|it| !wanted.contains(&self.head(it.edge)));
        for edge in unwanted.map(|it| it.edge).collect_vec() {
            changed.push((self.row(self.head(edge)), false));
            self.unlink(edge);
        }
        changed
    }

    /// Ends a step. Frees what has died in it, and gives those nodes.
    pub fn sweep(&mut self) -> Vec<NodeId> {
        let (mut next, mut freed) = (0, Vec::new());
        while let Some(&node) = self.dying_nodes.items().get(next) {
            if matches!(self.kind(node), Kind::Complement(_)) && self.uses(node).is_empty() {
                self.edges(node).to_vec().into_iter().for_each(|edge| self.unlink(edge));
            }
            next += 1;
        }
        for &node in &self.dying_nodes.items().to_vec() {
            if self.edges(node).is_empty() && self.uses(node).is_empty() {
                let Node { family, slot, .. } = std::mem::take(&mut self.nodes[node.index()]);
                self.members_mut(family).keys.remove(node, slot);
                freed.push(node);
            }
        }
        self.dying_nodes.clear();
        self.changes.edges.clear();
        self.free_nodes.extend(&freed);
        self.free_edges.append(&mut self.dead_edges);
        if self.families.iter().flatten().count() > self.family_ids.len() {
            self.families.iter_mut().for_each(|it| _ = it.take_if(|it| it.stratum.is_none()));
        }
        freed
    }

    /// The node with this `key`, which is made if need be.
    #[inline]
    fn node(&mut self, family: FamilyId, key: &[Word]) -> NodeId {
        self.members(family).keys.find(key).unwrap_or_else(|| self.new_node(family, key))
    }

    fn new_node(&mut self, family: FamilyId, key: &[Word]) -> NodeId {
        let id = self.free_nodes.pop().unwrap_or_else(|| {
            self.nodes.push(Node::default());
            NodeId::at(self.nodes.len() - 1)
        });
        let slot = self.members_mut(family).keys.insert(key, id);
        self.nodes[id.index()] = Node { family, slot, ..Node::default() };
        if let &Kind::Complement(of) = self.kind(id) {
            let row = self.node(self.family_ids[&of], key);
            self.link(id, &[row], None);
        }
        id
    }

    fn link(&mut self, head: NodeId, premises: &[NodeId], feed: Option<FeedId>) -> EdgeId {
        let id = self.free_edges.pop().unwrap_or_else(|| {
            self.edges.push(Edge::default());
            EdgeId::at(self.edges.len() - 1)
        });
        let edges = &mut self.nodes[head.index()].edges;
        let mut places = SmallVec::from_elem(edges.len() as u32, 1);
        edges.push(id);
        for (premise, position) in premises.iter().zip(0..) {
            let uses = &mut self.nodes[premise.index()].uses;
            places.push(uses.len() as u32);
            uses.push(Use { edge: id, position });
        }
        self.edges[id.index()] = Edge { head, feed, premises: premises.into(), places };
        self.changes.edges.push(id);
        if let Some(&leaf) = premises.last().filter(|&&it| self.kind(it).is_leaf()) {
            self.join_choice(leaf);
        }
        id
    }

    pub(super) fn unlink(&mut self, id: EdgeId) {
        if let Some(&leaf) = self.premises(id).last().filter(|&&it| self.kind(it).is_leaf()) {
            self.leave_choice(leaf);
        }
        let (head, place) = (self.head(id), self.edges[id.index()].places[0]);
        let edges = &mut self.nodes[head.index()].edges;
        edges.swap_remove(place as usize);
        if let Some(moved) = edges.get(place as usize) {
            self.edges[moved.index()].places[0] = place;
        }
        self.dying_nodes.insert(head);
        for position in 0..self.premises(id).len() {
            let (premise, place) =
                (self.premises(id)[position], self.edges[id.index()].places[position + 1]);
            let uses = &mut self.nodes[premise.index()].uses;
            uses.swap_remove(place as usize);
            if let Some(moved) = uses.get(place as usize) {
                self.edges[moved.edge.index()].places[moved.position as usize + 1] = place;
            }
            self.dying_nodes.insert(premise);
        }
        self.changes.edges.push(id);
        self.dead_edges.push(id);
    }
}

fn hash(head: NodeId, premises: &[NodeId]) -> u64 {
    FixedState::default().hash_one((head, premises))
}
