//! Lines typed at the prompt, which are read against the running program and change none of its types.

use itertools::Itertools;
use tidelog_engine::{Hazards, Program, RelationName, Span, Value};

use super::hir::{self, AtomKind, Formula, Subject};
use super::infer::Inference;
use super::lower::{Lowering, evaluate, translate};
use super::resolve::{Demands, NewRelations, Resolver};
use super::stated;
use super::syntax::Parser;
use crate::common::diagnostic::{Checked, Diagnostics};
use crate::compile::check;
use crate::{Compiled, Diagnostic, Lookup, Patterns, Question, Sources};

fn parser<'a>(compiled: &Compiled, sources: &'a Sources, span: Span) -> Parser<'a> {
    Parser::new(sources.text(span), span).within(sources.limits()).beside(&compiled.program)
}

fn resolver<'a>(
    compiled: &'a Compiled,
    sources: &'a Sources,
    report: &'a mut Diagnostics,
) -> Resolver<'a> {
    Resolver::new(
        sources,
        &compiled.scallop.scope,
        &compiled.program,
        NewRelations::Refused,
        report,
    )
}

pub(crate) fn patterns(
    compiled: &Compiled,
    sources: &Sources,
    span: Span,
    report: &mut Diagnostics,
) -> Option<Patterns> {
    let parser = parser(compiled, sources, span);
    let atoms =
        report.ok(parser.whole(|it| it.expanded(Parser::atom, |limits, _| limits.statements())))?;
    let mut resolver = resolver(compiled, sources, report);
    let patterns: Vec<_> =
        atoms.iter().map(|atom| resolver.pattern(atom)).collect::<Option<_>>()?;
    let types = resolver.finish();
    if compiled.has_inferred_types(atoms.first()?.name.relation()) {
        for (args, atom) in patterns.iter().zip(&atoms) {
            let relation = atom.name.relation();
            let rounded =
                args.iter().flatten().find_map(|it| stated::rounded(it, relation, &types));
            report.ok(rounded.map_or(Ok(()), |error| Err(error.into())))?;
        }
    }
    let rows = patterns.iter().zip(&atoms).map(|(args, atom)| {
        let row = args.iter().zip(&atom.args).map(|(arg, written)| {
            arg.as_ref().map(|arg| exact_value(arg, &types, written.span)).transpose()
        });
        row.collect()
    });
    let rows = report.ok(rows.collect())?;
    Some(Patterns { relation: atoms.first()?.name.relation(), rows })
}

/// The value of `expr`. An edit to a row other than the one that was meant is worse than none, so
/// what only draws a warning in a program is an error here.
fn exact_value(expr: &hir::Expr, types: &Inference, span: Span) -> Checked<Value> {
    let mut hazards = Hazards::default();
    match (evaluate(&translate(expr, types)?, &mut hazards), hazards.iter().next()) {
        (Some(value), None) => Ok(value),
        _ if let Some(limit) = hazards.passed() => Err(Diagnostic::gave_up(limit, span).into()),
        (None, None) => Err(Diagnostic::error("this expression fails").at(span).into()),
        (_, Some(hazard)) => {
            Err(Diagnostic::error(Diagnostic::hazard(hazard, "expression", span).message)
                .at(span)
                .into())
        }
    }
}

pub(crate) fn question(
    compiled: &Compiled,
    sources: &Sources,
    span: Span,
    report: &mut Diagnostics,
) -> Option<Question> {
    let query = report.ok(parser(compiled, sources, span).whole(Parser::question))?;
    let mut resolver = resolver(compiled, sources, report);
    let query = resolver.query(&query, span)?;
    let types = resolver.finish();
    let super::Environment { scope, demands, .. } = &*compiled.scallop;
    if let Some((relation, pattern)) =
        plain_lookup(&query.subject, &types, demands, &compiled.program)
    {
        let lookup = Lookup::Rows(pattern);
        return Some(Question { label: query.label, relation, lookup, warnings: Vec::new() });
    }
    let mut program = Program::clone(&compiled.program);
    let (prefixes, recursion) = Default::default();
    let mut lowering = Lowering {
        scope,
        types: &types,
        demands,
        report,
        program: &mut program,
        prefixes,
        recursion,
    };
    let query = lowering.query(query, "?")?;
    lowering.create_parsed_entities();
    check(&program, report);
    let lookup = Lookup::Program(program.into());
    Some(Question { label: query.label, relation: query.relation, lookup, warnings: Vec::new() })
}

/// The relation and pattern of a query that needs no rule: it demands nothing, and its arguments are
/// values, wildcards and distinct variables.
fn plain_lookup(
    subject: &Subject,
    types: &Inference,
    demands: &Demands,
    program: &Program,
) -> Option<(RelationName, Vec<Option<Value>>)> {
    let rule = match subject {
        Subject::Relation(relation) => return Some((*relation, Vec::new())),
        Subject::Rule(rule) => rule,
    };
    let (hir::Head::MatchingRows(_), Formula::And(parts)) = (&rule.head, &rule.body) else {
        return None;
    };
    let [Formula::Atom { source: AtomKind::Relation(relation), args, .. }] = &parts[..] else {
        return None;
    };
    if demands.contains_key(relation) || !rule.variables.mentions.iter().map(|it| it.0).all_unique()
    {
        return None;
    }
    let mut columns = args.iter().zip(program.relations.get(relation)?.types());
    if columns.any(|(arg, ty)| ty != types.resolve(arg.ty) && types.resolve(arg.ty).is_number()) {
        // A number in an `Any` column matches by value, whatever its type there.
        return None;
    }
    let pattern = args.iter().map(|arg| match &arg.value {
        None | Some(hir::Expr::Var(_)) => Some(None),
        Some(value @ (hir::Expr::Const(_) | hir::Expr::Number(..))) => {
            exact_value(value, types, rule.span).ok().map(Some)
        }
        Some(_) => None,
    });
    Some((*relation, pattern.collect::<Option<_>>()?))
}
