//! How the files that a program imports are read.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fs, io};

use tidelog_engine::{FactReader, decode_utf16};

use crate::common::inferred;

/// Makes the text of a declaration, with the help of a reader of data files.
pub type Infer<'a> = dyn FnMut(&FactReader) -> Option<String> + 'a;

/// Supplies imported files, from disk or from wherever the caller keeps them.
pub trait Loader {
    /// The text at `path`, which is the importing file's folder joined with the path as written.
    fn read(&mut self, path: &Path) -> io::Result<String>;

    /// As [`read`](Self::read), for a file that the program can do without.
    fn read_if_present(&mut self, path: &Path) -> io::Result<Option<String>> {
        path.is_file().then(|| self.read(path)).transpose()
    }

    /// One name for all paths to one file, so that a file reached twice is read once.
    fn identity(&mut self, path: &Path) -> PathBuf {
        fs::canonicalize(path).unwrap_or_else(|_| path.to_owned())
    }

    /// The declaration that `infer` makes of a data file, if it makes one. It is kept under `key` as
    /// an imported text is under its path, so that compiling again need not read that file.
    fn declaration(&mut self, _key: &Path, infer: &mut Infer<'_>) -> Option<String> {
        infer(&FactReader::default())
    }
}

/// Reads files from disk, in UTF-8 or UTF-16, and ends their lines in LF.
#[derive(Clone, Copy, Debug, Default)]
pub struct FileLoader;

impl Loader for FileLoader {
    fn read(&mut self, path: &Path) -> io::Result<String> {
        decode(&fs::read(path)?)
            .map_err(|reason| io::Error::new(io::ErrorKind::InvalidData, reason))
    }
}

/// What a compilation has learnt from its [`Loader`], by the paths that it asked about.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Imports {
    /// The texts that it read.
    pub texts: BTreeMap<PathBuf, String>,
    /// The [identities](Loader::identity) that it asked for.
    pub identities: BTreeMap<PathBuf, PathBuf>,
}

impl Imports {
    /// The paths of those texts that are files.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.texts.keys().map(PathBuf::as_path).filter(|it| !inferred::is_key(it))
    }
}

/// Collects the [`Imports`] of one frontend.
#[derive(Default)]
pub(crate) struct Recorder(Arc<Imports>);

impl Recorder {
    /// A recorder that adds to `imports`, and shares them for as long as there is nothing to add.
    pub fn after(imports: &Arc<Imports>) -> Self {
        Self(Arc::clone(imports))
    }

    pub fn around<'a>(&'a mut self, loader: &'a mut dyn Loader) -> impl Loader {
        Recording { imports: &mut self.0, loader }
    }

    pub fn finish(self) -> Arc<Imports> {
        self.0
    }
}

struct Recording<'a> {
    imports: &'a mut Arc<Imports>,
    loader: &'a mut dyn Loader,
}

impl Recording<'_> {
    fn note(&mut self, path: &Path, text: &str) {
        Arc::make_mut(self.imports).texts.insert(path.to_owned(), text.to_owned());
    }
}

impl Loader for Recording<'_> {
    fn read(&mut self, path: &Path) -> io::Result<String> {
        self.loader.read(path).inspect(|text| self.note(path, text))
    }

    fn read_if_present(&mut self, path: &Path) -> io::Result<Option<String>> {
        Ok(self.loader.read_if_present(path)?.inspect(|text| self.note(path, text)))
    }

    fn identity(&mut self, path: &Path) -> PathBuf {
        let identity = self.loader.identity(path);
        Arc::make_mut(self.imports).identities.insert(path.to_owned(), identity.clone());
        identity
    }

    fn declaration(&mut self, key: &Path, infer: &mut Infer<'_>) -> Option<String> {
        self.loader.declaration(key, infer).inspect(|text| self.note(key, text))
    }
}

fn decode(bytes: &[u8]) -> Result<String, String> {
    if let Some(text) = decode_utf16(bytes).map_err(|problem| problem.to_string())? {
        return Ok(with_line_feeds(&text));
    }
    let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
    str::from_utf8(bytes).map(with_line_feeds).map_err(|error| {
        let valid = with_line_feeds(&String::from_utf8_lossy(&bytes[..error.valid_up_to()]));
        format!("line {} is not UTF-8; save the file in that encoding", valid.split('\n').count())
    })
}

fn with_line_feeds(text: &str) -> String {
    text.replace("\r\n", "\n").replace('\r', "\n")
}

#[cfg(test)]
mod tests {
    use super::decode;

    #[test]
    fn a_marked_encoding_is_read_and_any_other_is_refused_by_line() {
        for bytes in
            [&b"\xc3\xa9"[..], b"\xef\xbb\xbf\xc3\xa9", b"\xff\xfe\xe9\0", b"\xfe\xff\0\xe9"]
        {
            assert_eq!(decode(bytes).as_deref(), Ok("é"));
        }
        assert!(decode(b"a\n\xe9").unwrap_err().starts_with("line 2 is not UTF-8"));
        assert!(decode(b"\xff\xfe\xe9").is_err());
    }
}
