//! Proving from the form of an expression that it keeps the order of one variable's values.
//!
//! The accepted forms can fail only for extreme values, as when infinities cancel. The search notices a
//! failure and goes back to rounds. Integer products are not accepted, because one that wraps for a poor
//! value would show in the rounds and never in a search, which does not visit poor values.

use crate::lower::Clause;
use crate::{BinaryOp, Expr, Law, Type, UnaryOp, Value, Var};

/// Its methods give `None` where there is no proof.
pub(super) struct Monotonicity<'a> {
    clause: &'a Clause,
    value: Var,
    greatest_wins: bool,
    assumptions: Vec<Expr>,
}

impl<'a> Monotonicity<'a> {
    pub fn new(clause: &'a Clause, value: Var, greatest_wins: bool) -> Self {
        Self { clause, value, greatest_wins, assumptions: Vec::new() }
    }

    /// The conditions on other variables that the proofs so far rest on.
    pub fn assumptions(self) -> Vec<Expr> {
        self.assumptions
    }

    fn is_fixed(&self, expr: &Expr) -> bool {
        !expr.mentions(self.value)
    }

    /// Proves that `expr` does not fall as the value grows.
    pub fn never_falls(&mut self, expr: &Expr) -> Option<()> {
        use BinaryOp::*;
        if self.is_fixed(expr) || *expr == Expr::Var(self.value) {
            return Some(());
        }
        let ty = self.clause.type_of_expr(expr);
        match (expr, expr.operands()) {
            // With values of mixed types, an operation may fail anywhere in the order.
            _ if self.clause.type_of(self.value) == Type::Any => None,
            (Expr::Binary(Add | ExactAdd, _), terms) => self.none_falls(terms),
            (Expr::Binary(Subtract | ExactSubtract, _), [left, right]) if self.is_fixed(right) => {
                self.never_falls(left)
            }
            (Expr::Binary(Multiply, _), [left, right]) if ty.is_float() => {
                let (factor, other) =
                    if self.is_fixed(left) { (left, right) } else { (right, left) };
                self.assume_sign(factor, GreaterOrEqual)?;
                self.never_falls(other)
            }
            (Expr::Binary(Divide, _), [left, right]) => {
                self.assume_sign(right, Greater)?;
                self.never_falls(left)
            }
            (Expr::Call(function, _), args) if function.law() == Some(Law::Increasing) => {
                self.none_falls(args)
            }
            (Expr::If(parts), [condition, branches @ ..])
                if self.is_fixed(condition) || is_least_or_greatest(parts) =>
            {
                self.none_falls(branches)
            }
            _ => None,
        }
    }

    fn none_falls(&mut self, exprs: &[Expr]) -> Option<()> {
        exprs.iter().try_for_each(|it| self.never_falls(it))
    }

    /// Assumes that the fixed `number` compares so with zero.
    fn assume_sign(&mut self, number: &Expr, comparison: BinaryOp) -> Option<()> {
        let zero = match self.clause.type_of_expr(number) {
            _ if !self.is_fixed(number) => None,
            Type::F32 => Value::f32(0.0),
            Type::F64 => Value::f64(0.0),
            ty => Value::integer(ty, 0),
        };
        self.assumptions.push(Expr::binary(comparison, number.clone(), zero?.into()));
        Some(())
    }

    /// Proves that if `test` holds of a value, it holds of every better one.
    pub fn passes_better_values(&mut self, test: &Expr) -> Option<()> {
        self.stays_true(test, self.greatest_wins)
    }

    /// Proves that `test` stays true as the value grows, or else as it falls.
    fn stays_true(&mut self, test: &Expr, grows: bool) -> Option<()> {
        use BinaryOp::*;
        let (low, high) = match (test, test.operands()) {
            _ if self.is_fixed(test) => return Some(()),
            (Expr::Unary(UnaryOp::Not, inner), _) => return self.stays_true(inner, !grows),
            (Expr::Binary(And | Or, _), parts) => {
                return parts.iter().try_for_each(|it| self.stays_true(it, grows));
            }
            (Expr::Binary(Less | LessOrEqual, _), [low, high])
            | (Expr::Binary(Greater | GreaterOrEqual, _), [high, low]) => (low, high),
            _ => return None,
        };
        let (moving, bound) = if grows { (high, low) } else { (low, high) };
        self.is_fixed(bound).then(|| self.never_falls(moving))?
    }
}

/// Whether an `if` chooses between the two things that it compares, as in `if a < b then a else b`.
fn is_least_or_greatest([condition, first, second]: &[Expr; 3]) -> bool {
    use BinaryOp::*;
    let Expr::Binary(Less | LessOrEqual | Greater | GreaterOrEqual, sides) = condition else {
        return false;
    };
    let [left, right] = &**sides;
    (left, right) == (first, second) || (left, right) == (second, first)
}

/// Whether `expr`, which never falls, is `value` with something added or taken away.
pub(super) fn is_strictly_increasing(expr: &Expr, value: Var) -> bool {
    match expr {
        Expr::Binary(BinaryOp::Add | BinaryOp::Subtract, terms) => {
            terms.iter().any(|it| is_strictly_increasing(it, value))
        }
        _ => *expr == Expr::Var(value),
    }
}
