//! The functors on numbers that the engine has no operator for.

use std::ops::ControlFlow;

use tidelog_engine::{Function, Generator, Type, Value};

use super::{partial, read_float};
use crate::souffle::syntax::ast::Operator;

fn bits(ty: Type) -> u32 {
    if matches!(ty, Type::I32 | Type::U32 | Type::F32) { 32 } else { 64 }
}

fn float(ty: Type, number: f64) -> Option<Value> {
    if ty == Type::F32 { Value::f32(number as f32) } else { Value::f64(number) }
}

/// A bitwise or logical operator on integers of type `ty`.
pub fn bitwise(operator: Operator, ty: Type) -> Function {
    use Operator::*;
    let width = bits(ty);
    partial(&format!("{operator:?}").to_lowercase(), ty, move |args| {
        let (a, b) = (args[0].integer_bits()?, args.last()?.integer_bits()?);
        let count = b as u32 % width;
        let result = match operator {
            Band => a & b,
            Bor => a | b,
            Bxor => a ^ b,
            Bnot => !a,
            Bshl => a << count,
            Bshr => a >> count,
            Bshru => (a & ((1 << width) - 1)) >> count,
            Land => (a != 0 && b != 0).into(),
            Lor => (a != 0 || b != 0).into(),
            Lxor => ((a != 0) != (b != 0)).into(),
            _ => (a == 0).into(),
        };
        Value::wrapped_integer(ty, result)
    })
}

pub fn power(ty: Type) -> Function {
    partial("power", ty, move |args| {
        if ty.is_float() {
            return float(ty, args[0].as_f64()?.powf(args[1].as_f64()?));
        }
        let (mut base, mut exponent, mut result) =
            (args[0].integer_bits()?, args[1].integer_bits()?, 1i128);
        match (base, exponent < 0) {
            (0, true) => return None,
            (-1 | 1, true) => exponent = -exponent,
            (_, true) => return Value::integer(ty, 0),
            _ => {}
        }
        while exponent > 0 {
            result = if exponent % 2 == 1 { result.wrapping_mul(base) } else { result };
            (base, exponent) = (base.wrapping_mul(base), exponent / 2);
        }
        Value::wrapped_integer(ty, result)
    })
}

/// `as` between numeric kinds, which keeps the bits.
pub fn reinterpret(to: Type) -> Function {
    partial("as", to, move |args| {
        let bits = match &args[0] {
            Value::F32(number) => number.to_bits().into(),
            Value::F64(number) => number.to_bits().into(),
            integer => integer.integer_bits()?,
        };
        match to {
            Type::F32 => Value::f32(f32::from_bits(bits as u32)),
            Type::F64 => Value::f64(f64::from_bits(bits as u64)),
            _ => Value::wrapped_integer(to, bits),
        }
    })
}

/// `to_number`, `to_unsigned` and `to_float`.
pub fn convert(to: Type) -> Function {
    partial(&format!("to_{to}"), to, move |args| match (&args[0], args[0].integer_bits()) {
        (Value::String(text), _) if to.is_float() => Some(read_float(text.as_str(), to)?.0),
        (Value::String(text), _) => Some(read_integer(text.as_str(), to, true)?.0),
        (_, Some(integer)) if to == Type::F32 => Value::f32(integer as f32),
        (number, _) if to.is_float() => float(to, number.as_f64()?),
        (_, Some(integer)) => Value::wrapped_integer(to, integer),
        (number, None) => Value::integer(to, number.as_f64()? as i128),
    })
}

/// The longest integer that `text` starts with and the rest of the text, if it fits `ty`. If it
/// `takes_prefixes`, it may be written as `0x…` or `0b…`.
#[inline]
pub fn read_integer(text: &str, ty: Type, takes_prefixes: bool) -> Option<(Value, &str)> {
    let text = text.trim_ascii_start();
    let (is_negative, text) = match text.as_bytes().first()? {
        sign @ (b'-' | b'+') => (*sign == b'-', &text[1..]),
        _ => (false, text),
    };
    let (radix, digits) = match text.as_bytes() {
        [b'0', b'x', next, ..] if takes_prefixes && next.is_ascii_hexdigit() => (16, &text[2..]),
        [b'0', b'b', b'0' | b'1', ..] if takes_prefixes => (2, &text[2..]),
        _ => (10, text),
    };
    let (mut magnitude, mut length) = (0u64, 0);
    for digit in digits.bytes().map_while(|it| char::from(it).to_digit(radix)) {
        (magnitude, length) =
            (magnitude.checked_mul(radix.into())?.checked_add(digit.into())?, length + 1);
    }
    if length == 0 || is_negative && ty.is_unsigned() {
        return None;
    }
    let number = if is_negative { -i128::from(magnitude) } else { magnitude.into() };
    let value = if ty == Type::I32 {
        Value::I32(number.try_into().ok()?)
    } else {
        Value::integer(ty, number)?
    };
    Some((value, &digits[length..]))
}

/// `range(from, to)` and `range(from, to, step)`.
pub fn range(ty: Type) -> Generator {
    Generator::new("range", &[ty], move |args, emit| {
        let (mut current, end) = (args[0].clone(), &args[1]);
        let usual = if current <= *end { 1 } else { -1 };
        let next = |current: &Value| match current.integer_bits() {
            Some(number) => {
                Value::integer(ty, number + args.get(2).map_or(Some(usual), Value::integer_bits)?)
            }
            None => float(
                ty,
                current.as_f64()? + args.get(2).map_or(Some(usual as f64), Value::as_f64)?,
            ),
        };
        let direction = args.get(2).and_then(Value::as_f64).unwrap_or(usual as f64);
        while if direction == 0.0 {
            current != *end
        } else {
            current != *end && (current < *end) == (direction > 0.0)
        } {
            emit(std::slice::from_ref(&current))?;
            // A step of zero gives one value, and so does a step that is lost in rounding.
            let Some(later) = next(&current).filter(|it| *it != current) else { break };
            current = later;
        }
        ControlFlow::Continue(())
    })
}
