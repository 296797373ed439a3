//! Finding where the data of delimited text starts.

use super::findings::Guess;
use super::layout::{HeaderRow, Layout};
use super::mapping::Mapping;
use super::sample::Sample;
use crate::FieldSelection;

/// How far down a header is looked for.
const MOST_TITLES: usize = 10;

/// What stands for a missing value, and so shows a row to be data.
const MISSING: [&str; 5] = ["na", "n/a", "nan", "null", "none"];

/// The number of the record that is the header, if one is, and what was guessed.
pub(super) fn find(sample: &Sample, layout: Layout<'_>) -> (Option<usize>, Option<Guess>) {
    let records = &sample.records[..sample.records.len().min(MOST_TITLES + 1)];
    let below_titles = |at: usize| (Some(at), (at > 0).then(|| Guess::Title(sample.lines[at])));
    let Some(first) = records.first() else { return (None, None) };
    let mapping = match layout.mapping(&[]) {
        Ok(mapping) if *layout.selection == FieldSelection::All => mapping,
        _ => {
            return below_titles(
                records.iter().position(|it| layout.mapping(it).is_ok()).unwrap_or(0),
            );
        }
    };
    let is_named = layout.is_named_by(first);
    match layout.header {
        HeaderRow::Present => match declared(records, layout, &mapping) {
            Some(at) => below_titles(at),
            None => {
                let is_doubtful =
                    is_lone_cell(first, &mapping) && layout.takes_any_text(mapping.fields);
                (Some(0), is_doubtful.then_some(Guess::TitleAsHeader))
            }
        },
        HeaderRow::Absent => (None, None),
        _ if is_named && !mapping.fits(first) => (Some(0), Some(Guess::Header)),
        HeaderRow::IfNamed if is_named => (Some(0), Some(Guess::NamesAsHeader)),
        _ if is_named => (None, Some(Guess::NamesAsFact)),
        _ if records.len() > 1 && holds_names(first, &mapping) => (Some(0), Some(Guess::Header)),
        _ => (None, None),
    }
}

/// Whether a declared header stands in `sample`, and not in the comments above it. A header among
/// text is known only if `is_expected`.
pub(super) fn is_in(sample: &Sample, layout: Layout<'_>, is_expected: bool) -> bool {
    let records = &sample.records[..sample.records.len().min(MOST_TITLES + 1)];
    match layout.mapping(&[]) {
        Ok(mapping) if *layout.selection == FieldSelection::All => {
            declared(records, layout, &mapping).is_some()
                || is_expected && layout.takes_any_text(mapping.fields)
        }
        _ => records.iter().any(|it| layout.mapping(it).is_ok()),
    }
}

/// The record that names the columns, or else the first full one if it holds names. Nothing above
/// it may look like data.
fn declared(records: &[Vec<String>], layout: Layout<'_>, mapping: &Mapping<'_>) -> Option<usize> {
    let is_full =
        |record: &Vec<String>| record.len() == mapping.fields && filled(record) == record.len();
    let first_full =
        || records.iter().position(is_full).filter(|&at| holds_names(&records[at], mapping));
    let at = records.iter().position(|record| layout.is_named_by(record)).or_else(first_full)?;
    records[..at].iter().all(|it| is_lone_cell(it, mapping) || !mapping.fits(it)).then_some(at)
}

fn filled(record: &[String]) -> usize {
    record.iter().filter(|field| !field.trim().is_empty()).count()
}

fn is_lone_cell(record: &[String], mapping: &Mapping<'_>) -> bool {
    filled(record) == 1 && mapping.fields > 1
}

/// Whether a word stands in every place of a number, date or boolean. One bad value among good ones
/// is an error, and no header.
fn holds_names(record: &[String], mapping: &Mapping<'_>) -> bool {
    let is_name = |(ty, text): (_, &str)| {
        text.chars().find(|it| it.is_alphanumeric()).is_some_and(char::is_alphabetic)
            && !MISSING.iter().any(|word| word.eq_ignore_ascii_case(text.trim()))
            && !mapping.could_read(ty, text)
    };
    let mut cells = mapping.typed_cells(record).peekable();
    record.len() == mapping.fields && cells.peek().is_some() && cells.all(is_name)
}
