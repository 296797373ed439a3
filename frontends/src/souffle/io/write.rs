//! Writing rows as Soufflé does.

use std::io::{self, Write};

use itertools::Itertools;
use tidelog_engine::{Table, Value};

use super::{Form, json};
use crate::common::output::{Framing, RowWriter};
use crate::souffle::functions::general_form;

impl RowWriter for Form {
    fn write(&self, rows: &Table, framing: Framing, out: &mut dyn Write) -> io::Result<()> {
        if self.is_json && framing != Framing::Redirected {
            return json::write(self, rows, out);
        }
        let is_framed = framing != Framing::File;
        if is_framed {
            writeln!(out, "{}\n{}", "-".repeat(15), self.relation)?;
        }
        if self.has_header || framing == Framing::Redirected {
            writeln!(
                out,
                "{}",
                self.columns.iter().map(|it| it.0).join(self.delimiter.as_deref().unwrap_or("\t"))
            )?;
        }
        let (frame, mut line) = (if is_framed { "===============\n" } else { "" }, Vec::new());
        out.write_all(frame.as_bytes())?;
        for row in rows.rows() {
            line.clear();
            for (column, value) in row.iter().enumerate() {
                let quote = if self.has_quotes && !value.ty().is_number() { "\"" } else { "" };
                line.extend(
                    [if column > 0 { self.delimiter() } else { "" }, quote]
                        .into_iter()
                        .flat_map(str::bytes),
                );
                let is_inner = matches!(value, Value::Compound(_));
                write_nested(value, &mut line, &|it, out| self.scalar(it, is_inner, out))?;
                line.extend(quote.bytes());
            }
            line.extend(if row.is_empty() { &b"()\n"[..] } else { b"\n" });
            out.write_all(&line)?;
        }
        out.write_all(frame.as_bytes())
    }

    fn tabulate(&self, rows: &Table) -> io::Result<(Vec<String>, Table)> {
        Ok((self.columns.iter().map(|it| it.0.to_string()).collect(), self.cells(rows)?))
    }
}

impl Form {
    fn scalar(&self, value: &Value, is_inner: bool, out: &mut Vec<u8>) -> io::Result<()> {
        match value {
            Value::F32(number) => write!(out, "{}", general_form(number.0.into(), 9)),
            Value::F64(number) => write!(out, "{}", general_form(number.0, 17)),
            Value::String(text) if self.has_quotes => {
                let quotes = if is_inner { "\"\"" } else { "" };
                write!(out, "{quotes}{}{quotes}", text.as_str().replace('"', "\\\"\""))
            }
            Value::String(text) => out.write_all(text.as_str().as_bytes()),
            other => write!(out, "{other}"),
        }
    }
}

/// Writes the tags and brackets of `value`, and has `scalar` write the numbers and symbols in it.
pub(super) fn write_nested(
    value: &Value,
    out: &mut Vec<u8>,
    scalar: &impl Fn(&Value, &mut Vec<u8>) -> io::Result<()>,
) -> io::Result<()> {
    let Value::Compound(compound) = value else { return scalar(value, out) };
    let [open, close] = match compound.tag() {
        None => *b"[]",
        Some(tag) if compound.fields().len() == 0 => return write!(out, "{tag}"),
        Some(tag) => write!(out, "{tag}").map(|()| *b"()")?,
    };
    out.push(open);
    for (position, field) in compound.fields().enumerate() {
        out.extend(if position > 0 { &b", "[..] } else { b"" });
        stacker::maybe_grow(64 << 10, 1 << 20, || write_nested(&field, out, scalar))?;
    }
    out.write_all(&[close])
}
