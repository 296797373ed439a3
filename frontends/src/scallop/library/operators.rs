//! Arithmetic on strings, dates and durations, which the engine's own operators do not know.

use tidelog_engine::{BinaryOp, Expr, Function, Hazard, Hazards, Law, Type, Value};

use super::strings;

/// `left op right`, whose value has the type `result`.
pub fn binary(op: BinaryOp, left: Expr, right: Expr, result: Type) -> Expr {
    let function = match (op, result) {
        (_, Type::String) => Function::new("$string_concat", result, strings::concat),
        (_, Type::DateTime | Type::Duration) => {
            let name = format!("time_{op:?}").to_lowercase();
            let function =
                Function::new(&name, result, move |args, hazards| on_time(op, args, hazards));
            // A month later than the 30th and the 31st of January may be one day, and then the hours decide.
            let is_exact =
                |it: &Expr| matches!(it, Expr::Const(Value::Duration(it)) if it.months() == 0);
            let keeps_order = matches!(op, BinaryOp::Add | BinaryOp::Subtract)
                && (result == Type::Duration || is_exact(&left) || is_exact(&right));
            let law = if op == BinaryOp::Add { Law::Increasing } else { Law::Monotone };
            if keeps_order { function.obeying(law) } else { function }
        }
        _ => return Expr::binary(op, left, right),
    };
    Expr::Call(function, vec![left, right])
}

fn on_time(op: BinaryOp, args: &[Value], hazards: &mut Hazards) -> Option<Value> {
    use Value::{DateTime, Duration, I32};
    let signed = |length: &tidelog_engine::Duration| {
        length.checked_mul(if op == BinaryOp::Subtract { -1 } else { 1 })
    };
    let result = match args {
        [DateTime(later), DateTime(earlier)] => later.since(*earlier).map(Duration),
        [DateTime(date), Duration(length)] | [Duration(length), DateTime(date)] => {
            signed(length).and_then(|length| date.checked_add(length)).map(DateTime)
        }
        [Duration(a), Duration(b)] => signed(b).and_then(|b| a.checked_add(b)).map(Duration),
        [Duration(length), I32(n)] if op == BinaryOp::Divide => {
            length.checked_div(*n).map(Duration)
        }
        [Duration(length), I32(n)] | [I32(n), Duration(length)] => {
            length.checked_mul(*n).map(Duration)
        }
        _ => return None,
    };
    if result.is_none() {
        hazards.note(if args[1] == I32(0) { Hazard::DividedByZero } else { Hazard::Overflowed });
    }
    result
}
