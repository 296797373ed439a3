//! What an embedding program supplies: foreign functions, and values for the variables of a query.

use tidelog_engine::{Span, Type, Value};

use super::Resolver;
use super::expr::wrong_count;
use crate::scallop::hir::Expr;
use crate::scallop::infer::{TypeSet, TypeVar};
use crate::scallop::syntax::ast::{self, ExprKind, Literal, Name};
use crate::{ForeignFunction, ForeignType};

impl Resolver<'_> {
    pub(super) fn supplied_call(
        &mut self,
        function: &ForeignFunction,
        name: Name,
        args: &[ast::Expr],
        span: Span,
    ) -> (Expr, TypeVar) {
        let ForeignFunction { parameters, least, most, result, .. } = function;
        if args.len() < *least || most.is_some_and(|most| args.len() > most) {
            return self.fail(wrong_count(name, *least, *most, args.len()));
        }
        let (mut types, mut resolved) = (Vec::new(), Vec::new());
        // The result may have the type of a parameter that is left out.
        for position in 0..args.len().max(parameters.len()) {
            let parameter = &parameters[position.min(parameters.len() - 1)];
            let ty = self.foreign_type(parameter, &types, name.span);
            resolved.extend(args.get(position).map(|arg| self.expr_as(arg, ty)));
            types.push(ty);
        }
        let ty = self.foreign_type(result, &types, span);
        (Expr::Foreign(function.clone().into(), resolved, ty), ty)
    }

    fn foreign_type(&mut self, ty: &ForeignType, earlier: &[TypeVar], span: Span) -> TypeVar {
        match ty {
            ForeignType::Among(types) => self.types.fresh(TypeSet::among(types), span),
            ForeignType::SameAs(position) => {
                earlier.get(*position).copied().unwrap_or_else(|| self.unknown_type(span))
            }
        }
    }

    /// The value that is bound to `name`. A number has no type yet, as if it were written there.
    pub(super) fn bound(&self, name: Name) -> Option<Literal> {
        let value = self.outer.sources.bound(name.as_str())?;
        Some(match value.as_f64() {
            Some(_) if value.ty().is_integer() => Literal::Number(value.plain_text().into()),
            Some(number) if number.is_finite() => {
                let digits = value.plain_text();
                let fraction = if digits.contains('.') { "" } else { ".0" };
                Literal::Number(format!("{digits}{fraction}").into())
            }
            _ => Literal::Value(value.clone()),
        })
    }

    /// The value that is bound to `expr`, if it is a text or a float and its place has another type for those.
    pub(super) fn bound_as(&self, expr: &ast::Expr, expected: TypeVar) -> Option<Expr> {
        let (ExprKind::Name(name) | ExprKind::Word(name)) = expr.kind else { return None };
        let (value, ty) = (self.outer.sources.bound(name.as_str())?, self.types.resolve(expected));
        let is_alike = match value {
            Value::String(_) => matches!(ty, Type::Symbol | Type::Char),
            _ => value.as_f64().is_some_and(f64::is_infinite) && ty.is_float(),
        };
        let is_decided = self.types.set(expected) == TypeSet::of(ty);
        Value::parse(ty, &value.plain_text()).filter(|_| is_alike && is_decided).map(Expr::Const)
    }
}
