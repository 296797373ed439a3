//! Which relations are uncertain, and in which order they can be worked out.

use std::collections::BTreeSet;

use foldhash::HashMap;
use itertools::chain;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;
use petgraph::visit::EdgeRef;
use tidelog_engine::{
    GroupBy, Literal, LiteralKind, Mark, MeaningKind, Program, RelationName, Rule, SummaryKind,
};

use super::{Level, is_internal};
use crate::Provenance;

#[derive(Default)]
pub(super) struct Uncertainty<'a> {
    pub relations: BTreeSet<RelationName>,
    pub meanings: HashMap<RelationName, &'a MeaningKind>,
    places: HashMap<RelationName, Place>,
    pub top_level: Level,
}

/// Where a relation stands among the others.
#[derive(Clone, Copy, Default)]
struct Place {
    /// The same for relations that depend on each other.
    component: usize,
    is_recursive: bool,
    /// The most aggregates over uncertain rows that lie between it and a relation that depends on it.
    aggregates_above: usize,
}

impl<'a> Uncertainty<'a> {
    pub fn of(program: &'a Program, provenance: Provenance) -> Self {
        let mut found = Self::default();
        if provenance == Provenance::Unit {
            return found;
        }
        found.meanings = program.meanings.iter().map(|it| (it.relation, &it.kind)).collect();
        let mut todo = found.sources(program);
        while let Some(relation) = todo.pop() {
            let may_be = !is_internal(program, relation) || found.meanings.contains_key(&relation);
            if !may_be || !found.relations.insert(relation) {
                continue;
            }
            for rule in program.rules.reading(relation) {
                todo.push(rule.head.relation);
                // The graph must know all the rows of a group-by if it knows any, and its domain.
                let grouped = rule.body.iter().filter(|it| group_by(it).is_some());
                let grouped = grouped.filter(|it| it.kind.reads().any(|read| read == relation));
                todo.extend(grouped.flat_map(|it| it.kind.reads()));
            }
            // The engine's sets would forget in how many ways a certain part holds.
            if provenance.counts_repeats() {
                let read = program.rules.of(relation).flat_map(|it| &it.body);
                let is_part = |it: &_| found.meanings.get(it) == Some(&&MeaningKind::Part);
                todo.extend(read.flat_map(|it| it.kind.reads()).filter(is_part));
            }
        }
        if !found.relations.is_empty() {
            found.place(program);
        }
        found
    }

    /// The relations that are uncertain whatever they read.
    fn sources(&self, program: &Program) -> Vec<RelationName> {
        let stated = program.relations.keys().filter_map(|it| it.stating());
        let is_tagged = |rule: &&Rule| {
            rule.body.iter().any(|it| matches!(Mark::of(&it.kind), Some(Mark::Tag { .. })))
        };
        let normalized = self.meanings.iter().filter(|(_, meaning)| {
            matches!(meaning, MeaningKind::Rows(it)
                if matches!(it.kind, SummaryKind::Normalized | SummaryKind::Softmax))
        });
        chain!(
            stated.filter(|it| program.relations.contains_key(it)),
            program.rules.iter().filter(is_tagged).map(|it| it.head.relation),
            normalized.map(|(&rows, _)| rows),
        )
        .collect()
    }

    fn place(&mut self, program: &Program) {
        let mut graph = DiGraph::<RelationName, usize>::new();
        let nodes: HashMap<_, _> =
            program.relations.keys().map(|&it| (it, graph.add_node(it))).collect();
        for (rule, literal) in
            program.rules.iter().flat_map(|it| it.body.iter().map(move |of| (it, of)))
        {
            let aggregates =
                usize::from(group_by(literal).is_some_and(|it| self.contains(it.rows)));
            for read in literal.kind.reads() {
                graph.add_edge(nodes[&rule.head.relation], nodes[&read], aggregates);
            }
        }
        let mut above = vec![0; graph.node_count()];
        for (component, members) in kosaraju_scc(&graph).iter().enumerate().rev() {
            let aggregates_above = members.iter().map(|it| above[it.index()]).max().unwrap_or(0);
            let is_recursive = members.len() > 1 || graph.contains_edge(members[0], members[0]);
            let place = Place { component, is_recursive, aggregates_above };
            self.places.extend(members.iter().map(|&it| (graph[it], place)));
            for edge in members.iter().flat_map(|&it| graph.edges(it)) {
                let read = &mut above[edge.target().index()];
                *read = (aggregates_above + edge.weight()).max(*read);
            }
            self.top_level = self.top_level.max(aggregates_above);
        }
    }

    pub fn contains(&self, relation: RelationName) -> bool {
        self.relations.contains(&relation)
    }

    /// As late as can be, so that most uses of a choice are known before it gets its place in the diagrams.
    pub fn level(&self, relation: RelationName) -> Level {
        self.top_level - self.places[&relation].aggregates_above
    }

    pub fn is_recursive(&self, relation: RelationName) -> bool {
        self.places[&relation].is_recursive
    }

    /// Whether each depends on the other, or they are the same.
    pub fn together(&self, a: RelationName, b: RelationName) -> bool {
        self.places[&a].component == self.places[&b].component
    }
}

fn group_by(literal: &Literal) -> Option<&GroupBy> {
    if let LiteralKind::GroupBy(group_by, _) = &literal.kind { Some(group_by) } else { None }
}
