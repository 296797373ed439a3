//! A file that is opened once, so that all that is read comes from one version of it.
//!
//! A file that is replaced lives on behind its handle. One that is written in place shows it in its
//! length and its times.

use std::fs::{File, Metadata};
use std::io::{self, Read};
use std::ops::Range;
use std::path::Path;

use super::FactReader;

pub(super) struct Handle {
    pub file: File,
    /// What the file was like when it was opened.
    pub metadata: Metadata,
}

impl Handle {
    pub fn open(path: &Path) -> io::Result<Self> {
        let file = File::open(path)?;
        Ok(Self { metadata: file.metadata()?, file })
    }

    /// Whether the file has been written since it was opened. A pipe is written all the time.
    pub fn has_changed(&self) -> io::Result<bool> {
        let (before, now) = (&self.metadata, self.file.metadata()?);
        // Losing its name to a newer file counts as a change of status, but leaves the contents.
        let is_same = match links(before) == links(&now) {
            true => FactReader::is_same_version(before, &now),
            false => written(before) == written(&now),
        };
        Ok(before.is_file() && !is_same)
    }

    /// Any number of threads may each read a part.
    pub fn part(&self, range: Range<u64>) -> impl Read + '_ {
        RangeReader { file: &self.file, range }
    }
}

impl FactReader {
    /// Whether both describe one file with the same contents. On Unix this also sees a change that
    /// keeps the length and the time of writing.
    pub fn is_same_version(a: &Metadata, b: &Metadata) -> bool {
        written(a) == written(b) && status(a) == status(b)
    }
}

fn written(metadata: &Metadata) -> impl PartialEq + use<> {
    (metadata.len(), metadata.modified().ok())
}

/// Which file it is, and when anything about it last changed. No program can set that time.
#[cfg(unix)]
fn status(metadata: &Metadata) -> impl PartialEq + use<> {
    use std::os::unix::fs::MetadataExt;
    (metadata.dev(), metadata.ino(), metadata.ctime(), metadata.ctime_nsec())
}

#[cfg(not(unix))]
fn status(metadata: &Metadata) -> impl PartialEq + use<> {
    metadata.created().ok()
}

#[cfg(unix)]
fn links(metadata: &Metadata) -> u64 {
    std::os::unix::fs::MetadataExt::nlink(metadata)
}

#[cfg(not(unix))]
fn links(_: &Metadata) -> u64 {
    1
}

struct RangeReader<'a> {
    file: &'a File,
    range: Range<u64>,
}

impl Read for RangeReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let wanted = (self.range.end - self.range.start).min(buffer.len() as u64) as usize;
        if wanted == 0 {
            return Ok(0);
        }
        #[cfg(unix)]
        let read_at = std::os::unix::fs::FileExt::read_at;
        #[cfg(windows)]
        let read_at = std::os::windows::fs::FileExt::seek_read;
        let count = read_at(self.file, &mut buffer[..wanted], self.range.start)?;
        self.range.start += count as u64;
        Ok(count)
    }
}
