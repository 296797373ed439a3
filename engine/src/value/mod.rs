//! Values as frontends, functions and users see them. [`crate::row`] packs them into words.

mod calendar;
mod compound;
mod digits;
mod interner;
mod number;
mod plain;
mod print;
mod text;
mod types;

use std::collections::BTreeMap;
use std::sync::Arc;

use ordered_float::OrderedFloat;
use serde::{Deserialize, Serialize};

pub use calendar::{DateTime, Duration};
pub use compound::{Compound, Constructor};
pub(crate) use compound::{FieldWords, interned_compounds};
pub use digits::signed;
pub(crate) use digits::unsigned;
pub(crate) use interner::interned_texts;
pub use text::Text;
pub use types::Type;

/// One cell of a row.
///
/// Values of one variant order naturally; values of different variants, which meet only in an
/// [`Any`](Type::Any) column, order as the variants are listed. A row holds no NaN and no
/// negative zero: make floats with [`Value::f32`] and [`Value::f64`].
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[non_exhaustive]
#[allow(missing_docs, reason = "a scalar variant holds the `Type` of its name")]
pub enum Value {
    I8(i8),
    I16(i16),
    I32(i32),
    I64(i64),
    I128(i128),
    Isize(i64),
    U8(u8),
    U16(u16),
    U32(u32),
    U64(u64),
    U128(u128),
    Usize(u64),
    F32(OrderedFloat<f32>),
    F64(OrderedFloat<f64>),
    Bool(bool),
    Char(char),
    String(Text),
    Symbol(Text),
    DateTime(DateTime),
    Duration(Duration),
    Entity(u64),
    /// A name that stands for itself.
    Atom(Text),
    List(Arc<[Value]>),
    Map(Arc<BTreeMap<Value, Value>>),
    /// A tag and fields, for what a frontend defines itself, such as a closure or a circle.
    Record(Text, Arc<[Value]>),
    /// A value that is not known, with a description.
    Opaque(Text),
    /// A nested value that is one word in a row, and may be of any depth.
    Compound(Compound),
}

impl Value {
    /// No expression, and no value but a [`Compound`], is nested deeper, whatever limit is set. So many
    /// levels can be compared, hashed and dropped on a thread's usual stack.
    pub const DEEPEST: usize = 2000;

    /// A float with its zero made positive, or `None` for NaN.
    pub fn f32(number: f32) -> Option<Self> {
        (!number.is_nan()).then_some(Self::F32(OrderedFloat(number + 0.0)))
    }

    /// A float with its zero made positive, or `None` for NaN.
    pub fn f64(number: f64) -> Option<Self> {
        (!number.is_nan()).then_some(Self::F64(OrderedFloat(number + 0.0)))
    }

    /// A list of `items`.
    pub fn list(items: impl IntoIterator<Item = Value>) -> Self {
        Self::List(items.into_iter().collect())
    }

    /// The narrowest type that holds this value.
    pub fn ty(&self) -> Type {
        match self {
            Self::I8(_) => Type::I8,
            Self::I16(_) => Type::I16,
            Self::I32(_) => Type::I32,
            Self::I64(_) => Type::I64,
            Self::I128(_) => Type::I128,
            Self::Isize(_) => Type::Isize,
            Self::U8(_) => Type::U8,
            Self::U16(_) => Type::U16,
            Self::U32(_) => Type::U32,
            Self::U64(_) => Type::U64,
            Self::U128(_) => Type::U128,
            Self::Usize(_) => Type::Usize,
            Self::F32(_) => Type::F32,
            Self::F64(_) => Type::F64,
            Self::Bool(_) => Type::Bool,
            Self::Char(_) => Type::Char,
            Self::String(_) => Type::String,
            Self::Symbol(_) => Type::Symbol,
            Self::DateTime(_) => Type::DateTime,
            Self::Duration(_) => Type::Duration,
            Self::Entity(_) => Type::Entity,
            Self::Atom(_)
            | Self::List(_)
            | Self::Map(_)
            | Self::Record(..)
            | Self::Opaque(_)
            | Self::Compound(_) => Type::Any,
        }
    }

    /// Whether a column of type `ty` can hold this value.
    pub fn fits(&self, ty: Type) -> bool {
        ty == Type::Any || ty == self.ty()
    }

    /// The contents of a string or a symbol.
    pub fn as_str(&self) -> Option<&'static str> {
        match self {
            Self::String(text) | Self::Symbol(text) => Some(text.as_str()),
            _ => None,
        }
    }

    /// The contents of a boolean.
    pub fn as_bool(&self) -> Option<bool> {
        match self {
            Self::Bool(truth) => Some(*truth),
            _ => None,
        }
    }

    /// The items of a list.
    pub fn as_list(&self) -> Option<&[Value]> {
        match self {
            Self::List(items) => Some(items),
            _ => None,
        }
    }
}

macro_rules! from_primitive {
    ($($primitive:ty => $variant:ident),*) => {$(
        impl From<$primitive> for Value {
            fn from(primitive: $primitive) -> Self {
                Self::$variant(primitive.into())
            }
        }
    )*};
}

from_primitive!(
    i8 => I8, i16 => I16, i32 => I32, i64 => I64, i128 => I128,
    u8 => U8, u16 => U16, u32 => U32, u64 => U64, u128 => U128,
    bool => Bool, char => Char, &str => String
);

impl From<usize> for Value {
    fn from(size: usize) -> Self {
        Self::Usize(size as u64)
    }
}

/// Runs one level of a recursion over a value whose frames are too large for [`Value::DEEPEST`] of them.
pub(crate) fn one_level<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(64 << 10, 1 << 20, work)
}
