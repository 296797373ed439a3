//! Reading a file in a [`FileFormat`] that a frontend brings.

use std::ops::{ControlFlow, Range};

use super::assembly::read_in_parallel;
use super::blocks::for_each_block;
use super::error::{FileProblem, LocatedProblem};
use super::layout::Layout;
use super::text::FileText;
use crate::{FileFormat, Misreading, Table, memory};

pub(super) fn read(
    text: &FileText<'_>,
    format: &FileFormat,
    layout: Layout<'_>,
) -> Result<Table, LocatedProblem> {
    let read_piece = |piece| read_piece(text, piece, format, layout);
    let pieces =
        || read_in_parallel(text, text.extent.clone(), |piece| Ok(read_piece(piece)?.words));
    match format.has_row_on_each_line.then(pieces).flatten() {
        Some(words) => Ok(Table { words, ..layout.empty_table() }),
        None => read_piece(text.extent.clone()),
    }
}

fn read_piece(
    text: &FileText<'_>,
    piece: Range<u64>,
    format: &FileFormat,
    layout: Layout<'_>,
) -> Result<Table, LocatedProblem> {
    let mut table = layout.empty_table();
    let mut skips_line = format.skips_line && piece.start == text.extent.start;
    for_each_block(text, piece, |block| {
        // A lone CR ends a block, but no line.
        let end = match block.text.rfind('\n') {
            _ if block.is_last => block.text.len(),
            Some(last) if format.has_row_on_each_line => last + 1,
            _ => return Ok(ControlFlow::Continue(0)),
        };
        let second_line = || block.text.find('\n').map_or(end, |it| it + 1);
        let start = if std::mem::take(&mut skips_line) { second_line() } else { 0 };
        let mut rows = layout.empty_table();
        (format.parse)(&block.text[start..end], &mut rows).map_err(
            |Misreading { offset, message }| {
                block.fault(start + offset, FileProblem::Misread(message))
            },
        )?;
        memory::extend(&mut table.words, &rows.words);
        FileProblem::unless_refused()?;
        Ok(ControlFlow::Continue(end))
    })?;
    Ok(table)
}
