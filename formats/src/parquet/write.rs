//! Writing rows as columns, compressed with Snappy, which every reader has.

use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::Arc;

use itertools::Itertools;
use parquet::basic::{Compression, LogicalType, Repetition, TimeUnit, Type as Physical};
use parquet::column::writer::ColumnWriter;
use parquet::data_type::{ByteArray, FixedLenByteArray};
use parquet::errors::{ParquetError, Result};
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::Type as Schema;
use tidelog_engine::{FileError, Monitor, Type, Value, build_atomically};

use crate::NamedRows;

/// Row groups of about so many cells let several threads read the file, and take little memory to write.
const GROUP_CELLS: usize = 1 << 19;
/// The most digits of a decimal in 16 bytes.
const DECIMAL_DIGITS: u32 = 38;

pub fn write(path: &Path, rows: NamedRows<'_>, monitor: &Monitor) -> Result<(), FileError> {
    build_atomically(path, monitor, |file, _| {
        write_groups(file, rows, monitor).map_err(|error| match error {
            ParquetError::External(cause) => io::Error::other(cause),
            other => io::Error::other(other),
        })
    })
}

fn write_groups(file: &File, rows: NamedRows<'_>, monitor: &Monitor) -> Result<()> {
    let storages = Storage::of_columns(rows);
    let names = rows.column_names();
    let fields = names.iter().zip(&storages).map(|(name, it)| it.field(name).map(Arc::new));
    let schema = Schema::group_type_builder("schema").with_fields(fields.try_collect()?).build()?;
    let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
    let mut writer = SerializedFileWriter::new(file, schema.into(), properties.into())?;
    for group in &rows.table.rows().chunks(GROUP_CELLS.div_ceil(storages.len())) {
        if monitor.is_cancelled() {
            return Err(ParquetError::General("cancelled".into()));
        }
        let (group, mut columns) = (group.collect_vec(), writer.next_row_group()?);
        for (at, storage) in storages.iter().enumerate() {
            let Some(mut column) = columns.next_column()? else { break };
            storage.write(group.iter().map(|row| &row[at]), column.untyped())?;
            column.close()?;
        }
        columns.close()?;
    }
    writer.close().map(drop)
}

/// How the values of one column are stored.
#[derive(Clone, Copy)]
enum Storage {
    Truth,
    Integer {
        bits: i8,
        is_signed: bool,
    },
    /// For integers of 128 bits.
    Decimal,
    Single,
    Double,
    Microseconds,
    Nanoseconds,
    /// Also for whatever no other type holds exactly.
    Text,
}

fn nanos(value: &Value) -> Option<i128> {
    if let Value::DateTime(moment) = value { Some(moment.unix_nanos()) } else { None }
}

impl Storage {
    fn of_columns(rows: NamedRows<'_>) -> Vec<Self> {
        let all = |at: usize, test: fn(&Value) -> Option<bool>| {
            rows.table.rows().all(|row| test(&row[at]) == Some(true))
        };
        let storage = |(at, &ty): (usize, &Type)| {
            let integer = |bits| Self::Integer { bits, is_signed: ty.is_signed() };
            match ty {
                Type::Bool => Self::Truth,
                Type::I8 | Type::U8 => integer(8),
                Type::I16 | Type::U16 => integer(16),
                Type::I32 | Type::U32 => integer(32),
                Type::I64 | Type::U64 | Type::Isize | Type::Usize => integer(64),
                Type::I128 | Type::U128
                    if all(at, |it| {
                        Some(it.as_i128()?.unsigned_abs() < 10u128.pow(DECIMAL_DIGITS))
                    }) =>
                {
                    Self::Decimal
                }
                Type::F32 => Self::Single,
                Type::F64 => Self::Double,
                Type::DateTime if all(at, |it| Some(nanos(it)? % 1000 == 0)) => Self::Microseconds,
                Type::DateTime if all(at, |it| Some(i64::try_from(nanos(it)?).is_ok())) => {
                    Self::Nanoseconds
                }
                _ => Self::Text,
            }
        };
        rows.table.types().iter().enumerate().map(storage).collect()
    }

    fn field(self, name: &str) -> Result<Schema> {
        let of = |physical, logical| {
            Schema::primitive_type_builder(name, physical)
                .with_repetition(Repetition::REQUIRED)
                .with_logical_type(logical)
        };
        match self {
            Self::Truth => of(Physical::BOOLEAN, None),
            Self::Integer { bits, is_signed } => {
                let physical = if bits > 32 { Physical::INT64 } else { Physical::INT32 };
                of(physical, Some(LogicalType::integer(bits, is_signed)))
            }
            Self::Decimal => of(
                Physical::FIXED_LEN_BYTE_ARRAY,
                Some(LogicalType::decimal(0, DECIMAL_DIGITS as i32)),
            )
            .with_length(size_of::<i128>() as i32)
            .with_precision(DECIMAL_DIGITS as i32)
            .with_scale(0),
            Self::Single => of(Physical::FLOAT, None),
            Self::Double => of(Physical::DOUBLE, None),
            Self::Microseconds => {
                of(Physical::INT64, Some(LogicalType::timestamp(true, TimeUnit::MICROS)))
            }
            Self::Nanoseconds => {
                of(Physical::INT64, Some(LogicalType::timestamp(true, TimeUnit::NANOS)))
            }
            Self::Text => of(Physical::BYTE_ARRAY, Some(LogicalType::String)),
        }
        .build()
    }

    /// An unsigned integer is stored as the signed one with the same bits.
    fn write<'v>(
        self,
        values: impl Iterator<Item = &'v Value>,
        column: &mut ColumnWriter<'_>,
    ) -> Result<usize> {
        let integer = |value: &Value| match self {
            Self::Microseconds => Some(nanos(value)? / 1000),
            Self::Nanoseconds => nanos(value),
            _ => value.as_i128(),
        };
        macro_rules! write {
            ($writer:ident, $convert:expr) => {{
                let stored: Option<Vec<_>> = values.map($convert).collect();
                $writer.write_batch(
                    &stored.expect("the storage was chosen for these values"),
                    None,
                    None,
                )
            }};
        }
        match column {
            ColumnWriter::BoolColumnWriter(it) => write!(it, Value::as_bool),
            ColumnWriter::Int32ColumnWriter(it) => write!(it, |it| Some(integer(it)? as i32)),
            ColumnWriter::Int64ColumnWriter(it) => write!(it, |it| Some(integer(it)? as i64)),
            ColumnWriter::FloatColumnWriter(it) => write!(it, |it| Some(it.as_f64()? as f32)),
            ColumnWriter::DoubleColumnWriter(it) => write!(it, Value::as_f64),
            ColumnWriter::ByteArrayColumnWriter(it) => {
                write!(it, |it| Some(ByteArray::from(&*it.plain_text())))
            }
            ColumnWriter::FixedLenByteArrayColumnWriter(it) => {
                write!(it, |it| Some(FixedLenByteArray::from(integer(it)?.to_be_bytes().to_vec())))
            }
            ColumnWriter::Int96ColumnWriter(_) => unreachable!("no storage has this type"),
        }
    }
}
