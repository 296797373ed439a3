//! From a formula to goals.

use tidelog_engine::{Atom, BinaryOp, Expr, LiteralKind, Span, Term, UnaryOp, Value, Var};

use super::goal::{Body, Conjunction, Goal, GoalKind, Vars};
use super::{Statement, translate};
use crate::common::diagnostic::Checked;
use crate::scallop::hir::{self, Arg, AtomKind, Formula};
use crate::scallop::library::predicates::float_eq;

/// What an aggregate must know of the formula around it.
#[derive(Clone, Copy)]
pub(super) struct OuterFormula<'a> {
    /// The variables that play the part of the head.
    pub outer: &'a Vars,
    /// The conjuncts of the form `variable == constant`.
    pub fixed: &'a [(Var, Value)],
}

impl<'a> OuterFormula<'a> {
    pub fn new(outer: &'a Vars) -> Self {
        Self { outer, fixed: &[] }
    }

    /// The value that `term` must have, if one is written.
    pub fn value_of(self, term: &'a Term) -> Option<&'a Value> {
        match term {
            Term::Const(value) => Some(value),
            _ => {
                self.fixed.iter().find(|(var, _)| term.var() == Some(*var)).map(|(_, value)| value)
            }
        }
    }
}

impl Statement<'_, '_> {
    pub(super) fn body(&mut self, formula: &Formula, context: OuterFormula) -> Checked<Body> {
        let mut fixed = context.fixed.to_vec();
        self.find_fixed(formula, &mut fixed);
        self.conjunct(formula, OuterFormula { fixed: &fixed, ..context })
    }

    fn conjunct(&mut self, formula: &Formula, context: OuterFormula) -> Checked<Body> {
        match formula {
            Formula::And(parts) => parts.iter().try_fold(Body::default(), |body, part| {
                let body = body.and(self.conjunct(part, context)?);
                self.check_size(body.goals.len() + body.choices.len()).map(|()| body)
            }),
            Formula::Or(parts) => {
                let branches = parts.iter().map(|part| self.body(part, context));
                Ok(Body { goals: Vec::new(), choices: vec![branches.collect::<Checked<_>>()?] })
            }
            Formula::Atom { source, args, negated, span } => {
                Ok(self.atom(source.clone(), args, *negated, *span, false)?.0.into())
            }
            Formula::Condition(condition, span) => {
                let kind = match self.expr(condition)? {
                    Expr::Binary(BinaryOp::Equal, sides) => GoalKind::Equal(*sides),
                    condition => GoalKind::Holds(LiteralKind::Condition(condition)),
                };
                Ok(vec![Goal::new(kind, *span)].into())
            }
            Formula::Aggregate(aggregate) => self.aggregate(aggregate, context),
        }
    }

    fn find_fixed(&self, formula: &Formula, fixed: &mut Vec<(Var, Value)>) {
        match formula {
            Formula::And(parts) => parts.iter().for_each(|part| self.find_fixed(part, fixed)),
            Formula::Condition(hir::Expr::Binary(BinaryOp::Equal, sides, _), _) => {
                if let [hir::Expr::Var(var), other] | [other, hir::Expr::Var(var)] = &**sides
                    && let Ok(Expr::Const(value)) = self.expr(other)
                {
                    fixed.push((*var, value));
                }
            }
            _ => {}
        }
    }

    pub(super) fn expr(&self, expr: &hir::Expr) -> Checked<Expr> {
        translate(expr, self.all.types)
    }

    /// The goals of an atom, and with `whole_row` an expression for each of its columns.
    pub(super) fn atom(
        &mut self,
        source: AtomKind,
        args: &[Arg],
        negated: bool,
        span: Span,
        whole_row: bool,
    ) -> Checked<(Conjunction, Vec<Expr>)> {
        let (inputs, outputs) = args.split_at(match &source {
            AtomKind::Relation(_) => 0,
            AtomKind::Predicate(predicate) => predicate.inputs.len(),
            AtomKind::Foreign(predicate) => predicate.inputs.len(),
            AtomKind::Range { .. } | AtomKind::FloatEq => 2,
        });
        let inputs = inputs.iter().flat_map(|arg| &arg.value).map(|value| self.expr(value));
        let inputs: Vec<Expr> = inputs.collect::<Checked<_>>()?;
        let is_range = matches!(source, AtomKind::Range { .. });
        let (mut goals, mut terms) = (Vec::new(), Vec::new());
        for arg in outputs {
            let value = arg.value.as_ref().map(|value| self.expr(value)).transpose()?;
            terms.push(match value {
                Some(Expr::Var(var)) => Term::Var(var),
                Some(Expr::Const(value)) if !is_range => Term::Const(value),
                None if !is_range && !whole_row => Term::Wildcard,
                value => {
                    let var = self.variables.add(None, self.all.types.resolve(arg.ty));
                    let argument =
                        |value| GoalKind::Argument { var, value, in_positive_atom: !negated };
                    goals.extend(value.map(|value| Goal::new(argument(value), span)));
                    Term::Var(var)
                }
            });
        }
        let row = inputs.iter().cloned().chain(terms.iter().filter_map(Term::to_expr));
        let row = if whole_row { row.collect() } else { Vec::new() };
        let source = match source {
            AtomKind::Relation(relation) => AtomKind::Relation(self.view(relation, args, span)),
            other => other,
        };
        goals.push(Goal::new(goal_of(source, inputs, terms, negated), span));
        Ok((goals, row))
    }
}

fn goal_of(source: AtomKind, inputs: Vec<Expr>, terms: Vec<Term>, negated: bool) -> GoalKind {
    let literal = match (source, &inputs[..], &terms[..]) {
        (AtomKind::Relation(relation), ..) => LiteralKind::Atom(Atom { relation, args: terms }),
        (AtomKind::Predicate(predicate), ..) => {
            LiteralKind::Generate { generator: predicate.generator(), inputs, outputs: terms }
        }
        (AtomKind::Foreign(predicate), ..) => {
            let (generator, rows) = predicate.generator(inputs);
            LiteralKind::Generate { generator, inputs: vec![rows], outputs: terms }
        }
        (AtomKind::Range { inclusive }, [low, high], &[Term::Var(var)]) => {
            LiteralKind::Range { var, low: low.clone(), high: high.clone(), inclusive }
        }
        (AtomKind::Range { .. }, ..) => unreachable!("a range has two bounds and a variable"),
        (AtomKind::FloatEq, ..) => {
            let near = Expr::Call(float_eq(), inputs);
            let condition = if negated { Expr::unary(UnaryOp::Not, near) } else { near };
            return GoalKind::Holds(LiteralKind::Condition(condition));
        }
    };
    if negated { GoalKind::Absent(literal) } else { GoalKind::Holds(literal) }
}
