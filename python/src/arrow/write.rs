//! Rows as a data frame.

use std::sync::Arc;

use arrow_array::builder::{BooleanBuilder, LargeStringBuilder, PrimitiveBuilder};
use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::types::*;
use arrow_array::{ArrayRef, Float64Array, RecordBatch, RecordBatchIterator, RecordBatchOptions};
use arrow_schema::{DECIMAL128_MAX_PRECISION, Field, Schema};
use tidelog::{Monitor, Rows, Type, Value};

use crate::errors::{Failure, Fallible};
use crate::scalars::NANOS_PER_MICRO;
use crate::work::heed;

const BATCH_ROWS: usize = 1 << 17;

/// An array that is being built.
trait Column {
    /// `None` means that its type cannot hold `value`.
    fn push(&mut self, value: &Value) -> Option<()>;

    /// What has been pushed since the last call.
    fn take(&mut self) -> ArrayRef;
}

struct Primitive<T: ArrowPrimitiveType, F>(PrimitiveBuilder<T>, F);

impl<T: ArrowPrimitiveType, F: Fn(&Value) -> Option<T::Native>> Column for Primitive<T, F> {
    fn push(&mut self, value: &Value) -> Option<()> {
        self.1(value).map(|native| self.0.append_value(native))
    }

    fn take(&mut self) -> ArrayRef {
        Arc::new(self.0.finish())
    }
}

impl Column for BooleanBuilder {
    fn push(&mut self, value: &Value) -> Option<()> {
        value.as_bool().map(|truth| self.append_value(truth))
    }

    fn take(&mut self) -> ArrayRef {
        Arc::new(self.finish())
    }
}

impl Column for LargeStringBuilder {
    fn push(&mut self, value: &Value) -> Option<()> {
        self.append_value(value.plain_text());
        Some(())
    }

    fn take(&mut self) -> ArrayRef {
        Arc::new(self.finish())
    }
}

/// A stream of `rows`, with a first column of their probabilities if they have any. `names` has one for each column.
pub fn write(rows: &Rows, names: &[String], monitor: &Monitor) -> Fallible<FFI_ArrowArrayStream> {
    let types = rows.relation().columns.iter().map(|it| it.ty).enumerate();
    let mut columns = Vec::from_iter(types.map(|(at, ty)| column(ty, rows, at)));
    let (mut rest, mut batches) = (rows.iter(), Vec::new());
    // Even without rows there is one batch, which gives the schema.
    for start in (0..rows.len().max(1)).step_by(BATCH_ROWS) {
        heed(monitor)?;
        let end = rows.len().min(start + BATCH_ROWS);
        for row in rest.by_ref().take(BATCH_ROWS) {
            for (column, value) in columns.iter_mut().zip(&row) {
                let refusal = || Failure::input(format!("Arrow cannot hold {}", value.brief()));
                column.push(value).ok_or_else(refusal)?;
            }
        }
        let tags = rows.probabilities().map(|all| Float64Array::from(all[start..end].to_vec()));
        let tags = tags.into_iter().map(|it| Arc::new(it) as ArrayRef);
        batches.push(batch(
            names,
            tags.chain(columns.iter_mut().map(|it| it.take())),
            end - start,
        )?);
    }
    let schema = batches[0].schema();
    let reader = RecordBatchIterator::new(batches.into_iter().map(Ok), schema);
    Ok(FFI_ArrowArrayStream::new(Box::new(reader)))
}

fn batch(
    names: &[String],
    arrays: impl Iterator<Item = ArrayRef>,
    rows: usize,
) -> Fallible<RecordBatch> {
    let arrays = Vec::from_iter(arrays);
    let field = |(name, array): (_, &ArrayRef)| Field::new(name, array.data_type().clone(), true);
    let schema = Schema::new(Vec::from_iter(names.iter().zip(&arrays).map(field)));
    let options = RecordBatchOptions::new().with_row_count(Some(rows));
    RecordBatch::try_new_with_options(schema.into(), arrays, &options)
        .map_err(|error| Failure::input(error.to_string()))
}

/// An empty array for the column of `rows` at `position`, whose type is `ty`.
fn column(ty: Type, rows: &Rows, position: usize) -> Box<dyn Column> {
    let any = |test: fn(&Value) -> bool| rows.iter().any(|row| test(&row[position]));
    // Microseconds reach further, and more libraries take them.
    let needs_nanos = || any(|it| nanos(it).is_some_and(|nanos| nanos % NANOS_PER_MICRO != 0));
    let ticks = |unit: i128| move |value: &Value| (nanos(value)? / unit).try_into().ok();
    match ty {
        Type::I8 => integers::<Int8Type>(),
        Type::I16 => integers::<Int16Type>(),
        Type::I32 => integers::<Int32Type>(),
        Type::I64 | Type::Isize => integers::<Int64Type>(),
        Type::U8 => integers::<UInt8Type>(),
        Type::U16 => integers::<UInt16Type>(),
        Type::U32 => integers::<UInt32Type>(),
        Type::U64 | Type::Usize | Type::Entity => integers::<UInt64Type>(),
        Type::I128 | Type::U128 => {
            let ty = Decimal128Type::TYPE_CONSTRUCTOR(DECIMAL128_MAX_PRECISION, 0);
            let fits = |it: &i128| it.unsigned_abs() < 10u128.pow(DECIMAL128_MAX_PRECISION.into());
            let builder = PrimitiveBuilder::<Decimal128Type>::new().with_data_type(ty);
            Box::new(Primitive(builder, move |it: &Value| it.as_i128().filter(fits)))
        }
        Type::F32 => primitive::<Float32Type>(|it| Some(it.as_f64()? as f32)),
        Type::F64 => primitive::<Float64Type>(Value::as_f64),
        Type::Bool => Box::new(BooleanBuilder::new()),
        Type::DateTime if needs_nanos() => moments::<TimestampNanosecondType>(ticks(1)),
        Type::DateTime => moments::<TimestampMicrosecondType>(ticks(NANOS_PER_MICRO)),
        Type::Duration if any(|it| months(it) != 0) => {
            primitive::<IntervalMonthDayNanoType>(|it| {
                Some(IntervalMonthDayNano::new(months(it), 0, nanos(it)?.try_into().ok()?))
            })
        }
        Type::Duration if needs_nanos() => primitive::<DurationNanosecondType>(ticks(1)),
        Type::Duration => primitive::<DurationMicrosecondType>(ticks(NANOS_PER_MICRO)),
        _ => Box::new(LargeStringBuilder::new()),
    }
}

fn primitive<T: ArrowPrimitiveType>(
    convert: impl Fn(&Value) -> Option<T::Native> + 'static,
) -> Box<dyn Column> {
    Box::new(Primitive(PrimitiveBuilder::<T>::new(), convert))
}

fn integers<T: ArrowPrimitiveType<Native: TryFrom<i128>>>() -> Box<dyn Column> {
    primitive::<T>(|value| match *value {
        Value::Entity(hash) => i128::from(hash).try_into().ok(),
        _ => value.as_i128()?.try_into().ok(),
    })
}

fn moments<T: ArrowTimestampType>(
    ticks: impl Fn(&Value) -> Option<i64> + 'static,
) -> Box<dyn Column> {
    Box::new(Primitive(PrimitiveBuilder::<T>::new().with_timezone("UTC"), ticks))
}

fn nanos(value: &Value) -> Option<i128> {
    match value {
        Value::DateTime(moment) => Some(moment.unix_nanos()),
        Value::Duration(length) => Some(length.nanos()),
        _ => None,
    }
}

fn months(value: &Value) -> i32 {
    if let Value::Duration(length) = value { length.months() } else { 0 }
}
