//! The cells of one Arrow array as values.

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, ArrayAccessor};
use arrow_schema::{DataType, IntervalUnit, TimeUnit};
use tidelog::{Type, Value};

use crate::scalars::{self, NANOS_PER_DAY, NANOS_PER_MICRO, NANOS_PER_SECOND};

/// The value at a position, unless it is missing or does not fit.
pub type Cells<'a> = Box<dyn Fn(usize) -> Option<Value> + 'a>;

/// Those of `array`, for a column of type `ty`.
pub fn cells(array: &dyn Array, ty: Type) -> Cells<'_> {
    macro_rules! numbers {
        ($arrow:ty, $convert:expr) => {
            each(array.as_primitive::<$arrow>(), move |it| $convert(it.into(), ty))
        };
    }
    let text = move |it| scalars::text(it, ty);
    let moment = |unit: i128| move |ticks: i128, ty| scalars::moment(ticks * unit, ty);
    let length = |unit: i128| move |ticks: i128, ty| scalars::length(0, ticks * unit, ty);
    let scaled = |scale: i8| move |digits, ty| decimal(digits, scale, ty);
    const MILLI: i128 = 1000 * NANOS_PER_MICRO;
    match *array.data_type() {
        DataType::Int8 => numbers!(Int8Type, scalars::integer),
        DataType::Int16 => numbers!(Int16Type, scalars::integer),
        DataType::Int32 => numbers!(Int32Type, scalars::integer),
        DataType::Int64 => numbers!(Int64Type, scalars::integer),
        DataType::UInt8 => numbers!(UInt8Type, scalars::integer),
        DataType::UInt16 => numbers!(UInt16Type, scalars::integer),
        DataType::UInt32 => numbers!(UInt32Type, scalars::integer),
        DataType::UInt64 => numbers!(UInt64Type, scalars::integer),
        DataType::Float16 => numbers!(Float16Type, scalars::float),
        DataType::Float32 => numbers!(Float32Type, scalars::float),
        DataType::Float64 => numbers!(Float64Type, scalars::float),
        DataType::Decimal32(_, scale) => numbers!(Decimal32Type, scaled(scale)),
        DataType::Decimal64(_, scale) => numbers!(Decimal64Type, scaled(scale)),
        DataType::Decimal128(_, scale) => numbers!(Decimal128Type, scaled(scale)),
        DataType::Boolean => each(array.as_boolean(), move |it| scalars::truth(it, ty)),
        DataType::Utf8 => each(array.as_string::<i32>(), text),
        DataType::LargeUtf8 => each(array.as_string::<i64>(), text),
        DataType::Utf8View => each(array.as_string_view(), text),
        DataType::Date32 => numbers!(Date32Type, moment(NANOS_PER_DAY)),
        DataType::Date64 => numbers!(Date64Type, moment(MILLI)),
        DataType::Timestamp(unit, _) => match unit {
            TimeUnit::Second => numbers!(TimestampSecondType, moment(NANOS_PER_SECOND)),
            TimeUnit::Millisecond => numbers!(TimestampMillisecondType, moment(MILLI)),
            TimeUnit::Microsecond => numbers!(TimestampMicrosecondType, moment(NANOS_PER_MICRO)),
            TimeUnit::Nanosecond => numbers!(TimestampNanosecondType, moment(1)),
        },
        DataType::Duration(unit) => match unit {
            TimeUnit::Second => numbers!(DurationSecondType, length(NANOS_PER_SECOND)),
            TimeUnit::Millisecond => numbers!(DurationMillisecondType, length(MILLI)),
            TimeUnit::Microsecond => numbers!(DurationMicrosecondType, length(NANOS_PER_MICRO)),
            TimeUnit::Nanosecond => numbers!(DurationNanosecondType, length(1)),
        },
        DataType::Interval(IntervalUnit::MonthDayNano) => {
            each(array.as_primitive::<IntervalMonthDayNanoType>(), move |it| {
                let nanos = i128::from(it.days) * NANOS_PER_DAY + i128::from(it.nanoseconds);
                scalars::length(it.months, nanos, ty)
            })
        }
        DataType::Dictionary(..) if !array.as_any_dictionary().values().is_empty() => {
            let dictionary = array.as_any_dictionary();
            let (keys, values) = (dictionary.normalized_keys(), cells(dictionary.values(), ty));
            Box::new(move |at| array.is_valid(at).then(|| values(keys[at]))?)
        }
        _ => Box::new(|_| None),
    }
}

fn each<'a, A: ArrayAccessor + 'a>(
    array: A,
    convert: impl Fn(A::Item) -> Option<Value> + 'a,
) -> Cells<'a> {
    Box::new(move |at| array.is_valid(at).then(|| convert(array.value(at)))?)
}

fn decimal(digits: i128, scale: i8, ty: Type) -> Option<Value> {
    if ty.is_float() || ty == Type::Any && scale > 0 {
        return scalars::float(format!("{digits}e{}", -i32::from(scale)).parse().ok()?, ty);
    }
    let unit = 10i128.checked_pow(scale.unsigned_abs().into())?;
    let whole = match scale {
        ..0 => digits.checked_mul(unit)?,
        _ => (digits % unit == 0).then(|| digits / unit)?,
    };
    scalars::integer(whole, ty)
}
