//! What the integers and bytes of a column stand for.

use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type as Physical};
use parquet::errors::{ParquetError, Result};
use parquet::schema::types::ColumnDescriptor;
use tidelog_engine::{Cells, DateTime, Duration, Type, Value};

use crate::strings;

const MICROSECOND: i128 = 1000;
const MILLISECOND: i128 = 1_000_000;
const SECOND: i128 = 1_000_000_000;
const DAY: i128 = 86_400 * SECOND;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Meaning {
    Truth,
    Signed,
    Unsigned32,
    Unsigned64,
    Half,
    Single,
    Double,
    /// An integer of which so many digits lie after the point.
    Decimal {
        scale: u8,
    },
    /// Since 1970 began, in units of so many nanoseconds.
    Moment {
        unit: i128,
    },
    /// Since midnight.
    TimeOfDay {
        unit: i128,
    },
    Interval,
    Uuid,
    Text,
    Bytes,
}

impl Meaning {
    /// Older writers give only a *converted* type, and newer ones a *logical* one too.
    pub fn of(leaf: &ColumnDescriptor) -> Self {
        use ConvertedType as Converted;
        let nanos = |unit: &TimeUnit| match unit {
            TimeUnit::MILLIS => MILLISECOND,
            TimeUnit::MICROS => MICROSECOND,
            TimeUnit::NANOS => 1,
        };
        match (leaf.logical_type_ref(), leaf.converted_type(), leaf.physical_type()) {
            (_, _, Physical::BOOLEAN) => Self::Truth,
            (_, _, Physical::FLOAT) => Self::Single,
            (_, _, Physical::DOUBLE) => Self::Double,
            (_, _, Physical::INT96) => Self::Moment { unit: 1 },
            (Some(LogicalType::Timestamp(it)), ..) => Self::Moment { unit: nanos(&it.unit) },
            (Some(LogicalType::Time(it)), ..) => Self::TimeOfDay { unit: nanos(&it.unit) },
            (Some(LogicalType::Uuid), ..) => Self::Uuid,
            (Some(LogicalType::Float16), ..) => Self::Half,
            (_, Converted::DECIMAL, _) => {
                Self::Decimal { scale: leaf.type_scale().try_into().unwrap_or(u8::MAX) }
            }
            (_, Converted::DATE, _) => Self::Moment { unit: DAY },
            (_, Converted::TIMESTAMP_MILLIS, _) => Self::Moment { unit: MILLISECOND },
            (_, Converted::TIMESTAMP_MICROS, _) => Self::Moment { unit: MICROSECOND },
            (_, Converted::TIME_MILLIS, _) => Self::TimeOfDay { unit: MILLISECOND },
            (_, Converted::TIME_MICROS, _) => Self::TimeOfDay { unit: MICROSECOND },
            (_, Converted::INTERVAL, _) => Self::Interval,
            (_, Converted::UINT_32, _) => Self::Unsigned32,
            (_, Converted::UINT_64, _) => Self::Unsigned64,
            (_, Converted::UTF8 | Converted::ENUM | Converted::JSON, _) => Self::Text,
            (_, _, Physical::INT32 | Physical::INT64) => Self::Signed,
            _ => Self::Bytes,
        }
    }

    /// The type for its values, and whether that surely holds them all.
    pub fn ty(self) -> (Type, bool) {
        match self {
            Self::Truth => (Type::Bool, true),
            Self::Signed | Self::Unsigned32 => (Type::I64, true),
            Self::Unsigned64 | Self::Decimal { scale: 0 } => (Type::I64, false),
            Self::Decimal { .. } => (Type::F64, false),
            Self::Half | Self::Single => (Type::F32, true),
            Self::Double => (Type::F64, true),
            Self::Moment { .. } => (Type::DateTime, true),
            Self::Interval => (Type::Duration, true),
            Self::TimeOfDay { .. } | Self::Uuid | Self::Text | Self::Bytes => (Type::String, true),
        }
    }

    pub fn integers(self, numbers: Vec<i64>) -> Result<Cells> {
        let each = |value: &dyn Fn(i64) -> Result<Value>| {
            Ok(Cells::Values(numbers.iter().map(|&it| value(it).map(Some)).collect::<Result<_>>()?))
        };
        match self {
            Self::Unsigned64 if numbers.iter().any(|&it| it < 0) => {
                each(&|it| Ok(Value::U64(it as u64)))
            }
            Self::Decimal { scale: scale @ 1.. } => each(&|it| Ok(decimal(it.into(), scale))),
            Self::Moment { unit } => each(&|it| moment(i128::from(it) * unit)),
            Self::TimeOfDay { unit } => each(&|it| Ok(time_of_day(i128::from(it) * unit))),
            _ => Ok(Cells::Integers(numbers)),
        }
    }

    pub fn bytes(self, bytes: &[u8]) -> Result<Value> {
        Ok(match (self, bytes.as_chunks()) {
            (Self::Decimal { scale }, _) => decimal(big_endian(bytes)?, scale),
            (Self::Uuid, (&[a, b, c, d], [])) => {
                let [a, b, c, d] = [a, b, c, d].map(u32::from_be_bytes);
                let (b1, b2, c1, c2) = (b >> 16, b & 0xffff, c >> 16, c & 0xffff);
                format!("{a:08x}-{b1:04x}-{b2:04x}-{c1:04x}-{c2:04x}{d:08x}").as_str().into()
            }
            (Self::Interval, (&[months, days, milliseconds], [])) => {
                let [days, milliseconds] =
                    [days, milliseconds].map(|it| i128::from(u32::from_le_bytes(it)));
                let length = Duration::new(
                    i32::from_le_bytes(months),
                    days * DAY + milliseconds * MILLISECOND,
                );
                Value::Duration(length.ok_or_else(|| out_of_range("an interval"))?)
            }
            _ => Value::String(strings::blob(bytes)),
        })
    }

    /// Spark and Hive write the nanoseconds of the day in two words, and then the Julian day.
    pub fn old_timestamp(words: &[u32]) -> Result<Value> {
        const JULIAN_DAY_OF_1970: i128 = 2_440_588;
        let nanos = i64::from(words[1]) << 32 | i64::from(words[0]);
        moment((i128::from(words[2] as i32) - JULIAN_DAY_OF_1970) * DAY + i128::from(nanos))
    }

    /// A float of 16 bits.
    pub fn half(bytes: &[u8]) -> f64 {
        bytes.try_into().map_or(f64::NAN, |it| half::f16::from_le_bytes(it).into())
    }
}

fn out_of_range(what: &str) -> ParquetError {
    ParquetError::General(format!("{what} is out of range"))
}

fn moment(nanos: i128) -> Result<Value> {
    DateTime::from_unix_nanos(nanos).map(Value::DateTime).ok_or_else(|| out_of_range("a date"))
}

fn time_of_day(nanos: i128) -> Value {
    let (seconds, fraction) = (nanos / SECOND, nanos % SECOND);
    let time =
        format!("{:02}:{:02}:{:02}.{fraction:09}", seconds / 3600, seconds / 60 % 60, seconds % 60);
    time.trim_end_matches('0').trim_end_matches('.').into()
}

/// An integer in two's complement, of any length.
fn big_endian(bytes: &[u8]) -> Result<i128> {
    let sign = if bytes.first().is_some_and(|&it| it >= 0x80) { -1i128 } else { 0 };
    let number = bytes
        .iter()
        .try_fold(sign, |number, &byte| Some(number.checked_mul(256)? | i128::from(byte)));
    number.ok_or_else(|| out_of_range("a decimal of more than 38 digits"))
}

/// A number if one keeps all the digits, and otherwise their text.
fn decimal(unscaled: i128, scale: u8) -> Value {
    /// Up to here both numbers are exact floats, so their quotient is rounded as their text would be.
    const SAFE_DIGITS: u8 = 15;
    if scale == 0 {
        return i64::try_from(unscaled).map_or(Value::I128(unscaled), Value::I64);
    }
    if scale <= SAFE_DIGITS && unscaled.unsigned_abs() < 10u128.pow(SAFE_DIGITS.into()) {
        return Value::F64((unscaled as i64 as f64 / 10u64.pow(scale.into()) as f64).into());
    }
    let (sign, scale) = (if unscaled < 0 { "-" } else { "" }, usize::from(scale));
    let digits = format!("{:0>1$}", unscaled.unsigned_abs(), scale + 1);
    let (whole, fraction) = digits.split_at(digits.len() - scale);
    let text = format!("{sign}{whole}.{fraction}");
    let text = text.trim_end_matches('0').trim_end_matches('.');
    Value::parse(Type::F64, text)
        .filter(|it| it.plain_text() == text)
        .unwrap_or_else(|| text.into())
}
