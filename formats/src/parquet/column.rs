//! Decoding one column of one row group, a batch of rows at a time.
//!
//! Parquet stores only the values that are present. Beside them, a *definition level* for each place
//! tells whether it has a value, and in a list a *repetition level* tells whether it starts a new row.

use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::{ByteArray, DataType};
use parquet::errors::{ParquetError, Result};
use parquet::schema::types::ColumnDescriptor;
use tidelog_engine::{Cells, Text, Value, write_json_row};

use super::meaning::Meaning;
use crate::strings;

const RECENT_TEXTS: usize = 1 << 12;

pub struct Column {
    reader: ColumnReader,
    meaning: Meaning,
    levels: Levels,
    /// The rows that are still to be skipped at its start.
    skipped: usize,
    /// Values of a dictionary, by their addresses. Holding one keeps its address from being used again.
    recent: Vec<Option<(ByteArray, Text)>>,
}

#[derive(Default)]
struct Levels {
    /// The definition level of a value that is present.
    present: i16,
    /// That of an element of a list, be it null, if this is a list.
    element: Option<i16>,
    definitions: Vec<i16>,
    repetitions: Vec<i16>,
}

impl Column {
    pub fn new(reader: ColumnReader, leaf: &ColumnDescriptor, skipped: usize) -> Self {
        let element = (leaf.max_rep_level() > 0).then(|| leaf.repeated_ancestor_def_level());
        let levels = Levels { present: leaf.max_def_level(), element, ..Levels::default() };
        Self { reader, meaning: Meaning::of(leaf), levels, skipped, recent: Vec::new() }
    }

    pub fn next_cells(&mut self, rows: usize) -> Result<Cells> {
        let (meaning, skipped) = (self.meaning, std::mem::take(&mut self.skipped));
        macro_rules! read {
            ($reader:ident) => {
                self.levels.read($reader, skipped, rows)?
            };
        }
        let present = match &mut self.reader {
            ColumnReader::BoolColumnReader(it) => each(read!(it), |it| Ok(it.into()))?,
            ColumnReader::Int32ColumnReader(it) if meaning == Meaning::Unsigned32 => {
                Cells::Integers(read!(it).into_iter().map(|it| (it as u32).into()).collect())
            }
            ColumnReader::Int32ColumnReader(it) => {
                meaning.integers(read!(it).into_iter().map(i64::from).collect())?
            }
            ColumnReader::Int64ColumnReader(it) => meaning.integers(read!(it))?,
            ColumnReader::Int96ColumnReader(it) => {
                each(read!(it), |it| Meaning::old_timestamp(it.data()))?
            }
            ColumnReader::FloatColumnReader(it) => {
                Cells::Floats(read!(it).into_iter().map(f64::from).collect())
            }
            ColumnReader::DoubleColumnReader(it) => Cells::Floats(read!(it)),
            ColumnReader::ByteArrayColumnReader(it) if meaning == Meaning::Text => {
                Cells::Texts(texts(read!(it), &mut self.recent))
            }
            ColumnReader::ByteArrayColumnReader(it) => {
                each(read!(it), |it| meaning.bytes(it.data()))?
            }
            ColumnReader::FixedLenByteArrayColumnReader(it) if meaning == Meaning::Half => {
                Cells::Floats(read!(it).iter().map(|it| Meaning::half(it.data())).collect())
            }
            ColumnReader::FixedLenByteArrayColumnReader(it) => {
                each(read!(it), |it| meaning.bytes(it.data()))?
            }
        };
        Some(self.levels.spread(present, meaning))
            .filter(|it| it.len() == rows)
            .ok_or_else(too_short)
    }
}

fn too_short() -> ParquetError {
    ParquetError::General("a column has fewer values than the file has rows".into())
}

fn each<T>(items: Vec<T>, value: impl Fn(T) -> Result<Value>) -> Result<Cells> {
    Ok(Cells::Values(items.into_iter().map(|it| value(it).map(Some)).collect::<Result<_>>()?))
}

/// The values of a dictionary recur at the same addresses, and are then neither checked nor interned
/// again. Those of a plain page follow each other, with their lengths between them.
fn texts(values: Vec<ByteArray>, recent: &mut Vec<Option<(ByteArray, Text)>>) -> Vec<Text> {
    if values.is_sorted_by(|a, b| a.data().as_ptr() < b.data().as_ptr()) {
        return strings::texts(&Vec::from_iter(values.iter().map(ByteArray::data)));
    }
    recent.resize(RECENT_TEXTS, None);
    let place = |value: &ByteArray| value.data().as_ptr().addr() / 4 % RECENT_TEXTS;
    let recall = |value: &ByteArray| {
        let (known, text) = recent[place(value)].as_ref()?;
        std::ptr::eq(known.data(), value.data()).then_some(*text)
    };
    let known = Vec::from_iter(values.iter().map(recall));
    let unknown = values.iter().zip(&known).filter(|it| it.1.is_none()).map(|it| it.0.data());
    let mut new = strings::texts(&Vec::from_iter(unknown)).into_iter();
    let text = |(value, known): (ByteArray, Option<Text>)| {
        known.or_else(|| {
            let at = place(&value);
            Some(recent[at].insert((value, new.next()?)).1)
        })
    };
    values.into_iter().zip(known).filter_map(text).collect()
}

fn json(element: Option<Value>, meaning: Meaning) -> String {
    let element = match (element, meaning) {
        (None, _) => return "null".to_owned(),
        (Some(Value::F64(widened)), Meaning::Half | Meaning::Single) => {
            Value::F32((widened.0 as f32).into())
        }
        (Some(element), _) => element,
    };
    let mut array = Vec::new();
    write_json_row(&mut array, &[element]).expect("a vector takes any bytes");
    String::from_utf8_lossy(&array[1..array.len() - 1]).into_owned()
}

impl Levels {
    /// The values that are present in so many `rows`.
    fn read<T: DataType>(
        &mut self,
        reader: &mut ColumnReaderImpl<T>,
        skipped: usize,
        rows: usize,
    ) -> Result<Vec<T::T>> {
        if skipped > 0 && reader.skip_records(skipped)? < skipped {
            return Err(too_short());
        }
        let mut values = Vec::with_capacity(rows);
        self.definitions.clear();
        self.repetitions.clear();
        reader.read_records(
            rows,
            Some(&mut self.definitions),
            Some(&mut self.repetitions),
            &mut values,
        )?;
        Ok(values)
    }

    /// One cell for each row, from the values that are `present`.
    fn spread(&self, present: Cells, meaning: Meaning) -> Cells {
        if self.element.is_none() && (self.present == 0 || self.definitions.len() == present.len())
        {
            return present;
        }
        let mut values = (0..present.len()).map(|at| present.get(at));
        let mut value =
            |level: i16| if level == self.present { values.next().flatten() } else { None };
        let Some(element) = self.element else {
            return Cells::Values(self.definitions.iter().map(|&level| value(level)).collect());
        };
        let mut lists: Vec<Option<Vec<String>>> = Vec::new();
        for (&level, &repetition) in self.definitions.iter().zip(&self.repetitions) {
            if repetition == 0 {
                lists.push((level >= element - 1).then(Vec::new));
            }
            if let (Some(Some(list)), true) = (lists.last_mut(), level >= element) {
                list.push(json(value(level), meaning));
            }
        }
        let text = |list: Vec<String>| format!("[{}]", list.join(",")).as_str().into();
        Cells::Values(lists.into_iter().map(|it| it.map(text)).collect())
    }
}
