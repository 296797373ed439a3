//! Aggregates: their shapes and types.

use tidelog_engine::{Span, Var};

use super::Resolver;
use crate::Diagnostic;
use crate::common::diagnostic::{Checked, counted};
use crate::scallop::hir::{Aggregate, Arg, Formula, Level};
use crate::scallop::infer::TypeVar;
use crate::scallop::library::aggregators::{AGGREGATORS, Aggregator, Arity, Operator};
use crate::scallop::syntax::ast::{self, FormulaKind, Name};

impl Resolver<'_> {
    /// `results := aggregate`.
    pub(super) fn aggregate_into(
        &mut self,
        aggregate: &ast::Aggregate,
        results: &[ast::Expr],
        span: Span,
    ) -> Formula {
        self.aggregate(aggregate, span, |resolver, types| {
            if results.len() != types.len() {
                resolver.report.add(wrong_results(aggregate, results, types.len()));
                return Vec::new();
            }
            let matched = results.iter().zip(types);
            matched.map(|(result, &ty)| resolver.arg(result, ty, &mut Vec::new())).collect()
        })
    }

    /// An aggregate whose results are matched against what `results` makes of their types.
    pub(super) fn aggregate(
        &mut self,
        aggregate: &ast::Aggregate,
        span: Span,
        results: impl FnOnce(&mut Self, &[TypeVar]) -> Vec<Arg>,
    ) -> Formula {
        let Some((aggregator, operator)) = self.report.ok(shape(aggregate)) else {
            return Formula::And(Vec::new());
        };
        let domain = aggregate.domain.as_ref().map(|(listed, domain)| {
            let domain = self.formula(domain);
            (self.listed(listed).0, domain)
        });
        self.rule.levels += 1;
        let level = Level(self.rule.levels);
        let outer_level = std::mem::replace(&mut self.rule.level, level);
        let (body, conclusion) = match &aggregate.body.kind {
            FormulaKind::Implies(sides) if operator == Operator::Forall => {
                (self.formula(&sides[0]), Some(self.formula(&sides[1])))
            }
            _ => (self.formula(&aggregate.body), None),
        };
        let (args, arg_types) = self.listed(&aggregate.args);
        let (bindings, binding_types) = self.listed(&aggregate.bindings);
        self.rule.level = outer_level;
        if let (Arity::One(set), &[ty]) = (aggregator.bindings, &binding_types[..]) {
            self.restrict(ty, set, aggregate.bindings[0].span, &format!("`{}`", aggregator.name));
        }
        let known = |ty| self.types.known(ty, aggregate.operator.span);
        let types = operator.results(&arg_types, &binding_types, known);
        let results = results(self, &types);
        Formula::Aggregate(Box::new(Aggregate {
            operator,
            summary: aggregator.summary(operator, aggregate),
            results,
            args,
            bindings,
            body,
            conclusion,
            domain,
            level,
            outer_level,
            span,
        }))
    }

    fn listed(&mut self, names: &[Name]) -> (Vec<Var>, Vec<TypeVar>) {
        let variables = names.iter().map(|&name| {
            if self.outer.scope.constant(name.text).is_some() {
                let message = format!("`{}` is a constant, but a variable is needed", name.text);
                self.report.add(Diagnostic::error(message).at(name.span));
            }
            self.variable(name)
        });
        variables.unzip()
    }
}

fn shape(aggregate: &ast::Aggregate) -> Checked<(&'static Aggregator, Operator)> {
    let name = aggregate.operator;
    let Some(aggregator) = AGGREGATORS.iter().find(|it| it.name == name.as_str()) else {
        return Err(unknown_aggregator(name).into());
    };
    let operator = aggregator.configure(&aggregate.parameters)?;
    check_count(name, aggregator.args, &aggregate.args, "[…]")?;
    check_count(name, aggregator.bindings, &aggregate.bindings, "(…: body)")?;
    if operator == Operator::Forall && !matches!(aggregate.body.kind, FormulaKind::Implies(_)) {
        return Err(Diagnostic::error("the body of `forall` must be `A implies B`")
            .at(aggregate.body.span)
            .note("the left side says which values to look at")
            .into());
    }
    Ok((aggregator, operator))
}

fn unknown_aggregator(name: Name) -> Diagnostic {
    let error = Diagnostic::error(format!("unknown aggregator `{}`", name.text)).at(name.span);
    match name.as_str() {
        "uniform" | "categorical" => {
            Diagnostic::error(format!("`{}` samples at random, and is not supported", name.text))
                .at(name.span)
        }
        "mean" | "average" => error.help("did you mean `avg`?"),
        "product" => error.help("did you mean `prod`?"),
        name => error.suggest(name, AGGREGATORS.iter().map(|aggregator| aggregator.name)),
    }
}

fn check_count(operator: Name, arity: Arity, given: &[Name], place: &str) -> Checked {
    let takes = match (arity, given.len()) {
        (Arity::None, 1..) => "no variable",
        (Arity::One(_), 0 | 2..) => "exactly one variable",
        (Arity::Some, 0) => "at least one variable",
        _ => return Ok(()),
    };
    let name = operator.text;
    let error = Diagnostic::error(format!("`{name}` takes {takes} in `{name}{place}`"))
        .at(given.last().unwrap_or(&operator).span);
    Err(Box::new(match arity {
        Arity::One(_) if !given.is_empty() => error.help(format!(
            "variables that tell rows apart go in brackets: `{name}[key](value: …)`"
        )),
        _ => error,
    }))
}

fn wrong_results(aggregate: &ast::Aggregate, results: &[ast::Expr], gives: usize) -> Diagnostic {
    let name = aggregate.operator;
    let message = format!(
        "this `{}` gives {}, but is assigned to {}",
        name.text,
        counted(gives, "result"),
        results.len()
    );
    let span = results.iter().map(|result| result.span).reduce(Span::to).unwrap_or(name.span);
    let error = Diagnostic::error(message).at(span);
    if gives > results.len() {
        error.help("list them all in parentheses, with `_` for any that is not needed")
    } else {
        error
    }
}
