//! Surveying delimited text: the best [`Cut`] of its head that holds for all of it.

use std::path::Path;

use itertools::Itertools;

use super::cut::{Cut, candidates};
use super::header::{Evidence, Verdict, is_name};
use super::profile::{Profile, Sort};
use super::scan::Scan;
use super::{Found, SurveyedColumn};
use crate::files::error::{FileProblem, LocatedProblem};
use crate::files::findings::Guess;
use crate::files::layout::{HeaderRow, Layout};
use crate::files::record::{Spacing, Syntax};
use crate::files::spelling::Spelling;
use crate::files::text::FileText;
use crate::{FactFile, FieldSelection, FileKind, Type};

/// How a text is laid out.
pub(in crate::files) struct Shape {
    pub syntax: Syntax,
    /// The comments and titles at the top.
    pub skipped_lines: usize,
    /// What starts the comments below them.
    comment_marks: Vec<u8>,
    /// Whether a header was among the skipped lines.
    has_skipped_header: bool,
}

/// What all of a text has shown under one cut.
struct Scanned {
    shape: Shape,
    /// Those of all records but the first.
    profiles: Vec<Profile>,
    is_first_repeated: bool,
}

impl Shape {
    /// `layout`, with all of this declared but the skipped lines.
    pub fn apply<'a>(&'a self, layout: Layout<'a>) -> Layout<'a> {
        let marks = Some(&self.comment_marks[..]).filter(|it| !it.is_empty());
        Layout {
            kind: self.syntax.spacing.map(Spacing::kind),
            delimiter: Some(self.syntax.delimiter),
            quoting: if self.syntax.quoting { layout.quoting } else { Some(false) },
            comment_marks: marks.or(layout.comment_marks),
            header: if self.has_skipped_header { HeaderRow::Absent } else { layout.header },
            ..layout
        }
    }

    /// In what it differs from a text without comments that is cut as `declared`.
    pub fn guesses(&self, declared: Syntax) -> Vec<Guess> {
        let Syntax { delimiter, spacing, quoting } = self.syntax;
        let separator =
            spacing.map_or(Guess::Delimiter(delimiter.into()), |it| Guess::Spacing(it.kind()));
        let is_other = (delimiter, spacing) != (declared.delimiter, declared.spacing);
        (is_other.then_some(separator).into_iter())
            .chain((quoting != declared.quoting).then_some(Guess::NoQuoting))
            .chain((self.skipped_lines > 0).then_some(Guess::Top(self.skipped_lines)))
            .chain(self.comment_guesses())
            .collect()
    }

    fn comment_guesses(&self) -> impl Iterator<Item = Guess> {
        self.comment_marks.iter().map(|&mark| Guess::CommentLines(mark.into()))
    }
}

fn scan(text: &FileText<'_>, cut: &Cut, layout: Layout<'_>) -> Result<Scanned, LocatedProblem> {
    let (first, layout) = (&cut.table()[0], cut.spelt(layout));
    let watched = first.fields.iter().map(String::as_str).filter(|it| !it.trim().is_empty());
    let watched = watched.filter(|_| !cut.has_column_of_numbers(layout)).collect();
    let text = &text.below(first.lines_above)?;
    let mut scan = Scan { text, syntax: cut.syntax, width: cut.width, layout, watched };
    let mut tally = match scan.run() {
        Err(fault)
            if layout.quoting.is_none() && cut.syntax.quoting && cut.syntax.is_seldom_quoted() =>
        {
            scan.syntax.quoting = false;
            scan.run().map_err(|second| if second.is_about_encoding() { second } else { fault })
        }
        outcome => outcome,
    }?;
    let comment_marks = tally.settle_comments(scan.syntax, &first.fields[0]);
    let shape = Shape {
        syntax: scan.syntax,
        skipped_lines: first.lines_above,
        comment_marks,
        has_skipped_header: false,
    };
    Ok(Scanned { shape, profiles: tally.profiles, is_first_repeated: tally.repeats_watched })
}

/// The first of the `cuts` that holds for all of `text`. Only spaces get a second try: a record that
/// does not fit another delimiter is an error, and no reason to take each line as a whole.
fn scan_best<'c>(
    text: &FileText<'_>,
    cuts: &'c [Cut],
    layout: Layout<'_>,
) -> Result<(&'c Cut, Scanned), LocatedProblem> {
    let best = cuts.first().ok_or(FileProblem::NothingToInfer)?;
    scan(text, best, layout).map(|it| (best, it)).or_else(|fault| {
        let is_alike =
            |it: &&Cut| it.syntax.spacing.is_some() && it.width == best.width && it.is_even();
        let mut others = cuts[1..].iter().filter(is_alike).filter(|_| !fault.is_about_encoding());
        others.find_map(|cut| Some((cut, scan(text, cut, layout).ok()?))).ok_or(fault)
    })
}

/// A shape under which `text` has the declared number of fields, if it has spaces, comments or a
/// delimiter that reading does not look for.
pub(in crate::files) fn other_shape(
    text: &FileText<'_>,
    usual: u8,
    layout: Layout<'_>,
) -> Option<Shape> {
    let wanted = layout.mapping(&[]).ok().filter(|_| *layout.selection == FieldSelection::All);
    let is_padded = layout.delimiter == Some(b' ') && layout.kind.is_none();
    let open = Layout { delimiter: layout.delimiter.filter(|_| !is_padded), ..layout };
    let mut cuts = candidates(text, if is_padded { b',' } else { usual }, open).ok()?;
    cuts.retain(|cut| {
        let has_wanted_fields = match &wanted {
            Some(mapping) => {
                cut.width == mapping.fields || layout.is_named_by(&cut.table()[0].fields)
            }
            None => cut.table().iter().any(|it| layout.mapping(&it.fields).is_ok()),
        };
        let has_room_for_titles = cut.titles == 0
            || layout.header == HeaderRow::Present
            || layout.header != HeaderRow::Absent && layout.is_named_by(&cut.table()[0].fields);
        has_wanted_fields && has_room_for_titles && (!is_padded || cut.syntax.spacing.is_some())
    });
    let (cut, Scanned { mut shape, .. }) = scan_best(text, &cuts, layout).ok()?;
    let has_names = cut.table()[0].fields.iter().all(|it| is_name(it, &layout));
    shape.has_skipped_header =
        layout.header == HeaderRow::Present && cut.names_above.is_some() && !has_names;
    let is_known = shape.syntax.spacing.is_none() && shape.syntax.delimiter != b'|';
    let has_comments = shape.skipped_lines > 0 || !shape.comment_marks.is_empty();
    (has_comments || !is_known && shape.syntax != layout.syntax(usual)).then_some(shape)
}

pub(super) fn survey(
    text: &FileText<'_>,
    kind: FileKind,
    path: &Path,
    file: &FactFile,
    layout: Layout<'_>,
) -> Result<Found, LocatedProblem> {
    let usual = layout.usual_delimiter(kind);
    let mut cuts = candidates(text, usual, layout)?;
    let extension = path.to_string_lossy().to_ascii_lowercase();
    let has_extension = |wanted: &str| extension.trim_end_matches(".gz").ends_with(wanted);
    // A list of names has spaces too, so these must be borne out by numbers, or by every line.
    cuts.retain(|cut| {
        let is_regular =
            cut.is_even() && cut.titles == 0 && !has_extension(".csv") && !has_extension(".tsv");
        let has_numbers =
            cut.has_column_of_numbers(layout) && (cut.is_even() || cut.starts_with_numbers(layout));
        cut.syntax.spacing.is_none() || layout.delimiter.is_some() || is_regular || has_numbers
    });
    if cuts.is_empty() {
        // If a quote is at fault, this says where.
        Scan { text, syntax: layout.syntax(usual), width: 1, layout, watched: Default::default() }
            .run_for_quotes()?;
    }
    let is_header_usual = |cut: &Cut| {
        cut.syntax.spacing != Some(Spacing::Any)
            && cut.names_above.is_none()
            && !has_extension(".facts")
    };
    let (cut, scanned) = scan_best(text, &cuts, layout)?;
    let verdict = judge(cut, &scanned, is_header_usual(cut), layout);
    if cut.titles == 0 || verdict == Verdict::Header || verdict.is_header() && !cut.has_full_title()
    {
        let mut found = conclude(cut, scanned, verdict, file, layout);
        let rival =
            cuts.iter().find(|it| it.syntax.delimiter == usual && it.width > 1 && it.is_even());
        let doubt = rival.filter(|it| it.syntax != cut.syntax && it.titles == 0).map(|_| {
            Guess::UsualDelimiter { taken: cut.syntax.delimiter.into(), other: usual.into() }
        });
        found.guesses.extend(doubt);
        return Ok(found);
    }
    // Without a header below it, a title is more likely a row that lacks something.
    let mut cut = cut.clone();
    cut.titles = 0;
    let scanned = scan(text, &cut, layout)?;
    let verdict = judge(&cut, &scanned, is_header_usual(&cut), layout);
    Ok(conclude(&cut, scanned, verdict, file, layout))
}

fn judge(cut: &Cut, scanned: &Scanned, is_header_usual: bool, layout: Layout<'_>) -> Verdict {
    let records = cut.table().iter().map(|it| &it.fields[..]).collect_vec();
    let (first, sample, layout) = (records[0], &records[1..], cut.spelt(layout));
    let (profiles, is_repeated) = (&scanned.profiles, scanned.is_first_repeated);
    match layout.header {
        HeaderRow::Present => Verdict::Header,
        HeaderRow::Absent => Verdict::Fact,
        _ => Evidence { first, sample, profiles, is_repeated, is_header_usual, layout }.verdict(),
    }
}

fn conclude(
    cut: &Cut,
    scanned: Scanned,
    verdict: Verdict,
    file: &FactFile,
    layout: Layout<'_>,
) -> Found {
    let Scanned { shape, mut profiles, .. } = scanned;
    let (first, layout) = (&cut.table()[0].fields, cut.spelt(layout));
    // A declared header may be the last comment.
    let is_above = cut.names_above.is_some() && !first.iter().any(|it| is_name(it, &layout));
    let has_header = verdict.is_header() && !(is_above && file.selection == FieldSelection::All);
    if !has_header {
        for (profile, text) in profiles.iter_mut().zip(first) {
            let later = std::mem::take(profile);
            profile.add_text(text, &layout);
            profile.merge(&later);
        }
    }
    let names = if has_header { Some(first) } else { cut.names_above.as_ref() };
    let name = |at: usize| names.and_then(|it| it.get(at)).map_or("", String::as_str);
    let shown_order = profiles.iter().filter_map(Profile::day_first).all_equal_value().ok();
    let day_first = file.day_first.or(shown_order);
    let layout = Layout { spelling: Spelling { day_first, ..layout.spelling }, ..layout };
    let fields =
        profiles.iter().enumerate().map(|(at, it)| SurveyedColumn::of(name(at), it, layout));
    let fields = with_one_decimal_mark(fields.collect(), &profiles);
    let settled = shape.apply(layout);
    let no_comments = first[0].starts_with('#').then(Vec::new);
    let file = FactFile {
        kind: settled.kind.or(file.kind),
        delimiter: settled.delimiter.filter(|_| settled.kind.is_none()),
        quoting: settled.quoting,
        comment_marks: settled.comment_marks.map(<[u8]>::to_vec).or(no_comments),
        header: Some(has_header),
        day_first,
        skipped_lines: file.skipped_lines + shape.skipped_lines,
        ..file.clone()
    };
    let titles = (cut.titles > 0).then_some(Guess::Top(file.skipped_lines));
    let order =
        shown_order.map(|day_first| Guess::DateOrder(if day_first { "day" } else { "month" }));
    let guesses =
        titles.into_iter().chain(shape.comment_guesses()).chain(verdict.guess()).chain(order);
    Found { guesses: guesses.collect(), ..Found::new(file, fields) }
}

/// A file is read with one decimal mark. If it has both, the numbers with commas stay text.
fn with_one_decimal_mark(
    mut fields: Vec<SurveyedColumn>,
    profiles: &[Profile],
) -> Vec<SurveyedColumn> {
    let has_points =
        |(field, it): (&SurveyedColumn, &Profile)| field.ty == Type::F64 && it.has(Sort::Fraction);
    if fields.iter().zip(profiles).any(has_points) {
        let with_commas =
            fields.iter_mut().zip(profiles).filter(|(_, it)| it.has(Sort::CommaFraction));
        with_commas.for_each(|(field, _)| field.ty = Type::String);
    }
    fields
}
