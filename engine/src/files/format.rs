//! What the name of a file says about it.

use std::path::Path;

/// How records are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Format {
    Delimited(u8),
    JsonLines,
}

impl Format {
    /// The format that a declared delimiter or, failing that, the extension implies.
    pub fn of(path: &Path, delimiter: Option<u8>) -> Self {
        match Self::by_extension(path).unwrap_or(Self::Delimited(b',')) {
            Self::Delimited(usual) => Self::Delimited(delimiter.unwrap_or(usual)),
            other => other,
        }
    }

    fn by_extension(path: &Path) -> Option<Self> {
        let path = if is_gzipped(path) { Path::new(path.file_stem()?) } else { path };
        match path.extension()?.to_ascii_lowercase().to_str()? {
            "csv" => Some(Self::Delimited(b',')),
            "tsv" | "facts" | "txt" => Some(Self::Delimited(b'\t')),
            "jsonl" | "ndjson" => Some(Self::JsonLines),
            _ => None,
        }
    }
}

/// Whether the extension of `path` names a format of fact files.
pub fn is_fact_file(path: &Path) -> bool {
    Format::by_extension(path).is_some()
}

pub(super) fn is_gzipped(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"))
}
