//! Which columns take a number, a text or a time, whether it comes from Python or from Arrow.

use tidelog::{DateTime, Duration, Type, Value};

pub const NANOS_PER_MICRO: i128 = 1_000;
pub const NANOS_PER_SECOND: i128 = 1_000_000_000;
pub const NANOS_PER_DAY: i128 = 86_400 * NANOS_PER_SECOND;

/// An integer must keep its value.
pub fn integer(number: i128, ty: Type) -> Option<Value> {
    match ty {
        Type::F32 => Value::f32(number as f32).filter(|_| number as f32 as i128 == number),
        Type::F64 => Value::f64(number as f64).filter(|_| number as f64 as i128 == number),
        Type::Entity => number.try_into().ok().map(Value::Entity),
        Type::Any => Some(i64::try_from(number).map_or(Value::I128(number), Value::I64)),
        _ => Value::integer(ty, number),
    }
}

/// A float is rounded for an `f32`, since Python has no other way to write one.
pub fn float(number: f64, ty: Type) -> Option<Value> {
    match ty {
        Type::F32 => {
            Value::f32(number as f32).filter(|_| (number as f32).is_finite() == number.is_finite())
        }
        Type::F64 | Type::Any => Value::f64(number),
        _ if number.fract() == 0.0 && number.abs() < i128::MAX as f64 => {
            Value::integer(ty, number as i128)
        }
        _ => None,
    }
}

pub fn text(text: &str, ty: Type) -> Option<Value> {
    use Type::{Any, Char, DateTime, Duration, String, Symbol};
    matches!(ty, String | Symbol | Char | Any | DateTime | Duration)
        .then(|| Value::parse(ty, text))?
}

pub fn truth(truth: bool, ty: Type) -> Option<Value> {
    Some(Value::Bool(truth)).filter(|it| it.fits(ty))
}

pub fn moment(unix_nanos: i128, ty: Type) -> Option<Value> {
    DateTime::from_unix_nanos(unix_nanos).map(Value::DateTime).filter(|it| it.fits(ty))
}

pub fn length(months: i32, nanos: i128, ty: Type) -> Option<Value> {
    Duration::new(months, nanos).map(Value::Duration).filter(|it| it.fits(ty))
}
