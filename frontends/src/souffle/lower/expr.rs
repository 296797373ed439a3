//! Lowering expressions.

use tidelog_engine::{
    self as engine, BinaryOp, Constructor, Function, Hazards, Law, Type, UnaryOp, Value,
};

use super::RuleLowering;
use crate::Diagnostic;
use crate::common::diagnostic::Checked;
use crate::souffle::functions;
use crate::souffle::kinds::{Kinds, literal};
use crate::souffle::normal::vars_of;
use crate::souffle::syntax::ast::{Expr, ExprKind, Operator};
use crate::souffle::types::{Kind, tag_of};

/// What `expr` takes the ordinal of, if it does so of something that is no number.
pub fn ordinal_operand<'e>(expr: &'e Expr, kinds: &Kinds) -> Option<&'e Expr> {
    let takes_ordinal = expr.applies(Operator::Ord)
        || matches!(expr.kind, ExprKind::Cast(..)) && kinds.of(expr).is_numeric();
    expr.operands().first().filter(|it| takes_ordinal && !kinds.of(it).is_numeric())
}

/// The same of both `sides`, if they are of one kind.
pub fn ordinal_operands<'e>(sides: &'e [Expr; 2], kinds: &Kinds) -> Option<[&'e Expr; 2]> {
    let (left, right) = (ordinal_operand(&sides[0], kinds)?, ordinal_operand(&sides[1], kinds)?);
    (kinds.of(left) == kinds.of(right)).then_some([left, right])
}

impl RuleLowering<'_, '_> {
    pub(super) fn values(&mut self, exprs: &[Expr]) -> Checked<Vec<engine::Expr>> {
        exprs.iter().map(|it| self.value(it)).collect()
    }

    /// The value of `expr`, if it has no variable and nothing goes wrong in computing it.
    pub(super) fn constant(&mut self, expr: &Expr) -> Checked<Option<Value>> {
        if expr.contains(&|it| it.is_wildcard() || it.var().is_some()) {
            return Ok(None);
        }
        Ok(if let engine::Expr::Const(value) = self.value(expr)? { Some(value) } else { None })
    }

    /// `expr`, all of whose variables have values.
    pub(super) fn value(&mut self, expr: &Expr) -> Checked<engine::Expr> {
        if let Some(value) = literal(expr, self.kinds.of(expr), self.program.schema) {
            return value.map(Into::into);
        }
        let (ty, mut args) = (self.type_of(expr), self.values(expr.operands())?);
        let function = match &expr.kind {
            ExprKind::Var(name) => return Ok(self.var(*name).into()),
            ExprKind::Record(_) | ExprKind::Branch(..) => {
                Function::building(self.constructor(expr))
            }
            ExprKind::External(name, _)
                if let Some(function) =
                    self.program.schema.supplied.function(name.text.as_str(), ty) =>
            {
                function
            }
            ExprKind::Cast(..) | ExprKind::Apply(Operator::Ord, _) => {
                match (self.kinds.of(&expr.operands()[0]), self.kinds.of(expr)) {
                    (from, to) if from == to => return Ok(args.remove(0)),
                    (from, _) if from.is_numeric() => functions::reinterpret(ty),
                    (from, Kind::Float) => {
                        return Err(Diagnostic::error(format!(
                            "`as` cannot make a `float` of a `{from}`"
                        ))
                        .at(expr.span)
                        .into());
                    }
                    _ => {
                        let bits = self.program.schema.types.word_size.bits();
                        self.program
                            .ordinals
                            .entry(ty)
                            .or_insert_with(|| functions::ordinal(ty, bits))
                            .clone()
                    }
                }
            }
            ExprKind::Apply(operator, _) => return Ok(folded(self.apply(*operator, expr, args))),
            _ => return Err(Diagnostic::error("this has no value").at(expr.span).into()),
        };
        Ok(folded(engine::Expr::Call(function, args)))
    }

    /// That of a record or an algebraic value.
    pub(super) fn constructor(&self, expr: &Expr) -> Constructor {
        let tag =
            if let ExprKind::Branch(name, _) = expr.kind { Some(tag_of(name.text)) } else { None };
        Constructor::new(tag, &Vec::from_iter(expr.operands().iter().map(|it| self.type_of(it))))
    }

    fn apply(&self, operator: Operator, expr: &Expr, mut args: Vec<engine::Expr>) -> engine::Expr {
        use Operator::*;
        let ty = self.type_of(expr);
        // A sum that wraps is not monotone, and the engine could not take the values of a recursion best first.
        let wraps = ty.is_integer()
            && (self.moving.is_empty()
                || !vars_of([expr]).iter().any(|it| self.moving.contains(it)));
        let op = match operator {
            Add if ty == Type::String => return engine::Expr::Call(functions::concatenate(), args),
            Add if wraps => BinaryOp::WrappingAdd,
            Subtract | Negate if wraps => BinaryOp::WrappingSubtract,
            Multiply if wraps => BinaryOp::WrappingMultiply,
            Add => BinaryOp::Add,
            Subtract => BinaryOp::Subtract,
            Multiply => BinaryOp::Multiply,
            Divide => BinaryOp::Divide,
            Remainder => BinaryOp::Remainder,
            Negate => return engine::Expr::unary(UnaryOp::Negate, args.remove(0)),
            _ => return engine::Expr::Call(function(operator, ty), args),
        };
        let right = args.remove(args.len() - 1);
        let zero = || Value::integer(ty, 0).map_or_else(|| right.clone(), Into::into);
        engine::Expr::binary(op, args.pop().unwrap_or_else(zero), right)
    }
}

fn function(operator: Operator, ty: Type) -> Function {
    use Operator::*;
    match operator {
        Power => functions::power(ty),
        Min => {
            Function::new("min", ty, |args, _| args.iter().min().cloned()).obeying(Law::Increasing)
        }
        Max => {
            Function::new("max", ty, |args, _| args.iter().max().cloned()).obeying(Law::Increasing)
        }
        Cat => functions::concatenate(),
        Strlen => functions::length(ty),
        Substr => functions::substring(),
        ToString => functions::to_symbol(),
        ToNumber | ToUnsigned | ToFloat => functions::convert(ty),
        _ => functions::bitwise(operator, ty),
    }
}

/// `expr`, or its value if its operands are constants and it draws no warning.
fn folded(expr: engine::Expr) -> engine::Expr {
    let (is_constant, mut hazards) =
        (expr.operands().iter().all(|it| matches!(it, engine::Expr::Const(_))), Hazards::default());
    let value = is_constant
        .then(|| expr.evaluate(&|_| unreachable!("its operands are constants"), &mut hazards));
    value.flatten().filter(|_| hazards == Hazards::default()).map_or(expr, Into::into)
}
