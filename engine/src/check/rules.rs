//! The arities, types and groundedness that the planner relies on.

use std::cell::RefCell;
use std::rc::Rc;

use foldhash::HashMap;

use crate::{
    Aggregator, Error, Expr, Fact, FactFile, GroupBy, LiteralKind, Program, Query, RelationName,
    Rule, Span, Term, Type, UnaryOp, Var,
};

type Checked<T = ()> = Result<T, String>;

/// The errors in these parts of `program`.
pub(super) fn check<'a>(
    program: &Program,
    facts: impl IntoIterator<Item = &'a Fact>,
    files: impl IntoIterator<Item = &'a FactFile>,
    queries: impl IntoIterator<Item = &'a Query>,
    rules: impl IntoIterator<Item = &'a Rule>,
) -> Vec<Error> {
    let columns = &Columns { program, looked_up: RefCell::default() };
    let invalid = |result: Checked, span: Span| {
        result.err().map(|reason| Error::Invalid { reason, span: Some(span) })
    };
    let facts = facts.into_iter().filter_map(|fact| {
        let fits = columns.of(fact.relation).and_then(|types| {
            let fits = types.len() == fact.row.len()
                && fact.row.iter().zip(&*types).all(|(value, &ty)| value.fits(ty));
            require(fits, || format!("a fact does not fit the columns of `{}`", fact.relation))
        });
        invalid(fits, fact.span)
    });
    let named = (files.into_iter().map(|file| (file.relation, file.span)))
        .chain(queries.into_iter().map(|query| (query.relation, query.span)))
        .filter_map(|(name, span)| invalid(columns.of(name).map(drop), span));
    let rules = rules.into_iter().filter_map(|rule| {
        let checked = Checker { columns, rule }.check();
        invalid(checked.map_err(|reason| format!("{reason}, in `{rule}`")), rule.span)
    });
    facts.chain(named).chain(rules).collect()
}

fn require(holds: bool, reason: impl FnOnce() -> String) -> Checked {
    if holds { Ok(()) } else { Err(reason()) }
}

/// The column types of relations. The program orders those by name, which is slow to search for every atom.
struct Columns<'a> {
    program: &'a Program,
    looked_up: RefCell<HashMap<RelationName, Rc<[Type]>>>,
}

impl Columns<'_> {
    fn of(&self, name: RelationName) -> Checked<Rc<[Type]>> {
        let mut looked_up = self.looked_up.borrow_mut();
        if let Some(types) = looked_up.get(&name) {
            return Ok(Rc::clone(types));
        }
        let relation =
            self.program.relations.get(&name).ok_or_else(|| format!("`{name}` is undeclared"))?;
        let types = relation.columns.iter().map(|column| column.ty).collect();
        Ok(Rc::clone(looked_up.entry(name).or_insert(types)))
    }
}

struct Checker<'a> {
    columns: &'a Columns<'a>,
    rule: &'a Rule,
}

impl Checker<'_> {
    fn check(&self) -> Checked {
        let head = &self.rule.head;
        let columns = self.columns.of(head.relation)?;
        require(columns.len() == head.args.len(), || "the head has the wrong arity".into())?;
        head.args.iter().zip(&*columns).try_for_each(|(arg, &ty)| self.fits(arg, ty))?;
        self.rule.body.iter().try_for_each(|literal| self.literal(&literal.kind))?;
        self.grounded()
    }

    fn literal(&self, literal: &LiteralKind) -> Checked {
        match literal {
            LiteralKind::Atom(atom) | LiteralKind::Not(atom) => {
                self.terms(&atom.args, &self.columns.of(atom.relation)?)
            }
            LiteralKind::Condition(condition) => self.fits(condition, Type::Bool),
            LiteralKind::Bind(var, value) => self.fits(value, self.var(*var)?),
            LiteralKind::Range { var, low, high, .. } => {
                let ty = self.var(*var)?;
                require(ty.is_integer(), || format!("a range over {ty}"))?;
                self.fits(low, ty).and(self.fits(high, ty))
            }
            LiteralKind::Generate { generator, inputs, outputs } => {
                inputs.iter().try_for_each(|input| self.expr(input).map(drop))?;
                self.terms(outputs, generator.results())
            }
            LiteralKind::GroupBy(group_by, output) => self.terms(output, &self.group_by(group_by)?),
        }
    }

    fn group_by(&self, group_by: &GroupBy) -> Checked<Vec<Type>> {
        let columns = self.columns.of(group_by.rows)?;
        let (keys, row) =
            columns.split_at_checked(group_by.keys).ok_or("more keys than columns")?;
        if let Some(domain) = group_by.domain {
            let matches = *self.columns.of(domain)? == *keys;
            require(matches, || format!("the columns of `{domain}` are not the keys"))?;
        }
        let applies = match group_by.aggregator {
            Aggregator::Sum => row.last().is_some_and(|ty| ty.is_number()),
            Aggregator::Min { values } | Aggregator::Max { values } => values <= row.len(),
            Aggregator::Components => {
                matches!((keys, row, group_by.domain), ([], [a, b], None) if a == b)
            }
            _ => true,
        };
        require(applies, || format!("{} does not apply to these rows", group_by.aggregator))?;
        Ok([keys, &group_by.aggregator.result_types(row)].concat())
    }

    fn terms(&self, terms: &[Term], types: &[Type]) -> Checked {
        require(terms.len() == types.len(), || "a literal has the wrong arity".into())?;
        terms.iter().zip(types).try_for_each(|(term, &ty)| {
            let fits = match term {
                Term::Wildcard => true,
                Term::Var(var) => self.var(*var)? == ty,
                Term::Const(value) => value.fits(ty),
            };
            require(fits, || format!("a term does not fit its column of type {ty}"))
        })
    }

    fn var(&self, var: Var) -> Checked<Type> {
        let variable = self.rule.variables.get(var.index());
        variable.map(|variable| variable.ty).ok_or_else(|| format!("{var:?} is undeclared"))
    }

    fn fits(&self, expr: &Expr, wanted: Type) -> Checked {
        let found = self.expr(expr)?;
        require(wanted == Type::Any || wanted == found, || {
            format!("expected {wanted}, found {found}")
        })
    }

    fn expr(&self, expr: &Expr) -> Checked<Type> {
        let operands: Vec<Type> =
            expr.operands().iter().map(|operand| self.expr(operand)).collect::<Checked<_>>()?;
        let result = match (expr, operands.as_slice()) {
            (Expr::Var(var), _) => Some(self.var(*var)?),
            (Expr::Const(value), _) => Some(value.ty()),
            (Expr::Call(function, _), _) => Some(function.result()),
            (Expr::Unary(UnaryOp::Not, _), [Type::Bool]) => Some(Type::Bool),
            (Expr::Unary(UnaryOp::Negate, _), &[ty]) => ty.is_number().then_some(ty),
            (Expr::Binary(op, _), &[a, b]) if op.is_comparison() => {
                (a == b || a == Type::Any || b == Type::Any).then_some(Type::Bool)
            }
            (Expr::Binary(op, _), &[a, b]) => (a == b
                && if op.is_logical() { a == Type::Bool } else { a.is_number() })
            .then_some(a),
            (Expr::If(_), &[Type::Bool, a, b]) => Some(if a == b { a } else { Type::Any }),
            _ => None,
        };
        result.ok_or_else(|| format!("an operator does not apply to {operands:?}"))
    }

    fn grounded(&self) -> Checked {
        let mut bound = vec![false; self.rule.variables.len()];
        let mut waiting: Vec<&LiteralKind> = self.rule.body.iter().map(|it| &it.kind).collect();
        loop {
            let before = waiting.len();
            waiting.retain(|literal| {
                let ready = literal.needs().iter().all(|var| bound[var.index()]);
                if ready {
                    literal.binds().iter().for_each(|var| bound[var.index()] = true);
                }
                !ready
            });
            if waiting.len() == before {
                break;
            }
        }
        let head = self.rule.head.args.iter().flat_map(Expr::vars);
        let mut needed = waiting.iter().flat_map(|literal| literal.needs()).chain(head);
        match needed.find(|var| !bound[var.index()]) {
            Some(var) => Err(format!("nothing binds `{}`", self.rule.variables[var.index()].name)),
            None => Ok(()),
        }
    }
}
