//! Making the nodes that some relations need.

use foldhash::HashSet;
use itertools::Itertools;

use super::paths::{self, Reformulation, Role, SearchedGroup};
use super::split::Subquery;
use super::translate::{Translator, compared_first};
use super::{
    Clause, Definition, Goal, Graph, Grouping, Node, NodeId, NodeKey, StatedFacts, strata,
};
use crate::ir::Speller;
use crate::row::Schema;
use crate::{Aggregator, GroupBy, Program, RelationName, Rule, Term, Type};

/// The graph that computes `roots`, which a checked `program` declares.
pub(crate) fn lower(program: &Program, roots: &[RelationName], stated: StatedFacts<'_>) -> Graph {
    Builder::new(program, stated, None).finish_roots(roots)
}

/// As [`lower`], for a `part` of a live program. The nodes of the relations that are `derived_elsewhere` are
/// given, and have no keys yet.
pub(super) fn lower_region(
    part: &Program,
    derived_elsewhere: HashSet<RelationName>,
    roots: &[RelationName],
    listed: &HashSet<RelationName>,
) -> Graph {
    let mut builder = Builder::new(part, StatedFacts::Editable(listed), None);
    builder.translator.derived_elsewhere = derived_elsewhere;
    builder.finish_roots(roots)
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
    let clause = builder.translator.clause(rule, &types, types.len());
    builder.finish_probe(rule.head.relation, vec![clause], types)
}

/// As [`lower_probe`], for a rule of a loop that has become the node `search`. Each head is followed by
/// whether it rests on a row of that node, and by that row.
pub(crate) fn lower_probe_of_search(
    program: &Program,
    listed: &HashSet<RelationName>,
    running: &Graph,
    (rule, mut types): (&Rule, Vec<Type>),
    search: NodeId,
) -> Option<Graph> {
    let mut builder = Builder::new(program, StatedFacts::Editable(listed), Some(running));
    let clause = builder.translator.clause(rule, &types, types.len());
    let (columns, mut clauses) = (running.node(search).schema.types(), Vec::new());
    for unfolding in paths::unfold(&mut builder.translator, clause, rule.head.relation)? {
        let (mut clause, source) = (unfolding.clause, unfolding.source);
        clause.head.push(Term::Const(source.is_some().into()));
        if let Some(mut source) = source {
            let (keys, group) = (builder.translator.group(source.node)?.keys, source.node);
            let types = builder.result_types(builder.translator.group(group)?);
            for (term, ty) in source.args.iter_mut().zip(types).take(keys + 1) {
                if *term == Term::Wildcard {
                    *term = Term::Var(clause.fresh(ty));
                }
            }
            clause.head.extend(running.searched.get(&group)?.goal(&source.args).args);
            clause.positive.push(source);
        } else {
            clause.head.extend(columns.iter().map(|&ty| Term::Const(paths::any_value(ty))));
        }
        clauses.push(clause);
    }
    types.push(Type::Bool);
    types.extend(columns);
    Some(builder.finish_probe(rule.head.relation, clauses, types))
}

struct Builder<'a> {
    translator: Translator<'a>,
    /// A graph of the same program, whose nodes need no defining.
    running: Option<&'a Graph>,
    graph: Graph,
    /// Definitions wait here, so that a long chain of relations takes no stack.
    todo: Vec<Task<'a>>,
}

enum Task<'a> {
    Union(RelationName),
    Group(NodeId, &'a GroupBy),
    /// A definition whose clauses have yet to be [completed](Builder::complete).
    Drafted(NodeId, Definition),
}

impl<'a> Builder<'a> {
    fn new(program: &'a Program, stated: StatedFacts<'a>, running: Option<&'a Graph>) -> Self {
        let translator = Translator::new(program, stated);
        Self { translator, running, graph: Graph::default(), todo: Vec::new() }
    }

    fn finish(mut self) -> Graph {
        while let Some(task) = self.todo.pop() {
            self.define(task);
        }
        self.graph.spans = self.translator.spans;
        strata::stratify(&mut self.graph);
        self.graph
    }

    fn finish_roots(mut self, roots: &[RelationName]) -> Graph {
        for &root in roots.iter().unique() {
            let id = match self.translator.stated {
                StatedFacts::Editable(_) => self.translator.node_of(root),
                // Fixed facts may repeat, so they pass through a union before they are counted.
                StatedFacts::Fixed(_) => NodeId::Derived(root),
            };
            self.require(id);
            self.graph.roots.push((root, id));
        }
        self.finish()
    }

    fn finish_probe(
        mut self,
        label: RelationName,
        mut clauses: Vec<Clause>,
        types: Vec<Type>,
    ) -> Graph {
        clauses.iter_mut().for_each(|it| self.complete(it, |_, _| false));
        let part = Subquery::of(Definition::Union(clauses), types);
        self.graph.roots.push((label, part.id));
        self.add_part(part);
        self.finish()
    }

    /// Makes sure that the graph gets the node `id`, unless a search stands in for it.
    fn require(&mut self, id: NodeId) {
        match id {
            _ if self.graph.nodes.contains_key(&id) => {}
            NodeId::Stated(relation) => {
                let suffix =
                    if self.translator.node_of(relation) == id { "" } else { " as stated" };
                self.add(id, || format!("{relation}{suffix}"), self.translator.types(relation));
            }
            NodeId::Derived(relation) => {
                if self.add(id, || relation.to_string(), self.translator.types(relation))
                    && !self.translator.derived_elsewhere.contains(&relation)
                {
                    self.todo.push(Task::Union(relation));
                }
            }
            NodeId::Helper(_) => match self.translator.group(id) {
                Some(group_by) => self.require_group(id, group_by),
                None => self.require_running(id),
            },
        }
    }

    fn require_running(&mut self, id: NodeId) {
        let running = self.running.expect("other helpers are added when they are made").node(id);
        self.add(id, || running.label.clone(), running.schema.types().to_vec());
    }

    fn require_group(&mut self, id: NodeId, group_by: &'a GroupBy) {
        let label = || format!("{} of {}", group_by.aggregator, group_by.rows);
        if self.searched(id).is_none()
            && self.running.is_none_or(|it| !it.nodes.contains_key(&id))
            && let Some(reformulation) = paths::reformulate(&mut self.translator, id)
        {
            self.add_search(reformulation);
        }
        let is_replaced = self.searched(id).is_some_and(|it| matches!(it.role, Role::Replaced));
        if !is_replaced && self.add(id, label, self.result_types(group_by)) {
            self.todo.push(Task::Group(id, group_by));
        }
    }

    fn searched(&self, group: NodeId) -> Option<&SearchedGroup> {
        self.graph.searched.get(&group).or_else(|| self.running?.searched.get(&group))
    }

    fn add_search(&mut self, Reformulation { id, types, search, reached, groups }: Reformulation) {
        let names = groups.iter().filter_map(|it| self.translator.group(it.0));
        let label = names.map(|it| format!("{} of {}", it.aggregator, it.rows)).join(" and ");
        if let Some((id, types, definition)) = reached {
            self.add(id, || format!("keys reached by {label}"), types);
            self.todo.push(Task::Drafted(id, definition));
        }
        self.add(id, || format!("search for {label}"), types);
        self.todo.push(Task::Drafted(id, Definition::Search(search)));
        self.graph.searched.extend(groups);
    }

    fn result_types(&self, group_by: &GroupBy) -> Vec<Type> {
        let input = compared_first(group_by, self.translator.types(group_by.rows));
        let (keys, row) = input.split_at(group_by.keys);
        [keys, &group_by.aggregator.result_types(row)].concat()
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
                let mut clauses = self.translator.clauses(relation, usize::MAX);
                clauses.iter_mut().for_each(|it| self.complete_for(it, relation));
                (NodeId::Derived(relation), Definition::Union(clauses))
            }
            Task::Group(id, group_by) => (id, Definition::Group(self.grouping(id, group_by))),
            Task::Drafted(id, mut definition) => {
                definition.clauses_mut().for_each(|it| self.complete(it, |_, node| node == id));
                if let Definition::Search(search) = &mut definition {
                    for seed in &mut search.seeds {
                        seed.enter_contest(seed.head.len() - 1, search.greatest_wins);
                    }
                }
                (id, definition)
            }
        };
        self.set_definition(id, definition);
    }

    /// [Completes](Self::complete) a clause of `relation`.
    fn complete_for(&mut self, clause: &mut Clause, relation: RelationName) {
        self.complete(clause, |translator, node| translator.is_in_loop(node, relation));
    }

    /// Requires the nodes that `clause` reads, and splits off the parts that its joins need as nodes.
    fn complete(
        &mut self,
        clause: &mut Clause,
        is_in_loop: impl Fn(&Translator<'_>, NodeId) -> bool,
    ) {
        for goal in clause.positive.iter_mut().chain(&mut clause.negative) {
            self.require(goal.node);
            if let Some(group) =
                self.searched(goal.node).filter(|it| matches!(it.role, Role::Replaced))
            {
                *goal = group.goal(&goal.args);
                self.require(goal.node);
            }
        }
        let is_looping = |goal: &Goal| is_in_loop(&self.translator, goal.node);
        // A probe is evaluated once, after the loop, and starts from the few values that it is given.
        let is_probe = self.running.is_some();
        // A node of its own would delay the rows of a loop by a round.
        let is_in_lockstep =
            |node| self.translator.group(node).is_some_and(GroupBy::is_in_lockstep);
        let may_take_rounds =
            !clause.positive.iter().any(|it| is_looping(it) && is_in_lockstep(it.node));
        let mut parts = Vec::new();
        if !is_probe && may_take_rounds {
            parts.extend(clause.split_filtered_goals(is_looping));
            parts.extend(
                clause.split_guarded_goals(|it| {
                    is_looping(it) && matches!(it.node, NodeId::Derived(_))
                }),
            );
        }
        parts.extend(clause.split_projections(
            |node| self.translator.stated.is_large(node),
            |node| !may_take_rounds && is_in_loop(&self.translator, node),
        ));
        clause.inline_constants();
        if may_take_rounds {
            parts.extend(clause.split_computed_keys());
        }
        if !is_probe && may_take_rounds {
            parts.extend(clause.split_computed_bounds());
        }
        let spans = &mut self.translator.spans;
        if let Some(&span) = spans.get(&clause.origin) {
            let origins = parts.iter().flat_map(|it| it.definition.clauses()).map(|it| it.origin);
            origins.for_each(|origin| _ = spans.entry(origin).or_insert(span));
        }
        parts.into_iter().for_each(|part| self.add_part(part));
    }

    fn add_part(&mut self, Subquery { id, definition, types }: Subquery) {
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
        if self.add(id, || label, types) {
            self.set_definition(id, definition);
        }
    }

    fn grouping(&mut self, id: NodeId, group_by: &GroupBy) -> Grouping {
        let (origin, keys) = (self.translator.group_origin(id), group_by.keys);
        // Whether a group has a row does not depend on what the row holds.
        let mut input = self.translator.types(group_by.rows);
        if group_by.aggregator == Aggregator::Exists && !group_by.recursive {
            input.truncate(keys);
        }
        let mut rows = match (&group_by.aggregator, self.translator.stated) {
            // A proof needs to know since which round each link has held.
            (Aggregator::Components, StatedFacts::Editable(_)) => {
                self.translator.copy(group_by.rows, origin, input.len())
            }
            _ => self.translator.feed(group_by.rows, origin, input.len()),
        };
        rows.iter_mut()
            .for_each(|it| it.head = compared_first(group_by, std::mem::take(&mut it.head)));
        if let Some(searched) = self.searched(id) {
            rows = searched.feed(rows);
        }
        for clause in &mut rows {
            self.complete_for(clause, group_by.rows);
            if let Aggregator::Min { values: 1 } | Aggregator::Max { values: 1 } =
                group_by.aggregator
            {
                clause.enter_contest(keys, matches!(group_by.aggregator, Aggregator::Max { .. }));
            }
        }
        let domain = group_by.domain.map(|domain| {
            let mut clauses = self.translator.feed(domain, origin, keys);
            clauses.iter_mut().for_each(|it| self.complete_for(it, domain));
            clauses
        });
        let (input, aggregator) =
            (Schema::new(compared_first(group_by, input)), group_by.aggregator.clone());
        Grouping { input, keys, aggregator, rows, domain, origin }
    }
}
