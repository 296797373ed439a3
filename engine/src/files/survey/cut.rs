//! The ways to cut the head of delimited text into a table, when its columns are unknown.
//!
//! The right delimiter gives every record the same number of fields. Above them may stand comments,
//! titles, and names that are no record of their own.

use std::cmp::Reverse;
use std::ops::ControlFlow;

use itertools::Itertools;

use super::header::is_name;
use super::profile::{Family, Sort};
use crate::files::blocks::{Block, for_each_block};
use crate::files::error::{LocatedProblem, line_ends};
use crate::files::layout::{HeaderRow, Layout};
use crate::files::record::{self, Spacing, Syntax, fields_of, line_end, skip_line_ends};
use crate::files::spelling::Spelling;
use crate::files::text::FileText;

const DELIMITERS: [u8; 4] = *b",;\t|";
const MOST_RECORDS: usize = 200;
const MOST_TITLES: usize = 10;
/// The head grows until it has a few lines that are no comments, or this size.
const LONGEST_HEAD_BYTES: usize = 16 << 20;

/// How a line starts that may be a comment.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mark {
    /// With `# ` or `%%`, as prose does.
    Clear,
    /// As `#f00` or `#id` does.
    Doubtful,
}

impl Mark {
    #[inline]
    pub fn of(line: &str) -> Option<Self> {
        let rest = line.strip_prefix(['#', '%']).or_else(|| line.strip_prefix("//"))?;
        let is_clear = rest.is_empty() || rest.starts_with([' ', '#', '%', '\n', '\r']);
        Some(if is_clear { Self::Clear } else { Self::Doubtful })
    }
}

#[derive(Clone)]
pub(super) struct Record {
    /// How many lines stand above it.
    pub lines_above: usize,
    pub fields: Vec<String>,
    /// Where it starts in the head.
    start: usize,
    mark: Option<Mark>,
}

/// The head of a file under one syntax.
#[derive(Clone)]
pub(super) struct Cut {
    pub syntax: Syntax,
    /// The number of fields that most records have.
    pub width: usize,
    /// From the first that is no comment on. There is at least one.
    pub records: Vec<Record>,
    /// How many of those may be titles.
    pub titles: usize,
    /// Names for the fields from a line that is skipped, such as the last comment.
    pub names_above: Option<Vec<String>>,
    /// Whether a fault in the quoting ended it.
    is_broken: bool,
}

/// All cuts of `text` that make a table of it, the best first. Spaces and single columns come last.
pub(super) fn candidates(
    text: &FileText<'_>,
    usual: u8,
    layout: Layout<'_>,
) -> Result<Vec<Cut>, LocatedProblem> {
    let mut cuts = Vec::new();
    for_each_block(text, text.extent.clone(), |block| {
        let is_enough =
            block.lines().filter(|it| Mark::of(it).is_none()).nth(MOST_TITLES).is_some();
        if !is_enough && !block.is_last && block.text.len() < LONGEST_HEAD_BYTES {
            return Ok(ControlFlow::Continue(0));
        }
        cuts = of_head(block, usual, layout);
        Ok(ControlFlow::Break(()))
    })?;
    Ok(cuts)
}

fn of_head(head: Block<'_>, usual: u8, layout: Layout<'_>) -> Vec<Cut> {
    let cut = |syntax: Syntax| {
        let quoted = Cut::new(head, syntax, layout);
        let may_be_unquoted = layout.quoting.is_none() && syntax.is_seldom_quoted();
        match quoted.as_ref().is_none_or(|it| it.is_broken) && may_be_unquoted {
            true => Cut::new(head, Syntax { quoting: false, ..syntax }, layout),
            false => quoted,
        }
    };
    if layout.delimiter.is_some() {
        return Vec::from_iter(cut(layout.syntax(usual)));
    }
    let delimited = [usual].into_iter().chain(DELIMITERS).unique();
    let delimited = delimited.filter_map(|it| cut(layout.syntax(it))).collect_vec();
    let single =
        delimited.first().filter(|it| it.width == 1 && it.syntax.delimiter == usual).cloned();
    let mut cuts = delimited.into_iter().filter(|it| it.width > 1).collect_vec();
    let [any, wide] = [Spacing::Any, Spacing::Wide].map(|spacing| {
        cut(Syntax { spacing: Some(spacing), ..layout.syntax(b' ') })
            .filter(|it| it.is_spaced(&cuts, layout))
    });
    // Where both fit, a single space parts fields only if it does nothing else.
    let is_wide_better = any.as_ref().zip(wide.as_ref()).is_some_and(|(a, b)| a.width != b.width);
    cuts.extend(if is_wide_better { [wide, any] } else { [any, wide] }.into_iter().flatten());
    cuts.sort_by_cached_key(|it| it.rank(usual, layout));
    cuts.extend(single);
    cuts
}

impl Syntax {
    /// Most programs that write tabs or spaces quote nothing. Between commas, a stray quote is a sign of damage.
    pub(super) fn is_seldom_quoted(self) -> bool {
        self.delimiter == b'\t' || self.spacing.is_some()
    }
}

impl Cut {
    /// `None` if there is no record.
    fn new(head: Block<'_>, syntax: Syntax, layout: Layout<'_>) -> Option<Self> {
        let (records, is_broken) = records(head, syntax, layout);
        let least_marked = |mark| {
            records
                .iter()
                .filter(move |it| it.mark == mark && !it.fields.is_empty())
                .map(|it| it.fields.len())
        };
        let widths = Some(least_marked(None).counts()).filter(|it| !it.is_empty());
        let widths = widths.unwrap_or_else(|| least_marked(Some(Mark::Doubtful)).counts());
        let (width, _) = widths.into_iter().max_by_key(|&(width, count)| (count, width))?;
        let mut cut = Self { syntax, width, records, titles: 0, names_above: None, is_broken };
        cut.drop_comments(head, layout);
        cut.records.first()?;
        cut.drop_names_above(layout);
        cut.titles = cut.count_titles();
        Some(cut)
    }

    /// The `layout` under which its cells are read.
    pub fn spelt<'a>(&self, layout: Layout<'a>) -> Layout<'a> {
        let has_semicolons = self.syntax.delimiter == b';';
        Layout { spelling: Spelling { has_semicolons, ..layout.spelling }, ..layout }
    }

    fn has_number(&self, record: &Record, layout: Layout<'_>) -> bool {
        record.fields.iter().any(|it| is_number(it, &self.spelt(layout)))
    }

    /// SNAP's files name their fields in the last comment.
    fn drop_comments(&mut self, head: Block<'_>, layout: Layout<'_>) {
        let is_comment = |(at, record): (usize, &Record)| match record.mark {
            None => false,
            _ if record.fields.len() != self.width => true,
            Some(Mark::Doubtful) => false,
            // `# of cats,3` is a record if the next one is like it.
            Some(Mark::Clear) => !self.records.get(at + 1).is_some_and(|next| {
                self.syntax.spacing.is_none()
                    && self.has_number(record, layout)
                    && self.has_number(next, layout)
                    && !is_number(&next.fields[0], &layout)
            }),
        };
        let mut comments =
            self.records.iter().enumerate().map(is_comment).collect_vec().into_iter();
        let on_top = self.records.iter().zip(comments.clone()).take_while(|it| it.1).last();
        self.names_above = on_top.and_then(|(comment, _)| {
            let line = &head.text[comment.start..line_end(head.text.as_bytes(), comment.start)];
            let names = fields_of(line.trim_start_matches(['#', '%', '/', ' ']), self.syntax)?;
            let is_usable = |name: &String| is_name(name, &layout) && !name.contains(':');
            Some(names)
                .filter(|it| it.len() == self.width && it.len() > 1 && it.iter().all(is_usable))
        });
        self.records.retain(|_| comments.next() == Some(false));
    }

    /// Database shells put a ruler under the names. R gives no name to the numbers of its rows, and some
    /// programs end each row with a delimiter, but not the header.
    fn drop_names_above(&mut self, layout: Layout<'_>) {
        let [first, rest @ ..] = &self.records[..] else { return };
        let is_usable = |name: &String| name.is_empty() || is_name(name, &layout);
        if matches!(layout.header, HeaderRow::Present | HeaderRow::Absent)
            || rest.len() < 2
            || !first.fields.iter().all(is_usable)
        {
            return;
        }
        let is_rule =
            |field: &String| field.len() != 1 && field.chars().all(|it| "-=+: ".contains(it));
        let is_one_short = first.fields.len() + 1 == self.width && self.width > 2;
        let is_numbered =
            |(record, number): (&Record, usize)| record.fields[0] == number.to_string();
        let (lines, names) = match () {
            () if first.fields.len() == self.width && rest[0].fields.iter().all(is_rule) => {
                (2, first.fields.clone())
            }
            () if !is_one_short => return,
            () if rest.iter().all(|it| it.fields.last().is_some_and(String::is_empty)) => {
                (1, first.fields.clone())
            }
            () if rest.iter().zip(1..).all(is_numbered) => {
                (1, [&[String::new()], &first.fields[..]].concat())
            }
            () => return,
        };
        self.records.drain(..lines);
        self.names_above = Some(names);
    }

    /// A spreadsheet pads a title with delimiters.
    fn count_titles(&self) -> usize {
        let is_title = |it: &&Record| {
            it.fields.len() != self.width || it.fields[1..].iter().all(|it| it.trim().is_empty())
        };
        let titles = self.records.iter().take_while(is_title).count();
        let is_plausible = self.width > 1 && titles <= MOST_TITLES && titles < self.records.len();
        if is_plausible { titles } else { 0 }
    }

    /// The records below the titles.
    pub fn table(&self) -> &[Record] {
        &self.records[self.titles..]
    }

    /// Whether all of those have the same number of fields.
    pub fn is_even(&self) -> bool {
        !self.is_broken && self.table().iter().all(|it| it.fields.len() == self.width)
    }

    /// Whether some field holds a number in each of the later records.
    pub fn has_column_of_numbers(&self, layout: Layout<'_>) -> bool {
        let body = if self.records.len() == 1 { self.table() } else { &self.table()[1..] };
        let has_only_numbers = |at: usize| {
            let families =
                body.iter().filter_map(|it| Sort::of_text(it.fields.get(at)?, &layout).family());
            families.dedup().eq([Family::Number])
        };
        (0..self.width).any(has_only_numbers)
    }

    /// Whether most records start with two numbers, as those of an edge list do and sentences do not.
    pub fn starts_with_numbers(&self, layout: Layout<'_>) -> bool {
        let has_numbers = |it: &&Record| {
            it.fields.len() > 1 && it.fields[..2].iter().all(|it| is_number(it, &layout))
        };
        2 * self.records.iter().filter(has_numbers).count() > self.records.len()
    }

    /// Whether a title has as many fields as a record.
    pub fn has_full_title(&self) -> bool {
        self.records[..self.titles].iter().any(|it| it.fields.len() == self.width)
    }

    /// Whether spaces may be what parts the fields, although some `delimited` cuts give several too.
    /// Text has spaces of its own, so they must not cut across such fields, or through a date.
    fn is_spaced(&self, delimited: &[Self], layout: Layout<'_>) -> bool {
        let is_wide = self.syntax.spacing == Some(Spacing::Wide);
        let cuts_across = |other: &Self| {
            let delimiter = char::from(other.syntax.delimiter);
            match (is_wide, delimiter) {
                (true, _) => self.fields().any(|it| it.ends_with(delimiter)),
                (false, '\t') => {
                    other.fields().any(|it| it.trim().contains(' ') && !are_numbers(it, &layout))
                }
                (false, _) => true,
            }
        };
        let is_date = |it: &Record| Sort::of_text(&it.fields.join(" "), &layout) == Sort::Moment;
        let hides_numbers =
            is_wide && self.fields().any(|it| it.contains(' ') && are_numbers(it, &layout));
        self.width > 1
            && !hides_numbers
            && !self.records.last().is_some_and(is_date)
            && !delimited.iter().any(cuts_across)
    }

    fn fields(&self) -> impl Iterator<Item = &String> {
        self.table().iter().flat_map(|it| &it.fields)
    }

    /// Less is better. Where two delimiters cut evenly, the right one leaves numbers and no other delimiter.
    fn rank(&self, usual: u8, layout: Layout<'_>) -> impl Ord + use<> {
        let misfits = self.records.iter().filter(|it| it.fields.len() != self.width).count();
        let (layout, Syntax { delimiter, spacing, .. }) = (self.spelt(layout), self.syntax);
        let score = |field: &String| match Sort::of_text(field, &layout) {
            Sort::Text => -isize::from(field.contains([',', ';', '\t'])),
            Sort::Gap => 0,
            _ => 1,
        };
        let score = if spacing.is_some() { 0 } else { self.fields().map(score).sum() };
        let is_rare = delimiter == b'|' && usual != b'|';
        (self.is_broken, misfits, spacing.is_some(), is_rare, Reverse(score))
    }
}

fn is_number(text: &str, layout: &Layout<'_>) -> bool {
    Sort::of_text(text, layout).family() == Some(Family::Number)
}

fn are_numbers(text: &str, layout: &Layout<'_>) -> bool {
    text.split_ascii_whitespace().all(|it| is_number(it, layout))
}

/// The first records that are not blank, and whether a fault in the quoting ended them.
fn records(head: Block<'_>, syntax: Syntax, layout: Layout<'_>) -> (Vec<Record>, bool) {
    let (bytes, mut records, mut fields) = (head.text.as_bytes(), Vec::<Record>::new(), Vec::new());
    let (mut at, mut lines_above, mut unmarked) = (0, 0, 0);
    while let start = skip_line_ends(bytes, at)
        && start < bytes.len()
        && unmarked < MOST_RECORDS
    {
        lines_above += line_ends(&head.text[at..start]);
        at = line_end(bytes, start);
        if layout.is_comment_mark(bytes[start]) {
            continue;
        }
        let line = &head.text[start..at];
        let mark = Mark::of(line).filter(|_| layout.comment_marks.is_none());
        // A quote in a comment must not swallow the lines below.
        let texts = match mark.map(|_| fields_of(line, syntax)) {
            Some(texts) => texts.unwrap_or_default(),
            None => match record::split(head, start, syntax, &mut fields) {
                Ok(Some(end)) if let Ok(texts) = record::owned(&mut fields) => {
                    at = end;
                    texts
                }
                outcome => return (records, outcome.is_err()),
            },
        };
        if mark.is_some() || texts.iter().any(|it| !it.trim().is_empty()) {
            unmarked += usize::from(mark != Some(Mark::Clear));
            records.push(Record { lines_above, fields: texts, start, mark });
        }
        lines_above += line_ends(&head.text[start..at]);
    }
    (records, false)
}
