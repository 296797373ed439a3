//! Reading text a block of whole lines at a time, so that a file is never all in memory.

use std::io::Read;
use std::ops::ControlFlow;

use super::error::{Fault, FileProblem, line_ends};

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

/// Hands `consume` one block after another, until it breaks. It says how many bytes it has used,
/// and the others open the next block.
pub(super) fn for_each_block(
    mut reader: impl Read,
    mut consume: impl FnMut(Block<'_>) -> Result<ControlFlow<(), usize>, Fault>,
) -> Result<(), Fault> {
    let (mut buffer, mut line) = (Vec::new(), 1);
    loop {
        // Doubling keeps the work linear when one record is longer than a block.
        let wanted = BLOCK_BYTES.max(buffer.len());
        buffer.reserve(wanted);
        let is_last = reader.by_ref().take(wanted as u64).read_to_end(&mut buffer)? < wanted;
        let whole = if is_last { buffer.len() } else { whole_lines(&buffer) };
        let text = str::from_utf8(&buffer[..whole]).map_err(|error| {
            let valid = String::from_utf8_lossy(&buffer[..error.valid_up_to()]);
            Fault::at(&valid, line, valid.len(), FileProblem::NotUtf8)
        })?;
        match consume(Block { text, line, is_last })? {
            ControlFlow::Continue(used) if !is_last => {
                line += line_ends(&text[..used]);
                buffer.drain(..used);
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
