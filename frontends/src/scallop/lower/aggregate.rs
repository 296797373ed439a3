//! An aggregate becomes one group-by, over a relation of rows and perhaps one of groups.

use itertools::Itertools;
use tidelog_engine::{Expr, GroupBy, LiteralKind, MeaningKind, RelationName, Term, Value, Var};

use super::body::OuterFormula;
use super::goal::{Body, Goal, Need, Vars};
use super::ground::Grounding;
use super::{Statement, Table};
use crate::Diagnostic;
use crate::common::diagnostic::Checked;
use crate::scallop::hir::Aggregate;
use crate::scallop::library::aggregators::Operator;

/// The keys of an aggregate's groups.
pub(super) struct Keys {
    /// The solutions of the `where` formula.
    pub domain: Option<Table>,
    pub implicit: Vec<Var>,
}

impl Keys {
    pub fn all(&self) -> Vec<Var> {
        self.domain
            .iter()
            .flat_map(|domain| &domain.columns)
            .chain(&self.implicit)
            .copied()
            .collect()
    }
}

impl Statement<'_, '_> {
    pub(super) fn aggregate(
        &mut self,
        aggregate: &Aggregate,
        context: OuterFormula,
    ) -> Checked<Body> {
        let domain = self.domain(aggregate, context)?;
        let own: Vars = aggregate.args.iter().chain(&aggregate.bindings).copied().collect();
        let explicit: Vars = domain.iter().flat_map(|it| it.columns.iter().copied()).collect();
        let inner_head = &(context.outer | &own) | &explicit;
        let body = self.body(&aggregate.body, OuterFormula::new(&inner_head))?;
        let conclusion = aggregate.conclusion.as_ref();
        let conclusion =
            conclusion.map(|it| self.body(it, OuterFormula::new(&inner_head))).transpose()?;

        let used = &body.vars() | &conclusion.as_ref().map(Body::vars).unwrap_or_default();
        let implicit = &(&(&used & context.outer) - &own) - &explicit;
        let keys = Keys { domain, implicit: implicit.into_iter().collect() };
        self.warn_of_locals(aggregate, &(&used - &inner_head));
        let results = self.results(aggregate)?;
        let wanted = results.first().and_then(|result| context.value_of(result));
        let is_discrete = aggregate.summary.is_discrete && self.keeps_tags();
        if aggregate.operator == Operator::Exists && wanted == Some(&true.into()) && !is_discrete {
            return self.positive_exists(aggregate, body, &keys);
        }
        self.warn_of_empty_groups(aggregate, &keys, wanted);
        let body = self.rows_body(aggregate, body, &keys);
        let mut goals = match conclusion {
            Some(conclusion) => self.forall(aggregate, body, conclusion, &keys, results),
            None => self.group_by(aggregate, body, &keys, results),
        }?;
        // Beside implicit keys, the group-by knows nothing of the domain, and its rows only of what might hold there.
        let domain = keys.domain.filter(|_| self.keeps_tags() && !keys.implicit.is_empty());
        goals.goals.extend(domain.map(|it| Goal::atom(it.atom(), aggregate.span)));
        Ok(goals)
    }

    fn domain(&mut self, aggregate: &Aggregate, context: OuterFormula) -> Checked<Option<Table>> {
        let Some((listed, formula)) = &aggregate.domain else { return Ok(None) };
        let head = context.outer.iter().chain(listed).copied().collect();
        let body = self.body(formula, OuterFormula::new(&head))?;
        self.solutions("groups", &body.requiring(listed, Need::Domain, aggregate.span)).map(Some)
    }

    /// The relation of the written variables that `body` grounds.
    pub(super) fn solutions(&mut self, role: &'static str, body: &Body) -> Checked<Table> {
        let mut columns = body.in_every_conjunction(|goal| goal.vars.clone());
        columns.retain(|&var| self.is_written(var));
        let conjunctions = self.conjunctions(body, &columns)?;
        for conjunction in &conjunctions {
            columns = &columns & &Grounding::of(conjunction).bound;
        }
        let table = self.table(role, columns.into_iter().collect(), MeaningKind::Relation);
        self.emit_all(&table.head(), conjunctions)?;
        Ok(table)
    }

    fn results(&self, aggregate: &Aggregate) -> Checked<Vec<Term>> {
        let results = aggregate.results.iter().map(|result| {
            Ok(match result.value.as_ref().map(|value| self.expr(value)).transpose()? {
                Some(Expr::Var(var)) => Term::Var(var),
                Some(Expr::Const(value)) => Term::Const(value),
                _ => Term::Wildcard,
            })
        });
        results.collect()
    }

    /// The body that gives the rows. The group-by itself ignores keys outside its domain, so that
    /// is joined in only where the body needs it.
    pub(super) fn rows_body(&mut self, aggregate: &Aggregate, mut body: Body, keys: &Keys) -> Body {
        if let Some(domain) = &keys.domain {
            let matched = body.in_every_conjunction(Goal::matches);
            if !keys.implicit.is_empty()
                || !domain.columns.iter().all(|key| matched.contains(key))
                || body.all_goals().iter().any(|goal| self.bound_columns(goal).is_some())
            {
                let domain = self.possible(domain, aggregate.span);
                body.goals.push(Goal::atom(domain.atom(), aggregate.span));
            }
        }
        let key = if aggregate.conclusion.is_some() { Need::PremiseKey } else { Need::ImplicitKey };
        body.requiring(&keys.implicit, key, aggregate.span)
            .requiring(&aggregate.args, Need::Binding, aggregate.span)
            .requiring(&aggregate.bindings, Need::Binding, aggregate.span)
    }

    fn group_by(
        &mut self,
        aggregate: &Aggregate,
        body: Body,
        keys: &Keys,
        mut results: Vec<Term>,
    ) -> Checked<Body> {
        let Aggregate { operator, summary, args, bindings, span, .. } = aggregate;
        let columns = [&keys.all()[..], args, bindings].concat();
        let rows = self.table("rows", columns, MeaningKind::Rows(summary.clone()));
        self.derive(&rows.head(), &body)?;
        if let Operator::Extreme { args_only: true, .. } = operator {
            results.extend(bindings.iter().map(|_| Term::Wildcard));
        }
        let types = |vars: &[Var]| vars.iter().map(|&var| self.variables.ty(var)).collect_vec();
        let group_by = GroupBy {
            rows: rows.relation,
            keys: keys.all().len(),
            aggregator: operator.aggregator(&types(args), &types(bindings)),
            recursive: matches!(operator, Operator::Extreme { args_only: false, .. }),
            domain: self.groups(*operator, keys)?,
        };
        let output = keys.all().into_iter().map(Term::Var).chain(results).collect();
        Ok(vec![Goal::holds(LiteralKind::GroupBy(group_by, output), *span)].into())
    }

    /// The relation of groups, unless the rows themselves say which there are.
    pub(super) fn groups(
        &mut self,
        operator: Operator,
        keys: &Keys,
    ) -> Checked<Option<RelationName>> {
        Ok(match &keys.domain {
            _ if !keys.implicit.is_empty() => None,
            Some(domain) => Some(domain.relation),
            None if operator.answers_for_empty_groups() => {
                Some(self.solutions("groups", &Body::default())?.relation)
            }
            None => None,
        })
    }

    fn warn_of_locals(&mut self, aggregate: &Aggregate, locals: &Vars) {
        let first = &self.rule.variables.first_at_level;
        for &var in locals {
            let places =
                [aggregate.level, aggregate.outer_level].map(|level| first.get(&(var, level)));
            if let ([Some(&inside), Some(&outside)], Some(name)) =
                (places, self.variables.name(var))
            {
                self.all.report.add(
                    Diagnostic::warning(format!("`{name}` is local to this aggregate"))
                        .label(inside, format!("this `{name}`"))
                        .label(outside, "is not this one")
                        .help(format!(
                            "to group by it, add `where {name}: …`; otherwise rename it"
                        )),
                );
            }
        }
    }

    fn warn_of_empty_groups(&mut self, aggregate: &Aggregate, keys: &Keys, wanted: Option<&Value>) {
        let never = match (aggregate.operator, wanted) {
            (Operator::Exists, Some(Value::Bool(false))) => "this `exists` is never false",
            (Operator::Count, Some(Value::Usize(0))) => "this count is never 0",
            _ => return,
        };
        let Some(key) = keys.implicit.first().and_then(|&key| self.variables.name(key)) else {
            return;
        };
        self.all.report.add(
            Diagnostic::warning(never)
                .at(aggregate.span)
                .note(format!(
                    "`{key}` is an implicit key, so there is a group only where there is a row"
                ))
                .help(format!("name the groups, empty ones included, with `where {key}: …`")),
        );
    }
}
