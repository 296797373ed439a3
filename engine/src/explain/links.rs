//! The links by which the elements of a [component](crate::Aggregator::Components) are connected.

use foldhash::HashMap;
use itertools::Itertools;
use petgraph::unionfind::UnionFind;

use crate::{Error, RelationName, Session, Value};

/// A spanning forest of the earliest links. The path between two elements has no link from after the round that
/// first connected them, so none of its links rests on their being connected.
pub(super) struct EarliestLinks {
    /// In the order of their rounds.
    links: Vec<Vec<Value>>,
    numbers: HashMap<Value, usize>,
    /// By number.
    places: Vec<Place>,
}

/// Where an element is in its tree. Links are given by their positions.
#[derive(Clone, Copy)]
struct Place {
    first_link: usize,
    depth: usize,
    /// The parent, and the link to it.
    up: Option<(usize, usize)>,
}

impl EarliestLinks {
    pub fn of(session: &Session, relation: RelationName) -> Result<Self, Error> {
        let mut links = session.matching(relation, &[])?.rows().collect_vec();
        if let Some(node) = session.running_node(relation) {
            let patterns = links.into_iter().map(|it| it.into_iter().map(Some).collect());
            let dated = session.earliest(node, &patterns.collect_vec())?;
            links = dated.into_iter().flatten().sorted().map(|(_, link)| link).collect();
        }
        let (mut numbers, mut places) = (HashMap::default(), Vec::new());
        let (mut trees, mut neighbours) = (UnionFind::new(2 * links.len()), Vec::new());
        for (position, link) in links.iter().enumerate() {
            let [a, b] = [&link[0], &link[1]].map(|end| {
                *numbers.entry(end.clone()).or_insert_with(|| {
                    places.push(Place { first_link: position, depth: 0, up: None });
                    places.len() - 1
                })
            });
            neighbours.resize(places.len(), Vec::new());
            if trees.union(a, b) {
                neighbours[a].push((b, position));
                neighbours[b].push((a, position));
            }
        }
        let mut open = (0..places.len()).filter(|&it| trees.find(it) == it).collect_vec();
        while let Some(parent) = open.pop() {
            let Place { depth, up, .. } = places[parent];
            for &(child, link) in neighbours[parent].iter().filter(|&&it| Some(it) != up) {
                (places[child].depth, places[child].up) = (depth + 1, Some((parent, link)));
                open.push(child);
            }
        }
        Ok(Self { links, numbers, places })
    }

    /// The links that lead from one element to another, in that order. From an element to itself, it is the first
    /// link that mentions it.
    pub fn path(&self, from: &Value, to: &Value) -> Option<Vec<Vec<Value>>> {
        let mut ends = [*self.numbers.get(from)?, *self.numbers.get(to)?];
        if from == to {
            return Some(vec![self.links[self.places[ends[0]].first_link].clone()]);
        }
        let mut climbs = [Vec::new(), Vec::new()];
        while ends[0] != ends[1] {
            let deeper = usize::from(self.places[ends[1]].depth > self.places[ends[0]].depth);
            let (parent, link) = self.places[ends[deeper]].up?;
            climbs[deeper].push(link);
            ends[deeper] = parent;
        }
        let positions = climbs[0].iter().chain(climbs[1].iter().rev());
        Some(positions.map(|&it| self.links[it].clone()).collect())
    }
}
