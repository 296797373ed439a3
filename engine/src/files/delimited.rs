//! Reading CSV and TSV, a large file on several threads.

use std::num::NonZeroUsize;
use std::ops::{ControlFlow, Range};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::{io, panic, thread};

use super::blocks::{Block, for_each_block};
use super::dialect::Dialect;
use super::error::{Fault, FileProblem, Guess};
use super::layout::{Cell, Layout};
use super::record::{self, Field, skip_line_ends};
use super::text::FileText;
use super::{Share, plain_row};
use crate::row::Word;
use crate::{Table, Type};

/// A smaller piece is read faster than a thread starts.
const MIN_PIECE_BYTES: u64 = 256 << 10;

impl Cell for Field<'_> {
    fn text(&self) -> &str {
        &self.text
    }
}

/// `usual` is the delimiter that is declared, or that the extension implies.
pub(super) fn read(
    text: &FileText,
    usual: u8,
    layout: Layout<'_>,
    share: Share,
    workers: NonZeroUsize,
    guesses: &mut Vec<Guess>,
) -> Result<Table, Fault> {
    let mut table = layout.empty_table();
    let Some(dialect) = Dialect::guess(text, usual, layout)? else { return Ok(table) };
    let (extent, types) = (text.share(text.extent.clone(), share)?, table.types());
    let mut reader =
        Reader { text, extent, layout, dialect, types, skipped_empty_strings: false.into() };
    let mut words = reader.read_all(workers);
    if share.is_whole() && words.as_ref().is_err_and(|fault| reader.dialect.learn_from(fault)) {
        words = reader.read_all(workers);
    }
    guesses.extend(reader.dialect.guesses());
    if reader.skipped_empty_strings.into_inner() {
        if !share.is_whole() {
            // Nobody hears the guesses of other processes, so the file must be read by one.
            return Err(FileProblem::FieldCount { expected: types.len(), found: 0 }.into());
        }
        guesses.push(Guess::EmptyRows);
    }
    table.words = words?;
    Ok(table)
}

struct Reader<'a> {
    text: &'a FileText,
    /// The lines to read.
    extent: Range<u64>,
    layout: Layout<'a>,
    dialect: Dialect<'a>,
    types: &'a [Type],
    /// Whether a row that was skipped as blank could have been data.
    skipped_empty_strings: AtomicBool,
}

impl Reader<'_> {
    /// The file is cut at line ends in the hope that none lies inside quotes. The first piece that
    /// is cut wrongly ends in an open quote, so if every piece reads well, every cut was right.
    /// Otherwise one thread reads the file again, which also finds the first error and its line.
    fn read_all(&self, workers: NonZeroUsize) -> Result<Vec<Word>, Fault> {
        let pieces = self.pieces(workers)?;
        if pieces.len() > 1
            && let Some(words) = self.read_in_parallel(&pieces)
        {
            return Ok(words);
        }
        self.skipped_empty_strings.store(false, Relaxed);
        self.read_piece(self.extent.clone())
    }

    fn pieces(&self, workers: NonZeroUsize) -> io::Result<Vec<Range<u64>>> {
        let count = ((self.extent.end - self.extent.start) / MIN_PIECE_BYTES)
            .clamp(1, workers.get() as u64) as usize;
        (0..count)
            .map(|index| self.text.share(self.extent.clone(), Share { index, count }))
            .collect()
    }

    fn read_in_parallel(&self, pieces: &[Range<u64>]) -> Option<Vec<Word>> {
        thread::scope(|scope| {
            let spawn = |piece: &Range<u64>| {
                let piece = piece.clone();
                thread::Builder::new().spawn_scoped(scope, move || self.read_piece(piece)).ok()
            };
            let others: Vec<_> = pieces[1..].iter().map(spawn).collect::<Option<_>>()?;
            let mut words = self.read_piece(pieces[0].clone()).ok()?;
            for other in others {
                let more = other.join().unwrap_or_else(|cause| panic::resume_unwind(cause)).ok()?;
                words.extend(more);
            }
            Some(words)
        })
    }

    fn read_piece(&self, piece: Range<u64>) -> Result<Vec<Word>, Fault> {
        let is_first = piece.start == self.text.extent.start;
        // The first piece is going to receive the others.
        let end = if piece.start == self.extent.start { self.extent.end } else { piece.end };
        let bytes_to_hold = end - piece.start;
        let (mut words, mut to_skip) =
            (Vec::new(), if is_first { self.dialect.preamble } else { 0 });
        for_each_block(self.text.reader(piece)?, |block| {
            let is_sample = words.is_empty() && !block.is_last;
            let used = self.read_block(block, &mut to_skip, &mut words)?;
            if is_sample && used > 0 {
                // Growing would copy. Room that stays unused is never touched, so it costs nothing.
                let estimate = words.len().saturating_mul(bytes_to_hold as usize / used + 1);
                words.try_reserve_exact(estimate).ok();
            }
            Ok(ControlFlow::Continue(used))
        })?;
        if to_skip > 0 {
            return Err(FileProblem::FieldCount { expected: self.types.len(), found: 0 }.into());
        }
        Ok(words)
    }

    /// Appends the rows of the whole records in `block`, and tells how many bytes they take.
    fn read_block(
        &self,
        block: Block<'_>,
        to_skip: &mut usize,
        words: &mut Vec<Word>,
    ) -> Result<usize, Fault> {
        let (text, delimiter, mapping) =
            (block.text, self.dialect.delimiter, &self.dialect.mapping);
        let is_plain =
            mapping.is_plain && !mapping.spelling.decimal_comma && plain_row::supports(delimiter);
        let (mut at, mut fields) = (0, Vec::new());
        loop {
            at = skip_line_ends(text.as_bytes(), at);
            if at == text.len() {
                return Ok(at);
            }
            if is_plain && *to_skip == 0 && text.as_bytes()[at] != delimiter {
                let before = words.len();
                if let Some(end) = plain_row::parse(text, at, delimiter, self.types, words) {
                    at = end;
                    continue;
                }
                words.truncate(before);
            }
            let Some(end) = record::split(block, at, delimiter, &mut fields)? else {
                return Ok(at);
            };
            if self.layout.is_blank(&fields, end - at) {
                if self.layout.takes_any_text(fields.len()) {
                    self.skipped_empty_strings.store(true, Relaxed);
                }
            } else if *to_skip > 0 {
                *to_skip -= 1;
            } else {
                (mapping.append(&fields, words))
                    .map_err(|(field, problem)| block.fault(fields[field].offset, problem))?;
            }
            at = end;
        }
    }
}
