//! The formats of results.

use std::io::{self, Write};

use clap::ValueEnum;
use itertools::Itertools;
use terminal_size::{Height, Width, terminal_size_of};
use tidelog::{Column, Outcome, Rows, Value};

use super::{Alignment, Console, Grid};

/// The lines that a table leaves free on the screen: its headings, its last line and the prompt.
const TABLE_MARGIN: usize = 7;
const MIN_TABLE_ROWS: usize = 5;

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Format {
    /// One line for each relation: name: {(1, "a"), (2, "b")}
    Text,
    /// Aligned columns, cut to the screen
    Table,
    /// One object: {"name": [[1, "a"], [2, "b"]]}
    Json,
    /// The rows of one relation, without a header
    Csv,
    /// CSV with a ' before each text that a spreadsheet would take for a formula
    Spreadsheet,
    /// Each name, a tab and the number of rows
    Sizes,
}

impl Console {
    pub fn default_format(&self) -> Format {
        if self.is_terminal { Format::Table } else { Format::Text }
    }

    pub fn results(&mut self, format: Format, results: &[Rows]) -> io::Result<()> {
        let mut each = results.iter();
        match format {
            Format::Text => each.try_for_each(|rows| self.line(rows)),
            Format::Csv => each.try_for_each(|rows| rows.write_csv(&mut self.out)),
            Format::Spreadsheet => {
                each.try_for_each(|rows| rows.spreadsheet_safe().write_csv(&mut self.out))
            }
            Format::Sizes => each.try_for_each(|rows| self.size(&rows.relation().name, rows.len())),
            Format::Json => self.json(results),
            Format::Table => each.enumerate().try_for_each(|(position, rows)| {
                self.out.write_all(if position == 0 { b"" } else { b"\n" })?;
                self.table(rows, 0).map(drop)
            }),
        }
    }

    pub fn size(&mut self, name: &str, size: usize) -> io::Result<()> {
        writeln!(self.out, "{name}\t{size}")
    }

    /// Prints the rows that left and entered each subscribed relation. Where tables would be cut,
    /// these lines are too.
    pub fn changes(&mut self, format: Format, outcome: &Outcome) -> io::Result<()> {
        let shown = if format == Format::Table { self.rows_on_screen() } else { usize::MAX };
        for change in &outcome.changes {
            // The rows of a query such as `path(1, x)` are rows of `path`.
            let name = change.relation.split('(').next().unwrap_or_default();
            for (sign, rows) in [('-', &change.removed_rows), ('+', &change.added_rows)] {
                for (tag, row) in rows.iter().flat_map(tagged).take(shown) {
                    let tag = tag.map(|it| format!("{it}::")).unwrap_or_default();
                    writeln!(self.out, "{sign}{tag}{name}({})", row.iter().format(", "))?;
                }
                self.hidden_rows(rows.as_ref().map_or(0, Rows::len), shown)?;
            }
        }
        Ok(())
    }

    pub fn grid(&mut self, grid: &Grid) -> io::Result<()> {
        let width = self.screen().map_or(usize::MAX, |(width, _)| width);
        grid.lines(width).try_for_each(|line| self.line(line))
    }

    /// The width and height to fit, if there is a screen.
    fn screen(&self) -> Option<(usize, usize)> {
        let size = terminal_size_of(io::stdout()).unwrap_or((Width(80), Height(24)));
        self.is_terminal.then_some((size.0.0.into(), size.1.0.into()))
    }

    fn json(&mut self, results: &[Rows]) -> io::Result<()> {
        self.out.write_all(b"{")?;
        for (position, rows) in results.iter().enumerate() {
            self.out.write_all(if position == 0 { b"" } else { b", " })?;
            serde_json::to_writer(&mut self.out, &rows.relation().name)?;
            self.out.write_all(b": ")?;
            rows.write_json(&mut self.out)?;
        }
        self.line("}")
    }

    /// Prints as many of the rows as fit the screen, after those that are `skipped`. Gives where it has stopped.
    pub fn table(&mut self, rows: &Rows, skipped: usize) -> io::Result<usize> {
        let (name, columns) = (&rows.relation().name, &rows.relation().columns);
        let end = rows.len().min(skipped.saturating_add(self.rows_on_screen()));
        self.line(match rows.len() {
            1 if columns.is_empty()
                && let Some((Some(tag), _)) = tagged(rows).next() =>
            {
                format!("{name}: {tag}")
            }
            count if columns.is_empty() => format!("{name}: {}", count > 0),
            0 => format!("{name}: no rows"),
            1 => format!("{name}: 1 row"),
            count if skipped > 0 => format!("{name}: rows {} to {end} of {count}", skipped + 1),
            count => format!("{name}: {count} rows"),
        })?;
        if columns.is_empty() || rows.is_empty() {
            return Ok(end);
        }
        let heading = |column: &Column| {
            let alignment = if column.ty.is_number() { Alignment::Right } else { Alignment::Left };
            (column.name.clone().unwrap_or_else(|| column.ty.to_string()), alignment)
        };
        let tags = rows.probabilities().map(|_| ("p".to_owned(), Alignment::Left));
        let cells = |(tag, row): (Option<Value>, Vec<Value>)| {
            tag.iter().chain(&row).map(Value::to_string).collect()
        };
        self.grid(&Grid::new(
            tags.into_iter().chain(columns.iter().map(heading)),
            tagged(rows).take(end).skip(skipped).map(cells),
        ))?;
        self.hidden_rows(rows.len(), end).map(|()| end)
    }

    fn rows_on_screen(&self) -> usize {
        let height = self.screen().map_or(usize::MAX, |(_, height)| height);
        height.saturating_sub(TABLE_MARGIN).max(MIN_TABLE_ROWS)
    }

    fn hidden_rows(&mut self, count: usize, shown: usize) -> io::Result<()> {
        match count.saturating_sub(shown) {
            0 => Ok(()),
            hidden => self.line(format!("  … and {hidden} more")),
        }
    }
}

/// Each row after its probability, if it has one.
fn tagged(rows: &Rows) -> impl Iterator<Item = (Option<Value>, Vec<Value>)> {
    let tag = |position: usize| Value::f64(rows.probabilities()?[position]);
    rows.iter().enumerate().map(move |(position, row)| (tag(position), row))
}
