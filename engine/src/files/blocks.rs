//! Reading text a block of whole lines at a time, so that a file is never all in memory.

use std::io::Read;
use std::ops::{ControlFlow, Range};

use super::error::{Fault, FileProblem, line_ends};
use super::text::FileText;

/// Small enough to stay in the second-level cache between reading and parsing.
const BLOCK_BYTES: usize = 128 << 10;

/// Some whole lines.
#[derive(Clone, Copy)]
pub(super) struct Block<'a> {
    pub text: &'a str,
    /// The number of the first line.
    pub line: usize,
    /// Whether no text follows.
    pub is_last: bool,
}

impl Block<'_> {
    pub fn fault(&self, offset: usize, problem: FileProblem) -> Fault {
        Fault::at(self.text, self.line, offset, problem)
    }
}

/// Hands `consume` one block of `part` after another, until it breaks. It says how many bytes it has used,
/// and the others open the next block.
pub(super) fn for_each_block(
    file: &FileText<'_>,
    part: Range<u64>,
    mut consume: impl FnMut(Block<'_>) -> Result<ControlFlow<(), usize>, Fault>,
) -> Result<(), Fault> {
    let (mut left, mut reader) = (part.end - part.start, file.reader(part));
    // The buffer keeps its length between blocks, so that it is cleared only once.
    let (mut space, mut filled, mut line) = (Vec::new(), 0, 1);
    loop {
        // Doubling keeps the work linear when one record is longer than a block.
        let wanted = left.min(BLOCK_BYTES.max(filled) as u64) as usize;
        space.resize(space.len().max(filled + wanted), 0);
        reader.read_exact(&mut space[filled..filled + wanted])?;
        (filled, left) = (filled + wanted, left - wanted as u64);
        let (buffer, is_last) = (&space[..filled], left == 0);
        let whole = if is_last { buffer.len() } else { whole_lines(buffer) };
        let text = str::from_utf8(&buffer[..whole]).map_err(|error| {
            let valid = String::from_utf8_lossy(&buffer[..error.valid_up_to()]);
            Fault::at(&valid, line, valid.len(), FileProblem::NotUtf8)
        })?;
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

/// The length of the lines that have surely ended: a final CR may be half of a CRLF.
fn whole_lines(bytes: &[u8]) -> usize {
    let bytes = bytes.strip_suffix(b"\r").unwrap_or(bytes);
    memchr::memrchr2(b'\n', b'\r', bytes).map_or(0, |at| at + 1)
}
