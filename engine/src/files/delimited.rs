//! Reading CSV and TSV, a large file on several threads.

use std::borrow::Cow;
use std::ops::{ControlFlow, Range};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock, PoisonError};

use super::assembly::{read_in_parallel, reserve_multiple};
use super::blocks::{Block, for_each_block};
use super::dialect::Dialect;
use super::error::{FileProblem, LocatedProblem, line_ends};
use super::findings::{Findings, Guess, Surplus};
use super::gaps::GapCount;
use super::layout::Layout;
use super::mapping::Cell;
use super::record::{self, Field, Syntax, fields_of, line_end, skip_line_ends};
use super::text::FileText;
use super::{FileSplit, plain_row, survey};
use crate::row::Word;
use crate::{Table, Type, memory};

impl Cell for Field<'_> {
    fn text(&self) -> Cow<'_, str> {
        Cow::Borrowed(&self.text)
    }
}

/// `usual` is the delimiter that is declared, or that the extension implies.
pub(super) fn read(
    text: &FileText<'_>,
    usual: u8,
    layout: Layout<'_>,
    split: FileSplit,
) -> Result<(Table, Findings), LocatedProblem> {
    let fault = match read_quoted_or_not(text, usual, layout, split) {
        Err(fault) if split.is_whole() && may_come_from_cutting(&fault.problem) => fault,
        outcome => return outcome,
    };
    // Spaces and comments are looked for only now, so that they never change a file that reads as it stands.
    let Some(shape) = survey::other_shape(text, usual, layout) else { return Err(fault) };
    let reshaped = shape.apply(layout);
    match read_as(&text.below(shape.skipped_lines)?, shape.syntax.delimiter, reshaped, split) {
        Ok((table, mut findings)) => {
            findings.guesses.splice(..0, shape.guesses(layout.syntax(usual)));
            Ok((
                table,
                Findings { surplus: findings.surplus.or(Some(Surplus::Layout)), ..findings },
            ))
        }
        Err(second) if second.position >= fault.position || second.position.is_none() => {
            Err(second)
        }
        Err(_) => Err(fault),
    }
}

fn read_quoted_or_not(
    text: &FileText<'_>,
    usual: u8,
    layout: Layout<'_>,
    split: FileSplit,
) -> Result<(Table, Findings), LocatedProblem> {
    let fault = match read_as(text, usual, layout, split) {
        Err(fault) if split.is_whole() && layout.quoting.is_none() => fault,
        outcome => return outcome,
    };
    // Most programs that write tabs quote nothing. Between commas, a stray quote is a sign of damage.
    let may_have_tabs = usual == b'\t' || layout.delimiter.is_none() && layout.columns.len() > 1;
    if !may_have_tabs || !may_come_from_cutting(&fault.problem) {
        return Err(fault);
    }
    let unquoted = Layout { quoting: Some(false), delimiter: Some(b'\t'), ..layout };
    match read_as(text, b'\t', unquoted, split) {
        Ok((table, mut findings)) => {
            let delimiter = (usual != b'\t').then_some(Guess::Delimiter('\t'));
            findings.guesses.splice(..0, delimiter.into_iter().chain([Guess::NoQuoting]));
            Ok((table, findings))
        }
        Err(second) if may_come_from_cutting(&second.problem) => Err(fault),
        // The quotes hid another cause, such as the encoding.
        Err(second) => Err(second),
    }
}

fn may_come_from_cutting(problem: &FileProblem) -> bool {
    use FileProblem::*;
    matches!(problem, OpenQuote | TextAfterQuote | FieldCount { .. } | OtherDelimiter { .. })
        || matches!(problem, BadValue { .. } | Gap { .. } | MissingField { .. })
}

fn read_as(
    text: &FileText<'_>,
    usual: u8,
    layout: Layout<'_>,
    split: FileSplit,
) -> Result<(Table, Findings), LocatedProblem> {
    let mut table = layout.empty_table();
    let Some(dialect) = Dialect::guess(text, usual, layout)? else {
        return Ok((table, Findings::default()));
    };
    let (extent, types) = (text.split(text.extent.clone(), split)?, table.types());
    let mut reader = Reader {
        text,
        extent,
        layout,
        dialect,
        types,
        row_words: table.schema.width(),
        met: Met::default(),
    };
    let mut words = reader.read_all();
    if split.is_whole() && words.as_ref().is_err_and(|fault| reader.dialect.learn_from(fault)) {
        words = reader.read_all();
    }
    let (Reader { dialect, met, .. }, words) = (reader, words?);
    let late = met.empty_strings.into_inner().then_some(Guess::EmptyRows).into_iter();
    let late = late.chain(met.rows_in_quotes.get().copied().map(Guess::RowsInQuotes));
    let gaps = met.gaps.into_inner().unwrap_or_else(PoisonError::into_inner);
    let late = Vec::from_iter(late.chain(gaps.guesses()));
    if !late.is_empty() {
        // Nobody hears the guesses of other processes.
        split.must_be_whole()?;
    }
    let comments = (dialect.comments > 0).then_some(Surplus::Comments);
    let surplus = (dialect.preamble > 0).then_some(Surplus::Header).or(comments);
    let guesses = dialect.guesses().chain(late).collect();
    table.words = words;
    Ok((table, Findings { guesses, surplus }))
}

/// What the threads have come across.
#[derive(Default)]
struct Met {
    /// A row that was skipped as blank, and could have been data.
    empty_strings: AtomicBool,
    /// The first line of the first record whose lines could each be a row.
    rows_in_quotes: OnceLock<usize>,
    gaps: Mutex<GapCount>,
}

/// What is still to be skipped at the top of the file.
#[derive(Default, PartialEq, Eq)]
struct Top {
    comments: usize,
    records: usize,
}

struct Reader<'a> {
    text: &'a FileText<'a>,
    /// The lines to read.
    extent: Range<u64>,
    layout: Layout<'a>,
    dialect: Dialect<'a>,
    types: &'a [Type],
    row_words: usize,
    met: Met,
}

impl Reader<'_> {
    /// The file is cut at line ends in the hope that none lies inside quotes. The first piece that
    /// is cut wrongly ends in an open quote, so if every piece reads well, every cut was right.
    /// Otherwise one thread reads the file again, which also finds the first error and its line. A
    /// warning that names a line needs that too, and one thread may manage with less memory.
    fn read_all(&mut self) -> Result<Vec<Word>, LocatedProblem> {
        if let Some(words) =
            read_in_parallel(self.text, self.extent.clone(), |piece| self.read_piece(piece))
            && self.met.rows_in_quotes.get().is_none()
        {
            return Ok(words);
        }
        self.met = Met::default();
        self.read_piece(self.extent.clone())
    }

    fn read_piece(&self, piece: Range<u64>) -> Result<Vec<Word>, LocatedProblem> {
        let mapping = &self.dialect.mapping;
        let is_first = piece.start == self.text.extent.start;
        let bytes = (piece.end - piece.start) as usize;
        let top = Top { comments: self.dialect.comments, records: self.dialect.preamble };
        let (mut words, mut to_skip) = (Vec::new(), if is_first { top } else { Top::default() });
        let mut gaps = GapCount::default();
        for_each_block(self.text, piece, |block| {
            let is_sample = words.is_empty() && !block.is_last;
            let rows = block.most_records(mapping.fields) * mapping.rows_per_record();
            if !memory::reserve(&mut words, rows * self.row_words) {
                FileProblem::unless_refused()?;
            }
            let used = self.read_block(block, &mut to_skip, &mut words, &mut gaps)?;
            if self.layout.drops_rows {
                words.clear();
            }
            if is_sample && used > 0 {
                reserve_multiple(&mut words, bytes / used + 1);
            }
            Ok(ControlFlow::Continue(used))
        })?;
        if to_skip != Top::default() {
            return Err(FileProblem::FieldCount { expected: self.types.len(), found: 0 }.into());
        }
        *self.met.gaps.lock().unwrap_or_else(PoisonError::into_inner) += gaps;
        Ok(words)
    }

    /// Appends the rows of the whole records in `block`, and tells how many bytes they take.
    fn read_block(
        &self,
        block: Block<'_>,
        to_skip: &mut Top,
        words: &mut Vec<Word>,
        gaps: &mut GapCount,
    ) -> Result<usize, LocatedProblem> {
        let (text, syntax, mapping) = (block.text, self.dialect.syntax, &self.dialect.mapping);
        let has_plain_values =
            mapping.spelling.has_plain_floats() || !self.types.iter().any(|ty| ty.is_float());
        // A comment could pass for a row, unless the first column takes only numbers.
        let starts_with_integer =
            self.types.first().is_some_and(|ty| ty.is_number() && !ty.is_float());
        let is_mistakable = |mark: &u8| !starts_with_integer || b"+-\"0123456789".contains(mark);
        let is_plain = mapping.is_plain
            && has_plain_values
            && plain_row::supports(syntax, self.types)
            && !self.layout.comment_marks.unwrap_or_default().iter().any(is_mistakable);
        let (mut at, mut fields) = (0, Vec::new());
        loop {
            at = match is_plain && *to_skip == Top::default() {
                true => plain_row::parse_all(text, at, syntax, self.types, words),
                false => skip_line_ends(text.as_bytes(), at),
            };
            let Some(&first) = text.as_bytes().get(at) else { return Ok(at) };
            if to_skip.comments > 0 || self.layout.is_comment_mark(first) {
                to_skip.comments = to_skip.comments.saturating_sub(1);
                at = line_end(text.as_bytes(), at);
                continue;
            }
            let Some(end) = record::split(block, at, syntax, &mut fields)? else {
                return Ok(at);
            };
            if self.layout.is_blank(&fields, end - at) {
                if self.layout.takes_any_text(fields.len()) {
                    self.met.empty_strings.store(true, Relaxed);
                }
            } else if to_skip.records > 0 {
                to_skip.records -= 1;
            } else {
                *gaps += (mapping.append(&fields, words))
                    .map_err(|(field, problem)| block.fault(fields[field].offset, problem))?;
            }
            if fields.iter().any(|field| field.spans_lines) && self.hides_rows(&text[at..end]) {
                self.met.rows_in_quotes.get_or_init(|| block.line + line_ends(&text[..at]));
            }
            at = end;
        }
    }

    /// Whether this is the first `record` to draw the warning that its lines would be rows without
    /// quoting. Any line is one field, so a single column counts only where quoting is unusual.
    fn hides_rows(&self, record: &str) -> bool {
        let (syntax, mapping) =
            (Syntax { quoting: false, ..self.dialect.syntax }, &self.dialect.mapping);
        let mut lines = record.split(['\n', '\r']).filter(|line| !line.is_empty());
        self.layout.quoting.is_none()
            && self.met.rows_in_quotes.get().is_none()
            && (mapping.fields > 1 || syntax.delimiter == b'\t')
            && lines.all(|line| fields_of(line, syntax).is_some_and(|it| mapping.fits(&it)))
    }
}
