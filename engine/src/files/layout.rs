//! How the fields of a record become rows.

use itertools::Itertools;

use super::error::FileProblem;
use crate::row::{Word, encode};
use crate::{Column, FieldSelection, Table, Value};

/// The one field of a relation without columns, whose row would otherwise be a blank line.
pub(super) const EMPTY_ROW: &str = "()";

/// Whether the first record holds names.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum HeaderRow {
    Present,
    Absent,
    /// Only if they are the names of the columns.
    IfNamed,
}

/// What is declared about a file.
#[derive(Clone, Copy)]
pub(super) struct Layout<'a> {
    pub columns: &'a [Column],
    pub header: HeaderRow,
    pub leading_tag: bool,
    pub selection: &'a FieldSelection,
}

/// Where one column's value comes from.
#[derive(Clone)]
enum Origin {
    Field(usize),
    /// The name of a field.
    Name(usize, String),
}

/// A layout that has met the names of a file's fields.
pub(super) struct Mapping<'a> {
    columns: &'a [Column],
    /// The number of fields in a record.
    fields: usize,
    /// The rows that each record yields.
    rows: Vec<Vec<Origin>>,
    /// Whether the fields are just the columns.
    pub is_plain: bool,
}

impl<'a> Layout<'a> {
    pub fn empty_table(&self) -> Table {
        Table::new(self.columns.iter().map(|column| column.ty))
    }

    /// Whether `record` repeats the names of the columns.
    pub fn is_named_by(&self, record: &[String]) -> bool {
        let record = record.get(usize::from(self.leading_tag)..).unwrap_or_default();
        let same = |(column, field): (&Column, &String)| {
            column.name.as_ref().is_some_and(|name| name.eq_ignore_ascii_case(field.trim()))
        };
        !record.is_empty()
            && record.len() == self.columns.len()
            && self.columns.iter().zip(record).all(same)
    }

    /// The mapping for a file whose fields have these `names`, which only a selection looks at.
    pub fn mapping(&self, names: &[String]) -> Result<Mapping<'a>, FileProblem> {
        Mapping::new(self.columns, self.selection, self.leading_tag, names)
    }
}

impl<'a> Mapping<'a> {
    pub fn new(
        columns: &'a [Column],
        selection: &FieldSelection,
        leading_tag: bool,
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
                return Ok(Self { columns, fields, rows, is_plain });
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
            None => Ok(Self { columns, fields: names.len(), rows, is_plain: false }),
        }
    }
}

fn position(names: &[String], name: &str) -> Result<usize, FileProblem> {
    match names.iter().positions(|field| field == name).at_most_one() {
        Ok(Some(position)) => Ok(position),
        Ok(None) => Err(FileProblem::MissingField { name: name.into(), names: names.to_vec() }),
        Err(_) => Err(FileProblem::RepeatedField(name.into())),
    }
}

/// One field of a record, in either format.
pub(super) trait Cell {
    fn text(&self) -> &str;
    fn value(&self, column: &Column) -> Option<Value> {
        Value::parse(column.ty, self.text())
    }
}

impl Mapping<'_> {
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
                    &Origin::Field(at) => (at, record[at].text(), record[at].value(column)),
                    Origin::Name(at, name) => (*at, name.as_str(), Value::parse(column.ty, name)),
                };
                (value.and_then(|value| encode(&value, column.ty, words)))
                    .ok_or_else(|| (field, bad_value(number, column, text)))?;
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
