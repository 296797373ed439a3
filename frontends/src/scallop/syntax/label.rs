//! The normal form in which an atom query is labelled.

use itertools::Itertools;
use tidelog_engine::{Type, Value};

use super::ast::{Atom, Expr, ExprKind, Literal, Prefix};
use crate::Sources;

pub fn label(atom: &Atom, sources: &Sources) -> String {
    let type_argument = atom.type_argument.map_or(String::new(), |ty| format!("<{}>", ty.text));
    format!("{}{type_argument}({})", atom.name.text, list(&atom.args, sources))
}

fn list(exprs: &[Expr], sources: &Sources) -> String {
    exprs.iter().map(|expr| spell(expr, sources)).join(", ")
}

fn spell(expr: &Expr, sources: &Sources) -> String {
    let inner = |expr| spell(expr, sources);
    match &expr.kind {
        ExprKind::Literal(Literal::Number(digits)) => {
            let ty = if digits.contains('.') { Type::F64 } else { Type::I128 };
            Value::parse(ty, digits).map_or(digits.to_string(), |number| number.to_string())
        }
        ExprKind::Wildcard | ExprKind::Literal(_) | ExprKind::Name(_) | ExprKind::Word(_) => {
            sources.text(expr.span).to_owned()
        }
        ExprKind::Prefix(Prefix::Minus, operand) => format!("-{}", inner(operand)),
        ExprKind::Prefix(Prefix::Plus, operand) => format!("+{}", inner(operand)),
        ExprKind::Prefix(Prefix::Not, operand) => format!("!{}", inner(operand)),
        ExprKind::Binary(op, sides) => format!("({} {op} {})", inner(&sides[0]), inner(&sides[1])),
        ExprKind::Cast(operand, ty) => format!("({} as {})", inner(operand), ty.text),
        ExprKind::If(parts) => {
            let [condition, then, otherwise] = parts.each_ref().map(inner);
            let before_condition = tidelog_engine::Span { end: parts[0].span.start, ..expr.span };
            if sources.text(before_condition).starts_with("if") {
                format!("if {condition} then {then} else {otherwise}")
            } else {
                format!("{condition} ? {then} : {otherwise}")
            }
        }
        ExprKind::Call(name, args) => format!("${}({})", name.text, list(args, sources)),
        ExprKind::New(name, args) => format!("new {}({})", name.text, list(args, sources)),
        ExprKind::Term(name, args) => format!("{}({})", name.text, list(args, sources)),
    }
}
