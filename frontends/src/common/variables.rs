//! The variables of one statement, from which each of its rules takes those that it uses.

use std::cell::RefCell;

use indexmap::IndexSet;
use tidelog_engine::{Expr, Head, Literal, LiteralKind, Rule, Span, Term, Type, Var, Variable};

/// What the [`Var`]s of a statement stand for. One that the user did not write has no name.
#[derive(Default)]
pub(crate) struct Variables(Vec<(Option<String>, Type)>);

impl Variables {
    pub fn add(&mut self, name: Option<String>, ty: Type) -> Var {
        self.0.push((name, ty));
        Var(self.0.len() as u32 - 1)
    }

    pub fn name(&self, var: Var) -> Option<&str> {
        self.0[var.index()].0.as_deref()
    }

    pub fn ty(&self, var: Var) -> Type {
        self.0[var.index()].1
    }

    /// A rule with its variables numbered afresh, so that equal rules are equal wherever they stand.
    pub fn rule(&self, mut head: Head, mut body: Vec<Literal>, span: Span) -> Rule {
        let used = RefCell::new(IndexSet::<Var, foldhash::fast::RandomState>::default());
        let renumber = |var| Var(used.borrow_mut().insert_full(var).0 as u32);
        body.iter_mut().for_each(|literal| rename_literal(&mut literal.kind, &renumber));
        head.args.iter_mut().for_each(|arg| rename_expr(arg, &renumber));
        let mut unnamed = 0;
        let variables = used.take().into_iter().map(|var| {
            let name = self.name(var).map(str::to_owned).unwrap_or_else(|| {
                unnamed += 1;
                format!("_{unnamed}")
            });
            Variable { name, ty: self.ty(var) }
        });
        Rule { head, body, variables: variables.collect(), span }
    }
}

pub(crate) fn rename_literal(literal: &mut LiteralKind, rename: &impl Fn(Var) -> Var) {
    match literal {
        LiteralKind::Atom(atom) | LiteralKind::Not(atom) => rename_terms(&mut atom.args, rename),
        LiteralKind::Condition(condition) => rename_expr(condition, rename),
        LiteralKind::Bind(var, value) => {
            *var = rename(*var);
            rename_expr(value, rename);
        }
        LiteralKind::Range { var, low, high, .. } => {
            *var = rename(*var);
            rename_expr(low, rename);
            rename_expr(high, rename);
        }
        LiteralKind::Generate { inputs, outputs, .. } => {
            inputs.iter_mut().for_each(|input| rename_expr(input, rename));
            rename_terms(outputs, rename);
        }
        LiteralKind::GroupBy(_, output) => rename_terms(output, rename),
    }
}

pub(crate) fn rename_expr(expr: &mut Expr, rename: &impl Fn(Var) -> Var) {
    *expr = expr.substitute(&|var| rename(var).into());
}

fn rename_terms(terms: &mut [Term], rename: &impl Fn(Var) -> Var) {
    for term in terms {
        if let Term::Var(var) = term {
            *var = rename(*var);
        }
    }
}
