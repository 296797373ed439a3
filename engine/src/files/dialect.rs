//! Guessing what is not declared about delimited text.
//!
//! Only the head of the file is looked at, so every thread and process comes to the same dialect.

use std::cmp::Reverse;

use itertools::Itertools;

use super::comments::Comments;
use super::error::{FileProblem, LocatedProblem};
use super::findings::Guess;
use super::header;
use super::layout::{HeaderRow, Layout};
use super::mapping::Mapping;
use super::record::Syntax;
use super::sample::Sample;
use super::spelling::{Spelling, YearLast, looks_like_another_value};
use super::text::FileText;
use crate::{FieldSelection, Type};

const DELIMITERS: [u8; 3] = *b",;\t";

/// One way to read a file.
pub(super) struct Dialect<'a> {
    pub syntax: Syntax,
    /// The number of lines at the top that were guessed to be comments.
    pub comments: usize,
    /// The number of titles and headers.
    pub preamble: usize,
    pub mapping: Mapping<'a>,
    guesses: Vec<Guess>,
    fit: Fit,
}

/// How well a dialect explains the sample. Greater is better.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Fit {
    is_perfect: bool,
    good_rows: usize,
    records_of_right_width: usize,
}

/// The top of a file as one delimiter cuts it.
struct Head {
    syntax: Syntax,
    comments: Comments,
    sample: Sample,
}

impl Head {
    fn read(
        text: &FileText<'_>,
        delimiter: u8,
        layout: Layout<'_>,
    ) -> Result<Self, LocatedProblem> {
        let syntax = layout.syntax(delimiter);
        let mut comments = Comments::find(text, syntax, layout)?;
        let mut sample = Sample::take(text, syntax, comments.count, layout)?;
        // A header is often written as the last comment, and no row must be skipped in its place.
        if layout.header == HeaderRow::Present
            && comments.count > 0
            && !header::is_in(&sample, layout, !comments.ends_in_full_row)
        {
            comments = comments.but_last();
            sample = Sample::take(text, syntax, comments.count, layout)?;
        }
        Ok(Self { syntax, comments, sample })
    }
}

impl<'a> Dialect<'a> {
    /// `None` for a file without records. The `usual` delimiter is kept unless another fits better.
    pub fn guess(
        text: &FileText<'_>,
        usual: u8,
        layout: Layout<'a>,
    ) -> Result<Option<Self>, LocatedProblem> {
        let head = Head::read(text, usual, layout)?;
        let sample = &head.sample;
        if sample.records.is_empty() && !sample.is_broken && head.comments.count == 0 {
            return Ok(None);
        }
        let standard = Self::new(&head, layout);
        // Any line is one field to a delimiter that it lacks.
        let has_one_field = *layout.selection == FieldSelection::All
            && standard.as_ref().is_ok_and(|it| it.mapping.fields == 1);
        if layout.delimiter.is_some() || has_one_field {
            return standard.map(Some);
        }
        let mut rivals = Vec::new();
        for other in DELIMITERS.into_iter().filter(|&it| it != usual && sample.may_hold(it)) {
            rivals.extend(Self::new(&Head::read(text, other, layout)?, layout));
        }
        Self::choose(standard, rivals).map(Some)
    }

    fn choose(
        standard: Result<Self, LocatedProblem>,
        rivals: Vec<Self>,
    ) -> Result<Self, LocatedProblem> {
        let to_beat = standard.as_ref().map_or_else(|_| Fit::default(), |it| it.fit);
        let mut rivals = rivals.into_iter().sorted_by_key(|it| Reverse(it.fit));
        let Some(mut best) = rivals.next() else { return standard };
        let other = char::from(best.syntax.delimiter);
        if to_beat.is_perfect || best.fit <= to_beat {
            let mut standard = standard?;
            let doubt = Guess::UsualDelimiter { taken: standard.syntax.delimiter.into(), other };
            standard.guesses.extend(best.fit.is_perfect.then_some(doubt));
            return Ok(standard);
        }
        if let Some(second) = rivals.find(|it| it.fit.is_perfect) {
            return Err(FileProblem::TwoDelimiters(other, second.syntax.delimiter.into()).into());
        }
        best.guesses.insert(0, Guess::Delimiter(other));
        Ok(best)
    }

    fn new(
        &Head { syntax, comments, ref sample }: &Head,
        layout: Layout<'a>,
    ) -> Result<Self, LocatedProblem> {
        let spelling = Spelling { has_semicolons: syntax.delimiter == b';', ..layout.spelling };
        let layout = Layout { spelling, ..layout };
        let (header, guess) = header::find(sample, layout);
        let mapping = match header {
            Some(at) => (layout.mapping(&sample.records[at])).map_err(|problem| {
                LocatedProblem { position: Some((sample.lines[at], 1)), problem }
            })?,
            // A selection has no header only if the quoting is broken, which reading reports.
            None => Mapping::new(layout, &FieldSelection::All, &[])?,
        };
        let preamble = header.map_or(0, |at| at + 1);
        let mut dialect = Self {
            syntax,
            comments: comments.count,
            preamble,
            mapping,
            guesses: comments.guesses().chain(guess).collect(),
            fit: Fit::default(),
        };
        let (rows, table) = (&sample.records[preamble..], &sample.records[header.unwrap_or(0)..]);
        dialect.guess_spelling(rows);
        if let Some(at) = header.filter(|_| *layout.selection == FieldSelection::All) {
            dialect.match_names(&sample.records[at], rows, layout);
        }
        let is_mistaken = |(ty, text)| ty == Type::Any && looks_like_another_value(text);
        if rows.iter().flat_map(|row| dialect.mapping.cells(row)).any(is_mistaken) {
            dialect.guesses.push(Guess::AnyAsText);
        }
        let good_rows = rows.iter().filter(|row| dialect.mapping.fits(row)).count();
        let records_of_right_width =
            table.iter().filter(|it| it.len() == dialect.mapping.fields).count();
        let is_perfect =
            !sample.is_broken && good_rows == rows.len() && records_of_right_width == table.len();
        Ok(Self { fit: Fit { is_perfect, good_rows, records_of_right_width }, ..dialect })
    }

    /// A declared header is only skipped, so its names count only if the rows do not fit as they stand.
    fn match_names(&mut self, header: &[String], rows: &[Vec<String>], layout: Layout<'a>) {
        let by_name = layout.mapping_by_name(header);
        let Some(by_name) = by_name.filter(|it| !it.takes_same_fields(&self.mapping)) else {
            return;
        };
        if layout.header == HeaderRow::Present && rows.iter().all(|row| self.mapping.fits(row)) {
            self.guesses.push(Guess::FieldsByPosition);
        } else {
            self.mapping = by_name;
            self.guesses.retain(|it| !matches!(it, Guess::DecimalComma | Guess::DateOrder(_)));
            self.guesses.push(Guess::FieldsByName);
            self.guess_spelling(rows);
        }
    }

    fn guess_spelling(&mut self, rows: &[Vec<String>]) {
        let cells = rows.iter().flat_map(|row| self.mapping.typed_cells(row)).collect_vec();
        for &(ty, text) in &cells {
            self.notice_decimal_comma(ty, text);
        }
        let dates = cells.iter().filter(|(ty, _)| *ty == Type::DateTime);
        let mut orders = dates.filter_map(|(_, text)| YearLast::parse(text)?.day_first());
        if let (None, Ok(day_first)) = (self.mapping.spelling.day_first, orders.all_equal_value()) {
            self.mapping.spelling.day_first = Some(day_first);
            self.guesses.push(Guess::DateOrder(if day_first { "day" } else { "month" }));
        }
    }

    /// Whether this is the first decimal comma.
    fn notice_decimal_comma(&mut self, ty: Type, text: &str) -> bool {
        let known = &mut self.mapping.spelling.decimal_comma;
        let is_news =
            !*known && self.syntax.delimiter == b';' && ty.is_float() && text.contains(',');
        *known |= is_news;
        self.guesses.extend(is_news.then_some(Guess::DecimalComma));
        is_news
    }

    /// Whether `fault`, which lies below the head, has changed the dialect.
    pub fn learn_from(&mut self, fault: &LocatedProblem) -> bool {
        matches!(&fault.problem, FileProblem::BadValue { expected, found, .. } if self.notice_decimal_comma(*expected, found))
    }

    pub fn guesses(&self) -> impl Iterator<Item = Guess> {
        self.guesses.iter().cloned()
    }
}
