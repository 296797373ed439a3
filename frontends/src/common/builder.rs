//! The program under construction, and short ways to spell its rules.

use std::sync::Arc;

use foldhash::HashMap;
use tidelog_engine::{
    Aggregator, Atom, BinaryOp, Column, Expr, Fact, Function, GroupBy, Head, Literal, LiteralKind,
    Program, Relation, RelationName, Span, Term, Type, Value, Var, Visibility,
};

use crate::common::checks::{CheckId, Checks};
use crate::common::hash::StableHash;
use crate::common::names::Prefixes;
use crate::common::translation::Translation;
use crate::common::variables::Variables;
use crate::{Diagnostic, Sources};

pub type Body = Vec<Literal>;

pub struct ProgramBuilder<'a> {
    pub sources: &'a Sources,
    pub program: &'a mut Program,
    pub checks: &'a mut Checks,
    pub captions: &'a mut HashMap<Span, &'static str>,
    pub prefixes: Prefixes,
    /// One stock for all rules, so that a piece of a body fits into any of them.
    pub variables: Variables,
    /// Facts that wait to be added to the program, which takes many at once more quickly.
    facts: Vec<Fact>,
}

/// How many facts may wait.
const FACTS_AT_ONCE: usize = 1024;

impl Drop for ProgramBuilder<'_> {
    fn drop(&mut self) {
        self.program.facts.extend(self.facts.drain(..));
    }
}

/// A relation, with the variables that usually stand in its columns.
#[derive(Clone)]
pub struct Table {
    pub name: RelationName,
    pub columns: Vec<Var>,
}

impl Table {
    pub fn atom(&self, span: Span) -> Literal {
        atom(self.name, terms(&self.columns), span)
    }

    /// The group-by over these rows, by their first `keys` columns.
    pub fn grouped(&self, keys: usize, aggregator: Aggregator) -> GroupBy {
        grouped(self.name, keys, aggregator)
    }
}

impl<'a> ProgramBuilder<'a> {
    /// What is built is added to `translation`.
    pub fn new(sources: &'a Sources, translation: &'a mut Translation) -> Self {
        let annotations = Arc::make_mut(&mut translation.annotations);
        Self {
            sources,
            program: &mut translation.program,
            checks: &mut annotations.checks,
            captions: &mut annotations.captions,
            prefixes: Prefixes::default(),
            variables: Variables::default(),
            facts: Vec::new(),
        }
    }

    pub fn var(&mut self, ty: Type) -> Var {
        self.variables.add(None, ty)
    }

    pub fn named(&mut self, name: &str, ty: Type) -> Var {
        self.variables.add(Some(name.to_owned()), ty)
    }

    pub fn vars(&mut self, types: impl IntoIterator<Item = Type>) -> Vec<Var> {
        types.into_iter().map(|ty| self.var(ty)).collect()
    }

    pub fn type_of(&self, term: &Term) -> Type {
        match term {
            Term::Var(var) => self.variables.ty(*var),
            Term::Const(value) => value.ty(),
            Term::Wildcard => Type::Any,
        }
    }

    /// The columns in which `vars` stand, under their names.
    pub fn columns(&self, vars: &[Var]) -> Vec<Column> {
        let name = |var| self.variables.name(var).map(str::to_owned);
        vars.iter().map(|&var| Column { name: name(var), ty: self.variables.ty(var) }).collect()
    }

    pub fn declare(
        &mut self,
        name: RelationName,
        columns: Vec<Column>,
        visibility: Visibility,
        span: Span,
    ) {
        self.program.relations.insert(name, Relation { columns, visibility, span });
    }

    /// Declares an internal relation, and says whether it is new and so still lacks its rules.
    pub fn internal(&mut self, name: RelationName, types: &[Type], span: Span) -> bool {
        let is_new = !self.program.relations.contains_key(&name);
        if is_new {
            self.declare(
                name,
                types.iter().map(|&ty| ty.into()).collect(),
                Visibility::Internal,
                span,
            );
        }
        is_new
    }

    pub fn table(&mut self, name: RelationName, columns: Vec<Var>, span: Span) -> Table {
        self.declare(name, self.columns(&columns), Visibility::Internal, span);
        Table { name, columns }
    }

    /// An internal relation that holds the solutions of `body`.
    pub fn derived(
        &mut self,
        name: RelationName,
        columns: Vec<Var>,
        body: Body,
        span: Span,
    ) -> Table {
        self.rule(name, exprs(&columns), body, span);
        self.table(name, columns, span)
    }

    pub fn rule(&mut self, relation: RelationName, args: Vec<Expr>, body: Body, span: Span) {
        self.program.rules.push(self.variables.rule(Head { relation, args }, body, span));
    }

    pub fn fact(&mut self, relation: RelationName, row: Vec<Value>, span: Span) {
        self.facts.push(Fact { relation, row, span });
        if self.facts.len() == FACTS_AT_ONCE {
            self.program.facts.extend(self.facts.drain(..));
        }
    }

    /// Raises an error whenever `body` holds.
    pub fn raise(&mut self, check: Expr, detail: Expr, body: Body, span: Span) {
        self.program.rules.push(self.variables.rule(Checks::head(check, detail), body, span));
    }

    /// Registers `error` as part of the statement with this `content`, and raises it if `body` holds.
    pub fn refuse(
        &mut self,
        content: StableHash,
        error: Diagnostic,
        detail: Expr,
        body: Body,
    ) -> CheckId {
        let span = error.span().unwrap_or_default();
        let check = self.checks.add(content.text(&error.message), error);
        self.raise(constant(check), detail, body, span);
        check
    }
}

pub fn constant(value: impl Into<Value>) -> Expr {
    Expr::Const(value.into())
}

/// A number that was written or computed from written ones, and so is no NaN.
pub fn number(number: f64) -> Value {
    Value::F64((number + 0.0).into())
}

pub fn terms(vars: &[Var]) -> Vec<Term> {
    vars.iter().copied().map(Term::Var).collect()
}

pub fn exprs(vars: &[Var]) -> Vec<Expr> {
    vars.iter().copied().map(Expr::Var).collect()
}

pub fn expr_of(term: &Term) -> Expr {
    match term {
        Term::Var(var) => Expr::Var(*var),
        Term::Const(value) => Expr::Const(value.clone()),
        Term::Wildcard => unreachable!("no rule that is written here computes with `_`"),
    }
}

/// `first` and then `rest`.
pub fn joined<T>(first: impl IntoIterator<Item = T>, rest: impl IntoIterator<Item = T>) -> Vec<T> {
    first.into_iter().chain(rest).collect()
}

/// The span for a literal that only keeps the books at `span`, and that proofs should leave out.
pub fn unwritten(span: Span) -> Span {
    Span { end: span.start, ..span }
}

pub fn atom(relation: RelationName, args: Vec<Term>, span: Span) -> Literal {
    Literal { kind: LiteralKind::Atom(Atom { relation, args }), span }
}

pub fn absent(relation: RelationName, args: Vec<Term>, span: Span) -> Literal {
    Literal { kind: LiteralKind::Not(Atom { relation, args }), span }
}

pub fn holds(condition: Expr, span: Span) -> Literal {
    Literal { kind: LiteralKind::Condition(condition), span }
}

pub fn compare(op: BinaryOp, left: impl Into<Expr>, right: impl Into<Expr>, span: Span) -> Literal {
    holds(Expr::binary(op, left.into(), right.into()), span)
}

pub fn bind(var: Var, value: Expr, span: Span) -> Literal {
    Literal { kind: LiteralKind::Bind(var, value), span }
}

pub fn grouped(rows: RelationName, keys: usize, aggregator: Aggregator) -> GroupBy {
    GroupBy { rows, keys, domain: None, aggregator, recursive: false }
}

pub fn group(group_by: GroupBy, output: Vec<Term>, span: Span) -> Literal {
    Literal { kind: LiteralKind::GroupBy(group_by, output), span }
}

/// The plain texts of `parts`, one after the other.
pub fn text(parts: Vec<Expr>) -> Expr {
    let concatenate = Function::new("text", Type::String, |parts, _| {
        Some(parts.iter().map(Value::plain_text).collect::<String>().as_str().into())
    });
    Expr::Call(concatenate, parts)
}
