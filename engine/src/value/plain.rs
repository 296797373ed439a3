//! The plain text of values, as fact files hold it.

use std::borrow::Cow;

use super::{Text, Type, Value};

impl Value {
    /// The printed form without quotes, prefix or escapes.
    pub fn plain_text(&self) -> Cow<'static, str> {
        match self {
            Self::String(text) | Self::Symbol(text) => text.as_str().into(),
            Self::Char(character) => character.to_string().into(),
            Self::DateTime(moment) => moment.to_string().into(),
            Self::Duration(length) => length.to_string().into(),
            other => other.to_string().into(),
        }
    }

    /// Reads the [plain text](Self::plain_text) of a value of type `ty`. Nothing is trimmed, and
    /// text for an `Any` column is a string.
    pub fn parse(ty: Type, text: &str) -> Option<Self> {
        match ty {
            Type::U128 => text.parse().ok().map(Self::U128),
            Type::F32 => Self::f32(text.parse().ok()?),
            Type::F64 => Self::f64(text.parse().ok()?),
            Type::Bool => text.parse().ok().map(Self::Bool),
            Type::Char => text.parse().ok().map(Self::Char),
            Type::String | Type::Any => Some(Self::String(Text::new(text))),
            Type::Symbol => Some(Self::Symbol(Text::new(text))),
            Type::DateTime => super::DateTime::parse(text).map(Self::DateTime),
            Type::Duration => super::Duration::parse(text).map(Self::Duration),
            Type::Entity => {
                let digits = text.strip_prefix("entity(0x")?.strip_suffix(')')?;
                u64::from_str_radix(digits, 16).ok().map(Self::Entity)
            }
            _ if ty.is_unsigned() => Self::integer(ty, text.parse::<u64>().ok()?.into()),
            _ => Self::integer(ty, text.parse().ok()?),
        }
    }
}
