//! Turning equalities into joins, keys and constants.

use itertools::Itertools;

use super::Clause;
use crate::{BinaryOp, Expr, LiteralKind, Term, Type, Var};

impl Clause {
    pub(super) fn turn_equalities_into_joins(&mut self) {
        self.bind_equalities();
        self.merge_variables();
        self.positive = std::mem::take(&mut self.positive).into_iter().unique().collect();
    }

    /// Rewrites `a == b` as bindings, which the planner can use as join keys.
    fn bind_equalities(&mut self) {
        for constraint in std::mem::take(&mut self.constraints) {
            let LiteralKind::Condition(Expr::Binary(BinaryOp::Equal, sides)) = &constraint else {
                self.constraints.push(constraint);
                continue;
            };
            let [left, right] = (**sides).clone();
            let (left_type, right_type) = (self.type_of_expr(&left), self.type_of_expr(&right));
            let takes = |ty: Type| ty == Type::Any || left_type == right_type;
            match (left, right) {
                (Expr::Var(var), value) if takes(left_type) => self.bind(var, value),
                (value, Expr::Var(var)) if takes(right_type) => self.bind(var, value),
                (left, right) if !left.vars().is_empty() && !right.vars().is_empty() => {
                    let var = self.fresh(if takes(left_type) { left_type } else { Type::Any });
                    self.bind(var, left);
                    self.bind(var, right);
                }
                _ => self.constraints.push(constraint),
            }
        }
    }

    fn bind(&mut self, var: Var, value: Expr) {
        self.constraints.push(LiteralKind::Bind(var, value));
    }

    /// Replaces each variable that is bound to another variable of its type.
    fn merge_variables(&mut self) {
        self.inline_bindings(|clause, var, value| match *value {
            Expr::Var(other) if clause.type_of(other) == clause.type_of(var) => {
                Some(Term::Var(other))
            }
            _ => None,
        });
    }

    /// Replaces each variable that is bound to a constant, so that goals can select by it.
    pub(super) fn inline_constants(&mut self) {
        self.inline_bindings(|clause, var, value| {
            let Expr::Const(value) = value else { return None };
            let ranges_over = |it: &_| matches!(it, LiteralKind::Range { var: v, .. } if *v == var);
            (!clause.constraints.iter().any(ranges_over)).then(|| Term::Const(value.clone()))
        });
    }

    fn inline_bindings(&mut self, term_for: impl Fn(&Self, Var, &Expr) -> Option<Term>) {
        let mut position = 0;
        while let Some(constraint) = self.constraints.get(position) {
            if let LiteralKind::Bind(var, value) = constraint
                && let Some(term) = term_for(self, *var, value)
            {
                let var = *var;
                self.constraints.remove(position);
                self.replace(var, &term);
                position = 0;
            } else {
                position += 1;
            }
        }
    }

    pub(super) fn replace(&mut self, var: Var, term: &Term) {
        let replace_terms = |terms: &mut [Term]| {
            terms.iter_mut().filter(|it| it.var() == Some(var)).for_each(|it| *it = term.clone());
        };
        let as_expr = |other: Var| match term {
            Term::Var(new) if other == var => Expr::Var(*new),
            Term::Const(value) if other == var => Expr::Const(value.clone()),
            _ => Expr::Var(other),
        };
        let replace_in = |expr: &mut Expr| *expr = expr.substitute(&as_expr);

        replace_terms(&mut self.head);
        for goal in self.positive.iter_mut().chain(&mut self.negative) {
            replace_terms(&mut goal.args);
        }
        for constraint in &mut self.constraints {
            match constraint {
                LiteralKind::Condition(condition) => replace_in(condition),
                LiteralKind::Bind(target, value) => {
                    let value = value.substitute(&as_expr);
                    *constraint = match as_expr(*target) {
                        Expr::Var(target) => LiteralKind::Bind(target, value),
                        fixed => {
                            LiteralKind::Condition(Expr::binary(BinaryOp::Equal, fixed, value))
                        }
                    };
                }
                LiteralKind::Range { var: target, low, high, .. } => {
                    *target = term.var().filter(|_| *target == var).unwrap_or(*target);
                    replace_in(low);
                    replace_in(high);
                }
                LiteralKind::Generate { inputs, outputs, .. } => {
                    inputs.iter_mut().for_each(replace_in);
                    replace_terms(outputs);
                }
                LiteralKind::Atom(_) | LiteralKind::Not(_) | LiteralKind::GroupBy(..) => {}
            }
        }
    }
}
