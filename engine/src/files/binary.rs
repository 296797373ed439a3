//! Reading the formats that hold typed values, such as SQLite and Parquet.
//!
//! Their libraries are large, so the engine does not depend on them. Whoever does gives the
//! [`FactReader`] a [`BinaryFormat`], which decodes a file into [`Batch`]es of columns. Here those
//! become rows, by the same rules for names, types and gaps as any other file's records.

use std::borrow::Cow;
use std::fmt::Debug;
use std::fs::File;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use super::FactReader;
use super::assembly::join_in_parallel;
use super::error::FileProblem;
use super::findings::{Findings, Surplus};
use super::gaps::GapCount;
use super::handle::Handle;
use super::layout::Layout;
use super::mapping::{Cell, Mapping};
use super::spelling::Spelling;
use crate::row::{Word, encode, ordinal_of};
use crate::{CellConverter, FileKind, FilePart, RelationName, Table, Text, Type, Value, memory};

/// The code that decodes one kind of file.
pub trait BinaryFormat: Debug + Sync {
    /// The kind.
    fn kind(&self) -> FileKind;

    /// Finds the table that is asked for, and its fields.
    fn open(&self, request: TableRequest<'_>) -> Result<Box<dyn StoredTable>, FileProblem>;
}

/// What is to be read.
#[derive(Clone, Copy)]
pub struct TableRequest<'a> {
    /// Where the file is.
    pub path: &'a Path,
    /// The same file, opened.
    pub file: &'a File,
    /// Which of its tables, if that is declared.
    pub part: Option<&'a FilePart>,
    /// The relation that receives the rows.
    pub relation: RelationName,
    /// The workers and limits of the reading.
    pub reader: &'a FactReader,
}

/// A table in a file that has been opened.
pub trait StoredTable: Sync {
    /// Its name, if its file may hold several.
    fn name(&self) -> Option<&str>;

    /// Its fields, in order.
    fn fields(&self) -> &[StoredField];

    /// Into how many pieces its rows fall. Each may be read by another thread.
    fn pieces(&self) -> usize;

    /// Hands `consume` all rows of one `piece`, with the columns of these `fields` in this order.
    fn read(
        &self,
        piece: usize,
        fields: &[usize],
        consume: &mut dyn FnMut(Batch<'_>) -> Result<(), FileProblem>,
    ) -> Result<(), FileProblem>;
}

/// One field of a [`StoredTable`].
#[derive(Clone, Debug)]
pub struct StoredField {
    /// Its name.
    pub name: String,
    /// The type that the file declares for it.
    pub ty: Type,
    /// Whether that type is sure to hold every value. If not, the values decide.
    pub is_certain: bool,
}

/// Some rows, column by column.
#[derive(Clone, Copy)]
pub struct Batch<'a> {
    /// How many rows of the table come before them.
    pub start: usize,
    /// How many there are, which is the length of each column.
    pub rows: usize,
    /// The columns.
    pub columns: &'a [Cells],
}

/// One column of a [`Batch`].
#[derive(Clone, Debug)]
pub enum Cells {
    /// Integers, without a gap.
    Integers(Vec<i64>),
    /// Floats, among which a NaN is a gap.
    Floats(Vec<f64>),
    /// Strings, without a gap.
    Texts(Vec<Text>),
    /// Anything else. `None` is a gap.
    Values(Vec<Option<Value>>),
}

impl Cells {
    /// The number of rows.
    pub fn len(&self) -> usize {
        match self {
            Self::Integers(numbers) => numbers.len(),
            Self::Floats(numbers) => numbers.len(),
            Self::Texts(texts) => texts.len(),
            Self::Values(values) => values.len(),
        }
    }

    /// Whether there is no row.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The value in one `row`, unless it is a gap.
    pub fn get(&self, row: usize) -> Option<Value> {
        match self {
            Self::Integers(numbers) => Some(Value::I64(numbers[row])),
            Self::Floats(numbers) => Value::f64(numbers[row]),
            Self::Texts(texts) => Some(Value::String(texts[row])),
            Self::Values(values) => values[row].clone(),
        }
    }

    /// The fast path: writes the words of each value at the start of its place among `places`. It gives
    /// up on a gap, and on a value that is not plainly of type `ty`.
    fn pack<'w>(&self, ty: Type, places: impl Iterator<Item = &'w mut [Word]>) -> Option<()> {
        #[inline(always)]
        fn each<'w, T: Copy, const WORDS: usize>(
            items: &[T],
            places: impl Iterator<Item = &'w mut [Word]>,
            value: impl Fn(T) -> Option<Value>,
        ) -> Option<()> {
            for (&item, place) in items.iter().zip(places) {
                // None of these values owns anything, and asking whether it does takes time.
                let bits = ordinal_of(&std::mem::ManuallyDrop::new(value(item)?))?;
                for (word, target) in place[..WORDS].iter_mut().rev().enumerate() {
                    *target = (bits >> (32 * word)) as Word;
                }
            }
            Some(())
        }
        macro_rules! integers {
            ($numbers:ident, $variant:ident, $words:literal) => {
                each::<_, $words>($numbers, places, |it| it.try_into().ok().map(Value::$variant))
            };
        }
        match (self, ty) {
            (Self::Integers(all), Type::I64) => each::<_, 2>(all, places, |it| Some(it.into())),
            (Self::Integers(all), Type::I32) => integers!(all, I32, 1),
            (Self::Integers(all), Type::U32) => integers!(all, U32, 1),
            (Self::Integers(all), Type::U64) => integers!(all, U64, 2),
            (Self::Integers(all), Type::Usize) => integers!(all, Usize, 2),
            (Self::Floats(all), Type::F64) => each::<_, 2>(all, places, Value::f64),
            (Self::Floats(all), Type::F32) => each::<_, 1>(all, places, |it| {
                Value::f32(it as f32).filter(|_| f64::from(it as f32) == it)
            }),
            (Self::Texts(all), Type::String | Type::Symbol) => {
                each::<_, 1>(all, places, |it| Some(Value::String(it)))
            }
            _ => {
                let mut words = Vec::new();
                places.enumerate().try_for_each(|(row, place)| {
                    words.clear();
                    encode(&self.get(row)?, ty, &mut words)?;
                    place[..words.len()].copy_from_slice(&words);
                    Some(())
                })
            }
        }
    }
}

impl Cell for Option<Value> {
    fn text(&self) -> Cow<'_, str> {
        self.as_ref().map_or("NULL".into(), Value::plain_text)
    }

    fn is_null(&self) -> bool {
        self.is_none()
    }

    /// A value of another type is read as its text would be.
    fn value(&self, ty: Type, spelling: Spelling) -> Option<Value> {
        match self.as_ref()? {
            value if value.fits(ty) => Some(value.clone()),
            value if ty.is_integer() && value.ty().is_integer() => {
                Value::integer(ty, value.as_i128()?)
            }
            value => spelling.parse(ty, &value.plain_text()),
        }
    }
}

impl FactReader {
    pub(super) fn open_binary(
        &self,
        kind: FileKind,
        handle: &Handle,
        path: &Path,
        Layout { part, relation, .. }: Layout<'_>,
    ) -> Result<Box<dyn StoredTable>, FileProblem> {
        if !handle.metadata.is_file() {
            return Err(FileProblem::Misread(format!(
                "{kind} can be read only from a file on disk"
            )));
        }
        let format = self.formats.iter().find(|it| it.kind() == kind);
        let request = TableRequest { path, file: &handle.file, part, relation, reader: self };
        format.ok_or(FileProblem::NotBuilt(kind))?.open(request)
    }
}

pub(super) fn read(
    stored: &dyn StoredTable,
    layout: Layout<'_>,
    settings: &FactReader,
) -> Result<(Table, Findings), FileProblem> {
    if let Some(convert) = layout.format.and_then(|it| it.convert.as_deref()) {
        return Ok((read_converting(stored, convert, layout, settings)?, Findings::default()));
    }
    let names = Vec::from_iter(stored.fields().iter().map(|it| it.name.clone()));
    let (mapping, guess) = layout.mapping_of_named(&names, 0)?;
    let (table, fields) = (layout.empty_table(), mapping.used_fields());
    let reader = Reader { stored, mapping, fields, table: &table, layout, settings };
    let gaps = Mutex::new(GapCount::default());
    let read_piece = |piece| {
        let mut words = Vec::new();
        let met = reader.read_piece(piece, &mut words).ok()?;
        *gaps.lock().unwrap_or_else(PoisonError::into_inner) += met;
        Some(words)
    };
    let threads = stored.pieces().min(settings.workers.get());
    let (words, gaps) = match join_in_parallel(settings, threads, stored.pieces(), read_piece) {
        Some(words) => (words, gaps.into_inner().unwrap_or_else(PoisonError::into_inner)),
        // One thread finds the first error.
        None => {
            let (mut words, mut gaps) = (Vec::new(), GapCount::default());
            for piece in 0..stored.pieces() {
                gaps += reader.read_piece(piece, &mut words)?;
            }
            (words, gaps)
        }
    };
    let has_name = |(column, name): (&crate::Column, &String)| column.name.as_ref() == Some(name);
    let surplus = match () {
        () if reader.fields.len() < names.len() => Some(Surplus::Fields),
        () if layout.columns.iter().zip(&names).all(has_name) => None,
        () => Some(Surplus::Names),
    };
    let guesses = guess.into_iter().chain(gaps.guesses()).collect();
    Ok((Table { words, ..table }, Findings { guesses, surplus }))
}

struct Reader<'a> {
    stored: &'a dyn StoredTable,
    mapping: Mapping<'a>,
    /// The fields that go to columns. The others are not decoded.
    fields: Vec<usize>,
    /// An empty one.
    table: &'a Table,
    layout: Layout<'a>,
    settings: &'a FactReader,
}

impl Reader<'_> {
    fn read_piece(&self, piece: usize, words: &mut Vec<Word>) -> Result<GapCount, FileProblem> {
        let (mut gaps, width) = (GapCount::default(), self.table.schema.width());
        self.stored.read(piece, &self.fields, &mut |batch| {
            if self.layout.drops_rows {
                words.clear();
            }
            let has_room =
                memory::reserve(words, batch.rows * self.mapping.rows_per_record() * width);
            self.settings.unless_stopped()?;
            let before = words.len();
            if !has_room || self.pack(batch, words).is_none() {
                words.truncate(before);
                gaps += self.append(batch, words)?;
            }
            Ok(())
        })?;
        Ok(gaps)
    }

    fn pack(&self, batch: Batch<'_>, words: &mut Vec<Word>) -> Option<()> {
        let sources =
            self.mapping.field_of_each_column().filter(|_| self.layout.gaps.marks.is_empty())?;
        let (schema, before) = (&self.table.schema, words.len());
        words.resize(before + batch.rows * schema.width(), 0);
        for (column, (field, &ty)) in sources.iter().zip(schema.types()).enumerate() {
            let start = schema.prefix_width(column);
            let places =
                words[before..].chunks_exact_mut(schema.width()).map(|it| &mut it[start..]);
            batch.columns[self.fields.binary_search(field).ok()?].pack(ty, places)?;
        }
        Some(())
    }

    fn append(&self, batch: Batch<'_>, words: &mut Vec<Word>) -> Result<GapCount, FileProblem> {
        let (mut gaps, mut record) = (GapCount::default(), vec![None; self.mapping.fields]);
        for row in 0..batch.rows {
            for (&field, cells) in self.fields.iter().zip(batch.columns) {
                record[field] = cells.get(row);
            }
            let appended = self.mapping.append(&record, words);
            gaps += appended.map_err(|(_, problem)| problem.in_row(batch.start + row))?;
        }
        Ok(gaps)
    }
}

/// The rows that a frontend's own format makes of the first fields.
fn read_converting(
    stored: &dyn StoredTable,
    convert: &CellConverter,
    layout: Layout<'_>,
    settings: &FactReader,
) -> Result<Table, FileProblem> {
    let (mut table, fields) = (layout.empty_table(), Vec::from_iter(0..layout.columns.len()));
    if stored.fields().len() < fields.len() {
        return Err(FileProblem::FieldCount {
            expected: fields.len(),
            found: stored.fields().len(),
        });
    }
    for piece in 0..stored.pieces() {
        stored.read(piece, &fields, &mut |batch| {
            let (mut rows, mut record) = (layout.empty_table(), Vec::new());
            for row in 0..batch.rows {
                record.clear();
                record.extend(batch.columns.iter().map(|cells| cells.get(row)));
                convert(&record, &mut rows)
                    .map_err(|message| FileProblem::Misread(message).in_row(batch.start + row))?;
            }
            memory::extend(&mut table.words, &rows.words);
            settings.unless_stopped()
        })?;
    }
    Ok(table)
}
