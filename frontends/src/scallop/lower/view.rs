//! Reading a column of type `Any` with an argument that has a type of its own.

use itertools::Itertools;
use tidelog_engine::{
    Atom, Column, Expr, Head, Literal, LiteralKind, MeaningKind, RelationName, Span, Term, Type,
};

use super::Statement;
use crate::common::hash::StableHash;
use crate::common::variables::Variables;
use crate::scallop::hir::{self, Arg};
use crate::scallop::library::casts::narrow;

impl Statement<'_, '_> {
    /// The rows of `relation` that have the types of `args`, which is usually all of it.
    pub(super) fn view(
        &mut self,
        relation: RelationName,
        args: &[Arg],
        span: Span,
    ) -> RelationName {
        if !self.all.types.has_met_any_column() {
            return relation;
        }
        let declared = self.all.declared.get(relation);
        let Some(declared) = declared.filter(|it| it.types().contains(&Type::Any)) else {
            return relation;
        };
        let stored = declared.types().collect_vec();
        let wanted = args.iter().map(|arg| match &arg.value {
            // Only a number can equal a value of another type.
            Some(hir::Expr::Const(value)) if !value.ty().is_number() => None,
            _ => Some(self.all.types.resolve(arg.ty)),
        });
        let wanted =
            wanted.zip(&stored).map(|(wanted, &stored)| wanted.unwrap_or(stored)).collect_vec();
        if wanted == stored {
            return relation;
        }
        let content = wanted.iter().fold(StableHash::default(), |hash, ty| hash.text(ty.name()));
        let view = self.all.prefixes.namer(relation.as_str(), content).name("typed");
        let columns = wanted.iter().copied().map(Column::from).collect();
        if !self.all.out.internal.contains_key(&view) {
            let mut variables = Variables::default();
            let row = stored.iter().map(|&ty| variables.add(None, ty)).collect_vec();
            let args = row.iter().zip(wanted).map(|(&var, ty)| match variables.ty(var) == ty {
                true => var.into(),
                false => Expr::Call(narrow(ty), vec![var.into()]),
            });
            let head = Head { relation: view, args: args.collect() };
            let kind = LiteralKind::Atom(Atom {
                relation,
                args: row.into_iter().map(Term::Var).collect(),
            });
            let rule = variables.rule(head, vec![Literal { kind, span }], span);
            self.all.declare_shared(view, columns, vec![rule], span);
            self.all.give_meaning(view, MeaningKind::Part);
        }
        view
    }
}
