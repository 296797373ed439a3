//! The functors on symbols, which count in bytes.

use tidelog_engine::{Function, Type, Value};

use super::partial;

pub fn concatenate() -> Function {
    partial("cat", Type::String, |args| {
        Some(args.iter().map(Value::as_str).collect::<Option<String>>()?.as_str().into())
    })
}

pub fn length(ty: Type) -> Function {
    partial("strlen", ty, move |args| Value::integer(ty, args[0].as_str()?.len() as i128))
}

pub fn substring() -> Function {
    partial("substr", Type::String, |args| {
        let [start, length] = [&args[1], &args[2]].map(|it| usize::try_from(it.as_i128()?).ok());
        let rest =
            start.and_then(|start| args[0].as_str()?.as_bytes().get(start..)).unwrap_or_default();
        Some(
            (&*String::from_utf8_lossy(&rest[..length.unwrap_or(usize::MAX).min(rest.len())]))
                .into(),
        )
    })
}

pub fn to_symbol() -> Function {
    partial("to_string", Type::String, |args| match &args[0] {
        number if number.ty().is_float() => {
            Some(format!("{:.6}", number.as_f64()?).as_str().into())
        }
        other => Some((&*other.plain_text()).into()),
    })
}

pub fn contains() -> Function {
    partial("contains", Type::Bool, |args| {
        Some(args[1].as_str()?.contains(args[0].as_str()?).into())
    })
}
