//! Lines typed at the prompt, which are read against the running program and change none of its types.

use std::path::Path;

use itertools::Itertools;
use tidelog_engine::{FactFile, Hazards, Program, RelationName, Span, Value};

use super::hir::{self, AtomKind, Formula, Subject};
use super::incremental::State;
use super::infer::Inference;
use super::lower::{Lowered, Lowering, evaluate, tag_value, translate};
use super::resolve::{Demands, KnownRelations, NewRelations, Outer, Resolver};
use super::syntax::Parser;
use super::syntax::ast::{Atom, Classic, ExprKind};
use super::{Scallop, doubts, files, stated};
use crate::common::context::Declared;
use crate::common::diagnostic::{Checked, Diagnostics};
use crate::common::prompt::PromptLine;
use crate::frontend::QueryReader;
use crate::{Diagnostic, Intent, Lookup, Patterns, Question};

impl QueryReader for Scallop {
    fn patterns(&self, line: &PromptLine<'_>, report: &mut Diagnostics) -> Option<Patterns> {
        let running = Running::at(line)?;
        // What Scallop can read means the same in the classic form, except for a character in quotes.
        let forms = [Form::Scallop, Form::Classic];
        first_reading(&forms, running.usual_form(), report, |form, report| {
            patterns(&running, form, report)
        })
    }

    fn question(&self, line: &PromptLine<'_>, report: &mut Diagnostics) -> Option<Question> {
        let running = Running::at(line)?;
        let forms: &[Form] = match (running.usual_form(), running.parser().is_classic_question()) {
            (Form::Classic, true) => &[Form::Classic],
            (Form::Classic, false) | (Form::Scallop, true) => &[Form::Classic, Form::Scallop],
            (Form::Scallop, false) => &[Form::Scallop, Form::Classic],
        };
        first_reading(forms, forms[0], report, |form, report| question(&running, form, report))
    }

    fn intent(&self, line: &PromptLine<'_>) -> Intent {
        let Some(running) = Running::at(line).filter(|it| it.parser().is_lone_atom()) else {
            return Intent::Query;
        };
        let Ok(((_, atoms), _)) = running.parse(Form::Classic, Parser::typed_atoms) else {
            return Intent::Query;
        };
        let is_open = |atom: &Atom| {
            running.state.scope.first_variable(&atom.args).is_some()
                || atom.args.iter().any(|it| matches!(it.kind, ExprKind::Wildcard))
        };
        let fits = || patterns(&running, Form::Classic, &mut Diagnostics::default()).is_some();
        let asks = || question(&running, Form::Scallop, &mut Diagnostics::default()).is_some();
        match running.usual_form() {
            _ if atoms.iter().any(is_open) => Intent::Query,
            Form::Classic if fits() => Intent::Fact,
            _ if !asks() => Intent::Fact,
            Form::Scallop if fits() => Intent::Unclear,
            _ => Intent::Query,
        }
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

/// How a line is read. It has no keyword that would tell.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Form {
    Scallop,
    Classic,
}

/// What `read` makes of the line in the first of the `forms` in which it has no error. If there is none, the
/// errors are those of the form that is `blamed`.
fn first_reading<T>(
    forms: &[Form],
    blamed: Form,
    report: &mut Diagnostics,
    read: impl Fn(Form, &mut Diagnostics) -> Option<T>,
) -> Option<T> {
    for &form in forms {
        let mut own = Diagnostics::default();
        let value = read(form, &mut own).filter(|_| own.errors() == 0);
        if value.is_some() || form == blamed {
            *report = own;
        }
        if value.is_some() {
            return value;
        }
    }
    None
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

    fn usual_form(&self) -> Form {
        if self.state.has_classic_items() { Form::Classic } else { Form::Scallop }
    }

    fn parse<T>(
        &self,
        form: Form,
        parse: fn(&mut Parser<'a>) -> Checked<T>,
    ) -> Checked<(T, Option<Classic>)> {
        self.parser().whole(|parser| match form {
            Form::Scallop => Ok((parse(parser)?, None)),
            Form::Classic => parser.in_classic_form(parse).map(|(parsed, it)| (parsed, Some(it))),
        })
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

fn patterns(running: &Running<'_>, form: Form, report: &mut Diagnostics) -> Option<Patterns> {
    let ((tags, atoms), _) = report.ok(running.parse(form, Parser::typed_atoms))?;
    let mut resolver = running.resolver(report);
    let tags: Vec<_> = tags.iter().map(|tag| resolver.typed_tag(tag)).collect::<Option<_>>()?;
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
    let tags = report.ok(tags.iter().map(|(tag, span)| tag_value(tag, &types, *span)).collect())?;
    Some(Patterns { relation: atoms.first()?.name.relation(), rows, tags })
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

fn question(running: &Running<'_>, form: Form, report: &mut Diagnostics) -> Option<Question> {
    let (query, classic) = report.ok(running.parse(form, Parser::typed_question))?;
    let mut resolver = running.resolver(report);
    resolver.read_as(classic.as_ref());
    let query = resolver.query(&query, running.line.span)?;
    let words = resolver.take_doubtful_words();
    // Scallop's own queries are full of lower-case variables, so there only the answer can raise a doubt.
    let (warnings, doubts) = match running.usual_form() {
        Form::Classic => doubts::in_program(&words, running.line.program),
        Form::Scallop => (Vec::new(), words.into_iter().map(doubts::about).collect()),
    };
    let types = resolver.finish();
    warnings.into_iter().for_each(|warning| report.add(warning));
    let State { scope, demands, choices, .. } = running.state;
    if let Some((relation, pattern)) =
        plain_lookup(&query.subject, &types, demands, running.line.program)
    {
        return Some(Question {
            doubts,
            ..Question::new(query.label, relation, Lookup::Rows(pattern))
        });
    }
    let (prefixes, declared) = (&mut Default::default(), &running.declared);
    let (recursion, out) = Default::default();
    let (types, choices) = (&types, choices.clone());
    let mut lowering =
        Lowering { scope, types, demands, declared, report, prefixes, recursion, choices, out };
    let query = lowering.query(query, "?")?;
    let Lowered { rules, internal, .. } = lowering.take_output();
    let mut program = running.line.program.clone();
    for new in internal.into_values().filter(|it| declared.get(it.name).is_none()) {
        program.meanings.extend(new.meanings());
        program.relations.insert(new.name, new.relation);
        program.rules.extend(new.rules);
    }
    program.rules.extend(rules);
    report.check(&program);
    let lookup = Lookup::Program(program.into());
    Some(Question { doubts, ..Question::new(query.label, query.relation, lookup) })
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
