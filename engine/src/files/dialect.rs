//! How the bytes of a file are to be understood.
//!
//! Everything that is decided by looking at a file's name or first bytes is decided here, and the
//! later stages see only UTF-8 text in a known format. A file that has to be decoded first becomes
//! [`Content::InMemory`].

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::Share;
use super::error::{Fault, FileProblem};

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();
const SNIFFED_BYTES: u64 = 4;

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

/// An opened file.
pub(super) struct Dialect {
    pub format: Format,
    pub text: FileText,
}

/// The text of a file, any part of which can be read any number of times.
pub(super) struct FileText {
    pub path: PathBuf,
    /// Where the text lies among the bytes.
    pub extent: Range<u64>,
    content: Content,
}

enum Content {
    OnDisk,
    InMemory(Vec<u8>),
}

impl Dialect {
    pub fn open(path: &Path, delimiter: Option<u8>) -> Result<Self, Fault> {
        let mut file = File::open(path)?;
        let metadata = file.metadata()?;
        let mut head = Vec::new();
        // A pipe can be read only once, and tells no length.
        let on_disk = metadata.is_file() && metadata.len() > 0;
        file.by_ref()
            .take(if on_disk { SNIFFED_BYTES } else { u64::MAX })
            .read_to_end(&mut head)?;
        if let Some(encoding) = foreign_encoding(&head[..head.len().min(SNIFFED_BYTES as usize)]) {
            return Err(FileProblem::Encoding(encoding).into());
        }
        let start = if head.starts_with(BYTE_ORDER_MARK) { BYTE_ORDER_MARK.len() } else { 0 };
        let (end, content) = match on_disk {
            true => (metadata.len(), Content::OnDisk),
            false => (head.len() as u64, Content::InMemory(head)),
        };
        let text = FileText { path: path.to_owned(), extent: start as u64..end, content };
        Ok(Self { format: Format::of(path, delimiter), text })
    }
}

fn foreign_encoding(head: &[u8]) -> Option<&'static str> {
    match head {
        [0xff, 0xfe, ..]
        | [0xfe, 0xff, ..]
        | [1..=255, 0, 1..=255, 0]
        | [0, 1..=255, 0, 1..=255] => Some("in UTF-16"),
        [0x1f, 0x8b, ..] => Some("compressed with gzip"),
        [b'P', b'K', 3, 4, ..] => Some("a ZIP archive or a spreadsheet"),
        _ => None,
    }
}

impl FileText {
    pub fn reader(&self, part: Range<u64>) -> io::Result<Box<dyn Read + '_>> {
        Ok(match &self.content {
            Content::InMemory(bytes) => Box::new(&bytes[part.start as usize..part.end as usize]),
            Content::OnDisk => {
                let mut file = File::open(&self.path)?;
                file.seek(SeekFrom::Start(part.start))?;
                Box::new(file.take(part.end - part.start))
            }
        })
    }

    /// The whole lines that make up `share` of the bytes in `part`, which starts a line.
    pub fn share(&self, part: Range<u64>, share: Share) -> io::Result<Range<u64>> {
        let cut = |index: usize| match index {
            0 => Ok(part.start),
            _ if index == share.count => Ok(part.end),
            _ => {
                let even = part.start + (part.end - part.start) / share.count as u64 * index as u64;
                self.next_line_start(even).map(|cut| cut.min(part.end))
            }
        };
        Ok(cut(share.index)?..cut(share.index + 1)?)
    }

    /// The place after the first line feed from `from` on, or else the end.
    fn next_line_start(&self, from: u64) -> io::Result<u64> {
        Ok(from + BufReader::new(self.reader(from..self.extent.end)?).skip_until(b'\n')? as u64)
    }
}
