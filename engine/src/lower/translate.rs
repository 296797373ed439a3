//! Turning a program's rules into clauses, which name nodes in the place of relations.
//!
//! Nothing here adds a node to a graph, so a clause can be looked at and then thrown away.

use foldhash::{HashMap, HashSet};
use itertools::Itertools;

use super::{Clause, Fingerprint, Goal, NodeId, Origin, StatedFacts};
use crate::check::Components;
use crate::{
    Aggregator, Atom, Expr, GroupBy, LiteralKind, Program, RelationName, Rule, Span, Term, Type,
    Visibility,
};

/// The node of a group-by, and its `output` in the order of that node's columns.
pub(crate) fn group_goal<T>(group_by: &GroupBy, output: Vec<T>) -> (NodeId, Vec<T>) {
    (NodeId::Helper(Fingerprint::of(group_by)), compared_first(group_by, output))
}

/// Moves the columns that a minimum or maximum compares to just after the keys.
pub(super) fn compared_first<T>(group_by: &GroupBy, mut columns: Vec<T>) -> Vec<T> {
    if let Aggregator::Min { values } | Aggregator::Max { values } = group_by.aggregator {
        columns[group_by.keys..].rotate_right(values);
    }
    columns
}

pub(super) struct Translator<'a> {
    program: &'a Program,
    rules: HashMap<RelationName, Vec<&'a Rule>>,
    /// The relations that have rules, though not in `program`, which is then a part of a larger one.
    pub derived_elsewhere: HashSet<RelationName>,
    components: Components,
    pub stated: StatedFacts<'a>,
    /// The group-bys that the clauses so far read, each with the span of its rule.
    groups: HashMap<NodeId, (&'a GroupBy, Span)>,
    pub spans: HashMap<Origin, Span>,
}

impl<'a> Translator<'a> {
    pub fn new(program: &'a Program, stated: StatedFacts<'a>) -> Self {
        let mut rules: HashMap<_, Vec<_>> = HashMap::default();
        for rule in &program.rules {
            rules.entry(rule.head.relation).or_default().push(rule);
        }
        let (components, (derived_elsewhere, groups, spans)) =
            (Components::of(program), Default::default());
        Self { program, rules, derived_elsewhere, components, stated, groups, spans }
    }

    pub fn types(&self, relation: RelationName) -> Vec<Type> {
        self.program.relations[&relation].types().collect()
    }

    pub fn is_internal(&self, relation: RelationName) -> bool {
        self.program.relations[&relation].visibility == Visibility::Internal
    }

    /// The node that has all rows of `relation`.
    pub fn node_of(&self, relation: RelationName) -> NodeId {
        match self.rules.contains_key(&relation) || self.derived_elsewhere.contains(&relation) {
            true => NodeId::Derived(relation),
            false => NodeId::Stated(relation),
        }
    }

    /// The group-by that `node` stands for, if it does for one.
    pub fn group(&self, node: NodeId) -> Option<&'a GroupBy> {
        self.groups.get(&node).map(|it| it.0)
    }

    /// Whether `node`, which a rule of `relation` reads, depends on that relation.
    pub fn is_in_loop(&self, node: NodeId, relation: RelationName) -> bool {
        let together = |other| self.components.together(other, relation);
        match node {
            NodeId::Stated(_) => false,
            NodeId::Derived(other) => together(other),
            NodeId::Helper(_) => self
                .group(node)
                .is_some_and(|it| together(it.rows) || it.domain.is_some_and(together)),
        }
    }

    /// What the work of the group-by `node` is charged to.
    pub fn group_origin(&mut self, node: NodeId) -> Origin {
        let (group_by, span) = self.groups[&node];
        self.origin(group_by, span)
    }

    fn origin(&mut self, structure: impl std::hash::Hash, span: Span) -> Origin {
        let origin = Origin(Fingerprint::of(structure));
        self.spans.entry(origin).or_insert(span);
        origin
    }

    /// The clauses that derive the first `columns` of `relation`.
    pub fn clauses(&mut self, relation: RelationName, columns: usize) -> Vec<Clause> {
        let rules = self.rules.get(&relation).cloned().unwrap_or_default();
        let types = self.types(relation);
        let mut clauses =
            rules.into_iter().map(|rule| self.clause(rule, &types, columns)).collect_vec();
        // The order in which rules are written must not change a node's key.
        clauses.sort_by_key(|clause| clause.origin.0.0);
        clauses.dedup_by_key(|clause| clause.origin);
        let has_facts = match self.stated {
            StatedFacts::Editable(listed) => self.program.takes_facts(relation, listed),
            StatedFacts::Fixed(facts) => facts.contains_key(&relation),
        };
        if has_facts {
            let origin = Origin(Fingerprint::of(relation));
            let mut copying = Clause::copying(NodeId::Stated(relation), &types, origin);
            copying.head.truncate(columns);
            clauses.push(copying);
        }
        clauses
    }

    /// The clauses that bring the first `columns` of `relation` to a group-by. The operator removes
    /// repeats itself, so an internal relation need not be kept a second time.
    pub fn feed(&mut self, relation: RelationName, origin: Origin, columns: usize) -> Vec<Clause> {
        if self.is_internal(relation) {
            return self.clauses(relation, columns);
        }
        self.copy(relation, origin, columns)
    }

    /// As [`feed`](Self::feed), from a node that keeps `relation`.
    pub fn copy(&self, relation: RelationName, origin: Origin, columns: usize) -> Vec<Clause> {
        let mut copying = Clause::copying(self.node_of(relation), &self.types(relation), origin);
        copying.head.truncate(columns);
        vec![copying]
    }

    pub fn clause(&mut self, rule: &'a Rule, head_types: &[Type], columns: usize) -> Clause {
        let body = rule.body.iter().map(|literal| &literal.kind).collect_vec();
        let structure = (rule.head.relation, &rule.head.args, &body, &rule.variables);
        let origin = self.origin(structure, rule.span);
        let mut clause = Clause { variables: rule.variables.clone(), ..Clause::empty(origin) };
        for literal in body {
            match literal {
                LiteralKind::Atom(atom) => clause.positive.push(self.goal(atom)),
                LiteralKind::Not(atom) => clause.negative.push(self.goal(atom)),
                LiteralKind::GroupBy(group_by, output) => {
                    let (node, args) = group_goal(group_by, output.clone());
                    self.groups.entry(node).or_insert((group_by, rule.span));
                    clause.positive.push(Goal { node, args });
                }
                constraint => clause.constraints.push(constraint.clone()),
            }
        }
        for (arg, &ty) in rule.head.args.iter().zip(head_types) {
            let var = match arg {
                Expr::Var(var) if clause.type_of(*var) == ty => *var,
                computed => {
                    let var = clause.fresh(ty);
                    clause.constraints.push(LiteralKind::Bind(var, computed.clone()));
                    var
                }
            };
            clause.head.push(Term::Var(var));
        }
        clause.head.truncate(columns);
        clause.turn_equalities_into_joins();
        clause
    }

    fn goal(&self, atom: &Atom) -> Goal {
        Goal { node: self.node_of(atom.relation), args: atom.args.clone() }
    }
}
