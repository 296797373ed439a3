//! Turning bytes that are not plain UTF-8 into it.

use std::io::{self, BufRead, BufReader, Read};

use encoding_rs::{Decoder, DecoderResult, UTF_16BE, UTF_16LE, WINDOWS_1252};
use flate2::bufread::GzDecoder;
use serde::{Deserialize, Serialize};

use super::FactReader;
use super::error::FileProblem;
use super::findings::Guess;
use crate::{Limit, Monitor, memory};

/// How many bytes tell whether a file [must be decoded](must_be_decoded).
pub(super) const SIGNATURE_BYTES: u64 = 4;

pub(super) const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();
const CHUNK_BYTES: usize = 128 << 10;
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
    fn decode(self, bytes: &[u8]) -> Result<Vec<u8>, FileProblem> {
        let used = encoding_rs::Encoding::for_bom(bytes).map_or(self.0, |(marked, _)| marked);
        transcode(bytes, used.new_decoder_with_bom_removal())?
            .ok_or(FileProblem::NotInEncoding(used.name()))
    }
}

/// `bytes` in UTF-8, unless they are malformed. The result grows a chunk at a time, within the limit on memory.
fn transcode(mut bytes: &[u8], mut decoder: Decoder) -> Result<Option<Vec<u8>>, FileProblem> {
    let (mut text, mut chunk) = (Vec::new(), vec![0; CHUNK_BYTES]);
    loop {
        let (result, read, written) =
            decoder.decode_to_utf8_without_replacement(bytes, &mut chunk, true);
        bytes = &bytes[read..];
        memory::extend(&mut text, &chunk[..written]);
        FileProblem::unless_refused()?;
        match result {
            DecoderResult::InputEmpty => return Ok(Some(text)),
            DecoderResult::Malformed(..) => return Ok(None),
            DecoderResult::OutputFull => {}
        }
    }
}

/// Adds all that `source` gives to `bytes`, within the limit on memory. `blame` explains a failure to read.
pub(super) fn read_to_end(
    mut source: impl Read,
    bytes: &mut Vec<u8>,
    monitor: &Monitor,
    blame: fn(io::Error) -> FileProblem,
) -> Result<(), FileProblem> {
    let mut chunk = Vec::new();
    while source.by_ref().take(CHUNK_BYTES as u64).read_to_end(&mut chunk).map_err(blame)? > 0 {
        memory::extend(bytes, &chunk);
        chunk.clear();
        FileProblem::unless_stopped(monitor)?;
    }
    Ok(())
}

pub(super) fn must_be_decoded(head: &[u8]) -> bool {
    head.starts_with(GZIP) || head.starts_with(ZIP) || utf16_order(head).is_some()
}

/// Whether a file that begins with this field, in quotes or not, could pass for UTF-16 or an archive.
pub(super) fn resembles_signature(field: &str) -> bool {
    field.starts_with('\0') || field.as_bytes().starts_with(ZIP)
}

/// The contents of a file that starts with `head` and goes on with `rest`, without gzip and then
/// without the `declared` encoding or UTF-16.
pub(super) fn decode(
    head: &[u8],
    rest: impl Read,
    declared: Option<Encoding>,
    reader: &FactReader,
    guesses: &mut Vec<Guess>,
) -> Result<Vec<u8>, FileProblem> {
    let mut bytes = Vec::new();
    if head.starts_with(GZIP) {
        decompress(BufReader::with_capacity(CHUNK_BYTES, head.chain(rest)), &mut bytes, reader)?;
    } else {
        read_to_end(head.chain(rest), &mut bytes, &reader.monitor, FileProblem::Unreadable)?;
    }
    if bytes.starts_with(ZIP) {
        return Err(FileProblem::Encoding("a ZIP archive or a spreadsheet"));
    }
    if let Some(encoding) = declared {
        return encoding.decode(&bytes);
    }
    let Some(text) = decode_utf16(&bytes)? else { return Ok(bytes) };
    let has_mark = encoding_rs::Encoding::for_bom(&bytes).is_some();
    guesses.extend((!has_mark).then_some(Guess::Encoding("UTF-16")));
    Ok(text.into_bytes())
}

/// Unpacks every member. Tapes and block devices pad a file with zeros, which `gzip` skips too.
fn decompress(
    mut packed: impl BufRead,
    bytes: &mut Vec<u8>,
    reader: &FactReader,
) -> Result<(), FileProblem> {
    // The other half is for the rows.
    let limit = reader.max_memory.unwrap_or(usize::MAX);
    while let next @ [_, ..] = packed.fill_buf()? {
        if let zeros @ 1.. = next.iter().take_while(|&&byte| byte == 0).count() {
            packed.consume(zeros);
            continue;
        }
        let member = GzDecoder::new(&mut packed).take((limit / 2 - bytes.len()) as u64);
        let unpacked = read_to_end(member, bytes, &reader.monitor, FileProblem::Gzip);
        if bytes.len() == limit / 2 || memory::refusal() == Some(Limit::Memory(limit)) {
            return Err(FileProblem::TooLargeUnpacked(limit));
        }
        unpacked?;
    }
    Ok(())
}

/// The text of `bytes` if they are UTF-16, by their byte-order mark or by the zeros in their first
/// two characters.
pub fn decode_utf16(bytes: &[u8]) -> Result<Option<String>, FileProblem> {
    let Some(order) = utf16_order(bytes) else { return Ok(None) };
    match transcode(bytes, order.new_decoder_with_bom_removal())?
        .and_then(|it| String::from_utf8(it).ok())
    {
        None => Err(FileProblem::Encoding("damaged UTF-16")),
        Some(text) if text.starts_with('\0') => Err(FileProblem::Encoding("in UTF-32")),
        text => Ok(text),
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
pub(super) fn decode_windows_1252(bytes: &[u8]) -> Result<Option<Vec<u8>>, FileProblem> {
    let is_legacy = !bytes.contains(&0) && bytes.utf8_chunks().all(|it| it.valid().is_ascii());
    if is_legacy {
        transcode(bytes, WINDOWS_1252.new_decoder_without_bom_handling())
    } else {
        Ok(None)
    }
}
