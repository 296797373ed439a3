//! Expressions and their types.

use tidelog_engine::{BinaryOp, Span, Type, UnaryOp, Value};

use super::Resolver;
use crate::common::diagnostic::counted;
use crate::common::functions::{Functions, Library};
use crate::scallop::hir::Expr;
use crate::scallop::infer::{Flow, TypeSet, TypeVar};
use crate::scallop::library::casts::is_negative;
use crate::scallop::library::entities::PARSE_ENTITY;
use crate::scallop::library::functions::{Builtin, Slot};
use crate::scallop::syntax::ast::{self, ExprKind, Literal, Name, Prefix};
use crate::{Diagnostic, Severity};

type Typed = (Expr, TypeVar);

impl Resolver<'_> {
    pub(super) fn expr(&mut self, expr: &ast::Expr) -> Typed {
        let span = expr.span;
        match &expr.kind {
            ExprKind::Literal(literal) => self.literal(literal, span),
            ExprKind::Name(name) => self.name(*name, self.is_string(name.text)),
            ExprKind::Word(name) => self.name(*name, true),
            ExprKind::Prefix(prefix, operand) => self.prefix(*prefix, operand),
            ExprKind::Binary(op, operands) => self.binary(*op, operands, span),
            ExprKind::If(parts) => self.conditional(parts),
            ExprKind::Cast(operand, ty) => self.cast(operand, *ty, span),
            ExprKind::Call(name, args) => self.call(*name, args, span),
            ExprKind::New(name, args) => self.creation(*name, args, span),
            ExprKind::Wildcard | ExprKind::Term(..) => self.misplaced(expr),
        }
    }

    /// An expression that must have the type `expected`.
    pub(super) fn expr_as(&mut self, expr: &ast::Expr, expected: TypeVar) -> Expr {
        if let Some(value) = self.bound_as(expr, expected) {
            return value;
        }
        let (resolved, found) = self.expr(expr);
        self.unify(expected, found, expr.span);
        resolved
    }

    /// An expression in a `column` of a relation, and its type, which differs if the column is `Any`.
    pub(super) fn cell(&mut self, expr: &ast::Expr, column: TypeVar, flow: Flow) -> Typed {
        if !self.types.takes_anything(column) {
            return (self.expr_as(expr, column), column);
        }
        let (resolved, found) = self.expr(expr);
        self.types.fit_loosely(found, flow);
        (resolved, found)
    }

    /// An expression that must have one of the types that `user` takes.
    pub(super) fn expr_in(&mut self, expr: &ast::Expr, set: TypeSet, user: &str) -> Typed {
        let (resolved, found) = self.expr(expr);
        self.restrict(found, set, expr.span, user);
        (resolved, found)
    }

    fn misplaced(&mut self, expr: &ast::Expr) -> Typed {
        let error = match &expr.kind {
            ExprKind::Term(name, args) => {
                match self.outer.scope.variants.applied(*name, args.len()) {
                    Ok(_) => Diagnostic::error("a pattern cannot stand inside an expression")
                        .at(expr.span)
                        .help("match it with `case x is …`, or in a head create it with `new`"),
                    Err(error) => *error,
                }
            }
            _ => Diagnostic::error("`_` cannot stand where a value is needed")
                .at(expr.span)
                .note("it matches anything, and only as a whole argument of an atom in a body"),
        };
        self.fail(error)
    }

    fn literal(&mut self, literal: &Literal, span: Span) -> Typed {
        match literal {
            Literal::Value(value) => {
                (Expr::Const(value.clone()), self.types.known(value.ty(), span))
            }
            Literal::Number(digits) => {
                let set = match digits {
                    _ if digits.contains('.') => TypeSet::FLOATS,
                    _ if is_negative(digits) => TypeSet::NEGATABLE,
                    _ => TypeSet::NUMBERS,
                };
                let ty = self.types.fresh(set, span);
                (Expr::Number(digits.clone(), ty, span), ty)
            }
        }
    }

    fn name(&mut self, name: Name, is_string: bool) -> Typed {
        if let Some(value) = self.bound(name) {
            return self.literal(&value, name.span);
        }
        if let Some(constant) = self.outer.scope.constant(name.text) {
            return self.literal(constant, name.span);
        }
        if is_string {
            self.notes.variables.push(name.text);
            return self.literal(&Literal::Value(Value::String(name.text)), name.span);
        }
        self.note_doubtful(name);
        let (var, ty) = self.variable(name);
        (Expr::Var(var), ty)
    }

    fn prefix(&mut self, prefix: Prefix, operand: &ast::Expr) -> Typed {
        let (op, set, user) = match prefix {
            Prefix::Plus => return self.expr_in(operand, TypeSet::NUMBERS, "`+`"),
            Prefix::Minus => (UnaryOp::Negate, TypeSet::NEGATABLE, "`-`"),
            Prefix::Not => (UnaryOp::Not, TypeSet::of(Type::Bool), "`!`"),
        };
        let (operand, ty) = self.expr_in(operand, set, user);
        (Expr::Unary(op, operand.into()), ty)
    }

    fn binary(&mut self, op: BinaryOp, operands: &[ast::Expr; 2], span: Span) -> Typed {
        let (left, right) = (self.expr(&operands[0]), self.expr(&operands[1]));
        let ty =
            self.binary_type(op, [(left.1, operands[0].span), (right.1, operands[1].span)], span);
        (Expr::Binary(op, Box::new([left.0, right.0]), ty), ty)
    }

    fn binary_type(&mut self, op: BinaryOp, operands: [(TypeVar, Span); 2], span: Span) -> TypeVar {
        let [(left, left_span), (right, right_span)] = operands;
        if op.is_logical() {
            for (ty, span) in operands {
                self.restrict(ty, TypeSet::of(Type::Bool), span, &format!("`{op}`"));
            }
        } else if op.is_comparison() {
            self.unify(left, right, right_span);
            if !matches!(op, BinaryOp::Equal | BinaryOp::NotEqual) {
                // Textbooks order their words, as in `sibling(X, Y), X < Y`.
                let texts =
                    if self.is_classic() { TypeSet::of(Type::String) } else { TypeSet::EMPTY };
                self.restrict(left, TypeSet::ORDERED.or(texts), left_span, &format!("`{op}`"));
            }
        } else {
            let result = self.types.arithmetic(op, left, right, span);
            self.types.propagate(self.report);
            return result;
        }
        self.types.known(Type::Bool, span)
    }

    fn conditional(&mut self, [condition, then, otherwise]: &[ast::Expr; 3]) -> Typed {
        let (condition, _) = self.expr_in(condition, TypeSet::of(Type::Bool), "a condition");
        let (then, ty) = self.expr(then);
        (Expr::If(Box::new([condition, then, self.expr_as(otherwise, ty)])), ty)
    }

    fn cast(&mut self, operand: &ast::Expr, ty: Name, span: Span) -> Typed {
        let (operand, from) = self.expr(operand);
        let Some(to) = self.report.ok(self.outer.scope.ty(ty)) else {
            return self.placeholder(span);
        };
        (Expr::Cast { operand: operand.into(), from, to, span }, self.types.known(to, ty.span))
    }

    fn call(&mut self, name: Name, args: &[ast::Expr], span: Span) -> Typed {
        if name.as_str() == PARSE_ENTITY {
            return self.parse_entity(name, args, span);
        }
        if let Some(function) = self.outer.sources.functors().typed_function(name.as_str()) {
            return self.supplied_call(function, name, args, span);
        }
        if let Some(library) = self.outer.functions.library_of(name.as_str()) {
            return self.foreign_call(library, name, args, span);
        }
        let Some(builtin) = Builtin::named(name.as_str()) else {
            self.report.add_with(Severity::Error, || unknown_function(name));
            return self.placeholder(span);
        };
        if args.len() < builtin.least || builtin.most.is_some_and(|most| args.len() > most) {
            return self.fail(wrong_count(name, builtin.least, builtin.most, args.len()));
        }
        let (shared, user) = (self.unknown_type(span), format!("`${}`", name.text));
        let mut resolved = Vec::new();
        for (index, arg) in args.iter().enumerate() {
            let slot = builtin.parameters[index.min(builtin.parameters.len() - 1)];
            let set = match slot {
                Slot::Is(ty) => TypeSet::of(ty),
                Slot::Shared(set) => set,
                Slot::Anything => TypeSet::ALL,
            };
            let (value, ty) = self.expr_in(arg, set, &user);
            if let Slot::Shared(_) = slot {
                self.unify(shared, ty, arg.span);
            }
            resolved.push(value);
        }
        let ty =
            if let Slot::Is(ty) = builtin.result { self.types.known(ty, span) } else { shared };
        (Expr::Builtin(builtin, resolved, ty), ty)
    }

    fn foreign_call(
        &mut self,
        library: &dyn Library,
        name: Name,
        args: &[ast::Expr],
        span: Span,
    ) -> Typed {
        self.notes.calls_changing_function = true;
        let any = self.types.known(Type::Any, span);
        let args: Vec<Expr> = args.iter().map(|arg| self.cell(arg, any, Flow::Written).0).collect();
        match self.report.ok(library.function(name.as_str(), args.len(), name.span)) {
            Some(function) => (Expr::Call(function, args), any),
            None => self.placeholder(span),
        }
    }

    fn parse_entity(&mut self, name: Name, args: &[ast::Expr], span: Span) -> Typed {
        self.notes.calls_changing_function = true;
        let [text] = args else { return self.fail(wrong_count(name, 1, Some(1), args.len())) };
        let (text, _) = self.expr_in(text, TypeSet::of(Type::String), "`$parse_entity`");
        (
            Expr::Call(self.outer.scope.variants.parser(), vec![text]),
            self.types.known(Type::Entity, span),
        )
    }

    fn creation(&mut self, name: Name, args: &[ast::Expr], span: Span) -> Typed {
        if !self.rule.in_head {
            let error = Diagnostic::error("`new` is allowed only in heads and facts").at(span);
            return self.fail(error.help("to match an entity that exists, leave out `new`"));
        }
        let Some(variant) = self.report.ok(self.outer.scope.variants.applied(name, args.len()))
        else {
            return self.placeholder(span);
        };
        let mut fields = Vec::new();
        for (arg, &ty) in args.iter().zip(&variant.fields) {
            let expected = self.types.known(ty, name.span);
            fields.push(self.expr_as(arg, expected));
        }
        (Expr::Call(variant.constructor(), fields), self.types.known(Type::Entity, span))
    }
}

fn unknown_function(name: Name) -> Diagnostic {
    if matches!(name.as_str(), "dim" | "dot") {
        return Diagnostic::error("functions on tensors are not supported").at(name.span);
    }
    let known = Builtin::names()
        .chain([PARSE_ENTITY])
        .chain(Functions::always_present())
        .map(|name| format!("${name}"));
    let written = format!("${}", name.text);
    Diagnostic::error(format!("unknown function `{written}`"))
        .at(name.span)
        .suggest(&written, known)
}

pub(super) fn wrong_count(
    name: Name,
    least: usize,
    most: Option<usize>,
    given: usize,
) -> Diagnostic {
    let takes = match most {
        None => format!("at least {}", counted(least, "argument")),
        Some(most) if most == least => counted(least, "argument"),
        Some(most) if most == least + 1 => format!("{least} or {most} arguments"),
        Some(most) => format!("{least} to {most} arguments"),
    };
    Diagnostic::error(format!("`${}` takes {takes}, but is given {given}", name.text)).at(name.span)
}
