//! A positive `exists`, which is just its body, and `forall`, which looks for counterexamples.

use std::collections::BTreeMap;
use std::rc::Rc;

use foldhash::HashMap;
use tidelog_engine::{
    Aggregator, BinaryOp, Expr, GroupBy, LiteralKind, MeaningKind, RelationName, Summary,
    SummaryKind, Term, Type, UnaryOp, Value, Var,
};

use super::Statement;
use super::aggregate::Keys;
use super::goal::{Body, Conjunction, Goal, GoalKind, Need, Vars};
use super::ground::Grounding;
use crate::common::diagnostic::Checked;
use crate::scallop::hir::Aggregate;

impl Statement<'_, '_> {
    /// Where tags are kept, the rows and the result are relations of their own, since a provenance may cut or cap
    /// each. That takes a body which gives its keys their values, and any other is written out in place.
    pub(super) fn positive_exists(
        &mut self,
        aggregate: &Aggregate,
        body: Body,
        keys: &Keys,
    ) -> Checked<Body> {
        let matched = body.in_every_conjunction(Goal::matches);
        if !self.keeps_tags()
            || !keys.implicit.iter().all(|key| matched.contains(key))
            || body.all_goals().iter().any(|goal| self.bound_columns(goal).is_some())
        {
            return Ok(self.inline_exists(aggregate, body, keys));
        }
        let (mut body, span) = (self.rows_body(aggregate, body, keys), aggregate.span);
        self.all.recursion.mark_exact(RelationName::new(self.owner), &mut body);
        let columns = [&keys.all()[..], &aggregate.bindings].concat();
        let rows = self.table("rows", columns, MeaningKind::Relation);
        self.derive(&rows.head(), &body)?;
        let found = self.table("exists", keys.all(), MeaningKind::Relation);
        self.emit(&found.head(), vec![Goal::atom(rows.atom(), span)])?;
        let premises = keys.domain.iter().chain([&found]);
        Ok(Conjunction::from_iter(premises.map(|it| Goal::atom(it.atom(), span))).into())
    }

    fn inline_exists(&mut self, aggregate: &Aggregate, body: Body, keys: &Keys) -> Body {
        let mut body = body.requiring(&aggregate.bindings, Need::Binding, aggregate.span);
        body.goals.extend(keys.domain.iter().map(|it| Goal::atom(it.atom(), aggregate.span)));
        let locals = &body.vars() - &keys.all().into_iter().collect();
        let apart: HashMap<Var, Var> =
            locals.into_iter().map(|var| (var, self.copy(var))).collect();
        body.rename(&|var| apart.get(&var).copied().unwrap_or(var));
        body
    }

    /// Another variable like `var`. It gains a prime if the name is in use at another level.
    fn copy(&mut self, var: Var) -> Var {
        let levels = self.rule.variables.levels.get(var.index()).copied().unwrap_or(0);
        let prime = if levels > 1 { "'" } else { "" };
        let name = self.variables.name(var).map(|name| format!("{name}{prime}"));
        self.variables.add(name, self.variables.ty(var))
    }

    pub(super) fn forall(
        &mut self,
        aggregate: &Aggregate,
        premise: Body,
        conclusion: Body,
        keys: &Keys,
        results: Vec<Term>,
    ) -> Checked<Body> {
        let span = aggregate.span;
        let has_implicit_keys = !keys.implicit.is_empty();
        let kind =
            if has_implicit_keys { SummaryKind::ExistsInDomain } else { SummaryKind::Exists };
        let summary = MeaningKind::Rows(Summary { kind, ..aggregate.summary });
        let columns = [&keys.all()[..], &aggregate.bindings].concat();
        let failures = self.table("counterexamples", columns, summary);
        let implicit =
            has_implicit_keys.then(|| self.table("groups", keys.all(), MeaningKind::Relation));
        let shared = &conclusion.vars() | &failures.columns.iter().copied().collect();
        for (columns, conjunctions) in self.by_grounded(&premise, &shared)? {
            // The premise may have far more solutions than there are counterexamples, so it is better not kept.
            if let Some(fails) = negated_comparison(&conclusion, &columns) {
                if let Some(groups) = &implicit {
                    self.emit_all(&groups.head(), conjunctions.clone())?;
                }
                let conjunctions = conjunctions
                    .into_iter()
                    .map(|conjunction| [conjunction, vec![Rc::clone(&fails)]].concat());
                self.emit_all(&failures.head(), conjunctions.collect())?;
                continue;
            }
            let given = self.table("premise", columns.clone(), MeaningKind::Part);
            self.emit_all(&given.head(), conjunctions)?;
            let possible = Goal::atom(self.possible(&given, span).atom(), span);
            let given = Goal::atom(given.atom(), span);
            let met = self.table("conclusion", columns, MeaningKind::Relation);
            self.derive(&met.head(), &Body::from(vec![possible]).and(conclusion.clone()))?;
            let unmet = Goal::new(GoalKind::Absent(LiteralKind::Atom(met.atom())), span);
            self.emit(&failures.head(), vec![given.clone(), unmet])?;
            if let Some(groups) = &implicit {
                self.emit(&groups.head(), vec![given])?;
            }
        }
        let group_by = GroupBy {
            rows: failures.relation,
            keys: keys.all().len(),
            domain: self.groups(aggregate.operator, keys)?.or(implicit.map(|it| it.relation)),
            aggregator: Aggregator::Exists,
            recursive: false,
        };
        let (fails, mut goals) = match results[..] {
            [Term::Const(Value::Bool(holds))] => (Term::Const((!holds).into()), Vec::new()),
            [Term::Var(holds)] => {
                let fails = self.variables.add(None, Type::Bool);
                let opposite = LiteralKind::Bind(holds, Expr::unary(UnaryOp::Not, fails.into()));
                (Term::Var(fails), vec![Goal::holds(opposite, span)])
            }
            _ => (Term::Wildcard, Vec::new()),
        };
        let output = keys.all().into_iter().map(Term::Var).chain([fails]).collect();
        goals.insert(0, Goal::holds(LiteralKind::GroupBy(group_by, output), span));
        Ok(goals.into())
    }

    /// The conjunctions of `body`, by which of the `shared` variables they ground.
    fn by_grounded(
        &mut self,
        body: &Body,
        shared: &Vars,
    ) -> Checked<BTreeMap<Vec<Var>, Vec<Conjunction>>> {
        let mut groups: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for conjunction in self.conjunctions(body, shared)? {
            let grounded = shared & &Grounding::of(&conjunction).bound;
            groups.entry(grounded.into_iter().collect()).or_default().push(conjunction);
        }
        Ok(groups)
    }
}

/// The opposite of `conclusion`, if that is one comparison of constants and `grounded` variables.
fn negated_comparison(conclusion: &Body, grounded: &[Var]) -> Option<Rc<Goal>> {
    let ([goal], []) = (&conclusion.goals[..], &conclusion.choices[..]) else { return None };
    let (op, sides) = match &goal.kind {
        GoalKind::Holds(LiteralKind::Condition(Expr::Binary(op, sides))) => (*op, &**sides),
        GoalKind::Equal(sides) => (BinaryOp::Equal, sides),
        _ => return None,
    };
    let opposite = match op {
        BinaryOp::Equal => BinaryOp::NotEqual,
        BinaryOp::NotEqual => BinaryOp::Equal,
        BinaryOp::Less => BinaryOp::GreaterOrEqual,
        BinaryOp::LessOrEqual => BinaryOp::Greater,
        BinaryOp::Greater => BinaryOp::LessOrEqual,
        BinaryOp::GreaterOrEqual => BinaryOp::Less,
        _ => return None,
    };
    // Anything that is computed may fail, and then neither it nor its opposite holds.
    let is_given = |it: &Expr| {
        matches!(it, Expr::Const(_)) || matches!(it, Expr::Var(it) if grounded.contains(it))
    };
    let condition = LiteralKind::Condition(Expr::Binary(opposite, sides.clone().into()));
    sides.iter().all(is_given).then(|| Goal::holds(condition, goal.span))
}
