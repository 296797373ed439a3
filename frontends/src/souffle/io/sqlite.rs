//! The values of Soufflé's columns in the cells of a database.
//!
//! Numbers and symbols are stored as they are. A record or an algebraic value is stored as the text
//! that a fact file would hold.

use std::io;

use tidelog_engine::{Table, Type, Value};

use super::Form;
use super::read::whole_field;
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
                let mut text = String::new();
                write_nested(value, &mut text);
                *value = text.as_str().into();
            }
            table.push(&row).map_err(io::Error::other)?;
        }
        Ok(table)
    }
}

/// Symbols are in quotes, so that they read back whatever they hold.
fn write_nested(value: &Value, out: &mut String) {
    let (compound, [open, close]) = match value {
        Value::Compound(compound) if let Some(tag) = compound.tag() => {
            out.push_str(tag.as_str());
            if compound.fields().len() == 0 {
                return;
            }
            (compound, ['(', ')'])
        }
        Value::Compound(compound) => (compound, ['[', ']']),
        Value::String(text) => {
            return out.extend([
                "\"",
                &text.as_str().replace('\\', "\\\\").replace('"', "\\\""),
                "\"",
            ]);
        }
        number => return out.push_str(&number.plain_text()),
    };
    out.push(open);
    for (position, field) in compound.fields().enumerate() {
        out.push_str(if position > 0 { ", " } else { "" });
        stacker::maybe_grow(64 << 10, 1 << 20, || write_nested(&field, out));
    }
    out.push(close);
}
