//! How relations depend on each other, and the cycles that defeat stratification.

use std::collections::VecDeque;

use foldhash::{HashMap, HashSet};
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::EdgeRef;

use super::incremental::Levels;
use crate::{Dependency, Error, LiteralKind, Program, RelationName, Rule, Through};

/// The relations of a program, grouped by depending on each other.
pub(crate) struct Components {
    graph: DiGraph<RelationName, Dependency>,
    nodes: HashMap<RelationName, NodeIndex>,
    members: Vec<Vec<NodeIndex>>,
    /// For each node, its position in `members`.
    component: Vec<usize>,
}

impl Components {
    pub fn of(program: &Program) -> Self {
        let mut graph = DiGraph::new();
        let nodes: HashMap<_, _> =
            program.relations.keys().map(|&name| (name, graph.add_node(name))).collect();
        for dependency in program.rules.iter().flat_map(dependencies) {
            graph.add_edge(nodes[&dependency.head], nodes[&dependency.on], dependency);
        }
        let (members, mut component) = (kosaraju_scc(&graph), vec![0; graph.node_count()]);
        for (number, members) in members.iter().enumerate() {
            members.iter().for_each(|member| component[member.index()] = number);
        }
        Self { graph, nodes, members, component }
    }

    /// Whether each depends on the other, or they are the same.
    pub fn together(&self, a: RelationName, b: RelationName) -> bool {
        self.component[self.nodes[&a].index()] == self.component[self.nodes[&b].index()]
    }

    /// The members of each component and whether it has a cycle, after those that it depends on.
    pub fn bottom_up(&self) -> impl Iterator<Item = (Vec<RelationName>, bool)> {
        self.members.iter().map(|it| {
            let is_cyclic = it.len() > 1 || self.graph.contains_edge(it[0], it[0]);
            (it.iter().map(|&node| self.graph[node]).collect(), is_cyclic)
        })
    }
}

/// The levels of a stratified program, or else one offending cycle of each component that has any.
pub(super) fn check(program: &Program) -> Result<Levels, Vec<Error>> {
    let Components { graph, component, members, .. } = Components::of(program);
    let mut reported = HashSet::default();
    let errors: Vec<Error> = (graph.edge_references())
        .filter(|edge| rise(edge.weight().through) > 0)
        .filter(|edge| component[edge.source().index()] == component[edge.target().index()])
        .filter(|edge| reported.insert(component[edge.source().index()]))
        .map(|edge| {
            let mut cycle = vec![*edge.weight()];
            cycle.extend(shortest_path(&graph, edge.target(), edge.source()));
            Error::Unstratifiable { cycle }
        })
        .collect();
    if !errors.is_empty() {
        return Err(errors);
    }
    let mut levels = vec![0; members.len()];
    for (number, members) in members.iter().enumerate() {
        let edges = members.iter().flat_map(|&member| graph.edges(member));
        let needed =
            edges.map(|it| levels[component[it.target().index()]] + rise(it.weight().through));
        levels[number] = needed.max().unwrap_or(0);
    }
    let levels = graph.node_indices().map(|node| (graph[node], levels[component[node.index()]]));
    Ok(levels.filter(|&(_, level)| level > 0).collect())
}

/// By how many levels a relation must lie above one that it reads in this way.
pub(super) fn rise(through: Through) -> usize {
    matches!(through, Through::Negation | Through::GroupBy).into()
}

pub(super) fn dependencies(rule: &Rule) -> impl Iterator<Item = Dependency> + '_ {
    rule.body.iter().flat_map(|literal| {
        let through = match &literal.kind {
            LiteralKind::Not(_) => Through::Negation,
            LiteralKind::GroupBy(group_by, _) if group_by.recursive => Through::RecursiveGroupBy,
            LiteralKind::GroupBy(..) => Through::GroupBy,
            _ => Through::Atom,
        };
        let (head, span) = (rule.head.relation, literal.span);
        literal.kind.reads().map(move |on| Dependency { head, on, through, span })
    })
}

fn shortest_path(
    graph: &DiGraph<RelationName, Dependency>,
    from: NodeIndex,
    to: NodeIndex,
) -> Vec<Dependency> {
    let mut reached_by = HashMap::default();
    let mut queue = VecDeque::from([from]);
    while let Some(node) = queue.pop_front().filter(|&node| node != to) {
        for edge in graph.edges(node) {
            if edge.target() != from && !reached_by.contains_key(&edge.target()) {
                reached_by.insert(edge.target(), edge);
                queue.push_back(edge.target());
            }
        }
    }
    let edges = std::iter::successors(reached_by.get(&to), |edge| reached_by.get(&edge.source()));
    let mut path: Vec<Dependency> = edges.map(|edge| *edge.weight()).collect();
    path.reverse();
    path
}
