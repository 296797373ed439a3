//! The values of Soufflé's columns in the cells of a database.
//!
//! Numbers and symbols are stored as they are. A record or an algebraic value is stored as the text
//! that a fact file would hold.

use std::io::{self, Write};

use tidelog_engine::{Table, Type, Value};

use super::Form;
use super::read::whole_field;
use super::write::write_nested;
use crate::souffle::types::Kind;

impl Form {
    /// Adds the row whose cells are the first of a table's `record`.
    pub(super) fn read_cells(
        &self,
        record: &[Option<Value>],
        rows: &mut Table,
    ) -> Result<(), String> {
        let value = |(cell, &(name, kind)): (&Option<Value>, &(_, Kind))| {
            cell.as_ref().and_then(|it| self.read_cell(it, kind)).ok_or_else(|| {
                let (bits, found) = (
                    self.types.word_size.bits(),
                    cell.as_ref().map_or("NULL".into(), Value::to_string),
                );
                format!("the column `{name}` needs a `{kind}` in {bits} bits, found {found}")
            })
        };
        let row: Vec<_> =
            record.iter().zip(self.columns.iter()).map(value).collect::<Result<_, _>>()?;
        rows.push(&row).map_err(|it| it.to_string())
    }

    fn read_cell(&self, cell: &Value, kind: Kind) -> Option<Value> {
        let (ty, bits) = (self.types.column(kind), self.types.word_size.bits());
        match (kind, cell.as_i128()) {
            // Soufflé stores an `unsigned` as the `number` with the same bits.
            (Kind::Unsigned, Some(number)) if (-(1 << (bits - 1))..0).contains(&number) => {
                Value::wrapped_integer(ty, number)
            }
            (Kind::Number | Kind::Unsigned, Some(number)) => Value::integer(ty, number),
            _ => whole_field(&cell.plain_text(), kind, &self.types),
        }
    }

    /// `rows`, with text in the place of each nested value.
    pub(super) fn cells(&self, rows: &Table) -> io::Result<Table> {
        let is_plain = |ty: Type| ty.is_number() || ty == Type::String;
        let mut table =
            Table::new(rows.types().iter().map(|&ty| if is_plain(ty) { ty } else { Type::String }));
        for mut row in rows.rows() {
            for value in row.iter_mut().filter(|it| !is_plain(it.ty())) {
                let mut text = Vec::new();
                write_nested(value, &mut text, &write_scalar)?;
                *value = str::from_utf8(&text).map_err(io::Error::other)?.into();
            }
            table.push(&row).map_err(io::Error::other)?;
        }
        Ok(table)
    }
}

/// Symbols are in quotes, so that they read back whatever they hold.
fn write_scalar(value: &Value, out: &mut Vec<u8>) -> io::Result<()> {
    match value {
        Value::String(text) => {
            write!(out, "\"{}\"", text.as_str().replace('\\', "\\\\").replace('"', "\\\""))
        }
        number => out.write_all(number.plain_text().as_bytes()),
    }
}
