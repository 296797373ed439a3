//! Writing rows so that the reader gets the same ones back.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;

use flate2::Compression;
use flate2::write::GzEncoder;

use super::encoding::{BYTE_ORDER_MARK, resembles_signature};
use super::format::{Format, is_gzipped};
use super::json::write_exact_row;
use super::layout::EMPTY_ROW;
use super::{FileError, FileProblem};
use crate::{Table, Value};

/// Replaces the file at `path` by `table`, in the format that its extension names.
pub fn write_table(path: &Path, delimiter: Option<u8>, table: &Table) -> Result<(), FileError> {
    let format = Format::of(path, delimiter);
    write_atomically(path, |out| {
        if !is_gzipped(path) {
            return write_rows(out, format, table);
        }
        let mut packed = BufWriter::new(GzEncoder::new(out, Compression::default()));
        write_rows(&mut packed, format, table)?;
        packed.into_inner().map_err(io::IntoInnerError::into_error)?.try_finish()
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
    for row in table.rows() {
        if row.is_empty() {
            out.write_all(EMPTY_ROW.as_bytes())?;
        }
        for (column, value) in row.iter().enumerate() {
            if column > 0 {
                out.write_all(&[delimiter])?;
            }
            let text = value.plain_text();
            // A row of empty fields would be skipped, and so would a leading byte-order mark.
            let is_empty = |value: &Value| value.plain_text().is_empty();
            let would_vanish = text.is_empty() && column == 0 && row.iter().all(is_empty)
                || text.starts_with('\u{feff}');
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

/// Writes a temporary file, syncs it and renames it to `path`, so that whatever happens, `path`
/// holds either all of its old contents or all of the new. A link is followed, and a device or pipe
/// is simply written to.
pub fn write_atomically(
    path: &Path,
    contents: impl FnOnce(&mut BufWriter<&File>) -> io::Result<()>,
) -> Result<(), FileError> {
    let fill = |file: &File| {
        let mut out = BufWriter::new(file);
        contents(&mut out).and_then(|()| out.flush())
    };
    let written = match fs::metadata(path) {
        Ok(old) if !old.is_file() => File::create(path).and_then(|file| fill(&file)),
        Ok(old) if old.permissions().readonly() => Err(io::ErrorKind::PermissionDenied.into()),
        Ok(old) => {
            path.canonicalize().and_then(|path| replace(&path, Some(old.permissions()), fill))
        }
        Err(_) => replace(path, None, fill),
    };
    written.map_err(|error| FileError::new(path, FileProblem::Unwritable(error)))
}

fn replace(
    path: &Path,
    permissions: Option<fs::Permissions>,
    fill: impl FnOnce(&File) -> io::Result<()>,
) -> io::Result<()> {
    let folder = path.parent().filter(|it| !it.as_os_str().is_empty()).unwrap_or(Path::new("."));
    // Asked first so that the error for a missing folder does not name the temporary file.
    folder.metadata()?;
    let temporary =
        tempfile::Builder::new().prefix(".tidelog-").make_in(folder, |it| File::create_new(it))?;
    if let Some(permissions) = permissions {
        temporary.as_file().set_permissions(permissions)?;
    }
    fill(temporary.as_file())?;
    temporary.as_file().sync_all()?;
    temporary.persist(path)?;
    // Not every system can sync a folder, and the file is in place either way.
    File::open(folder).and_then(|folder| folder.sync_all()).ok();
    Ok(())
}
