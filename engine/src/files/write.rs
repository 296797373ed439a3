//! Writing rows so that the reader gets the same ones back.

use std::io::{self, BufWriter, Write};
use std::path::Path;

use flate2::Compression;
use flate2::write::GzEncoder;

use super::comments::resembles_comment;
use super::encoding::{BYTE_ORDER_MARK, resembles_signature};
use super::format::{Format, is_gzipped};
use super::json::write_exact_row;
use super::mapping::EMPTY_ROW;
use super::{FileError, write_atomically};
use crate::{Monitor, Table, Value};

/// Replaces the file at `path` by `table`, in the format that its extension names.
pub fn write_table(
    path: &Path,
    delimiter: Option<u8>,
    table: &Table,
    monitor: &Monitor,
) -> Result<(), FileError> {
    let format = Format::of(path, delimiter);
    write_file(path, is_gzipped(path), monitor, |out| write_rows(out, format, table))
}

/// As [`write_atomically`], through gzip if the file `is_compressed`.
pub fn write_file(
    path: &Path,
    is_compressed: bool,
    monitor: &Monitor,
    contents: impl FnOnce(&mut BufWriter<&mut dyn Write>) -> io::Result<()>,
) -> Result<(), FileError> {
    write_atomically(path, monitor, |out| {
        if !is_compressed {
            return contents(out);
        }
        let mut encoder = GzEncoder::new(out, Compression::default());
        let mut packed = BufWriter::new(&mut encoder as &mut dyn Write);
        contents(&mut packed).and_then(|()| packed.flush())?;
        drop(packed);
        encoder.try_finish()
    })
}

fn write_rows(out: &mut impl Write, format: Format, table: &Table) -> io::Result<()> {
    match format {
        Format::Delimited(delimiter) => write_delimited(out, delimiter, table),
        Format::JsonLines => table.rows().try_for_each(|row| {
            write_exact_row(out, &row, table.types()).and_then(|()| writeln!(out))
        }),
    }
}

/// Writes the plain text of each value, quoted as RFC 4180 asks, without a header.
pub fn write_delimited(out: &mut impl Write, delimiter: u8, table: &Table) -> io::Result<()> {
    let is_special = |byte| byte == delimiter || matches!(byte, b'"' | b'\n' | b'\r' | 0);
    if table
        .rows()
        .next()
        .and_then(|row| Some(row.first()?.plain_text()))
        .is_some_and(|it| resembles_signature(&it))
    {
        out.write_all(BYTE_ORDER_MARK)?;
    }
    for (number, row) in table.rows().enumerate() {
        if row.is_empty() {
            out.write_all(EMPTY_ROW.as_bytes())?;
        }
        for (column, value) in row.iter().enumerate() {
            if column > 0 {
                out.write_all(&[delimiter])?;
            }
            let text = value.plain_text();
            // A row of empty fields would be skipped, and so would a leading byte-order mark or comment.
            let is_empty = |value: &Value| value.plain_text().is_empty();
            let would_vanish = text.is_empty() && column == 0 && row.iter().all(is_empty)
                || text.starts_with('\u{feff}')
                || (number, column) == (0, 0) && resembles_comment(&text);
            if would_vanish || text.bytes().any(is_special) {
                write!(out, "\"{}\"", text.replace('"', "\"\""))?;
            } else {
                out.write_all(text.as_bytes())?;
            }
        }
        out.write_all(b"\n")?;
    }
    Ok(())
}
