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
    /// The recursion of a program with these [`dependencies`].
    pub fn of(dependencies: impl Iterator<Item = (RelationName, RelationName)>) -> Self {
        let (mut graph, mut nodes) = (DiGraph::<RelationName, ()>::new(), HashMap::default());
        for (head, read) in dependencies {
            let [from, to] =
                [head, read].map(|it| *nodes.entry(it).or_insert_with(|| graph.add_node(it)));
            graph.add_edge(from, to, ());
        }
        let components = kosaraju_scc(&graph).into_iter();
        Self::with_components(components.map(|it| it.into_iter().map(|node| graph[node]).collect()))
    }

    pub fn with_components(components: impl Iterator<Item = Vec<RelationName>>) -> Self {
        let numbered = components.enumerate();
        Self(numbered.flat_map(|(number, it)| it.into_iter().map(move |it| (it, number))).collect())
    }

    /// Marks the variables that recursive atoms ground in `body`, which derives `head`.
    pub(super) fn mark_exact(&self, head: RelationName, body: &mut Body) {
        let Some(&component) = self.0.get(&head) else { return };
        let goals = body.all_goals().into_iter();
        let arguments = goals.filter(|goal| matches!(goal.kind, GoalKind::Argument { .. }));
        let computed_from: Vars =
            arguments.flat_map(Goal::exprs).flat_map(|it| it.vars()).collect();
        if !computed_from.is_empty() {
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

/// The head of `rule`, with each relation that it reads.
pub fn dependencies(rule: &hir::Rule) -> Vec<(RelationName, RelationName)> {
    let (hir::Head::Atom { relation: head, .. }, mut found) = (&rule.head, Vec::new()) else {
        return Vec::new();
    };
    for_each_atom(&rule.body, &mut |kind, _| {
        if let AtomKind::Relation(read) = kind {
            found.push((*head, read));
        }
    });
    found
}

/// Whether what `rule` becomes may depend on a [`Recursion`]. A computed head counts if its relation
/// `is_on_demand`, since it is then matched against the demand.
pub fn has_computed_arguments(
    rule: &hir::Rule,
    is_on_demand: impl Fn(RelationName) -> bool,
) -> bool {
    let hir::Head::Atom { relation, args, .. } = &rule.head else { return false };
    let is_computed = |it: &hir::Expr| {
        !matches!(it, hir::Expr::Var(_) | hir::Expr::Const(_) | hir::Expr::Number(..))
    };
    let mut found = args.iter().any(is_computed) && is_on_demand(*relation);
    for_each_atom(&rule.body, &mut |_, args| {
        found |= args.iter().flat_map(|it| &it.value).any(is_computed)
    });
    found
}

fn for_each_atom(formula: &Formula, visit: &mut impl FnMut(AtomKind, &[hir::Arg])) {
    match formula {
        Formula::And(parts) | Formula::Or(parts) => {
            parts.iter().for_each(|part| for_each_atom(part, visit))
        }
        Formula::Atom { source, args, .. } => visit(source.clone(), args),
        Formula::Aggregate(aggregate) => for_each_atom(&aggregate.body, visit),
        Formula::Condition(..) => {}
    }
}
