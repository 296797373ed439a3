//! The types of columns.

use std::fmt;

use serde::{Deserialize, Serialize};

/// The type of a column, a variable or an expression.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the primitive types mean what they mean in Rust")]
pub enum Type {
    I8,
    I16,
    I32,
    I64,
    I128,
    /// 64 bits on every platform.
    Isize,
    U8,
    U16,
    U32,
    U64,
    U128,
    /// 64 bits on every platform.
    Usize,
    F32,
    F64,
    Bool,
    Char,
    String,
    /// Text that is kept apart from `String`.
    Symbol,
    DateTime,
    Duration,
    /// The structural hash of a term.
    Entity,
    /// Any value at all. Only this type holds lists, atoms, maps, records, compounds and opaque values.
    Any,
}

impl Type {
    /// Every type.
    pub const ALL: &[Self] = {
        use Type::*;
        &[
            I8, I16, I32, I64, I128, Isize, U8, U16, U32, U64, U128, Usize, F32, F64, Bool, Char,
            String, Symbol, DateTime, Duration, Entity, Any,
        ]
    };

    /// Whether this is a signed integer type.
    pub fn is_signed(self) -> bool {
        use Type::*;
        matches!(self, I8 | I16 | I32 | I64 | I128 | Isize)
    }

    /// Whether this is an unsigned integer type.
    pub fn is_unsigned(self) -> bool {
        use Type::*;
        matches!(self, U8 | U16 | U32 | U64 | U128 | Usize)
    }

    /// Whether this is an integer type.
    pub fn is_integer(self) -> bool {
        self.is_signed() || self.is_unsigned()
    }

    /// Whether this is `f32` or `f64`.
    pub fn is_float(self) -> bool {
        matches!(self, Self::F32 | Self::F64)
    }

    /// Whether this is an integer or float type.
    pub fn is_number(self) -> bool {
        self.is_integer() || self.is_float()
    }

    /// The name that messages and schemas show.
    pub fn name(self) -> &'static str {
        match self {
            Self::I8 => "i8",
            Self::I16 => "i16",
            Self::I32 => "i32",
            Self::I64 => "i64",
            Self::I128 => "i128",
            Self::Isize => "isize",
            Self::U8 => "u8",
            Self::U16 => "u16",
            Self::U32 => "u32",
            Self::U64 => "u64",
            Self::U128 => "u128",
            Self::Usize => "usize",
            Self::F32 => "f32",
            Self::F64 => "f64",
            Self::Bool => "bool",
            Self::Char => "char",
            Self::String => "String",
            Self::Symbol => "Symbol",
            Self::DateTime => "DateTime",
            Self::Duration => "Duration",
            Self::Entity => "Entity",
            Self::Any => "Any",
        }
    }

    /// The type whose [`name`](Self::name) is `name`.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|ty| ty.name() == name)
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
