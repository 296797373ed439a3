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

/// Reads files from disk: UTF-8, or what a byte-order mark declares.
#[derive(Clone, Copy, Debug, Default)]
pub struct FileLoader;

impl Loader for FileLoader {
    fn read(&mut self, path: &Path) -> io::Result<String> {
        decode(&fs::read(path)?)
            .map_err(|reason| io::Error::new(io::ErrorKind::InvalidData, reason))
    }
}

fn decode(bytes: &[u8]) -> Result<String, String> {
    match bytes {
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [0xef, 0xbb, 0xbf, rest @ ..] | rest => {
            str::from_utf8(rest).map(str::to_owned).map_err(|error| {
                let line = rest[..error.valid_up_to()].split(|&byte| byte == b'\n').count();
                format!("line {line} is not UTF-8; save the file in that encoding")
            })
        }
    }
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, String> {
    let (pairs, odd) = bytes.as_chunks();
    let text = char::decode_utf16(pairs.iter().copied().map(unit)).collect::<Result<String, _>>();
    text.ok().filter(|_| odd.is_empty()).ok_or_else(|| "its UTF-16 text is damaged".to_owned())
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
