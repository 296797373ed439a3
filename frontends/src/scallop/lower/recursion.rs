//! Arguments computed from what a recursion yields.
//!
//! `word(b - 1, e) = letter(b - 1) and word(b, e)` would match at 0 for ever if `0 - 1` saturated.
//! So a variable that a recursive atom grounds is treated as a solved one: a positive atom whose
//! argument over it would saturate does not match.

use foldhash::HashMap;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;
use tidelog_engine::{LiteralKind, RelationName};

use super::goal::{Body, Goal, GoalKind, Vars};
use crate::scallop::hir::{self, AtomKind, Formula};

/// Which relations are defined by one another.
#[derive(Default)]
pub struct Recursion(HashMap<RelationName, usize>);

impl Recursion {
    pub fn of(rules: &[hir::Rule]) -> Self {
        let (mut graph, mut nodes) = (DiGraph::<RelationName, ()>::new(), HashMap::default());
        for rule in rules {
            let hir::Head::Atom { relation: head, .. } = rule.head else { continue };
            for_each_read(&rule.body, &mut |read| {
                let [from, to] =
                    [head, read].map(|it| *nodes.entry(it).or_insert_with(|| graph.add_node(it)));
                graph.add_edge(from, to, ());
            });
        }
        let mut components = HashMap::default();
        for (number, members) in kosaraju_scc(&graph).into_iter().enumerate() {
            components.extend(members.into_iter().map(|member| (graph[member], number)));
        }
        Self(components)
    }

    /// Marks the variables that recursive atoms ground in `body`, which derives `head`.
    pub(super) fn mark_exact(&self, head: RelationName, body: &mut Body) {
        let goals = body.all_goals().into_iter();
        let arguments = goals.filter(|goal| matches!(goal.kind, GoalKind::Argument { .. }));
        let computed_from: Vars =
            arguments.flat_map(Goal::exprs).flat_map(|it| it.vars()).collect();
        if let Some(&component) = self.0.get(&head).filter(|_| !computed_from.is_empty()) {
            self.mark(component, &computed_from, body);
        }
    }

    fn mark(&self, component: usize, computed_from: &Vars, body: &mut Body) {
        let recursive = body.goals.iter().filter(|goal| {
            matches!(&goal.kind, GoalKind::Holds(LiteralKind::Atom(atom))
                if self.0.get(&atom.relation) == Some(&component))
        });
        let grounded: Vars = recursive.flat_map(|goal| goal.matches()).collect();
        body.goals.extend(grounded.intersection(computed_from).map(|&var| Goal::exact(var)));
        for branch in body.choices.iter_mut().flatten() {
            self.mark(component, computed_from, branch);
        }
    }
}

fn for_each_read(formula: &Formula, visit: &mut impl FnMut(RelationName)) {
    match formula {
        Formula::And(parts) | Formula::Or(parts) => {
            parts.iter().for_each(|part| for_each_read(part, visit));
        }
        Formula::Atom { source: AtomKind::Relation(relation), .. } => visit(*relation),
        Formula::Aggregate(aggregate) => for_each_read(&aggregate.body, visit),
        Formula::Atom { .. } | Formula::Condition(..) => {}
    }
}
