//! Checking that the numbers which a program states are still those numbers in their columns' types.
//!
//! A rule far away can make a column of whole numbers one of floats, which have fewer digits.

use foldhash::HashMap;
use tidelog_engine::{BinaryOp, Hazards, RelationName, Span, Value};

use super::hir::{Expr, Fact, Head};
use super::infer::{Inference, TypeVar};
use super::library::casts;
use super::lower::{evaluate, translate};
use super::resolve::Statements;
use crate::Diagnostic;
use crate::common::diagnostic::Diagnostics;

pub(super) fn check(statements: &Statements, types: &Inference, report: &mut Diagnostics) {
    let facts = statements.facts.iter().map(|fact| (fact.relation, &fact.args));
    let heads = statements.rules.iter().filter_map(|rule| match &rule.head {
        Head::Atom { relation, args, .. } => Some((*relation, args)),
        _ => None,
    });
    let mut is_refused = false;
    for (relation, args) in facts.chain(heads).filter(|it| statements.inferred.contains(&it.0)) {
        for error in args.iter().filter_map(|arg| rounded(arg, relation, types)) {
            report.add_misreading(error);
            is_refused = true;
        }
    }
    if !is_refused {
        warn_of_merged_facts(&statements.facts, types, report);
    }
}

/// The error for `expr`, in a column of `relation`, if it is a whole number that the column's type rounds.
pub(super) fn rounded(
    expr: &Expr,
    relation: RelationName,
    types: &Inference,
) -> Option<Diagnostic> {
    let (ty, span) = first_number(expr).filter(|&(ty, _)| types.resolve(ty).is_float())?;
    let written = whole_number(expr)?;
    let held = evaluate(&translate(expr, types).ok()?, &mut Hazards::default())?;
    (held.plain_text().parse() != Ok(written)).then(|| {
        let message = format!(
            "{written} would become {held}, since this column of `{relation}` is inferred to be `{}`",
            held.ty()
        );
        let help = format!(
            "cast where the float is needed, as in `(x as f64) * 0.5`, or declare the columns of `{relation}`"
        );
        types.explain(Diagnostic::error(message).at(span), ty).help(help)
    })
}

fn first_number(expr: &Expr) -> Option<(TypeVar, Span)> {
    match expr {
        Expr::Number(_, ty, span) => Some((*ty, *span)),
        Expr::Binary(_, sides, _) => first_number(&sides[0]),
        _ => None,
    }
}

/// The value of a whole number, or of sums, differences and products of such.
fn whole_number(expr: &Expr) -> Option<i128> {
    match expr {
        Expr::Number(digits, ..) => digits.parse().ok(),
        Expr::Binary(op, sides, _) => {
            let (left, right) = (whole_number(&sides[0])?, whole_number(&sides[1])?);
            match op {
                BinaryOp::Add => left.checked_add(right),
                BinaryOp::Subtract => left.checked_sub(right),
                BinaryOp::Multiply => left.checked_mul(right),
                _ => None,
            }
        }
        _ => None,
    }
}

/// A float that is written or declared as one may be rounded, but two facts should not become one unseen.
fn warn_of_merged_facts(facts: &[Fact], types: &Inference, report: &mut Diagnostics) {
    let is_float =
        |arg: &Expr| matches!(arg, Expr::Number(_, ty, _) if types.resolve(*ty).is_float());
    let held = |arg: &Expr| match arg {
        Expr::Number(digits, ty, _) => casts::number(digits, types.resolve(*ty)),
        Expr::Const(value) => Some(value.clone()),
        _ => None,
    };
    let is_written_alike = |(a, b): (&Expr, &Expr)| match (a, b) {
        (Expr::Number(a, ..), Expr::Number(b, ..)) => {
            a.parse::<f64>() == b.parse()
                && a.parse::<i128>().ok().zip(b.parse().ok()).is_none_or(|(a, b)| a == b)
        }
        _ => true,
    };
    let mut seen: HashMap<(RelationName, Vec<Value>), &Fact> = HashMap::default();
    for fact in facts.iter().filter(|fact| fact.args.iter().any(is_float)) {
        let Some(row) = fact.args.iter().map(held).collect() else { continue };
        let first = *seen.entry((fact.relation, row)).or_insert(fact);
        if !first.args.iter().zip(&fact.args).all(is_written_alike) {
            let warning =
                Diagnostic::warning("these two facts are one, once their floats are rounded");
            let help = format!(
                "declare the columns of `{}` with types that hold more digits",
                fact.relation
            );
            report.add(warning.at(fact.span).at(first.span).help(help));
        }
    }
}
