//! Bodies, with negation pushed down to atoms and conditions.

use tidelog_engine::{BinaryOp, Span, Type, UnaryOp};

use super::Resolver;
use crate::Diagnostic;
use crate::scallop::hir::{Arg, AtomKind, Expr, Formula};
use crate::scallop::infer::TypeSet;
use crate::scallop::syntax::ast::{self, ExprKind, FormulaKind, Outcome};

impl Resolver<'_> {
    pub(super) fn formula(&mut self, formula: &ast::Formula) -> Formula {
        self.signed(formula, false)
    }

    /// `formula`, or its opposite if it is `negated`, as on the left of `implies`.
    fn signed(&mut self, formula: &ast::Formula, negated: bool) -> Formula {
        let span = formula.span;
        let (all, any): (fn(_) -> _, fn(_) -> _) =
            if negated { (Formula::Or, Formula::And) } else { (Formula::And, Formula::Or) };
        match &formula.kind {
            FormulaKind::And(parts) => {
                all(parts.iter().map(|it| self.signed(it, negated)).collect())
            }
            FormulaKind::Or(parts) => {
                any(parts.iter().map(|it| self.signed(it, negated)).collect())
            }
            FormulaKind::Implies(sides) => {
                any(vec![self.signed(&sides[0], !negated), self.signed(&sides[1], negated)])
            }
            FormulaKind::Atom { atom, negated: written } => {
                self.atom(atom, negated != *written, span)
            }
            FormulaKind::Condition(condition) => {
                let (condition, _) = self.expr(condition);
                Formula::Condition(if negated { opposite(condition) } else { condition }, span)
            }
            FormulaKind::Range { parts, inclusive } => self.range(parts, *inclusive, negated, span),
            FormulaKind::Case(_) | FormulaKind::Aggregate(..) if negated => {
                self.report.add(
                    Diagnostic::error(
                        "an aggregate or `case` cannot stand on the left of `implies`",
                    )
                    .at(span)
                    .note("outside `forall`, `A implies B` means `(not A) or B`")
                    .help("give it a rule of its own"),
                );
                Formula::And(Vec::new())
            }
            FormulaKind::Case(parts) => self.case_formula(parts, span),
            FormulaKind::Aggregate(aggregate, Outcome::Results(results)) => {
                self.aggregate_into(aggregate, results, span)
            }
            FormulaKind::Aggregate(aggregate, Outcome::Is(wanted)) => {
                self.aggregate(aggregate, span, |_, types| {
                    let is_wanted = |&ty| Arg { value: Some(Expr::Const((*wanted).into())), ty };
                    types.iter().map(is_wanted).collect()
                })
            }
        }
    }

    fn range(
        &mut self,
        parts: &[ast::Expr; 3],
        inclusive: bool,
        negated: bool,
        span: Span,
    ) -> Formula {
        let args = [1, 2, 0].map(|index| {
            let part = &parts[index];
            let (value, ty) = self.expr(part);
            if let Err(error) = self.types.restrict(ty, TypeSet::of(Type::I32), part.span, "`in`") {
                self.report
                    .add(error.help("for another integer type, write `range<u8>(low, high, x)`"));
            }
            Arg { value: Some(value), ty }
        });
        Formula::Atom { source: AtomKind::Range { inclusive }, args: args.into(), negated, span }
    }

    fn case_formula(&mut self, [subject, pattern]: &[ast::Expr; 2], span: Span) -> Formula {
        let (subject, ty) = self.expr(subject);
        let mut parts = Vec::new();
        match &pattern.kind {
            ExprKind::Term(variant, fields) => {
                self.case(Arg { value: Some(subject), ty }, *variant, fields, span, &mut parts);
            }
            _ => {
                let sides = Box::new([subject, self.expr_as(pattern, ty)]);
                let truth = self.types.known(Type::Bool, span);
                parts.push(Formula::Condition(Expr::Binary(BinaryOp::Equal, sides, truth), span));
            }
        }
        Formula::And(parts)
    }
}

fn opposite(condition: Expr) -> Expr {
    match condition {
        Expr::Binary(BinaryOp::Equal, sides, ty) => Expr::Binary(BinaryOp::NotEqual, sides, ty),
        Expr::Binary(BinaryOp::NotEqual, sides, ty) => Expr::Binary(BinaryOp::Equal, sides, ty),
        other => Expr::Unary(UnaryOp::Not, other.into()),
    }
}
