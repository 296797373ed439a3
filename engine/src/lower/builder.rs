//! Making the nodes that some relations need.

use foldhash::{HashMap, HashSet};
use itertools::Itertools;

use super::split::Subquery;
use super::{
    Clause, Contest, Definition, Fingerprint, Goal, Graph, Grouping, Node, NodeId, NodeKey, Origin,
    StatedFacts, strata,
};
use crate::check::Components;
use crate::ir::Speller;
use crate::row::Schema;
use crate::{
    Aggregator, Atom, Expr, GroupBy, LiteralKind, Program, RelationName, Rule, Span, Term, Type,
    Visibility,
};

/// The graph that computes `roots`, which a checked `program` declares.
pub(crate) fn lower(program: &Program, roots: &[RelationName], stated: StatedFacts<'_>) -> Graph {
    let mut builder = Builder::new(program, stated, None);
    for &root in roots.iter().unique() {
        let id = match stated {
            StatedFacts::Editable(_) => builder.node_of(root),
            // Fixed facts may repeat, so they pass through a union before they are counted.
            StatedFacts::Fixed(_) => builder.derived(root),
        };
        builder.graph.roots.push((root, id));
    }
    builder.finish()
}

/// The graph that computes the heads of one more `rule`, which are of `types`, from the nodes of the
/// running graph. The rule's head relation is only a label.
pub(crate) fn lower_probe(
    program: &Program,
    listed: &HashSet<RelationName>,
    running: &Graph,
    rule: &Rule,
    types: Vec<Type>,
) -> Graph {
    let mut builder = Builder::new(program, StatedFacts::Editable(listed), Some(running));
    let clause = builder.clause(rule, &types, types.len());
    let part = Subquery::of(Definition::Union(vec![clause]), types);
    builder.graph.roots.push((rule.head.relation, part.id));
    builder.add_part(part, rule.span);
    builder.finish()
}

/// The node of a group-by, and its `output` in the order of that node's columns.
pub(crate) fn group_goal<T>(group_by: &GroupBy, output: Vec<T>) -> (NodeId, Vec<T>) {
    (NodeId::Helper(Fingerprint::of(group_by)), compared_first(group_by, output))
}

struct Builder<'a> {
    program: &'a Program,
    rules: HashMap<RelationName, Vec<&'a Rule>>,
    components: Components,
    stated: StatedFacts<'a>,
    /// A graph of the same program, whose nodes need no defining.
    running: Option<&'a Graph>,
    graph: Graph,
    /// Definitions wait here, so that a long chain of relations takes no stack.
    todo: Vec<Task<'a>>,
}

enum Task<'a> {
    Union(RelationName),
    Group(NodeId, &'a GroupBy, Span),
}

impl<'a> Builder<'a> {
    fn new(program: &'a Program, stated: StatedFacts<'a>, running: Option<&'a Graph>) -> Self {
        let mut rules: HashMap<_, Vec<_>> = HashMap::default();
        for rule in &program.rules {
            rules.entry(rule.head.relation).or_default().push(rule);
        }
        let components = Components::of(program);
        Self {
            program,
            rules,
            components,
            stated,
            running,
            graph: Graph::default(),
            todo: Vec::new(),
        }
    }

    fn finish(mut self) -> Graph {
        while let Some(task) = self.todo.pop() {
            self.define(task);
        }
        strata::stratify(&mut self.graph);
        self.graph
    }

    fn types(&self, relation: RelationName) -> Vec<Type> {
        self.program.relations[&relation].types().collect()
    }

    fn node_of(&mut self, relation: RelationName) -> NodeId {
        if self.rules.contains_key(&relation) {
            self.derived(relation)
        } else {
            self.stated(relation)
        }
    }

    fn stated(&mut self, relation: RelationName) -> NodeId {
        let id = NodeId::Stated(relation);
        let suffix = if self.rules.contains_key(&relation) { " as stated" } else { "" };
        self.add(id, || format!("{relation}{suffix}"), self.types(relation));
        id
    }

    fn derived(&mut self, relation: RelationName) -> NodeId {
        let id = NodeId::Derived(relation);
        if self.add(id, || relation.to_string(), self.types(relation)) {
            self.todo.push(Task::Union(relation));
        }
        id
    }

    /// Adds a node, and says whether it is yet to be defined.
    fn add(&mut self, id: NodeId, label: impl FnOnce() -> String, types: Vec<Type>) -> bool {
        if self.graph.nodes.contains_key(&id) {
            return false;
        }
        let schema = Schema::new(types);
        let key = match id {
            NodeId::Stated(relation) => Some(NodeKey::stated(relation, &schema)),
            _ => self.running.and_then(|graph| graph.nodes.get(&id)).map(|node| node.key),
        };
        let node = Node {
            key: key.unwrap_or_default(),
            label: label(),
            schema,
            definition: Definition::Given,
        };
        self.graph.nodes.insert(id, node);
        key.is_none()
    }

    fn set_definition(&mut self, id: NodeId, definition: Definition) {
        self.graph.nodes.get_mut(&id).expect("nodes are added first").definition = definition;
    }

    fn define(&mut self, task: Task<'a>) {
        let (id, definition) = match task {
            Task::Union(relation) => {
                (NodeId::Derived(relation), Definition::Union(self.clauses(relation, usize::MAX)))
            }
            Task::Group(id, group_by, span) => {
                (id, Definition::Group(self.grouping(group_by, span)))
            }
        };
        self.set_definition(id, definition);
    }

    fn origin(&mut self, structure: impl std::hash::Hash, span: Span) -> Origin {
        let origin = Origin(Fingerprint::of(structure));
        self.graph.spans.entry(origin).or_insert(span);
        origin
    }

    /// The clauses that derive the first `columns` of `relation`.
    fn clauses(&mut self, relation: RelationName, columns: usize) -> Vec<Clause> {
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
            let mut copying = Clause::copying(self.stated(relation), &types, origin);
            copying.head.truncate(columns);
            clauses.push(copying);
        }
        clauses
    }

    fn clause(&mut self, rule: &'a Rule, head_types: &[Type], columns: usize) -> Clause {
        let body = rule.body.iter().map(|literal| &literal.kind).collect_vec();
        let structure = (rule.head.relation, &rule.head.args, &body, &rule.variables);
        let origin = self.origin(structure, rule.span);
        let mut clause = Clause { variables: rule.variables.clone(), ..Clause::empty(origin) };
        let mut looping = HashSet::default();
        for literal in body {
            match literal {
                LiteralKind::Atom(atom) => clause.positive.push(self.goal(atom)),
                LiteralKind::Not(atom) => clause.negative.push(self.goal(atom)),
                LiteralKind::GroupBy(group_by, output) => {
                    clause.positive.push(self.group_goal(group_by, output, rule.span));
                }
                constraint => clause.constraints.push(constraint.clone()),
            }
            let mut reads = literal.reads();
            if reads.any(|it| self.components.together(it, rule.head.relation)) {
                looping.extend(clause.positive.last().map(|goal| goal.node));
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

        clause.bind_equalities();
        clause.merge_variables();
        clause.positive = clause.positive.into_iter().unique().collect();
        let is_looping = |goal: &Goal| looping.contains(&goal.node);
        // A probe is evaluated once, after the loop, and starts from the few values that it is given.
        let is_probe = self.running.is_some();
        let mut parts = Vec::new();
        if !is_probe {
            parts.extend(clause.split_filtered_goals(is_looping));
            parts.extend(
                clause.split_guarded_goals(|it| {
                    is_looping(it) && matches!(it.node, NodeId::Derived(_))
                }),
            );
        }
        parts.extend(clause.split_projections(|node| self.stated.is_large(node)));
        clause.inline_constants();
        parts.extend(clause.split_computed_keys());
        if !is_probe {
            parts.extend(clause.split_computed_bounds());
        }
        parts.into_iter().for_each(|part| self.add_part(part, rule.span));
        clause
    }

    fn add_part(&mut self, Subquery { id, definition, types }: Subquery, span: Span) {
        let source = |goal: &Goal| {
            let label = &self.graph.node(goal.node).label;
            let constants =
                goal.args.iter().filter(|it| matches!(it, Term::Const(_))).cloned().collect_vec();
            let constants = Speller(&|_| String::new()).terms(&constants);
            if constants.is_empty() { label.clone() } else { format!("{label} with {constants}") }
        };
        let sources = definition.clauses().flat_map(|it| &it.positive).map(source).join(" and ");
        let label = match &definition {
            Definition::Group(group) => {
                format!("{} of {sources}", group.aggregator)
            }
            _ => format!("part of {sources}"),
        };
        definition.clauses().for_each(|it| _ = self.graph.spans.entry(it.origin).or_insert(span));
        if self.add(id, || label, types) {
            self.set_definition(id, definition);
        }
    }

    fn goal(&mut self, atom: &Atom) -> Goal {
        Goal { node: self.node_of(atom.relation), args: atom.args.clone() }
    }

    fn group_goal(&mut self, group_by: &'a GroupBy, output: &[Term], span: Span) -> Goal {
        let (id, args) = group_goal(group_by, output.to_vec());
        let input = compared_first(group_by, self.types(group_by.rows));
        let (keys, row) = input.split_at(group_by.keys);
        let types = [keys, &group_by.aggregator.result_types(row)].concat();
        if self.add(id, || format!("{} of {}", group_by.aggregator, group_by.rows), types) {
            self.todo.push(Task::Group(id, group_by, span));
        }
        Goal { node: id, args }
    }

    fn grouping(&mut self, group_by: &GroupBy, span: Span) -> Grouping {
        let origin = self.origin(group_by, span);
        // Whether a group has a row does not depend on what the row holds.
        let mut input = self.types(group_by.rows);
        if group_by.aggregator == Aggregator::Exists && !group_by.recursive {
            input.truncate(group_by.keys);
        }
        let mut rows = self.feed(group_by.rows, origin, input.len());
        for clause in &mut rows {
            clause.head = compared_first(group_by, std::mem::take(&mut clause.head));
            if let Aggregator::Min { values: 1 } | Aggregator::Max { values: 1 } =
                group_by.aggregator
            {
                let keys = clause.head[..group_by.keys].iter().filter_map(Term::var).collect();
                let greatest_wins = matches!(group_by.aggregator, Aggregator::Max { .. });
                clause.contest = clause.head[group_by.keys].var().map(|value| Contest {
                    keys,
                    value,
                    greatest_wins,
                });
            }
        }
        Grouping {
            input: Schema::new(compared_first(group_by, input)),
            keys: group_by.keys,
            aggregator: group_by.aggregator.clone(),
            rows,
            domain: group_by.domain.map(|domain| self.feed(domain, origin, group_by.keys)),
            origin,
        }
    }

    /// The clauses that bring the first `columns` of `relation` to a group-by. The operator removes repeats
    /// itself, so an internal relation need not be kept a second time.
    fn feed(&mut self, relation: RelationName, origin: Origin, columns: usize) -> Vec<Clause> {
        if self.program.relations[&relation].visibility == Visibility::Internal {
            return self.clauses(relation, columns);
        }
        let mut copying = Clause::copying(self.node_of(relation), &self.types(relation), origin);
        copying.head.truncate(columns);
        vec![copying]
    }
}

/// Moves the columns that a minimum or maximum compares to just after the keys.
fn compared_first<T>(group_by: &GroupBy, mut columns: Vec<T>) -> Vec<T> {
    if let Aggregator::Min { values } | Aggregator::Max { values } = group_by.aggregator {
        columns[group_by.keys..].rotate_right(values);
    }
    columns
}
