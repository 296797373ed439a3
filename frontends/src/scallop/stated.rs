//! Checking that the numbers which a program states are still those numbers in their columns' types.
//!
//! A rule far away can make a column of whole numbers one of floats, which have fewer digits.

use foldhash::{HashMap, HashSet};
use itertools::Itertools;
use tidelog_engine::{BinaryOp, Hazards, RelationName, Span, Type, Value};

use super::hir::{Expr, Fact, Head};
use super::infer::{Inference, TypeVar};
use super::library::casts;
use super::lower::{evaluate, translate};
use super::resolve::{Resolution, ResolvedChunk};
use crate::Diagnostic;
use crate::common::diagnostic::Diagnostics;

/// By the position of each chunk, the relations in which it states floats that lose digits.
#[derive(Default)]
pub(super) struct Rounding(HashMap<usize, Vec<RelationName>>);

impl Rounding {
    pub fn in_chunk(&self, position: usize) -> impl Iterator<Item = RelationName> {
        self.0.get(&position).into_iter().flatten().copied()
    }
}

/// Reports the misreadings, and adds to the chunks' warnings.
pub(super) fn check(resolution: &mut Resolution, report: &mut Diagnostics) -> Rounding {
    let Resolution { chunks, relations, types, .. } = resolution;
    let inferred = relations.iter().filter(|(_, it)| !it.description.is_declared);
    let with_floats =
        inferred.filter(|(_, it)| it.types.iter().any(|ty| ty.is_float() || *ty == Type::Any));
    let at_risk: HashSet<RelationName> = with_floats.map(|it| it.0).collect();
    let facts = chunks.iter().flat_map(|it| &it.facts).map(|fact| (fact.relation, &fact.args));
    let heads = chunks.iter().flat_map(|it| &it.rules).filter_map(|rule| match &rule.head {
        Head::Atom { relation, args, .. } => Some((*relation, args)),
        _ => None,
    });
    let mut is_refused = false;
    for (relation, args) in facts.chain(heads).filter(|it| at_risk.contains(&it.0)) {
        for error in args.iter().filter_map(|arg| rounded(arg, relation, types)) {
            report.add_misreading(error);
            is_refused = true;
        }
    }
    if is_refused { Rounding::default() } else { warn_of_merged_facts(chunks, types) }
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
/// That can happen only in a relation where some float is not held as it is written.
fn warn_of_merged_facts(chunks: &mut [ResolvedChunk], types: &Inference) -> Rounding {
    let mut rounding = Rounding::default();
    for (position, chunk) in chunks.iter().enumerate() {
        let lossy =
            chunk.facts.iter().filter(|fact| fact.args.iter().any(|arg| loses_digits(arg, types)));
        let relations = lossy.map(|fact| fact.relation).dedup().unique().collect_vec();
        rounding.0.extend((!relations.is_empty()).then_some((position, relations)));
    }
    let at_risk: HashSet<RelationName> = rounding.0.values().flatten().copied().collect();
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
    for ResolvedChunk { facts, notes, .. } in chunks {
        for fact in facts.iter().filter(|fact| at_risk.contains(&fact.relation)) {
            let Some(row) = fact.args.iter().map(held).collect() else { continue };
            let first = *seen.entry((fact.relation, row)).or_insert(fact);
            let has_room = notes.warnings.len() < Diagnostics::MOST_WARNINGS;
            if has_room && !first.args.iter().zip(&fact.args).all(is_written_alike) {
                let warning =
                    Diagnostic::warning("these two facts are one, once their floats are rounded");
                let help = format!(
                    "declare the columns of `{}` with types that hold more digits",
                    fact.relation
                );
                notes.warnings.push(warning.at(fact.span).at(first.span).help(help));
            }
        }
    }
    rounding
}

/// Whether `arg` is a number that its float type cannot tell from one that is written otherwise.
fn loses_digits(arg: &Expr, types: &Inference) -> bool {
    /// Every whole number with fewer digits than this is an `f64`.
    const EXACT_DIGITS: usize = 16;
    let Expr::Number(digits, ty, _) = arg else { return false };
    let is_long_integer = || digits.len() >= EXACT_DIGITS && !digits.contains('.');
    match types.resolve(*ty) {
        Type::F64 => is_long_integer(),
        Type::F32 => {
            let shortest = digits.parse::<f32>().map(|held| held.to_string());
            is_long_integer()
                || shortest.ok().and_then(|it| it.parse().ok()) != digits.parse::<f64>().ok()
        }
        _ => false,
    }
}
