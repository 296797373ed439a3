//! How the files that a program imports are read.

use std::path::{Path, PathBuf};
use std::{fs, io};

/// Supplies imported files, from disk or from wherever the caller keeps them.
pub trait Loader {
    /// The text at `path`, which is the importing file's folder joined with the path as written.
    fn read(&mut self, path: &Path) -> io::Result<String>;

    /// One name for all paths to one file, so that a file reached twice is read once.
    fn identity(&mut self, path: &Path) -> PathBuf {
        fs::canonicalize(path).unwrap_or_else(|_| path.to_owned())
    }
}

const BYTE_ORDER_MARK: char = '\u{feff}';

/// Reads UTF-8 files from disk, without a byte-order mark.
#[derive(Clone, Copy, Debug, Default)]
pub struct FileLoader;

impl Loader for FileLoader {
    fn read(&mut self, path: &Path) -> io::Result<String> {
        let mut text = fs::read_to_string(path)?;
        if text.starts_with(BYTE_ORDER_MARK) {
            text.remove(0);
        }
        Ok(text)
    }
}
