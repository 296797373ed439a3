//! Reading text a block of whole lines at a time, so that a file is never all in memory.

use std::io::Read;
use std::ops::{ControlFlow, Range};

use super::error::{FileProblem, LocatedProblem, line_ends};
use super::text::FileText;

/// Small enough to stay in the second-level cache between reading and parsing.
const BLOCK_BYTES: usize = 128 << 10;
/// How many copies are made at once of a field: one without its quotes, and one that is interned.
const FIELD_COPIES: usize = 2;
/// What the rows and strings of a block take at most, as a multiple of its text.
const EXPANSION: usize = 16;
/// About what the row and the strings of one short line take.
const LINE_BYTES: usize = 256;

/// Some whole lines.
#[derive(Clone, Copy)]
pub(super) struct Block<'a> {
    pub text: &'a str,
    /// The number of the first line.
    pub line: usize,
    /// Whether no text follows.
    pub is_last: bool,
}

impl<'a> Block<'a> {
    /// No fewer than the records in it that have so many `fields`.
    pub fn most_records(&self, fields: usize) -> usize {
        let is_usual = self.text.len() <= 2 * BLOCK_BYTES;
        1 + if is_usual { self.text.len() / fields.max(2) } else { line_ends(self.text) }
    }

    pub fn fault(&self, offset: usize, problem: FileProblem) -> LocatedProblem {
        LocatedProblem::at(self.text, self.line, offset, problem)
    }

    /// A problem at the start of `part`, which is a slice of the text.
    pub fn fault_in(&self, part: &str, problem: FileProblem) -> LocatedProblem {
        self.fault(part.as_ptr().addr() - self.text.as_ptr().addr(), problem)
    }

    /// The lines that are not blank, without the spaces round them.
    pub fn lines(self) -> impl Iterator<Item = &'a str> {
        let (bytes, mut start) = (self.text.as_bytes(), 0);
        let ends = memchr::memchr2_iter(b'\n', b'\r', bytes).chain([bytes.len()]);
        ends.map(move |end| self.text[std::mem::replace(&mut start, end + 1)..end].trim())
            .filter(|line| !line.is_empty())
    }
}

/// Hands `consume` one block of `part` after another, until it breaks. It says how many bytes it has used,
/// and the others open the next block. Room for what it makes of a block is asked for here.
pub(super) fn for_each_block(
    file: &FileText<'_>,
    part: Range<u64>,
    mut consume: impl FnMut(Block<'_>) -> Result<ControlFlow<(), usize>, LocatedProblem>,
) -> Result<(), LocatedProblem> {
    let (mut left, mut reader) = (part.end - part.start, file.reader(part));
    // The buffer keeps its length between blocks, so that it is cleared only once.
    let (mut space, mut filled, mut line) = (Vec::new(), 0, file.first_line);
    loop {
        // Growing by a share keeps the work linear when one record is longer than a block.
        let wanted = left.min(BLOCK_BYTES.max(filled / 2) as u64) as usize;
        if let Some(more @ 1..) = (filled + wanted).checked_sub(space.len()) {
            let _charge = FileProblem::charge(more)?;
            space.reserve_exact(more);
            space.resize(filled + wanted, 0);
        }
        reader.read_exact(&mut space[filled..filled + wanted])?;
        (filled, left) = (filled + wanted, left - wanted as u64);
        let (buffer, is_last) = (&space[..filled], left == 0);
        let whole = if is_last { buffer.len() } else { whole_lines(buffer) };
        let text = utf8(&buffer[..whole], line)?;
        FileProblem::unless_stopped(&file.settings.monitor)?;
        // A block that has grown for one long record may hold many short ones after it.
        let short = if whole > 2 * BLOCK_BYTES {
            BLOCK_BYTES + LINE_BYTES * line_ends(text) / EXPANSION
        } else {
            whole
        };
        let _charge = FileProblem::charge(FIELD_COPIES * whole + EXPANSION * short.min(whole))?;
        match consume(Block { text, line, is_last })? {
            ControlFlow::Continue(used) if !is_last => {
                line += line_ends(&text[..used]);
                space.copy_within(used..filled, 0);
                filled -= used;
            }
            _ => return Ok(()),
        }
    }
}

/// `bytes` as text, in which the first line has the number `line`.
pub(super) fn utf8(bytes: &[u8], line: usize) -> Result<&str, LocatedProblem> {
    str::from_utf8(bytes).map_err(|error| {
        let valid = String::from_utf8_lossy(&bytes[..error.valid_up_to()]);
        LocatedProblem::at(&valid, line, valid.len(), FileProblem::NotUtf8)
    })
}

/// The length of the lines that have surely ended: a final CR may be half of a CRLF.
fn whole_lines(bytes: &[u8]) -> usize {
    let bytes = bytes.strip_suffix(b"\r").unwrap_or(bytes);
    memchr::memrchr2(b'\n', b'\r', bytes).map_or(0, |at| at + 1)
}
