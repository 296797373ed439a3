//! Turning bytes that are not plain UTF-8 into it.

use std::io::Read;

use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};
use flate2::bufread::GzDecoder;
use serde::{Deserialize, Serialize};

use super::error::{FileProblem, Guess};

/// How many bytes tell whether a file [must be decoded](must_be_decoded).
pub(super) const SIGNATURE_BYTES: u64 = 4;

pub(super) const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();
const GZIP: &[u8] = &[0x1f, 0x8b];
const ZIP: &[u8] = b"PK\x03\x04";

/// One of the encodings of the WHATWG standard.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Encoding(&'static encoding_rs::Encoding);

impl Encoding {
    /// The encoding with a label such as `windows-1251` or `latin2`, in any letter case.
    pub fn named(label: &str) -> Option<Self> {
        encoding_rs::Encoding::for_label_no_replacement(label.as_bytes()).map(Self)
    }

    pub(super) fn is_utf8(self) -> bool {
        self.0 == encoding_rs::UTF_8
    }

    /// A byte-order mark wins, since it shows that the file has been saved anew.
    fn decode(self, bytes: &[u8]) -> Result<String, FileProblem> {
        match self.0.decode(bytes) {
            (_, used, true) => Err(FileProblem::NotInEncoding(used.name())),
            (text, ..) => Ok(text.into_owned()),
        }
    }
}

pub(super) fn must_be_decoded(head: &[u8]) -> bool {
    head.starts_with(GZIP) || head.starts_with(ZIP) || utf16_order(head).is_some()
}

/// Whether a file that begins with this field, in quotes or not, could pass for UTF-16 or an archive.
pub(super) fn resembles_signature(field: &str) -> bool {
    field.starts_with('\0') || field.as_bytes().starts_with(ZIP)
}

/// Undoes gzip within `max_memory`, and then the `declared` encoding or UTF-16.
pub(super) fn decode(
    mut bytes: Vec<u8>,
    declared: Option<Encoding>,
    max_memory: Option<usize>,
    guesses: &mut Vec<Guess>,
) -> Result<Vec<u8>, FileProblem> {
    if bytes.starts_with(GZIP) {
        bytes = decompress(&bytes, max_memory)?;
    }
    if bytes.starts_with(ZIP) {
        return Err(FileProblem::Encoding("a ZIP archive or a spreadsheet"));
    }
    if let Some(encoding) = declared {
        return encoding.decode(&bytes).map(String::into_bytes);
    }
    let Some(text) = decode_utf16(&bytes)? else { return Ok(bytes) };
    let has_mark = encoding_rs::Encoding::for_bom(&bytes).is_some();
    guesses.extend((!has_mark).then_some(Guess::Encoding("UTF-16")));
    Ok(text.into_bytes())
}

/// Unpacks every member. Tapes and block devices pad a file with zeros, which `gzip` skips too.
fn decompress(mut packed: &[u8], max_memory: Option<usize>) -> Result<Vec<u8>, FileProblem> {
    // The buffer doubles as it grows, and the rows need room too.
    let limit = max_memory.map_or(usize::MAX, |bytes| bytes / 2);
    let mut bytes = Vec::new();
    while let Some(start) = packed.iter().position(|&byte| byte != 0) {
        packed = &packed[start..];
        let mut member = GzDecoder::new(&mut packed).take((limit - bytes.len()) as u64);
        member.read_to_end(&mut bytes).map_err(FileProblem::Gzip)?;
        if bytes.len() == limit {
            return Err(FileProblem::TooLargeUnpacked(limit));
        }
    }
    Ok(bytes)
}

/// The text of `bytes` if they are UTF-16, by their byte-order mark or by the zeros in their first
/// two characters.
pub fn decode_utf16(bytes: &[u8]) -> Result<Option<String>, FileProblem> {
    let Some(order) = utf16_order(bytes) else { return Ok(None) };
    match order.decode_with_bom_removal(bytes) {
        (_, true) => Err(FileProblem::Encoding("damaged UTF-16")),
        (text, _) if text.starts_with('\0') => Err(FileProblem::Encoding("in UTF-32")),
        (text, _) => Ok(Some(text.into_owned())),
    }
}

fn utf16_order(head: &[u8]) -> Option<&'static encoding_rs::Encoding> {
    match head {
        [0xff, 0xfe, ..] | [1..=255, 0, 1..=255, 0, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] | [0, 1..=255, 0, 1..=255, ..] | [0, 0, 0xfe, 0xff, ..] => Some(UTF_16BE),
        _ => None,
    }
}

/// `None` for binary data, and for bytes that are in part UTF-8: either reading would garble some.
pub(super) fn decode_windows_1252(bytes: &[u8]) -> Option<String> {
    let is_legacy = !bytes.contains(&0) && bytes.utf8_chunks().all(|it| it.valid().is_ascii());
    is_legacy.then(|| WINDOWS_1252.decode_without_bom_handling(bytes).0.into_owned())
}
