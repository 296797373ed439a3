//! Writing out the uses of `inline` relations.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use foldhash::HashMap;
use petgraph::algo::kosaraju_scc;
use petgraph::graphmap::DiGraphMap;
use tidelog_engine::Text;

use super::{Conjunction, Normaliser, Rule, Unit};
use crate::common::diagnostic::Checked;
use crate::souffle::schema::Schema;
use crate::souffle::syntax::ast::{Atom, Body, Clause, Expr, ExprKind, Item, Name};
use crate::{Diagnostic, Limits};

/// A relation that could be an ordinary one is written out only if it has no more rules and units than this.
const FEW_RULES: usize = 8;
const FEW_UNITS: usize = 64;
const DEEPEST: usize = 200;

/// The `inline` relations that need not be ordinary ones.
#[derive(Default)]
pub struct Inlines<'a> {
    clauses: HashMap<Text, Vec<(&'a Clause, &'a Atom)>>,
    definitions: RefCell<HashMap<Text, Checked<Rc<Definition>>>>,
    /// How many definitions are being made, one for the other.
    depth: Cell<usize>,
}

pub(super) struct Definition {
    rules: Vec<Rule>,
    /// Whether its rules ground their variables themselves, so that it can be an ordinary relation too.
    pub is_grounded: bool,
    pub is_worth_inlining: bool,
}

impl<'a> Inlines<'a> {
    pub fn of(items: &'a [Item], schema: &Schema) -> Self {
        let plain = schema.relations.values().filter(|it| {
            it.qualifiers.is_inline && !it.qualifiers.is_equivalence && it.keys.is_empty()
        });
        let mut clauses: HashMap<_, Vec<_>> = plain.map(|it| (it.name.text, Vec::new())).collect();
        let mut uses = DiGraphMap::<Text, ()>::new();
        for item in items {
            match item {
                Item::Directive(directive) => _ = clauses.remove(&directive.relation.text),
                Item::Clause(clause) if clause.dominator.is_some() => {
                    clause.heads.iter().for_each(|it| _ = clauses.remove(&it.relation.text))
                }
                Item::Clause(clause) => {
                    for head in &clause.heads {
                        let Some(own) = clauses.get_mut(&head.relation.text) else { continue };
                        own.push((clause, head));
                        let mut note = |used: Text| _ = uses.add_edge(head.relation.text, used, ());
                        clause.body.iter().for_each(|it| for_each_use(it, &mut note));
                        head.args.iter().for_each(|it| for_each_use_in(it, &mut note));
                    }
                }
                _ => {}
            }
        }
        let is_cycle = |it: &Vec<Text>| it.len() > 1 || uses.contains_edge(it[0], it[0]);
        kosaraju_scc(&uses)
            .into_iter()
            .filter(is_cycle)
            .flatten()
            .for_each(|it| _ = clauses.remove(&it));
        Self { clauses, ..Self::default() }
    }

    /// Whether `relation` exists only where it is used, because its callers ground its variables.
    pub fn needs_callers(&self, relation: Name, schema: &Schema, limits: Limits) -> Checked<bool> {
        Ok(self.definition(relation, schema, limits)?.is_some_and(|it| !it.is_grounded))
    }

    pub(super) fn definition(
        &self,
        relation: Name,
        schema: &Schema,
        limits: Limits,
    ) -> Checked<Option<Rc<Definition>>> {
        let Some(clauses) = self.clauses.get(&relation.text) else { return Ok(None) };
        if let Some(known) = self.definitions.borrow().get(&relation.text) {
            return known.clone().map(Some);
        } else if self.depth.get() >= DEEPEST {
            let message =
                format!("`inline` relations use each other more than {DEEPEST} levels deep");
            return Err(Diagnostic::error(message).at(relation.span).into());
        }
        self.depth.update(|it| it + 1);
        let (mut rules, mut is_grounded) = (Vec::new(), true);
        let outcome = clauses.iter().try_for_each(|&(clause, head)| {
            let mut normaliser = Normaliser::new(schema, self, limits, clause.span);
            let own = normaliser.unresolved(clause, head)?;
            is_grounded &= own.iter().all(|rule| normaliser.resolve(&mut rule.clone()).is_ok());
            rules.extend(own);
            Ok(())
        });
        self.depth.update(|it| it - 1);
        // In the caller, a witness of an aggregate could turn into an outer variable, and a counter would count anew.
        let units = || rules.iter().flat_map(|it| &it.body);
        let is_simple = units().all(|it| !matches!(it, Unit::Aggregate(_) | Unit::Counter(_)));
        let is_worth_inlining =
            is_simple && rules.len() <= FEW_RULES && units().count() <= FEW_UNITS;
        let definition =
            outcome.map(|()| Rc::new(Definition { rules, is_grounded, is_worth_inlining }));
        self.definitions.borrow_mut().insert(relation.text, definition.clone());
        definition.map(Some)
    }
}

impl Normaliser<'_> {
    /// The bodies of `definition` with its variables renamed apart, each with its head matched against `atom`.
    pub(super) fn written_out(&mut self, definition: &Definition, atom: &Atom) -> Vec<Conjunction> {
        let columns = &self.schema.relations[&atom.relation.text].columns;
        let body = |rule: &Rule| {
            let (Rule { mut head, mut body, .. }, number) = (rule.clone(), self.next_number());
            let apart = |name: Text| Text::new(&format!("#{number}.{name}"));
            head.args.iter_mut().for_each(|it| it.rename(&apart));
            body.iter_mut().for_each(|it| it.rename(&apart));
            let matched = atom
                .args
                .iter()
                .zip(head.args)
                .zip(columns)
                .filter(|((given, _), _)| !given.is_wildcard());
            body.extend(
                matched
                    .map(|((given, own), column)| Unit::equal(given.clone(), own, Some(column.1))),
            );
            body
        };
        definition.rules.iter().map(body).collect()
    }
}

fn for_each_use(body: &Body, visit: &mut impl FnMut(Text)) {
    match body {
        Body::And(parts) | Body::Or(parts) => parts.iter().for_each(|it| for_each_use(it, visit)),
        Body::Not(inner) => for_each_use(inner, visit),
        Body::Atom(atom) => {
            visit(atom.relation.text);
            atom.args.iter().for_each(|it| for_each_use_in(it, visit));
        }
        Body::Compare(_, sides, _) => sides.iter().for_each(|it| for_each_use_in(it, visit)),
        Body::Test(test) => for_each_use_in(test, visit),
    }
}

fn for_each_use_in(expr: &Expr, visit: &mut impl FnMut(Text)) {
    if let ExprKind::Aggregate(aggregate) = &expr.kind {
        for_each_use(&aggregate.body, visit);
        aggregate.target.iter().for_each(|it| for_each_use_in(it, visit));
    }
    expr.operands().iter().for_each(|it| for_each_use_in(it, visit));
}
