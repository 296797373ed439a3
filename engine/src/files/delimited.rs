//! Reading CSV and TSV, a large file on several threads.

use std::num::NonZeroUsize;
use std::ops::{ControlFlow, Range};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::thread;

use super::assembly::{Assembly, reserve_multiple};
use super::blocks::{Block, for_each_block};
use super::dialect::Dialect;
use super::error::{Fault, FileProblem, Guess};
use super::layout::{Cell, Layout};
use super::record::{self, Field, skip_line_ends};
use super::text::FileText;
use super::{Share, plain_row};
use crate::row::Word;
use crate::{Table, Type};

/// Less than this is read faster than a thread starts.
const MIN_THREAD_BYTES: u64 = 256 << 10;
/// The rows of this much text are still in the cache when they are copied.
const PIECE_BYTES: u64 = 768 << 10;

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
        let bytes = self.extent.end - self.extent.start;
        let threads = (bytes / MIN_THREAD_BYTES).clamp(1, workers.get() as u64) as usize;
        if threads > 1
            && let Some(words) = self.read_in_parallel(threads)
        {
            return Ok(words);
        }
        self.skipped_empty_strings.store(false, Relaxed);
        self.read_piece(self.extent.clone())
    }

    /// The threads take short pieces in turn. Joining those takes a copy, which then overlaps with reading.
    fn read_in_parallel(&self, threads: usize) -> Option<Vec<Word>> {
        let even = (self.extent.end - self.extent.start).div_ceil(threads as u64);
        let pieces = self.text.pieces(self.extent.clone(), even.min(PIECE_BYTES)).ok()?;
        let (next, assembly) = (AtomicUsize::new(0), Assembly::new(pieces.len()));
        let work = || {
            while let index = next.fetch_add(1, Relaxed)
                && let Some(piece) = pieces.get(index)
            {
                match self.read_piece(piece.clone()) {
                    Ok(words) => assembly.add(index, words),
                    Err(_) => next.store(pieces.len(), Relaxed),
                }
            }
        };
        thread::scope(|scope| {
            // The pieces of a thread that cannot start go to the others.
            (1..threads).for_each(|_| drop(thread::Builder::new().spawn_scoped(scope, work)));
            work();
        });
        assembly.finish()
    }

    fn read_piece(&self, piece: Range<u64>) -> Result<Vec<Word>, Fault> {
        let is_first = piece.start == self.text.extent.start;
        let bytes = (piece.end - piece.start) as usize;
        let (mut words, mut to_skip) =
            (Vec::new(), if is_first { self.dialect.preamble } else { 0 });
        for_each_block(self.text.reader(piece)?, |block| {
            let is_sample = words.is_empty() && !block.is_last;
            let used = self.read_block(block, &mut to_skip, &mut words)?;
            if is_sample && used > 0 {
                reserve_multiple(&mut words, bytes / used + 1);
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
