//! Relations and their rows, as callers see them.

use std::path::Path;
use std::{fmt, io};

use itertools::Itertools;
use tidelog_engine::{self as engine, Table, Type, Value};
use tidelog_frontends::Diagnostic;

use crate::{Error, Result, Warning};

/// One column of a relation.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Column {
    /// Its name, if the program gives one.
    pub name: Option<String>,
    /// What it holds.
    pub ty: Type,
}

impl fmt::Display for Column {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.name {
            Some(name) => write!(f, "{name}: {}", self.ty),
            None => self.ty.fmt(f),
        }
    }
}

/// The name and columns of a relation or an answer, displayed as `edge(from: u32, to: u32)`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Relation {
    /// The name of the relation, or the label of the query.
    pub name: String,
    /// The columns, of which there may be none.
    pub columns: Vec<Column>,
}

impl Relation {
    pub(crate) fn new(name: &str, relation: &engine::Relation) -> Self {
        let column = |it: &engine::Column| Column { name: it.name.clone(), ty: it.ty };
        Self { name: name.to_owned(), columns: relation.columns.iter().map(column).collect() }
    }
}

impl fmt::Display for Relation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}({})", self.name, self.columns.iter().format(", "))
    }
}

/// Distinct rows, sorted by value, and displayed as `name: {(1, "a"), (2, "b")}`.
#[derive(Clone, Debug)]
pub struct Rows {
    relation: Relation,
    table: Table,
    pub(crate) warnings: Vec<Warning>,
}

impl Rows {
    pub(crate) fn new(label: &str, relation: &engine::Relation, table: Table) -> Self {
        Self { relation: Relation::new(label, relation), table, warnings: Vec::new() }
    }

    /// Their heading.
    pub fn relation(&self) -> &Relation {
        &self.relation
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.table.len()
    }

    /// Whether there is no row.
    pub fn is_empty(&self) -> bool {
        self.table.is_empty()
    }

    /// The rows, unpacked one at a time.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Vec<Value>> + '_ {
        self.table.rows()
    }

    /// What the query that gave these rows drew.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Replaces the file at `path` atomically, with CSV, TSV or JSON Lines by its extension.
    pub fn export(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        if path.extension().is_some() && !engine::is_fact_file(path) {
            let message = format!("cannot tell which format to write to {}", path.display());
            return Err(Error::file(Diagnostic::error(message).help("use .csv, .tsv or .jsonl")));
        }
        engine::write_table(path, None, &self.table).map_err(Error::unnamed_file)
    }

    /// The same rows with a `'` before each text that a spreadsheet would take for a formula, and
    /// before each that starts with one already. Numbers stay as they are.
    pub fn spreadsheet_safe(&self) -> Self {
        let mut relation = self.relation.clone();
        for column in
            relation.columns.iter_mut().filter(|it| !it.ty.is_number() && it.ty != Type::Any)
        {
            column.ty = Type::String;
        }
        let mut table = Table::new(relation.columns.iter().map(|column| column.ty));
        for row in self.iter() {
            let cells = row.into_iter().map(spreadsheet_cell).collect_vec();
            table.push(&cells).expect("each column but those of numbers takes strings");
        }
        Self { relation, table, warnings: self.warnings.clone() }
    }

    /// Writes the rows as CSV, without a header.
    pub fn write_csv(&self, out: &mut impl io::Write) -> io::Result<()> {
        engine::write_delimited(out, b',', &self.table)
    }

    /// Writes the rows as a JSON array of arrays, on one line.
    pub fn write_json(&self, out: &mut impl io::Write) -> io::Result<()> {
        out.write_all(b"[")?;
        for (position, row) in self.iter().enumerate() {
            if position > 0 {
                out.write_all(b", ")?;
            }
            engine::write_json_row(out, &row)?;
        }
        out.write_all(b"]")
    }
}

fn spreadsheet_cell(value: Value) -> Value {
    if value.ty().is_number() {
        return value;
    }
    let text = value.plain_text();
    let is_marked = text.trim_start().starts_with(['=', '+', '-', '@', '\'']);
    if is_marked { format!("'{text}").as_str().into() } else { text.as_ref().into() }
}

impl fmt::Display for Rows {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {{", self.relation.name)?;
        for (position, row) in self.iter().enumerate() {
            f.write_str(if position == 0 { "(" } else { ", (" })?;
            row.iter().format(", ").fmt(f)?;
            f.write_str(")")?;
        }
        f.write_str("}")
    }
}
