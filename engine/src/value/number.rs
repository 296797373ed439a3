//! Numbers of any width, seen as the widest.

use super::{Type, Value};

impl Value {
    /// An integer of any type, unless it is a `u128` above `i128::MAX`.
    pub fn as_i128(&self) -> Option<i128> {
        match *self {
            Self::U128(number) => number.try_into().ok(),
            _ => self.integer_bits(),
        }
    }

    /// An integer of any type as `as i128` gives it, which loses no bit.
    pub fn integer_bits(&self) -> Option<i128> {
        Some(match *self {
            Self::I8(number) => number.into(),
            Self::I16(number) => number.into(),
            Self::I32(number) => number.into(),
            Self::I64(number) | Self::Isize(number) => number.into(),
            Self::I128(number) => number,
            Self::U8(number) => number.into(),
            Self::U16(number) => number.into(),
            Self::U32(number) => number.into(),
            Self::U64(number) | Self::Usize(number) => number.into(),
            Self::U128(number) => number as i128,
            _ => return None,
        })
    }

    /// A number of any type, rounded to the nearest `f64`.
    pub fn as_f64(&self) -> Option<f64> {
        match *self {
            Self::F32(number) => Some(number.0.into()),
            Self::F64(number) => Some(number.0),
            Self::U128(number) => Some(number as f64),
            _ => self.integer_bits().map(|number| number as f64),
        }
    }

    /// `number` in the integer type `ty`, if it fits.
    pub fn integer(ty: Type, number: i128) -> Option<Self> {
        Self::wrapped_integer(ty, number).filter(|value| value.as_i128() == Some(number))
    }

    /// The low bits of `bits` in the integer type `ty`, as `as` takes them.
    pub fn wrapped_integer(ty: Type, bits: i128) -> Option<Self> {
        Some(match ty {
            Type::I8 => Self::I8(bits as i8),
            Type::I16 => Self::I16(bits as i16),
            Type::I32 => Self::I32(bits as i32),
            Type::I64 => Self::I64(bits as i64),
            Type::I128 => Self::I128(bits),
            Type::Isize => Self::Isize(bits as i64),
            Type::U8 => Self::U8(bits as u8),
            Type::U16 => Self::U16(bits as u16),
            Type::U32 => Self::U32(bits as u32),
            Type::U64 => Self::U64(bits as u64),
            Type::U128 => Self::U128(bits as u128),
            Type::Usize => Self::Usize(bits as u64),
            _ => return None,
        })
    }
}
