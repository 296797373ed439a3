//! How the fields of a record become rows.

use itertools::Itertools;

use super::error::FileProblem;
use super::spelling::{Rounding, Spelling, is_text};
use crate::row::{Word, encode};
use crate::{Column, Encoding, FactFile, FieldSelection, Table, Type, Value};

/// The one field of a relation without columns, whose row would otherwise be a blank line.
pub(super) const EMPTY_ROW: &str = "()";

/// Whether the first record holds names.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum HeaderRow {
    Present,
    Absent,
    /// Only if it cannot be data.
    Undeclared,
    /// Also if it holds the names of the columns.
    IfNamed,
}

/// What is declared about a file.
#[derive(Clone, Copy)]
pub(super) struct Layout<'a> {
    pub columns: &'a [Column],
    pub encoding: Option<Encoding>,
    pub delimiter: Option<u8>,
    pub quoting: Option<bool>,
    pub comment_marks: Option<&'a [u8]>,
    pub spelling: Spelling,
    pub header: HeaderRow,
    pub leading_tag: bool,
    /// Whether the file is only looked through, and its rows are dropped as they come.
    pub drops_rows: bool,
    pub selection: &'a FieldSelection,
    pub format: Option<&'a crate::FileFormat>,
}

/// Where one column's value comes from.
#[derive(Clone, PartialEq)]
enum Origin {
    Field(usize),
    /// The name of a field.
    Name(usize, String),
}

/// A layout that has met the names of a file's fields.
pub(super) struct Mapping<'a> {
    columns: &'a [Column],
    /// The number of fields in a record.
    pub fields: usize,
    /// The rows that each record yields.
    rows: Vec<Vec<Origin>>,
    /// Whether the fields are just the columns.
    pub is_plain: bool,
    pub spelling: Spelling,
}

impl<'a> Layout<'a> {
    /// What `file` declares, with the `usual` header if it is silent on that.
    pub fn of(file: &'a FactFile, columns: &'a [Column], usual: HeaderRow) -> Self {
        let &FactFile { encoding, delimiter, quoting, leading_tag, ref selection, .. } = file;
        let header = match file.header {
            _ if *selection != FieldSelection::All => HeaderRow::Present,
            Some(true) => HeaderRow::Present,
            Some(false) => HeaderRow::Absent,
            None => usual,
        };
        let spelling = Spelling {
            decimal_comma: false,
            day_first: file.day_first,
            century: file.century,
            rounding: if file.keeps_whole_numbers { Rounding::Fractions } else { Rounding::Any },
        };
        let comment_marks = file.comment_marks.as_deref();
        Self {
            columns,
            encoding,
            delimiter,
            quoting,
            comment_marks,
            spelling,
            header,
            leading_tag,
            format: file.format.as_ref(),
            drops_rows: false,
            selection,
        }
    }

    pub fn empty_table(&self) -> Table {
        Table::new(self.columns.iter().map(|column| column.ty))
    }

    /// Whether `record` holds the names of the columns, in any order and perhaps among others.
    pub fn is_named_by(&self, record: &[String]) -> bool {
        self.mapping_by_name(record).is_some()
    }

    /// The mapping that gives each column the field of its own name.
    pub fn mapping_by_name(&self, names: &[String]) -> Option<Mapping<'a>> {
        let wanted: Vec<_> =
            self.columns.iter().map(|it| it.name.clone()).collect::<Option<_>>()?;
        let is_usable = !wanted.is_empty() && wanted.iter().all_unique();
        is_usable.then(|| Mapping::new(*self, &FieldSelection::Named(wanted), names).ok())?
    }

    /// Whether any text makes a row, if it has this many fields.
    pub fn takes_any_text(&self, fields: usize) -> bool {
        *self.selection == FieldSelection::All
            && fields == usize::from(self.leading_tag) + self.columns.len()
            && self.columns.iter().all(|column| is_text(column.ty))
    }

    /// Whether a line that starts with `byte` is declared to be a comment.
    #[inline]
    pub fn is_comment_mark(&self, byte: u8) -> bool {
        self.comment_marks.is_some_and(|marks| marks.contains(&byte))
    }

    /// Whether `record`, which takes `length` bytes, holds nothing.
    pub fn is_blank(&self, record: &[impl Cell], length: usize) -> bool {
        record.iter().all(|cell| cell.text().trim_start().is_empty())
            && (length < record.len() || !self.takes_any_text(record.len()))
    }

    /// The mapping for a file whose fields have these `names`, which only a selection looks at.
    pub fn mapping(&self, names: &[String]) -> Result<Mapping<'a>, FileProblem> {
        Mapping::new(*self, self.selection, names)
    }
}

impl<'a> Mapping<'a> {
    pub fn new(
        Layout { columns, leading_tag, spelling, .. }: Layout<'a>,
        selection: &FieldSelection,
        names: &[String],
    ) -> Result<Self, FileProblem> {
        let tag = usize::from(leading_tag);
        let find = |wanted: &[String]| -> Result<Vec<usize>, _> {
            wanted.iter().map(|name| position(names, name)).collect()
        };
        let rows: Vec<Vec<Origin>> = match selection {
            FieldSelection::All => {
                let rows = vec![(tag..tag + columns.len()).map(Origin::Field).collect()];
                let is_plain = tag == 0 && !columns.is_empty();
                let fields = (tag + columns.len()).max(1);
                return Ok(Self { columns, fields, rows, is_plain, spelling });
            }
            FieldSelection::Named(fields) => {
                vec![find(fields)?.into_iter().map(Origin::Field).collect()]
            }
            FieldSelection::Unpivot { keys, fields } => {
                let keys = find(keys)?;
                let cells = fields.as_deref().map_or(Ok((tag..names.len()).collect()), find)?;
                let row = |cell: usize| {
                    let rest = [Origin::Name(cell, names[cell].clone()), Origin::Field(cell)];
                    keys.iter().copied().map(Origin::Field).chain(rest).collect()
                };
                cells.into_iter().filter(|cell| !keys.contains(cell)).map(row).collect()
            }
        };
        match rows.iter().find(|row| row.len() != columns.len()) {
            Some(row) => {
                Err(FileProblem::Selection { selected: row.len(), columns: columns.len() })
            }
            None => Ok(Self { columns, fields: names.len(), rows, is_plain: false, spelling }),
        }
    }
}

fn is_same_name(a: &str, b: &str) -> bool {
    a.trim().to_lowercase() == b.trim().to_lowercase()
}

/// Case and spaces count only if some field has exactly this name.
fn position(names: &[String], name: &str) -> Result<usize, FileProblem> {
    let is_exact = names.iter().any(|field| field == name);
    let is_wanted =
        |field: &String| if is_exact { field == name } else { is_same_name(field, name) };
    match names.iter().positions(is_wanted).at_most_one() {
        Ok(Some(position)) => Ok(position),
        Ok(None) => Err(FileProblem::MissingField { name: name.into(), names: names.to_vec() }),
        Err(_) => Err(FileProblem::RepeatedField(name.into())),
    }
}

/// One field of a record, in either format.
pub(super) trait Cell {
    fn text(&self) -> &str;
    fn value(&self, ty: Type, spelling: Spelling) -> Option<Value> {
        spelling.parse(ty, self.text())
    }
}

impl Mapping<'_> {
    /// The fields of `record` that go to columns which do not take text, with their types.
    pub fn typed_cells<'r>(&self, record: &'r [String]) -> impl Iterator<Item = (Type, &'r str)> {
        self.cells(record).filter(|&(ty, _)| !is_text(ty))
    }

    /// The fields of `record` that go to columns, with their types.
    pub fn cells<'r>(&self, record: &'r [String]) -> impl Iterator<Item = (Type, &'r str)> {
        let origins = self.rows.iter().flat_map(|row| row.iter().zip(self.columns));
        origins.filter_map(|(origin, column)| match origin {
            Origin::Field(at) => Some((column.ty, record.get(*at)?.as_str())),
            _ => None,
        })
    }

    /// Whether `text` has one reading or more as a value of type `ty`.
    pub fn could_read(&self, ty: Type, text: &str) -> bool {
        self.spelling.parse(ty, text).is_some() || self.spelling.doubt(ty, text).is_some()
    }

    /// The number of rows that a record yields.
    pub fn rows_per_record(&self) -> usize {
        self.rows.len()
    }

    pub fn takes_same_fields(&self, other: &Self) -> bool {
        (self.fields, &self.rows) == (other.fields, &other.rows)
    }

    /// Whether `record` could be data.
    pub fn fits(&self, record: &[String]) -> bool {
        record.len() == self.fields
            && self.typed_cells(record).all(|(ty, text)| self.could_read(ty, text))
    }

    /// Appends the rows of `record`. A problem comes with the number of the field that has it.
    pub fn append(
        &self,
        record: &[impl Cell],
        words: &mut Vec<Word>,
    ) -> Result<(), (usize, FileProblem)> {
        let (expected, found) = (self.fields, record.len());
        if self.columns.is_empty() && expected == 1 {
            if record.iter().all(|cell| cell.text() == EMPTY_ROW) {
                words.push(0);
                return Ok(());
            }
            return Err((0, FileProblem::FieldCount { expected: 0, found }));
        }
        if let [only] = record
            && expected > 1
            && let Some(delimiter) = only.text().chars().find(|it| matches!(it, ';' | '\t' | '|'))
        {
            return Err((0, FileProblem::OtherDelimiter { expected, delimiter }));
        }
        if found != expected {
            let problem = FileProblem::FieldCount { expected, found };
            return Err((expected.min(found.saturating_sub(1)), problem));
        }
        for row in &self.rows {
            for (number, (origin, column)) in row.iter().zip(self.columns).enumerate() {
                let (field, text, value) = match origin {
                    &Origin::Field(at) => {
                        (at, record[at].text(), record[at].value(column.ty, self.spelling))
                    }
                    Origin::Name(at, name) => (*at, name.as_str(), Value::parse(column.ty, name)),
                };
                (value.and_then(|value| encode(&value, column.ty, words))).ok_or_else(|| {
                    let doubt = self.spelling.doubt(column.ty, text.trim_matches('"'));
                    (field, doubt.unwrap_or_else(|| bad_value(number, column, text)))
                })?;
            }
        }
        Ok(())
    }
}

fn bad_value(number: usize, column: &Column, text: &str) -> FileProblem {
    const SHOWN_CHARACTERS: usize = 60;
    let name = column.name.as_ref();
    FileProblem::BadValue {
        expected: column.ty,
        column: name.map_or_else(|| (number + 1).to_string(), |name| format!("`{name}`")),
        found: text.chars().take(SHOWN_CHARACTERS).collect(),
    }
}
