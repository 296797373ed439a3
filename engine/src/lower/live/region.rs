//! Finding the part of a program that has to be lowered again after a change.
//!
//! The nodes of a relation depend on more than its own rules. They depend on the other rules of its
//! recursion, on the rules of an internal relation that it groups, and on what kind of relation each of its
//! atoms reads. A relation is *affected* if any of that has changed. The *region* is the affected relations,
//! together with the unchanged ones whose rules lowering has to see in order to get them right.

use std::iter::from_fn;

use foldhash::{HashMap, HashSet};
use itertools::{Itertools, chain};

use super::LiveGraph;
use crate::lower::builder::{lower, lower_region};
use crate::lower::{Graph, NodeId, StatedFacts};
use crate::{AboutRelation, LiteralKind, Program, RelationName, Rule};

/// Once the search for a region has taken so many steps, lowering the whole program is about as quick.
const STEPS_PER_RULE: usize = 8;
const SPARE_STEPS: usize = 1 << 10;

/// The part of a new program that differs from the running one, lowered.
pub(crate) struct Region {
    /// The relations that may have another node than before, or none any more.
    pub(super) affected: Vec<RelationName>,
    /// Its roots are the affected relations that are kept up to date. It takes whatever they read outside
    /// the region as given.
    pub(super) graph: Graph,
}

/// A program, and the relations for which it lists facts.
type Version<'a> = (&'a Program, &'a HashSet<RelationName>);

impl Region {
    /// All of the `new` program.
    pub fn whole(old: &Program, (new, listed): Version<'_>) -> Self {
        let roots = new.live_relations().collect_vec();
        let graph = lower(new, &roots, StatedFacts::Editable(listed));
        Self { affected: roots.into_iter().chain(old.live_relations()).unique().collect(), graph }
    }

    /// What the `running` graph, which is that of the `old` program, lacks for the `new` one. `relisted` are the
    /// relations for which only one of the two lists facts.
    pub fn between(
        running: &LiveGraph,
        old: &Program,
        (new, listed): Version<'_>,
        relisted: &[RelationName],
    ) -> Self {
        if old.relations.is_empty() {
            return Self::whole(old, (new, listed));
        }
        let steps_left = STEPS_PER_RULE * old.rules.len().min(new.rules.len()) + SPARE_STEPS;
        let mut search = Search { running, old, new, steps_left };
        let found = search.affected(relisted).and_then(|affected| {
            let region = search.with_context(&affected)?;
            Some((affected, region))
        });
        let Some((affected, region)) = found else { return Self::whole(old, (new, listed)) };

        let mut part = Program::default();
        part.rules.extend(region.iter().flat_map(|&it| new.rules.of(it)).cloned());
        let read =
            part.rules.iter().flat_map(Rule::reads).filter(|it| !region.contains(it)).collect_vec();
        let declared = |&name: &RelationName| Some((name, new.relations.get(&name)?.clone()));
        part.relations.extend(chain(&region, &read).filter_map(declared));
        let derived_elsewhere = read.into_iter().filter(|&it| has_rules(new, it)).collect();
        let is_live = |&name: &RelationName| {
            new.relations.contains_key(&name) && !is_optional(new, name)
                || new.queries.of(name).next().is_some()
        };
        let roots = affected.iter().copied().filter(is_live).collect_vec();
        Self { graph: lower_region(&part, derived_elsewhere, &roots, listed), affected }
    }
}

fn has_rules(program: &Program, relation: RelationName) -> bool {
    program.rules.of(relation).next().is_some()
}

/// Whether `relation` is evaluated only if something reads it.
fn is_optional(program: &Program, relation: RelationName) -> bool {
    program.relations.get(&relation).is_some_and(|it| !it.visibility.is_kept())
}

/// Its methods give `None` once it has run out of steps.
struct Search<'a> {
    running: &'a LiveGraph,
    old: &'a Program,
    new: &'a Program,
    steps_left: usize,
}

impl Search<'_> {
    fn step(&mut self) -> Option<()> {
        self.steps_left.checked_sub(1).map(|left| self.steps_left = left)
    }

    fn affected(&mut self, relisted: &[RelationName]) -> Option<Vec<RelationName>> {
        let (old, new) = (self.old, self.new);
        let difference = new.difference(old);
        let (rules, queries) = (difference.rules(), difference.queries());
        // If rules only come or only go, the recursions of one version contain those of the other.
        let versions = [(old, &rules.removed), (new, &rules.added)];
        let versions = versions.iter().filter(|(_, own)| !own.is_empty()).map(|it| it.0);
        let mut versions = versions.map(|it| (it, HashSet::default())).collect_vec();
        if versions.is_empty() {
            versions.push((new, HashSet::default()));
        }
        let mut todo = chain(rules.removed, rules.added).map(Rule::relation).collect_vec();
        todo.extend(chain(queries.removed, queries.added).map(|query| query.relation));
        todo.extend(relisted.iter().filter(|&&it| is_optional(new, it)));
        let redeclared = difference.relations().filter(|change| {
            !change.keeps_types() || is_optional(old, change.name) != is_optional(new, change.name)
        });
        let redeclared = redeclared.map(|change| change.name).collect_vec();
        todo.extend(&redeclared);
        let redeclared = HashSet::from_iter(redeclared);

        let (mut affected, mut seen) = (Vec::new(), HashSet::default());
        while let Some(relation) = todo.pop() {
            self.step()?;
            if !seen.insert(relation) {
                continue;
            }
            affected.push(relation);
            for (program, searched) in &mut versions {
                todo.extend(self.recursion_of(program, relation, searched)?);
            }
            // An optional relation is lowered only through its readers, whose nodes may also hold its rules.
            let affects_readers = is_optional(new, relation)
                || redeclared.contains(&relation)
                || has_rules(old, relation) != has_rules(new, relation);
            // A recursive group-by may have become a search, or have ceased to be one.
            let is_affected = |rule: &&Rule| {
                affects_readers
                    || rule.body.iter().any(|literal| {
                        matches!(&literal.kind, LiteralKind::GroupBy(it, _) if it.recursive)
                            && literal.kind.reads().contains(&relation)
                    })
            };
            todo.extend(new.rules.reading(relation).filter(is_affected).map(Rule::relation));
        }
        Some(affected)
    }

    /// The `affected` relations, and those that lowering them cannot take as given.
    fn with_context(&mut self, affected: &[RelationName]) -> Option<HashSet<RelationName>> {
        let (new, mut todo) = (self.new, affected.to_vec());
        let mut region = HashSet::default();
        let mut searched = HashSet::from_iter(affected.iter().copied());
        while let Some(relation) = todo.pop() {
            self.step()?;
            if !region.insert(relation) {
                continue;
            }
            todo.extend(self.recursion_of(new, relation, &mut searched)?);
            for literal in new.rules.of(relation).flat_map(|rule| &rule.body) {
                let is_grouped = matches!(literal.kind, LiteralKind::GroupBy(..));
                let has_no_node = |read| self.running.stratum_of(NodeId::Derived(read)).is_none();
                todo.extend(literal.kind.reads().filter(|&read| is_grouped || has_no_node(read)));
            }
        }
        Some(region)
    }

    /// The relations that depend on `relation` and on which it depends, unless they have been `searched` for.
    ///
    /// All of them lie both below it and above it. So it walks in both directions by turns, and stops as soon as
    /// either walk has ended. That is quick for a relation near the top or the bottom of a large program.
    fn recursion_of(
        &mut self,
        program: &Program,
        relation: RelationName,
        searched: &mut HashSet<RelationName>,
    ) -> Option<Vec<RelationName>> {
        if searched.contains(&relation) {
            return Some(Vec::new());
        }
        let mut down = walk(relation, |from| program.rules.of(from).flat_map(Rule::reads));
        let mut up = walk(relation, |from| program.rules.reading(from).map(Rule::relation));
        let (mut downward, mut upward) = (Vec::new(), Vec::new());
        let edges = loop {
            self.step()?;
            let Some(edge) = down.next() else { break downward };
            downward.push(edge);
            let Some(edge) = up.next() else { break upward };
            upward.push(edge);
        };
        let mut sources = HashMap::<_, Vec<_>>::default();
        edges.into_iter().for_each(|(from, to)| sources.entry(to).or_default().push(from));
        let back = walk(relation, |to| sources.get(&to).into_iter().flatten().copied());
        let members = back.map(|(_, from)| from).unique().collect_vec();
        searched.extend(members.iter().chain([&relation]));
        Some(members)
    }
}

/// The edges that can be reached from `start`, found one at a time.
fn walk<Next: Iterator<Item = RelationName>>(
    start: RelationName,
    neighbours: impl Fn(RelationName) -> Next,
) -> impl Iterator<Item = (RelationName, RelationName)> {
    let (mut seen, mut path) = (HashSet::from_iter([start]), vec![(start, neighbours(start))]);
    from_fn(move || {
        loop {
            let (from, rest) = path.last_mut()?;
            let from = *from;
            let Some(to) = rest.next() else {
                path.pop();
                continue;
            };
            if seen.insert(to) {
                path.push((to, neighbours(to)));
            }
            return Some((from, to));
        }
    })
}
