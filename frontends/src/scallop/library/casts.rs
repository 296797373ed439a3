//! `as`.

use tidelog_engine::{Function, Hazard, Hazards, Law, Type, Value};

/// The conversion between two different types, if there is one.
pub fn cast(from: Type, to: Type) -> Option<Function> {
    let exists = to == Type::String
        || from == Type::Any
        || to.is_number() && (from.is_number() || matches!(from, Type::String | Type::Char));
    let body = move |args: &[Value], hazards: &mut Hazards| convert(&args[0], to, hazards);
    let function = exists.then(|| Function::new(&format!("as_{to}"), to, body))?;
    // Casts from all types share a name, and only those between numbers keep the order.
    Some(if from.is_number() && to.is_number() {
        function.obeying(Law::Monotone)
    } else {
        function
    })
}

fn convert(value: &Value, to: Type, hazards: &mut Hazards) -> Option<Value> {
    match (value, to) {
        _ if value.ty() == to => Some(value.clone()),
        (_, Type::String) => Some((&*value.plain_text()).into()),
        _ if !to.is_number() => None,
        (Value::String(text), _) => Value::parse(to, text.as_str()),
        (Value::Char(digit), _) => convert(&digit.to_digit(10)?.into(), to, hazards),
        (_, Type::F64) => Value::f64(value.as_f64()?),
        (Value::F64(number), Type::F32) => Value::f32(number.0 as f32),
        (Value::F32(_) | Value::F64(_), _) => truncate(value.as_f64()?, to, hazards),
        (Value::U128(number), Type::F32) => Value::f32(*number as f32),
        (_, Type::F32) => Value::f32(value.integer_bits()? as f32),
        _ => {
            let converted = Value::wrapped_integer(to, value.integer_bits()?)?;
            if converted.as_i128() != value.as_i128() {
                hazards.note(Hazard::Wrapped);
            }
            Some(converted)
        }
    }
}

/// Takes a value of type `to` out of an `Any` column. A number of another type passes if it has the
/// same digits in this one.
pub fn narrow(to: Type) -> Function {
    Function::new(&format!("only_{to}"), to, move |args, _| match &args[0] {
        value if value.ty() == to => Some(value.clone()),
        value if value.ty().is_number() && to.is_number() => {
            let digits = value.plain_text();
            Value::parse(to, &digits).filter(|it| it.plain_text() == digits)
        }
        _ => None,
    })
}

fn truncate(number: f64, to: Type, hazards: &mut Hazards) -> Option<Value> {
    let converted = match to {
        Type::I8 => Value::I8(number as _),
        Type::I16 => Value::I16(number as _),
        Type::I32 => Value::I32(number as _),
        Type::I64 => Value::I64(number as _),
        Type::I128 => Value::I128(number as _),
        Type::Isize => Value::Isize(number as _),
        Type::U8 => Value::U8(number as _),
        Type::U16 => Value::U16(number as _),
        Type::U32 => Value::U32(number as _),
        Type::U64 => Value::U64(number as _),
        Type::U128 => Value::U128(number as _),
        Type::Usize => Value::Usize(number as _),
        _ => return None,
    };
    if converted.as_f64() != Some(number.trunc()) {
        hazards.note(Hazard::Saturated);
    }
    Some(converted)
}

/// The number that `digits` spell, if the type `ty` holds it.
pub fn number(digits: &str, ty: Type) -> Option<Value> {
    let digits = if is_negative(digits) { digits } else { digits.trim_start_matches('-') };
    let value = ty.is_number().then(|| Value::parse(ty, digits))??;
    value.as_f64()?.is_finite().then_some(value)
}

/// Whether `digits` spell a number below zero.
pub fn is_negative(digits: &str) -> bool {
    digits.strip_prefix('-').is_some_and(|rest| rest.contains(|c| ('1'..='9').contains(&c)))
}
