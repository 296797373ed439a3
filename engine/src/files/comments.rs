//! Guessing which lines at the top of delimited text are comments.
//!
//! Data may start with `#` too, as colours and tags do. So a line is skipped only if it cannot be a
//! row, or if a space follows the `#` and nothing but text would be read from it.

use std::ops::ControlFlow;

use super::blocks::for_each_block;
use super::error::{LocatedProblem, line_ends};
use super::findings::Guess;
use super::layout::{HeaderRow, Layout};
use super::record::{Syntax, fields_of, line_end, skip_line_ends};
use super::spelling::is_text;
use super::text::FileText;
use crate::FieldSelection;

/// Whether a first line that starts with `text` could be skipped, although it is a row.
pub(super) fn resembles_comment(text: &str) -> bool {
    text.starts_with("# ")
}

/// The comments with which a file opens.
#[derive(Clone, Copy, Default)]
pub(super) struct Comments {
    /// How many there are.
    pub count: usize,
    /// The numbers of the last two lines.
    lines: [usize; 2],
    /// Whether the last has a field for each column, as a header does.
    pub ends_in_full_row: bool,
    /// The line after them, if it alone starts with `#` and could be a comment as well as a row.
    doubtful: Option<usize>,
}

impl Comments {
    pub fn find(
        text: &FileText<'_>,
        syntax: Syntax,
        layout: Layout<'_>,
    ) -> Result<Self, LocatedProblem> {
        let mut found = Self::default();
        if layout.comment_marks.is_some() || !text.starts_with(b'#')? {
            return Ok(found);
        }
        let mapping = layout.mapping(&[]).ok().filter(|_| *layout.selection == FieldSelection::All);
        let takes_mark = layout.leading_tag.dropped_fields() > 0
            || layout.columns.first().is_some_and(|it| is_text(it.ty));
        let (mut are_all_full, mut are_all_spaced, mut has_rows) = (true, true, false);
        for_each_line(text, |number, line| {
            let is_marked = line.starts_with('#');
            if found.doubtful.is_some() {
                found.doubtful = found.doubtful.filter(|_| !is_marked);
                return false;
            }
            let fields = fields_of(line, syntax).filter(|_| is_marked);
            let (is_full, is_row) = match (&mapping, &fields) {
                (Some(mapping), Some(fields)) => {
                    (fields.len() == mapping.fields, mapping.fits(fields))
                }
                _ => (false, false),
            };
            let is_all_text = is_row && layout.takes_any_text(fields.as_ref().map_or(0, Vec::len));
            let is_comment = match resembles_comment(line) {
                true => is_all_text || !is_row,
                false => fields.is_some() && !(is_full && takes_mark),
            };
            if is_comment {
                found.count += 1;
                (found.lines, found.ends_in_full_row) = ([found.lines[1], number], is_full);
                are_all_full &= is_full;
                are_all_spaced &= resembles_comment(line);
                return true;
            }
            has_rows = true;
            found.doubtful = (is_all_text && layout.header != HeaderRow::Present).then_some(number);
            is_all_text
        })?;
        // With nothing below them, they are more likely rows, or rows cut by the wrong delimiter.
        let is_table = !are_all_spaced || are_all_full && found.count > 1;
        Ok(if !has_rows && is_table { Self::default() } else { found })
    }

    /// The same without the last, which is then the first record.
    pub fn but_last(self) -> Self {
        Self { count: self.count - 1, lines: [0, self.lines[0]], ..Self::default() }
    }

    pub fn guesses(self) -> impl Iterator<Item = Guess> {
        let skipped = (self.count > 0).then_some(Guess::Comments(self.lines[1]));
        skipped.into_iter().chain(self.doubtful.map(Guess::CommentAsFact))
    }
}

/// Hands `visit` each line that is not empty, with its number, for as long as it asks for more.
fn for_each_line(
    text: &FileText<'_>,
    mut visit: impl FnMut(usize, &str) -> bool,
) -> Result<(), LocatedProblem> {
    for_each_block(text, text.extent.clone(), |block| {
        let (bytes, mut at, mut number) = (block.text.as_bytes(), 0, block.line);
        while let start = skip_line_ends(bytes, at)
            && start < bytes.len()
        {
            number += line_ends(&block.text[at..start]);
            at = line_end(bytes, start);
            if !visit(number, &block.text[start..at]) {
                return Ok(ControlFlow::Break(()));
            }
        }
        Ok(ControlFlow::Continue(bytes.len()))
    })
}
