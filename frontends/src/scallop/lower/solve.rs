//! Solving a tree of `+` and `-` for one of its leaves.

use tidelog_engine::{BinaryOp, Expr, Var};

/// Whether only `+` and `-` lie between the root of `expr` and `var`.
pub(super) fn solvable(expr: &Expr, var: Var) -> bool {
    match expr {
        Expr::Var(leaf) => *leaf == var,
        Expr::Binary(BinaryOp::Add | BinaryOp::Subtract, sides) => {
            sides.iter().any(|side| solvable(side, var))
        }
        _ => false,
    }
}

/// The value of `var` for which `expr`, which is [`solvable`], equals `target`.
pub(super) fn solve(mut expr: &Expr, var: Var, mut target: Expr) -> Expr {
    while let Expr::Binary(op, sides) = expr {
        let on_left = solvable(&sides[0], var);
        let known = exact(&sides[usize::from(on_left)]);
        target = match (op, on_left) {
            (BinaryOp::Add, _) => Expr::binary(BinaryOp::ExactSubtract, target, known),
            (_, true) => Expr::binary(BinaryOp::ExactAdd, target, known),
            (_, false) => Expr::binary(BinaryOp::ExactSubtract, known, target),
        };
        expr = &sides[usize::from(!on_left)];
    }
    target
}

/// `expr`, failing wherever it would saturate.
pub(super) fn exact(expr: &Expr) -> Expr {
    match expr {
        Expr::Var(_) | Expr::Const(_) => expr.clone(),
        Expr::Unary(op, operand) => Expr::unary(*op, exact(operand)),
        Expr::Binary(op, sides) => {
            let op = match op {
                BinaryOp::Add => BinaryOp::ExactAdd,
                BinaryOp::Subtract => BinaryOp::ExactSubtract,
                other => *other,
            };
            Expr::binary(op, exact(&sides[0]), exact(&sides[1]))
        }
        Expr::If(parts) => Expr::If(parts.each_ref().map(exact).into()),
        Expr::Call(function, args) => {
            Expr::Call(function.clone(), args.iter().map(exact).collect())
        }
    }
}
