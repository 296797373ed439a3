//! Going over to another plan, and keeping what the two have in common.

use std::sync::Arc;

use hashbrown::HashTable;
use itertools::{Itertools, chain};
use tidelog_engine::{RelationName, Schema};

use super::keys::Keys;
use super::{FamilyId, FamilyNodes, FeedEdges, FeedId, Graph, Stratum};
use crate::marks::Numbered;
use crate::plan::{Feed, Plan};

impl Graph {
    /// Removes what `plan` lacks. A feed that is new has no edges yet.
    pub fn adopt(&mut self, plan: Arc<Plan>) {
        let old = std::mem::replace(&mut self.plan, Arc::clone(&plan));
        let is_kept = |name, feed: &Feed| {
            let mut ends = chain([&feed.head], &feed.premises);
            plan.feeds.get(name).is_some_and(|it| it.is_like(feed))
                && ends.all(|it| old.shares(&plan, it.family))
        };
        for (name, _) in old.feeds.iter().filter(|(name, feed)| !is_kept(*name, feed)) {
            self.unfilled.remove(name);
            let gone = self.feed_ids.remove(name).and_then(|id| self.feeds[id.index()].take());
            gone.into_iter().flat_map(|it| it.edges).for_each(|edge| self.unlink(edge));
        }
        for name in old.families.keys().filter(|&&it| !old.shares(&plan, it)) {
            self.drop_family(*name);
        }
        self.add_families(&plan);
        self.stratify(&old, &plan);
        plan.feeds.iter().for_each(|(&name, feed)| self.add_feed(name, feed));
    }

    /// Whether `name` is a feed that has an edge for each of its rows.
    pub fn is_filled(&self, name: RelationName) -> bool {
        self.feed_ids.contains_key(&name) && !self.unfilled.contains(&name)
    }

    pub fn set_filled(&mut self, name: RelationName, is_filled: bool) {
        _ = if is_filled { self.unfilled.remove(&name) } else { self.unfilled.insert(name) };
    }

    /// Removes the edges of the feeds that are not filled, and gives their names.
    pub fn empty_unfilled_feeds(&mut self) -> Vec<RelationName> {
        let names = self.unfilled.iter().copied().collect_vec();
        for name in &names {
            let fed = self.feeds[self.feed_ids[name].index()].as_mut();
            fed.map(|it| std::mem::take(&mut it.edges))
                .into_iter()
                .flatten()
                .for_each(|edge| self.unlink(edge));
        }
        names
    }

    fn drop_family(&mut self, name: RelationName) {
        let Some(id) = self.family_ids.remove(&name) else { return };
        self.members_mut(id).stratum = None;
        let implied = self.nodes_of(id).flat_map(|node| self.edges(node)).copied().collect_vec();
        implied.into_iter().for_each(|edge| self.unlink(edge));
    }

    fn add_families(&mut self, plan: &Plan) {
        let mut free = self.families.iter().positions(Option::is_none).collect_vec();
        for (&name, family) in &plan.families {
            if let Some(id) = self.family_named(name) {
                self.members_mut(id).family = family.clone();
                continue;
            }
            let keys = Keys::new(Schema::new(family.identity.types.clone()));
            let new = FamilyNodes { name, family: family.clone(), keys, stratum: None };
            let id = FamilyId::at(put(&mut self.families, free.pop(), new));
            self.family_ids.insert(name, id);
        }
    }

    fn stratify(&mut self, old: &Plan, plan: &Plan) {
        self.strata.clear();
        for (position, stratum) in plan.strata.iter().enumerate() {
            let members = stratum.members.iter().map(|it| self.family_ids[it]).collect_vec();
            for &id in &members {
                let before =
                    self.members_mut(id).stratum.replace(position).map(|it| &old.strata[it]);
                if before.is_some_and(|it| {
                    (&it.members, it.is_recursive) != (&stratum.members, stratum.is_recursive)
                }) {
                    self.changes.regrouped.push(id);
                }
            }
            let has_leaves = plan.families[&stratum.members[0]].identity.kind.is_leaf();
            self.strata.push(Stratum {
                members,
                has_leaves,
                is_recursive: stratum.is_recursive,
                level: stratum.level,
            });
        }
    }

    fn add_feed(&mut self, name: RelationName, feed: &Arc<Feed>) {
        let feed = Arc::clone(feed);
        if let Some(known) = self.feed_ids.get(&name).and_then(|id| self.feeds[id.index()].as_mut())
        {
            known.feed = feed;
            return;
        }
        let families =
            chain([&feed.head], &feed.premises).map(|it| self.family_ids[&it.family]).collect();
        let free = (self.feeds.len() > self.feed_ids.len())
            .then(|| self.feeds.iter().position(Option::is_none));
        let new = FeedEdges { feed, families, edges: HashTable::new() };
        self.feed_ids.insert(name, FeedId::at(put(&mut self.feeds, free.flatten(), new)));
        self.unfilled.insert(name);
    }
}

/// Puts `item` at the position that is `free`, or else at the end. Gives its position.
fn put<T>(items: &mut Vec<Option<T>>, free: Option<usize>, item: T) -> usize {
    let position = free.unwrap_or(items.len());
    items.resize_with(items.len().max(position + 1), || None);
    items[position] = Some(item);
    position
}
