//! The checks of declarations and uses that only evaluation can make, as rules.

use tidelog_engine::{BinaryOp, Expr, RelationName, Span, Term, Type};

use super::steps::{Object, Steps};
use crate::Diagnostic;
use crate::common::builder::{
    ProgramBuilder, absent, atom, compare, constant, joined, terms, text,
};
use crate::common::checks::DETAIL;
use crate::common::names::shared;
use crate::penrose::relations::declarations;
use crate::penrose::schema::{Schema, Sort};

/// `(name, position, check)`: declarations that may not be the first.
pub fn redeclarations(out: &mut ProgramBuilder, span: Span) -> RelationName {
    let relation = shared("Substance", "redeclarations");
    let types = [Type::String, Type::U64, Type::U64];
    if out.internal(relation, &types, span) {
        let ([name, position, check], first) = (types.map(|ty| out.var(ty)), out.var(Type::U64));
        let body = vec![
            atom(relation, terms(&[name, position, check]), span),
            atom(declarations(), joined(terms(&[name, first]), [Term::Wildcard]), span),
            compare(BinaryOp::Less, first, position, span),
        ];
        out.raise(check.into(), name.into(), body, span);
    }
    relation
}

/// One side of `found <: wanted`.
#[derive(Clone, Copy)]
pub enum Side<'o, 'a> {
    Object(&'o Object<'a>),
    Sort(Sort),
}

impl Side<'_, '_> {
    /// A sort is written in angle brackets, as in `<Item>`, which no object's name can be. That stands in for
    /// an object of the sort, so that one set of rules checks both kinds of side.
    fn value(self) -> Expr {
        match self {
            Self::Object(object) => object.value.clone(),
            Self::Sort(sort) => constant(format!("<{}>", sort.name()).as_str()),
        }
    }
}

/// Leaves it to evaluation to check that both sides exist, and that `found` fits `wanted`.
pub fn defer(
    found: Side,
    wanted: Side,
    schema: &Schema,
    steps: &mut Steps,
    out: &mut ProgramBuilder,
) {
    let span = match (found, wanted) {
        (Side::Object(object), _) | (_, Side::Object(object)) => object.written.span,
        _ => steps.span,
    };
    let content = steps.content.number((span.start - steps.span.start) as usize).text("use");
    let check = out.checks.add(content, Diagnostic::error(DETAIL).at(span));
    let row = vec![found.value(), wanted.value(), steps.position(0), constant(check)];
    steps.derive(uses(schema, out, span), row, out);
}

/// The relation `(found, wanted, position, check)`, with a row for each use that [`defer`] has left to check.
/// The first call adds the rules that check them.
fn uses(schema: &Schema, out: &mut ProgramBuilder, span: Span) -> RelationName {
    let relation = shared("Substance", "uses");
    let types = [Type::String, Type::String, Type::U64, Type::U64];
    if !out.internal(relation, &types, span) {
        return relation;
    }
    let [found, wanted, position, check] = types.map(|ty| out.var(ty));
    let asked = atom(relation, terms(&[found, wanted, position, check]), span);
    let (sides, subtypes) = sides_and_subtypes(schema, out, span);
    let (since, sorts) = (out.var(Type::U64), out.vars([Type::String; 2]));
    let side = |name, since, sort| vec![Term::Var(name), since, sort];
    for name in [found, wanted] {
        let message = |rest| text(vec![constant("`"), name.into(), constant(rest)]);
        let unknown = absent(sides, side(name, Term::Wildcard, Term::Wildcard), span);
        out.raise(check.into(), message("` is not declared"), vec![asked.clone(), unknown], span);
        let declared = atom(sides, side(name, Term::Var(since), Term::Wildcard), span);
        let body = vec![asked.clone(), declared, compare(BinaryOp::Greater, since, position, span)];
        out.raise(check.into(), message("` is used before it is declared"), body, span);
    }
    let typed = |name, sort| atom(sides, side(name, Term::Wildcard, Term::Var(sort)), span);
    let body = vec![
        asked,
        typed(found, sorts[0]),
        typed(wanted, sorts[1]),
        absent(subtypes, terms(&sorts), span),
    ];
    let parts = vec![
        constant("mismatched types: expected `"),
        sorts[1].into(),
        constant("`, found `"),
        sorts[0].into(),
        constant("`"),
    ];
    out.raise(check.into(), text(parts), body, span);
    relation
}

/// Two relations: `(name, position, sort)` for each object and each stand-in for a sort, and the pairs of
/// sorts of which the first fits the second.
fn sides_and_subtypes(
    schema: &Schema,
    out: &mut ProgramBuilder,
    span: Span,
) -> (RelationName, RelationName) {
    let row = out.vars([Type::String, Type::U64, Type::String]);
    let declared = vec![atom(declarations(), terms(&row), span)];
    let sides = out.derived(shared("Substance", "operands"), row, declared, span).name;
    let subtypes = shared("Domain", "subtypes");
    out.internal(subtypes, &[Type::String; 2], span);
    let sorts =
        joined(schema.types.values().map(|ty| Sort::Object(ty.relation)), [Sort::AnyObject]);
    for &sort in &sorts {
        let stand_in = format!("<{}>", sort.name());
        out.fact(sides, vec![stand_in.as_str().into(), 0u64.into(), sort.name().into()], span);
        for wanted in sorts.iter().filter(|&&wanted| schema.fits(sort, wanted)) {
            out.fact(subtypes, vec![sort.name().into(), wanted.name().into()], span);
        }
    }
    (sides, subtypes)
}
