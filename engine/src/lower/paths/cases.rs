//! Joining two clauses that spell out the lesser or the greater of two values case by case.
//!
//! Widest paths are often written as `s < w and c == s or s >= w and c == w`. Neither case is monotone
//! in `s` by itself, but `c == if s < w then s else w` is.

use itertools::Itertools;

use super::unfold::Unfolding;
use crate::lower::Clause;
use crate::{BinaryOp, Expr, LiteralKind, Term, Var};

/// Replaces each such pair among `clauses`, whose heads have the value in this `column`, by one clause.
pub(super) fn join_cases(clauses: &mut Vec<Unfolding>, column: usize) {
    let pair = |clauses: &[Unfolding]| {
        let cases =
            clauses.iter().enumerate().filter_map(|(at, it)| Some((at, Case::of(it, column)?)));
        let cases = cases.collect_vec();
        let mut pairs = cases.iter().cartesian_product(&cases).filter(|(a, b)| a.0 < b.0);
        pairs.find_map(|(a, b)| Some((a.0, b.0, a.1.joined_with(&b.1, column)?)))
    };
    while let Some((first, second, mut clause)) = pair(clauses) {
        let source = Some(clause.positive.remove(0));
        clauses[first] = Unfolding { clause, source, rounds: clauses[first].rounds };
        clauses.remove(second);
    }
}

/// A clause that yields `chosen` if `chosen comparison other`.
struct Case {
    /// With the source as its first goal, and without that condition.
    rest: Clause,
    chosen: Var,
    comparison: BinaryOp,
    other: Var,
}

impl Case {
    fn of(Unfolding { clause, source, .. }: &Unfolding, column: usize) -> Option<Self> {
        let mut rest = clause.clone();
        rest.positive.insert(0, source.clone()?);
        rest.number_variables_by_first_mention();
        let chosen = std::mem::replace(&mut rest.head[column], Term::Wildcard).var()?;
        let (position, (comparison, other)) =
            rest.constraints.iter().enumerate().find_map(|(at, it)| {
                let LiteralKind::Condition(Expr::Binary(op, sides)) = it else { return None };
                match **sides {
                    [Expr::Var(left), Expr::Var(right)] if left == chosen => {
                        Some((at, (*op, right)))
                    }
                    [Expr::Var(left), Expr::Var(right)] if right == chosen => {
                        Some((at, (op.mirrored(), left)))
                    }
                    _ => None,
                }
            })?;
        rest.constraints.remove(position);
        Some(Self { rest, chosen, comparison, other })
    }

    fn joined_with(&self, second: &Self, column: usize) -> Option<Clause> {
        use BinaryOp::*;
        let covers_all = matches!(
            (self.comparison, second.comparison),
            (LessOrEqual, Less | LessOrEqual)
                | (Less, LessOrEqual)
                | (GreaterOrEqual, Greater | GreaterOrEqual)
                | (Greater, GreaterOrEqual)
        );
        let (own, others) = (&self.rest, &second.rest);
        let is_twin = (self.chosen, self.other) == (second.other, second.chosen)
            && own.type_of(self.chosen) == own.type_of(self.other)
            && (&own.head, &own.positive, &own.negative, &own.constraints)
                == (&others.head, &others.positive, &others.negative, &others.constraints);
        (covers_all && is_twin).then(|| {
            let (mut clause, [chosen, other]) =
                (own.clone(), [self.chosen, self.other].map(Expr::Var));
            let condition = Expr::binary(self.comparison, chosen.clone(), other.clone());
            let value = clause.fresh(clause.type_of(self.chosen));
            clause
                .constraints
                .push(LiteralKind::Bind(value, Expr::If([condition, chosen, other].into())));
            clause.head[column] = Term::Var(value);
            clause
        })
    }
}

impl Clause {
    /// Makes clauses equal that differ only in what their variables are called.
    fn number_variables_by_first_mention(&mut self) {
        let order = self.mentions().unique().collect_vec();
        // Numbers that are not in use serve as a halfway house.
        let spare = self.variables.len() as u32..;
        for (&var, number) in order.iter().zip(spare.clone()) {
            self.replace(var, &Term::Var(Var(number)));
        }
        for (position, number) in (0..order.len() as u32).zip(spare) {
            self.replace(Var(number), &Term::Var(Var(position)));
        }
        self.variables = order.iter().map(|var| self.variables[var.index()].clone()).collect();
    }
}
