//! The order in which relations are built.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;
use tidelog_engine::{Program, RelationName, Rule};

/// Relations that all depend on each other, or one that is on no cycle.
pub(super) struct Stratum<'a> {
    pub members: BTreeSet<RelationName>,
    /// The rules of each member.
    pub rules: BTreeMap<RelationName, Vec<&'a Rule>>,
    /// The other relations that those rules read.
    pub inputs: BTreeSet<RelationName>,
}

impl Stratum<'_> {
    /// A rule of `member` that reads a member. Either each member has one, or there is no recursion.
    pub fn recursive_rule(&self, member: RelationName) -> Option<&Rule> {
        let mut rules = self.rules[&member].iter().copied();
        rules.find(|rule| reads(rule).any(|it| self.members.contains(&it)))
    }
}

/// The strata that the `wanted` relations need, each after those that it reads.
pub(super) fn strata<'a>(program: &'a Program, wanted: &[RelationName]) -> Vec<Stratum<'a>> {
    let mut rules = program.rules.iter().into_group_map_by(|rule| rule.head.relation);
    let (mut graph, mut nodes) = (DiGraph::<RelationName, ()>::new(), BTreeMap::new());
    let mut uses = wanted.iter().map(|&name| (None, name)).collect_vec();
    while let Some((reader, name)) = uses.pop() {
        let node = *nodes.entry(name).or_insert_with(|| {
            let node = graph.add_node(name);
            let read = rules.get(&name).into_iter().flatten().flat_map(|rule| reads(rule));
            uses.extend(read.map(|it| (Some(node), it)));
            node
        });
        if let Some(reader) = reader {
            graph.add_edge(reader, node, ());
        }
    }
    let stratum = |component: Vec<_>| {
        let members: BTreeSet<RelationName> = component.into_iter().map(|it| graph[it]).collect();
        let rules: BTreeMap<_, _> =
            members.iter().map(|&name| (name, rules.remove(&name).unwrap_or_default())).collect();
        let read = rules.values().flatten().flat_map(|rule| reads(rule));
        let inputs = read.filter(|it| !members.contains(it)).collect();
        Stratum { members, rules, inputs }
    };
    kosaraju_scc(&graph).into_iter().map(stratum).collect()
}

fn reads(rule: &Rule) -> impl Iterator<Item = RelationName> {
    rule.body.iter().flat_map(|literal| literal.kind.reads())
}
