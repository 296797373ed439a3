//! Expressions, once their types are decided.

use tidelog_engine::{Expr, Hazards, Span, Type, Value};

use crate::Diagnostic;
use crate::common::diagnostic::Checked;
use crate::scallop::hir;
use crate::scallop::infer::{Inference, TypeVar};
use crate::scallop::library::entities::typed_number;
use crate::scallop::library::{casts, operators};

pub fn translate(expr: &hir::Expr, types: &Inference) -> Checked<Expr> {
    let inner = |expr| translate(expr, types);
    Ok(match expr {
        hir::Expr::Var(var) => Expr::Var(*var),
        hir::Expr::Const(value) => Expr::Const(value.clone()),
        hir::Expr::Number(digits, ty, span) => number(digits, *ty, *span, types)?,
        hir::Expr::Unary(op, operand) => Expr::unary(*op, inner(operand)?),
        hir::Expr::Binary(op, sides, ty) => {
            operators::binary(*op, inner(&sides[0])?, inner(&sides[1])?, types.resolve(*ty))
        }
        hir::Expr::If(parts) => {
            Expr::If(Box::new([inner(&parts[0])?, inner(&parts[1])?, inner(&parts[2])?]))
        }
        hir::Expr::Cast { operand, from, to, span } => {
            cast(inner(operand)?, *from, *to, *span, types)?
        }
        hir::Expr::Builtin(builtin, args, ty) => {
            Expr::Call(builtin.function(types.resolve(*ty)), translate_all(args, types)?)
        }
        hir::Expr::Foreign(function, args, ty) => {
            Expr::Call(function.function(types.resolve(*ty)), translate_all(args, types)?)
        }
        hir::Expr::Call(function, args) => {
            Expr::Call(function.clone(), translate_all(args, types)?)
        }
    })
}

pub(super) fn translate_all(exprs: &[hir::Expr], types: &Inference) -> Checked<Vec<Expr>> {
    let mut translated = Vec::with_capacity(exprs.len());
    for expr in exprs {
        translated.push(translate(expr, types)?);
    }
    Ok(translated)
}

/// The value of an expression that has no variables, unless it fails.
pub fn evaluate(expr: &Expr, hazards: &mut Hazards) -> Option<Value> {
    expr.evaluate(&|_| unreachable!("the resolver refuses a variable here"), hazards)
}

fn number(digits: &str, ty: TypeVar, span: Span, types: &Inference) -> Checked<Expr> {
    match typed_number(digits, types.resolve(ty), span) {
        Ok(value) => Ok(value.into()),
        Err(error) if types.is_open(ty) => Err(error
            .help("a number is an `i32` or `f32` unless a `type` or a typed `const` says otherwise")
            .into()),
        Err(error) => Err(types.explain(*error, ty).into()),
    }
}

fn cast(operand: Expr, from: TypeVar, to: Type, span: Span, types: &Inference) -> Checked<Expr> {
    let given = types.resolve(from);
    match casts::cast(given, to) {
        _ if given == to => Ok(operand),
        Some(function) => Ok(Expr::Call(function, vec![operand])),
        None => {
            let error = Diagnostic::error(format!("cannot cast `{given}` to `{to}`")).at(span);
            let note = "a number, `String` or `char` casts to a number, and anything to `String`";
            Err(types.explain(error, from).note(note).into())
        }
    }
}
