//! Relations and their rows, as callers see them.

use std::borrow::Cow;
use std::path::Path;
use std::{fmt, io};

use itertools::Itertools;
use tidelog_engine::{self as engine, OutputFile, Table, Type, Value};
use tidelog_frontends::Diagnostic;

use tidelog_probability::Weighted;

use crate::guard::{Contents, Guard, Target};
use crate::writer::write_rows;
use crate::{Error, Provenance, Result, Warning};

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

/// Distinct rows, sorted by value unless their query gives an order, and displayed as `name: {(1, "a"), (2, "b")}`.
///
/// Under a [`Provenance`], each has a probability. It is displayed before the row, as in `0.5::(1, "a")`, and is
/// written to files as a first field.
#[derive(Clone)]
pub struct Rows {
    relation: Relation,
    table: Table,
    probabilities: Option<Vec<f64>>,
    pub(crate) warnings: Vec<Warning>,
    /// That of the run or session from which they come.
    guard: Guard,
    contents: Contents,
}

impl Rows {
    pub(crate) fn new(
        label: &str,
        relation: &engine::Relation,
        table: Table,
        guard: &Guard,
    ) -> Self {
        let (relation, guard) = (Relation::new(label, relation), guard.clone());
        let (probabilities, warnings) = Default::default();
        Self { relation, table, probabilities, warnings, guard, contents: Contents::OtherRows }
    }

    /// As [`new`](Self::new), with probabilities unless there is no `provenance`.
    pub(crate) fn weighted(
        label: &str,
        relation: &engine::Relation,
        rows: Weighted,
        provenance: Provenance,
        guard: &Guard,
    ) -> Self {
        let Weighted { table, probabilities } = rows;
        let probabilities = (provenance != Provenance::Unit)
            .then(|| probabilities.unwrap_or_else(|| vec![1.0; table.len()]));
        Self { probabilities, ..Self::new(label, relation, table, guard) }
    }

    /// Marks them as all the rows of `relation`, which may replace that relation's own file.
    pub(crate) fn all_of(self, relation: engine::RelationName) -> Self {
        Self { contents: Contents::Relation(relation), ..self }
    }

    pub(crate) fn into_table(self) -> Table {
        self.table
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

    /// The probability of each row, in their order and to 12 significant digits, if there is a [`Provenance`].
    pub fn probabilities(&self) -> Option<&[f64]> {
        self.probabilities.as_deref()
    }

    /// The names of the fields and the rows as files hold them, which is after their probabilities.
    pub(crate) fn fields(&self) -> (Vec<Option<String>>, Cow<'_, Table>) {
        let mut names = self.relation.columns.iter().map(|it| it.name.clone()).collect_vec();
        let Some(probabilities) = &self.probabilities else {
            return (names, Cow::Borrowed(&self.table));
        };
        names.insert(0, Some(probability_heading(names.iter().flatten().map(String::as_str))));
        let mut table = Table::new([&[Type::F64], self.table.types()].concat());
        for (row, &probability) in self.iter().zip(probabilities) {
            table
                .push(&[&[Value::F64(probability.into())], &row[..]].concat())
                .expect("the same columns after a float");
        }
        (names, Cow::Owned(table))
    }

    /// What the query that gave these rows drew.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Replaces the file at `path` atomically, with CSV, TSV, JSON Lines or Parquet by its extension.
    /// In a SQLite database they replace only the table of their own name.
    ///
    /// A file that their run or session uses is refused if it would lose anything, such as a header
    /// or another relation's rows. [`export_over`](Self::export_over) insists.
    pub fn export(&self, path: impl AsRef<Path>) -> Result<()> {
        Self::export_all(&[(self, path)])
    }

    /// Exports each to its path. If one is refused, none is written.
    pub fn export_all(exports: &[(&Self, impl AsRef<Path>)]) -> Result<()> {
        let targets = exports.iter().map(|(rows, path)| rows.target(path.as_ref()));
        let targets = targets.collect_vec();
        targets.iter().try_for_each(|target| check_format(&target.file))?;
        let mut guards = exports.iter().map(|(rows, _)| &rows.guard).dedup();
        guards.try_for_each(|guard| guard.check(&targets))?;
        exports.iter().try_for_each(|(rows, path)| rows.export_over(path))
    }

    /// As [`export`](Self::export), whatever the file holds.
    pub fn export_over(&self, path: impl AsRef<Path>) -> Result<()> {
        let target = self.target(path.as_ref());
        check_format(&target.file)?;
        let (names, table) = self.fields();
        let write = |monitor: &_| write_rows(&target.file, &names, &table, monitor);
        self.guard.write(&target, write).map_err(Error::unnamed_file)
    }

    fn target(&self, path: &Path) -> Target {
        Target::new(path, self.contents).for_rows(&self.relation.name)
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
        let mut contents = self.contents;
        for row in self.iter() {
            if row.iter().any(needs_mark) {
                contents = Contents::OtherRows;
            }
            let cells = row.into_iter().map(spreadsheet_cell).collect_vec();
            table.push(&cells).expect("each column but those of numbers takes strings");
        }
        Self {
            relation,
            table,
            probabilities: self.probabilities.clone(),
            warnings: self.warnings.clone(),
            guard: self.guard.clone(),
            contents,
        }
    }

    /// Writes the rows as CSV, without a header.
    pub fn write_csv(&self, out: &mut impl io::Write) -> io::Result<()> {
        engine::write_delimited(out, b',', &self.fields().1)
    }

    /// Writes the rows as a JSON array of arrays, on one line.
    pub fn write_json(&self, out: &mut impl io::Write) -> io::Result<()> {
        out.write_all(b"[")?;
        for (position, row) in self.fields().1.rows().enumerate() {
            if position > 0 {
                out.write_all(b", ")?;
            }
            engine::write_json_row(out, &row)?;
        }
        out.write_all(b"]")
    }
}

/// What the probabilities are called beside columns with these `names`.
pub(crate) fn probability_heading<'a>(names: impl Iterator<Item = &'a str> + Clone) -> String {
    let mut heading = "p".to_owned();
    while names.clone().any(|it| it.eq_ignore_ascii_case(&heading)) {
        heading.push('_');
    }
    heading
}

fn check_format(file @ OutputFile { path, .. }: &OutputFile) -> Result<()> {
    if path.extension().is_some() && !engine::is_fact_file(path) && file.binary_kind().is_none() {
        let message = format!("cannot tell which format to write to {}", path.display());
        return Err(Error::file(
            Diagnostic::error(message).help("use .csv, .tsv, .jsonl, .parquet or .db"),
        ));
    }
    Ok(())
}

fn needs_mark(value: &Value) -> bool {
    !value.ty().is_number()
        && value.plain_text().trim_start().starts_with(['=', '+', '-', '@', '\''])
}

fn spreadsheet_cell(value: Value) -> Value {
    if value.ty().is_number() {
        return value;
    }
    let text = value.plain_text();
    if needs_mark(&value) { format!("'{text}").as_str().into() } else { text.as_ref().into() }
}

impl fmt::Debug for Rows {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { relation, table, probabilities, warnings, .. } = self;
        let mut rows = f.debug_struct("Rows");
        rows.field("relation", relation).field("table", table);
        probabilities.iter().for_each(|it| _ = rows.field("probabilities", it));
        rows.field("warnings", warnings).finish()
    }
}

impl fmt::Display for Rows {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {{", self.relation.name)?;
        for (position, row) in self.iter().enumerate() {
            f.write_str(if position == 0 { "" } else { ", " })?;
            if let Some(probabilities) = &self.probabilities {
                write!(f, "{}::", Value::F64(probabilities[position].into()))?;
            }
            f.write_str("(")?;
            row.iter().format(", ").fmt(f)?;
            f.write_str(")")?;
        }
        f.write_str("}")
    }
}
