//! The functions on numbers of any width.

use tidelog_engine::{BinaryOp, Hazards, Type, UnaryOp, Value};

/// A small whole number in the numeric type `ty`.
pub(super) fn small(ty: Type, number: i8) -> Option<Value> {
    match ty {
        Type::F32 => Value::f32(number.into()),
        Type::F64 => Value::f64(number.into()),
        _ => Value::integer(ty, number.into()),
    }
}

pub(super) fn abs(args: &[Value], hazards: &mut Hazards) -> Option<Value> {
    let is_negative = args[0] < small(args[0].ty(), 0)?;
    if is_negative { UnaryOp::Negate.apply(&args[0], hazards) } else { Some(args[0].clone()) }
}

pub(super) fn sign(args: &[Value], _: &mut Hazards) -> Option<Value> {
    let ty = args[0].ty();
    small(ty, args[0].cmp(&small(ty, 0)?) as i8)
}

/// Squares the base only while more of it is needed, so that it wraps only if the result does.
pub(super) fn pow(args: &[Value], hazards: &mut Hazards) -> Option<Value> {
    let (mut base, mut exponent) = (args[0].clone(), args[1].as_i128()?);
    let mut power = small(base.ty(), 1)?;
    while exponent > 0 {
        if exponent % 2 == 1 {
            power = BinaryOp::Multiply.apply(&power, &base, hazards)?;
        }
        exponent /= 2;
        if exponent > 0 {
            base = BinaryOp::Multiply.apply(&base, &base, hazards)?;
        }
    }
    Some(power)
}

/// The body of a function that calls a float method in the argument's own width, and leaves an
/// integer alone.
macro_rules! float_method {
    ($method:ident $(if $x:ident => $defined:expr)?) => {
        |args, _| match &args[0] {
            $(number if number.as_f64().is_some_and(|$x| !$defined) => None,)?
            Value::F32(number) => Value::f32(number.0.$method()),
            Value::F64(number) => Value::f64(number.0.$method()),
            integer => Some(integer.clone()),
        }
    };
    ($method:ident of two) => {
        |args, _| match args {
            [Value::F32(a), Value::F32(b)] => Value::f32(a.0.$method(b.0)),
            [Value::F64(a), Value::F64(b)] => Value::f64(a.0.$method(b.0)),
            _ => None,
        }
    };
}

pub(super) use float_method;
