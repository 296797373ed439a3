//! A file as UTF-8 text. One that has to be decoded first is held in memory.

use std::io::{self, BufRead, BufReader, Read};
use std::ops::Range;
use std::sync::Arc;

use super::encoding::BYTE_ORDER_MARK;
use super::error::{FileProblem, LocatedProblem};
use super::findings::Guess;
use super::handle::Handle;
use super::{Encoding, FactReader, FileSplit, encoding, format};

/// Up to a page is read in one go.
const SMALL_FILE_BYTES: u64 = 4 << 10;

/// The text of a file, any part of which can be read any number of times.
#[derive(Clone)]
pub(super) struct FileText<'a> {
    /// Where the text lies among the bytes.
    pub extent: Range<u64>,
    /// The number of the line with which the extent starts.
    pub first_line: usize,
    content: Content<'a>,
    /// Whose workers and limits the reading has.
    pub settings: &'a FactReader,
}

#[derive(Clone)]
enum Content<'a> {
    OnDisk(&'a Handle),
    InMemory(Arc<Vec<u8>>),
}

impl<'a> FileText<'a> {
    pub fn open(
        handle: &'a Handle,
        declared: Option<Encoding>,
        settings: &'a FactReader,
        guesses: &mut Vec<Guess>,
    ) -> Result<Self, LocatedProblem> {
        let declared = declared.filter(|it| !it.is_utf8());
        let (file, metadata) = (&handle.file, &handle.metadata);
        let mut bytes = Vec::new();
        file.take(encoding::SIGNATURE_BYTES).read_to_end(&mut bytes)?;
        // A pipe can be read only once, and the files of `/proc` and `/sys` tell no true length.
        let on_disk = metadata.is_file()
            && metadata.len() > SMALL_FILE_BYTES
            && declared.is_none()
            && !encoding::must_be_decoded(&bytes);
        if !on_disk {
            bytes = encoding::decode(&bytes, file, declared, settings, guesses)?;
        }
        let start = if bytes.starts_with(BYTE_ORDER_MARK) { BYTE_ORDER_MARK.len() } else { 0 };
        let (end, content) = match on_disk {
            true => (metadata.len(), Content::OnDisk(handle)),
            false => (bytes.len() as u64, Content::InMemory(bytes.into())),
        };
        Ok(Self { extent: start as u64..end, first_line: 1, content, settings })
    }

    /// The same bytes taken as Windows-1252, if they can be.
    pub fn as_windows_1252(&self) -> Result<Option<Self>, FileProblem> {
        let text = match &self.content {
            Content::InMemory(bytes) => encoding::decode_windows_1252(bytes)?,
            Content::OnDisk(handle) => {
                let (mut bytes, all) = (Vec::new(), handle.part(0..self.extent.end));
                encoding::read_to_end(
                    all,
                    &mut bytes,
                    &self.settings.monitor,
                    FileProblem::Unreadable,
                )?;
                encoding::decode_windows_1252(&bytes)?
            }
        };
        let settings = self.settings;
        Ok(text.map(|text| Self {
            extent: 0..text.len() as u64,
            first_line: 1,
            content: Content::InMemory(text.into()),
            settings,
        }))
    }

    /// The text below its first so many `lines`, which need not be UTF-8.
    pub fn below(&self, lines: usize) -> io::Result<Self> {
        let mut below = self.clone();
        let mut bytes = BufReader::new(self.reader(self.extent.clone())).bytes().peekable();
        while below.first_line - self.first_line < lines
            && let Some(byte) = bytes.next().transpose()?
        {
            let is_end = byte == b'\n' || byte == b'\r' && !matches!(bytes.peek(), Some(Ok(b'\n')));
            below.extent.start += 1;
            below.first_line += usize::from(is_end);
        }
        Ok(below)
    }

    /// As much of the text as tells its kind. The last line may be cut short.
    pub fn head(&self) -> io::Result<String> {
        let mut bytes = Vec::new();
        self.reader(self.extent.clone()).take(format::HEAD_BYTES).read_to_end(&mut bytes)?;
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    }

    pub fn reader(&self, part: Range<u64>) -> Box<dyn Read + '_> {
        match &self.content {
            Content::InMemory(bytes) => Box::new(&bytes[part.start as usize..part.end as usize]),
            Content::OnDisk(handle) => Box::new(handle.part(part)),
        }
    }

    /// Whether the first line that is not empty starts with `mark`.
    pub fn starts_with(&self, mark: u8) -> io::Result<bool> {
        let mut bytes = BufReader::with_capacity(64, self.reader(self.extent.clone())).bytes();
        Ok(bytes.find(|it| !matches!(it, Ok(b'\n' | b'\r'))).transpose()? == Some(mark))
    }

    /// The whole lines that make up `split` of the bytes in `part`, which starts a line.
    pub fn split(&self, part: Range<u64>, split: FileSplit) -> io::Result<Range<u64>> {
        let cut = |index: usize| match index {
            0 => Ok(part.start),
            _ if index == split.count => Ok(part.end),
            _ => {
                let even = part.start + (part.end - part.start) / split.count as u64 * index as u64;
                self.next_line_start(even).map(|cut| cut.min(part.end))
            }
        };
        Ok(cut(split.index)?..cut(split.index + 1)?)
    }

    /// `part` cut into whole lines of about `bytes` each. No text is searched twice for a line feed, of
    /// which a file may have none.
    pub fn pieces(&self, part: Range<u64>, bytes: u64) -> io::Result<Vec<Range<u64>>> {
        let (mut pieces, mut start) = (Vec::new(), part.start);
        while start < part.end {
            let end = self.next_line_start(part.end.min(start + bytes))?.min(part.end);
            pieces.push(std::mem::replace(&mut start, end)..end);
        }
        Ok(pieces)
    }

    /// The place after the first line feed from `from` on, or else the end.
    fn next_line_start(&self, from: u64) -> io::Result<u64> {
        Ok(from + BufReader::new(self.reader(from..self.extent.end)).skip_until(b'\n')? as u64)
    }
}
