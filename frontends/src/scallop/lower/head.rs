//! What a statement derives.

use tidelog_engine::{Atom, Column, Expr, Head, MeaningKind, RelationName, Span, Term};

use super::Statement;
use super::body::OuterFormula;
use super::demand::{demand_of, in_bound_columns};
use super::expr::translate_all;
use super::goal::{Body, Goal, GoalKind, Need, as_var};
use crate::common::diagnostic::Checked;
use crate::scallop::hir::{self, Formula};

impl Statement<'_, '_> {
    /// Adds all the rules of the statement, and gives the relation of its head.
    pub(super) fn lower(mut self) -> Checked<RelationName> {
        let outer = self.rule.outer.iter().copied().collect();
        let context = OuterFormula::new(&outer);
        match &self.rule.head {
            hir::Head::Atom { relation, args, span } => {
                let head = Head { relation: *relation, args: translate_all(args, self.all.types)? };
                let body = self.body(&self.rule.body, context)?;
                self.user_rule(head, *span, body)?;
                Ok(*relation)
            }
            hir::Head::MatchingRows(relation) => self.matching_rows(*relation, context),
            hir::Head::Solutions => {
                let body = self.body(&self.rule.body, context)?;
                Ok(self.solutions("answer", &body)?.relation)
            }
        }
    }

    fn user_rule(&mut self, head: Head, span: Span, body: Body) -> Checked {
        let vars: Vec<_> = head.args.iter().flat_map(Expr::vars).collect();
        let mut body =
            self.guard(&head, span).and(body).and(self.marks()?).requiring(&vars, Need::Head, span);
        if let Some(hir::RuleTag { tag, span, .. }) = &self.rule.tag {
            body = body.requiring(&self.expr(tag)?.vars(), Need::Tag, *span);
        }
        self.all.recursion.mark_exact(head.relation, &mut body);
        self.derive_and_create(head, span, &body)
    }

    /// The atom that confines a rule of an on-demand relation to what is demanded.
    fn guard(&mut self, head: &Head, span: Span) -> Body {
        let bound = self.all.demands.get(&head.relation).filter(|_| !self.rule.is_fact);
        let Some(bound) = bound else { return Body::default() };
        let relation = demand_of(head.relation);
        let types = self.all.column_types(relation);
        let mut goals = Vec::new();
        let args = in_bound_columns(&head.args, bound).zip(types).map(|(arg, ty)| match arg {
            Expr::Var(var) => Term::Var(*var),
            Expr::Const(value) => Term::Const(value.clone()),
            _ => {
                let (var, value) = (self.variables.add(None, ty), arg.clone());
                goals.push(Goal::new(
                    GoalKind::Argument { var, value, in_positive_atom: true },
                    span,
                ));
                Term::Var(var)
            }
        });
        let atom = Atom { relation, args: args.collect() };
        goals.insert(0, Goal::atom(atom, span));
        goals.into()
    }

    fn matching_rows(
        &mut self,
        queried: RelationName,
        context: OuterFormula,
    ) -> Checked<RelationName> {
        let Formula::And(parts) = &self.rule.body else {
            unreachable!("an atom resolves to a conjunction")
        };
        let [Formula::Atom { source, args, span, .. }, patterns @ ..] = &parts[..] else {
            unreachable!("an atom comes before its patterns")
        };
        let (goals, row) = self.atom(source.clone(), args, false, *span, true)?;
        let mut body = Body::from(goals);
        for pattern in patterns {
            body = body.and(self.body(pattern, context)?);
        }
        let declared = self.all.declared.get(queried);
        let columns = args.iter().zip(&row).enumerate().map(|(at, (arg, value))| {
            let written = as_var(value).and_then(|var| self.column(var).name);
            let name = written.or_else(|| declared?.columns[at].name.clone());
            Column { name, ty: self.all.types.resolve(arg.ty) }
        });
        let (columns, relation) = (columns.collect(), self.name("answer"));
        self.all.declare(relation, columns, self.rule.span);
        self.all.give_meaning(relation, MeaningKind::Relation);
        self.derive(&Head { relation, args: row }, &body)?;
        Ok(relation)
    }
}
