//! Telling the kind of a file from its name and its first bytes.

use std::io::{self, Read};
use std::path::Path;

use super::exchange::{dimacs, matrix_market, n_triples};
use super::handle::Handle;
use super::layout::Layout;
use crate::{FileKind, FilePart, LeadingTag, OutputFile};

/// How much of a text is looked at to tell its kind.
pub(super) const HEAD_BYTES: u64 = 16 << 10;

const SQLITE_SIGNATURE: &[u8] = b"SQLite format 3\0";
const PARQUET_SIGNATURE: &[u8] = b"PAR1";

/// How the records of a text are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Format {
    Delimited(u8),
    JsonLines,
}

impl Format {
    /// The format that a declared delimiter or, failing that, the extension implies.
    pub fn of(path: &Path, delimiter: Option<u8>) -> Self {
        match FileKind::by_extension(path) {
            Some(FileKind::JsonLines) => Self::JsonLines,
            Some(FileKind::Tsv) => Self::Delimited(delimiter.unwrap_or(b'\t')),
            _ => Self::Delimited(delimiter.unwrap_or(b',')),
        }
    }
}

impl FileKind {
    /// The kind that the extension of `path` names, with or without `.gz` after it.
    pub fn by_extension(path: &Path) -> Option<Self> {
        let plain = if is_gzipped(path) { Path::new(path.file_stem()?) } else { path };
        Some(match plain.extension()?.to_ascii_lowercase().to_str()? {
            "csv" => Self::Csv,
            "tsv" | "facts" | "txt" => Self::Tsv,
            "jsonl" | "ndjson" => Self::JsonLines,
            "json" => Self::Json,
            "mtx" => Self::MatrixMarket,
            "gr" | "co" | "clq" | "cnf" | "dimacs" => Self::Dimacs,
            "nt" | "nq" => Self::NTriples,
            _ if is_gzipped(path) => return None,
            "db" | "db3" | "sqlite" | "sqlite3" => Self::Sqlite,
            "parquet" | "pq" => Self::Parquet,
            _ => return None,
        })
    }

    /// The kind that the first bytes of the file at `path` declare, as those of some kinds do.
    pub fn by_signature(path: &Path) -> Option<Self> {
        // Opening a pipe may wait for ever, and what is read from it is gone.
        let head = head_of(&Handle::open(Some(path).filter(|it| it.is_file())?).ok()?).ok()?;
        Self::binary_by_signature(&head)
            .or_else(|| Self::text_by_signature(&String::from_utf8_lossy(&head)))
    }

    fn binary_by_signature(head: &[u8]) -> Option<Self> {
        // A text may start with the same four letters, but Parquet goes on with control characters.
        let is_parquet = head.strip_prefix(PARQUET_SIGNATURE).is_some_and(|rest| {
            rest.first().is_some_and(|next| next.is_ascii_control() && !next.is_ascii_whitespace())
        });
        let sqlite = head.starts_with(SQLITE_SIGNATURE).then_some(Self::Sqlite);
        sqlite.or(is_parquet.then_some(Self::Parquet))
    }

    fn text_by_signature(head: &str) -> Option<Self> {
        let matrix = matrix_market::has_banner(head).then_some(Self::MatrixMarket);
        matrix.or_else(|| dimacs::has_problem_line(head).then_some(Self::Dimacs))
    }

    /// The kind of a file that holds no text. For declared columns, a text stays one under any name.
    pub(super) fn of_binary(
        handle: &Handle,
        path: &Path,
        layout: Layout<'_>,
    ) -> io::Result<Option<Self>> {
        if layout.kind.is_some() || !handle.metadata.is_file() {
            return Ok(layout.kind.filter(|it| it.is_binary()));
        }
        let head = head_of(handle)?;
        let is_text = !head.contains(&0) || super::encoding::must_be_decoded(&head);
        let named = Self::by_extension(path)
            .filter(|it| it.is_binary() && (layout.is_surveyed || !is_text));
        let queried = matches!(layout.part, Some(FilePart::Query(_))).then_some(Self::Sqlite);
        Ok(Self::binary_by_signature(&head).or(named).or(queried))
    }

    /// The kind of a text that starts with `head`. Whatever shows no sign of another is delimited,
    /// and so is any text of which a relation takes whole lines.
    pub(super) fn of_text(head: &str, path: &Path, layout: Layout<'_>) -> Self {
        let named = Self::by_extension(path);
        if let Some(kind) = layout.kind.or(named.filter(|&it| it == Self::JsonLines)) {
            return kind;
        }
        let takes_lines = layout.leading_tag == LeadingTag::Absent && layout.takes_any_text(1);
        let is_plain = layout.delimiter.is_none();
        let is_json = head.trim_start().starts_with(['[', '{']);
        let is_untouched = layout.comment_marks.is_none() && layout.skipped_lines == 0;
        let delimited = if named == Some(Self::Tsv) { Self::Tsv } else { Self::Csv };
        match (named, Self::text_by_signature(head)) {
            (Some(Self::Json), _) if is_plain && (is_json || layout.is_surveyed) => Self::Json,
            _ if takes_lines => delimited,
            (_, Some(Self::MatrixMarket)) if is_untouched => Self::MatrixMarket,
            _ if !is_plain => delimited,
            (_, Some(Self::Dimacs)) => Self::Dimacs,
            (Some(Self::Dimacs), _) if head.starts_with("c ") || head.starts_with("c\n") => {
                Self::Dimacs
            }
            // Its line of sizes would pass for an entry.
            (Some(Self::MatrixMarket), _) if is_untouched && matrix_market::could_be(head) => {
                Self::MatrixMarket
            }
            (Some(Self::NTriples), _) if n_triples::could_be(head) => Self::NTriples,
            (None, _) if is_json && layout.is_surveyed => Self::Json,
            _ => delimited,
        }
    }
}

fn head_of(handle: &Handle) -> io::Result<Vec<u8>> {
    let mut head = Vec::new();
    handle.part(0..HEAD_BYTES).read_to_end(&mut head)?;
    Ok(head)
}

impl OutputFile {
    /// The kind of file that is written, unless it is a text. A database stays one under any name.
    pub fn binary_kind(&self) -> Option<FileKind> {
        let named = FileKind::by_extension(&self.path);
        let existing = || FileKind::by_signature(&self.path).filter(|&it| it == FileKind::Sqlite);
        let kind = self.table.as_ref().map(|_| FileKind::Sqlite).or(named).or_else(existing);
        kind.filter(|it| it.is_binary() && self.delimiter.is_none())
    }
}

/// Whether the extension of `path` names a format in which [`write_table`](super::write_table) writes.
pub fn is_fact_file(path: &Path) -> bool {
    use FileKind::*;
    matches!(FileKind::by_extension(path), Some(Csv | Tsv | JsonLines))
}

pub(super) fn is_gzipped(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"))
}
