//! Lines typed at the prompt, which are read against the running program and change none of its types.

use std::path::Path;

use itertools::Itertools;
use tidelog_engine::{FactFile, Hazards, Program, RelationName, Span, Value};

use super::hir::{self, AtomKind, Formula, Subject};
use super::incremental::State;
use super::infer::Inference;
use super::lower::{Lowered, Lowering, evaluate, translate};
use super::resolve::{Demands, KnownRelations, NewRelations, Outer, Resolver};
use super::syntax::Parser;
use super::{Scallop, files, stated};
use crate::common::context::Declared;
use crate::common::diagnostic::{Checked, Diagnostics};
use crate::common::prompt::PromptLine;
use crate::frontend::QueryReader;
use crate::{Diagnostic, Lookup, Patterns, Question};

impl QueryReader for Scallop {
    fn patterns(&self, line: &PromptLine<'_>, report: &mut Diagnostics) -> Option<Patterns> {
        patterns(&Running::at(line)?, report)
    }

    fn question(&self, line: &PromptLine<'_>, report: &mut Diagnostics) -> Option<Question> {
        question(&Running::at(line)?, report)
    }

    fn fact_file(
        &self,
        line: &PromptLine<'_>,
        relation: RelationName,
        path: &Path,
    ) -> Checked<FactFile> {
        let columns = line.program.relations[&relation].types().collect_vec();
        files::imported(path, relation, &columns, line.sources, line.span)
    }
}

/// The running program, as a line sees it: all its relations count as declared.
struct Running<'a> {
    line: &'a PromptLine<'a>,
    state: &'a State,
    declared: Declared,
    none_known: KnownRelations,
}

impl<'a> Running<'a> {
    fn at(line: &'a PromptLine<'a>) -> Option<Self> {
        let declared = Declared::default().with(line.program);
        Some(Self { line, state: line.own?.memory()?, declared, none_known: Default::default() })
    }

    fn parser(&self) -> Parser<'a> {
        let PromptLine { sources, span, .. } = *self.line;
        Parser::new(sources.text(span), span).within(sources.limits()).beside(&self.declared)
    }

    fn resolver<'r>(&'r self, report: &'r mut Diagnostics) -> Resolver<'r> {
        let outer = Outer {
            sources: self.line.sources,
            scope: &self.state.scope,
            functions: self.line.functions,
            declared: &self.declared,
            known: &self.none_known,
            new_relations: NewRelations::Refused,
        };
        Resolver::new(outer, report)
    }
}

fn patterns(running: &Running<'_>, report: &mut Diagnostics) -> Option<Patterns> {
    let parser = running.parser();
    let atoms =
        report.ok(parser.whole(|it| it.expanded(Parser::atom, |limits, _| limits.statements())))?;
    let mut resolver = running.resolver(report);
    let patterns: Vec<_> =
        atoms.iter().map(|atom| resolver.pattern(atom)).collect::<Option<_>>()?;
    let types = resolver.finish();
    if running.line.own?.inferred.contains(&atoms.first()?.name.relation()) {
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

fn question(running: &Running<'_>, report: &mut Diagnostics) -> Option<Question> {
    let query = report.ok(running.parser().whole(Parser::question))?;
    let mut resolver = running.resolver(report);
    let query = resolver.query(&query, running.line.span)?;
    let types = resolver.finish();
    let State { scope, demands, .. } = running.state;
    if let Some((relation, pattern)) =
        plain_lookup(&query.subject, &types, demands, running.line.program)
    {
        let lookup = Lookup::Rows(pattern);
        return Some(Question { label: query.label, relation, lookup, warnings: Vec::new() });
    }
    let (prefixes, declared) = (&mut Default::default(), &running.declared);
    let (recursion, out) = Default::default();
    let mut lowering =
        Lowering { scope, types: &types, demands, declared, report, prefixes, recursion, out };
    let query = lowering.query(query, "?")?;
    let Lowered { rules, internal, .. } = lowering.take_output();
    let mut program = running.line.program.clone();
    for new in internal.into_values().filter(|it| declared.get(it.name).is_none()) {
        program.relations.insert(new.name, new.relation);
        program.rules.extend(new.rules);
    }
    program.rules.extend(rules);
    report.check(&program);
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
