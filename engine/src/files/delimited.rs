//! Reading CSV and TSV, a large file on several threads.

use std::num::NonZeroUsize;
use std::ops::{ControlFlow, Range};
use std::{io, panic, thread};

use super::blocks::{Block, for_each_block};
use super::dialect::FileText;
use super::error::{Fault, FileNote, FileProblem};
use super::layout::{Cell, HeaderRow, Layout, Mapping};
use super::record::{self, Field, skip_line_ends};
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

pub(super) fn read(
    text: &FileText,
    delimiter: u8,
    layout: Layout<'_>,
    share: Share,
    workers: NonZeroUsize,
    notes: &mut Vec<FileNote>,
) -> Result<Table, Fault> {
    let mut table = layout.empty_table();
    let Some((line, first)) = first_record(text, delimiter)? else { return Ok(table) };
    let on_first_line = |problem| Fault { position: Some((line, 1)), problem };
    let mapping = layout.mapping(&first).map_err(on_first_line)?;
    let is_named = layout.is_named_by(&first);
    let has_header =
        layout.header == HeaderRow::Present || layout.header == HeaderRow::IfNamed && is_named;

    let extent = text.share(text.extent.clone(), share)?;
    let reader = Reader { text, extent, delimiter, has_header, types: table.types(), mapping };
    table.words = reader.read_all(workers).map_err(|fault| match fault.position {
        Some((at, _)) if at == line && is_named && !has_header => {
            on_first_line(FileProblem::UndeclaredHeader)
        }
        _ => fault,
    })?;
    notes.extend(match layout.header {
        HeaderRow::Absent if is_named => Some(FileNote::HeaderLoadedAsFact(text.path.clone())),
        HeaderRow::IfNamed if is_named => Some(FileNote::SkippedHeader(text.path.clone())),
        _ => None,
    });
    Ok(table)
}

/// The line and the fields of the first record.
fn first_record(text: &FileText, delimiter: u8) -> Result<Option<(usize, Vec<String>)>, Fault> {
    let mut first = None;
    for_each_block(text.reader(text.extent.clone())?, |block| {
        let (at, mut fields) = (skip_line_ends(block.text.as_bytes(), 0), Vec::new());
        if at == block.text.len() || record::split(block, at, delimiter, &mut fields)?.is_none() {
            return Ok(ControlFlow::Continue(at));
        }
        let line = block.line + super::error::line_ends(&block.text[..at]);
        first = Some((line, fields.into_iter().map(|field| field.text.into_owned()).collect()));
        Ok(ControlFlow::Break(()))
    })?;
    Ok(first)
}

struct Reader<'a> {
    text: &'a FileText,
    /// The lines to read.
    extent: Range<u64>,
    delimiter: u8,
    has_header: bool,
    types: &'a [Type],
    mapping: Mapping<'a>,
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
        let (mut words, mut header_is_ahead) = (Vec::new(), self.has_header && is_first);
        for_each_block(self.text.reader(piece)?, |block| {
            let is_sample = words.is_empty() && !block.is_last;
            let used = self.read_block(block, &mut header_is_ahead, &mut words)?;
            if is_sample && used > 0 {
                // Growing would copy. Room that stays unused is never touched, so it costs nothing.
                let estimate = words.len().saturating_mul(bytes_to_hold as usize / used + 1);
                words.try_reserve_exact(estimate).ok();
            }
            Ok(ControlFlow::Continue(used))
        })?;
        if header_is_ahead {
            return Err(FileProblem::FieldCount { expected: self.types.len(), found: 0 }.into());
        }
        Ok(words)
    }

    /// Appends the rows of the whole records in `block`, and tells how many bytes they take.
    fn read_block(
        &self,
        block: Block<'_>,
        header_is_ahead: &mut bool,
        words: &mut Vec<Word>,
    ) -> Result<usize, Fault> {
        let (text, delimiter) = (block.text, self.delimiter);
        let is_plain = self.mapping.is_plain && plain_row::supports(delimiter);
        let (mut at, mut fields) = (0, Vec::new());
        loop {
            at = skip_line_ends(text.as_bytes(), at);
            if at == text.len() {
                return Ok(at);
            }
            if is_plain && !*header_is_ahead {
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
            if !std::mem::take(header_is_ahead) {
                (self.mapping.append(&fields, words))
                    .map_err(|(field, problem)| block.fault(fields[field].offset, problem))?;
            }
            at = end;
        }
    }
}
