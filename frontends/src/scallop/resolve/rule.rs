//! Rules, facts and queries.

use itertools::Itertools;
use tidelog_engine::{Span, Text, Type, Var};

use super::Resolver;
use super::relations::cannot_define;
use crate::Diagnostic;
use crate::common::hash::StableHash;
use crate::scallop::hir::{
    Arg, Expr, Fact, Formula, Head, Level, Query, Rule, RuleTag, SetId, Subject, Tagging,
};
use crate::scallop::infer::Flow;
use crate::scallop::infer::{TypeSet, TypeVar};
use crate::scallop::syntax::ast::{self, Atom, ExprKind, Name};
use crate::scallop::syntax::label;

impl Resolver<'_> {
    /// A row of values without variables or patterns.
    pub(super) fn fact(
        &mut self,
        name: Name,
        (tag, set, is_alternative_head): (Option<&ast::Expr>, Option<SetId>, bool),
        values: &[ast::Expr],
        span: Span,
    ) -> Option<Fact> {
        self.statement(|resolver| {
            let tags = tag.map_or(&[][..], std::slice::from_ref);
            if let Some(name) = resolver
                .outer
                .scope
                .first_variable(tags)
                .or(resolver.outer.scope.first_variable(values))
            {
                resolver.report.add(resolver.outer.scope.unknown_constant(name));
            }
            let tag = resolver.tag(tag);
            let tagging = (tag.is_some() || set.is_some())
                .then(|| Box::new(Tagging { tag, set, is_alternative_head }));
            resolver.rule.in_head = true;
            let columns = resolver.defined_columns(name, values.len(), span);
            let args = values
                .iter()
                .zip(columns)
                .map(|(value, ty)| resolver.cell(value, ty, Flow::Written).0);
            Some(Fact { relation: name.relation(), args: args.collect(), tagging, span })
        })
    }

    /// The rule for the head at `index` of the item at `span`.
    pub(super) fn rule(
        &mut self,
        index: usize,
        ast::Head { tag, atom, is_alternative }: &ast::Head,
        body: Option<&ast::Formula>,
        span: Span,
    ) -> Option<Rule> {
        self.statement(|resolver| {
            let mut parts: Vec<_> = body.iter().map(|body| resolver.formula(body)).collect();
            let tag = resolver.rule_tag(tag.as_deref(), span);
            let before_head = resolver.rule.variables.mentions.len();
            let head = resolver.head(atom, &mut parts);
            let in_head = &resolver.rule.variables.mentions[before_head..];
            let outer: Vec<Var> = in_head.iter().map(|&(var, _)| var).collect();
            let is_fact = body.is_none() && outer.is_empty();
            let rule = resolver.assemble(head, Formula::And(parts), span);
            let (is_alternative_head, content) = (*is_alternative, rule.content.number(index));
            Some(Rule { outer, tag, is_alternative_head, is_fact, content, ..rule })
        })
    }

    /// `rel name = aggregate`.
    pub(super) fn shorthand(
        &mut self,
        ast::Head { tag, atom, .. }: &ast::Head,
        aggregate: &ast::Aggregate,
        span: Span,
    ) -> Option<Rule> {
        self.statement(|resolver| {
            let mut args = Vec::new();
            let body = resolver.aggregate(aggregate, aggregate.span, |resolver, types| {
                let columns = resolver.defined_columns(atom.name, types.len(), atom.span);
                let results = types.iter().zip(columns).map(|(&ty, column)| {
                    resolver.unify(column, ty, aggregate.operator.span);
                    let result = resolver.unnamed_variable(ty);
                    args.push(Expr::Var(result));
                    Arg { value: Some(Expr::Var(result)), ty }
                });
                results.collect()
            });
            let tag = resolver.rule_tag(tag.as_deref(), span);
            let head = Head::Atom { relation: atom.name.relation(), args, span: atom.span };
            Some(Rule { tag, ..resolver.assemble(head, body, span) })
        })
    }

    fn assemble(&mut self, head: Head, body: Formula, span: Span) -> Rule {
        Rule {
            head,
            outer: Vec::new(),
            body,
            tag: None,
            is_alternative_head: false,
            is_fact: false,
            variables: std::mem::take(&mut self.rule.variables),
            content: StableHash::default().text(self.outer.sources.text(span)),
            span,
        }
    }

    fn head(&mut self, atom: &Atom, cases: &mut Vec<Formula>) -> Head {
        if atom.type_argument.is_some() {
            let builtin = self.builtin_predicate(atom);
            self.report.add(builtin.map_or_else(|error| *error, |_| cannot_define(atom.name)));
        }
        let columns = self.defined_columns(atom.name, atom.args.len(), atom.span);
        self.name_columns(atom);
        let args = atom.args.iter().zip(columns).map(|(arg, ty)| self.head_arg(arg, ty, cases));
        Head::Atom { relation: atom.name.relation(), args: args.collect(), span: atom.span }
    }

    fn head_arg(&mut self, arg: &ast::Expr, ty: TypeVar, cases: &mut Vec<Formula>) -> Expr {
        // A pattern is part of the body, and creates nothing.
        self.rule.in_head = !matches!(arg.kind, ExprKind::Term(..));
        self.column_arg(arg, ty, Flow::Written, cases).value.unwrap_or_else(|| self.expr(arg).0)
    }

    fn rule_tag(&mut self, tag: Option<&ast::Expr>, rule: Span) -> Option<RuleTag> {
        let (tag, span) = self.tag(tag)?;
        Some(RuleTag { tag, span, rule: Text::new(self.outer.sources.text(rule)) })
    }

    /// A tag without variables, as the prompt takes it.
    pub fn typed_tag(&mut self, tag: &ast::Expr) -> Option<(Expr, Span)> {
        self.statement(|resolver| {
            if let Some(name) = resolver.outer.scope.first_variable(std::slice::from_ref(tag)) {
                resolver.report.add(resolver.outer.scope.unknown_constant(name));
            }
            resolver.tag(Some(tag))
        })
    }

    fn tag(&mut self, tag: Option<&ast::Expr>) -> Option<(Expr, Span)> {
        let tag = tag?;
        self.notes.first_tag.get_or_insert((self.position.phase, tag.span));
        let set = TypeSet::NUMBERS.or(TypeSet::of(Type::Bool));
        Some((self.expr_in(tag, set, "a tag").0, tag.span))
    }

    pub fn query(&mut self, query: &ast::Query, span: Span) -> Option<Query> {
        self.statement(|resolver| {
            let (label, subject) = match query {
                ast::Query::Relation(name) => {
                    resolver.name_relation(*name);
                    (name.text.to_string(), Subject::Relation(name.relation()))
                }
                ast::Query::Atom(atom) => {
                    let body = resolver.atom(atom, false, atom.span);
                    let rule =
                        resolver.assemble(Head::MatchingRows(atom.name.relation()), body, span);
                    (label(atom, resolver.outer.sources), Subject::Rule(rule.into()))
                }
                ast::Query::Body(formula) => {
                    let body = resolver.formula(formula);
                    let written = resolver.rule.variables.first_at_level.keys();
                    let outer = written.filter(|key| key.1 == Level(0)).map(|key| key.0).collect();
                    let rule = Rule { outer, ..resolver.assemble(Head::Solutions, body, span) };
                    let label =
                        resolver.outer.sources.text(formula.span).lines().map(str::trim).join(" ");
                    (label, Subject::Rule(rule.into()))
                }
            };
            Some(Query { label, subject, file: None, span })
        })
    }

    /// The arguments of `edge(1, _)` as the prompt takes it, in which a term names an entity.
    pub fn pattern(&mut self, atom: &Atom) -> Option<Vec<Option<Expr>>> {
        self.statement(|resolver| {
            if let Some(name) = resolver.outer.scope.first_variable(&atom.args) {
                let error = resolver.outer.scope.unknown_constant(name);
                resolver.report.add(error.help("`_` matches any value"));
            }
            if atom.type_argument.is_some() {
                resolver.report.add(cannot_define(atom.name));
            }
            let columns = resolver.columns(atom.name, atom.args.len(), atom.span);
            let args = atom.args.iter().zip(columns);
            args.map(|(arg, ty)| resolver.pattern_arg(arg, ty)).collect()
        })
    }

    fn pattern_arg(&mut self, arg: &ast::Expr, ty: TypeVar) -> Option<Option<Expr>> {
        Some(match arg.kind {
            ExprKind::Wildcard => None,
            ExprKind::Term(..) => {
                let constants = |name, ty| self.outer.scope.constant_value(name, ty);
                let entity = self.outer.scope.variants.evaluate(
                    arg,
                    Type::Entity,
                    &constants,
                    &mut Vec::new(),
                );
                let found = self.types.known(Type::Entity, arg.span);
                self.unify(ty, found, arg.span);
                Some(Expr::Const(self.report.ok(entity)?))
            }
            ExprKind::New(..) => {
                let error = Diagnostic::error("an edit cannot create an entity").at(arg.span);
                self.report.add(error.help("state the fact with `rel`, or leave out `new`"));
                None
            }
            _ => Some(self.cell(arg, ty, Flow::Written).0),
        })
    }
}
