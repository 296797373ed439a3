//! Finding the rows of a JSON document, which is held in memory meanwhile.
//!
//! They are the elements of an array. That is either the whole document or one member of it, as in
//! `{"total": 2, "items": […]}`. Several values after each other are each a row.

use std::collections::BTreeMap;

use itertools::Itertools;
use serde_json::Deserializer;
use serde_json::value::RawValue;

use super::blocks::{Block, utf8};
use super::encoding::read_to_end;
use super::error::{FileProblem, LocatedProblem};
use super::findings::Guess;
use super::json_rows::{Blame, Visit, blame, parse};
use super::layout::Layout;
use super::text::FileText;
use crate::{FieldSelection, FilePart};

/// Whether the first line holds a whole value and more follows, as in JSON Lines under another name.
pub(super) fn has_row_on_each_line(text: &FileText<'_>) -> Result<bool, LocatedProblem> {
    let head = text.head()?;
    let mut lines = head.lines().filter(|line| !line.trim().is_empty());
    Ok(lines.next().is_some_and(|it| parse::<&RawValue>(it).is_ok()) && lines.next().is_some())
}

pub(super) fn for_each_row(
    text: &FileText<'_>,
    layout: Layout<'_>,
    visit: &mut Visit<'_>,
) -> Result<Option<Guess>, LocatedProblem> {
    let visit: &mut Visit<'_> = &mut |row| {
        text.settings.unless_stopped().map_err(|problem| (row, problem))?;
        visit(row)
    };
    let (mut bytes, all) = (Vec::new(), text.reader(text.extent.clone()));
    read_to_end(all, &mut bytes, &text.settings.monitor, FileProblem::Unreadable)?;
    let document =
        Block { text: utf8(&bytes, text.first_line)?, line: text.first_line, is_last: true };
    visit_document(document.text, layout, visit)
        .map_err(|(part, problem)| document.fault_in(part, problem))
}

fn visit_document<'t>(
    document: &'t str,
    layout: Layout<'_>,
    visit: &mut Visit<'_>,
) -> Result<Option<Guess>, Blame<'t>> {
    let values = Deserializer::from_str(document).into_iter::<&RawValue>();
    let values = values.map(|it| it.map(RawValue::get).map_err(|error| blame(document, &error)));
    let only = match values.exactly_one() {
        Ok(only) => only?,
        Err(mut values) => return values.try_for_each(|row| visit(row?)).map(|()| None),
    };
    let (array, guess) = match only.starts_with('{') {
        true => member_with_rows(only, layout)?.unzip(),
        false => (only.starts_with('[').then_some(only), None),
    };
    match array {
        Some(array) if holds_rows(array) || is_empty(array) || layout.columns.len() < 2 => {
            elements(array).try_for_each(visit)?;
        }
        row => visit(row.unwrap_or(only))?,
    }
    Ok(guess.flatten())
}

fn holds_rows(json: &str) -> bool {
    json.strip_prefix('[').is_some_and(|rest| rest.trim_start().starts_with(['[', '{']))
}

fn is_empty(array: &str) -> bool {
    elements(array).next().is_none()
}

/// The elements of an `array` that is known to be valid, without a list of them all.
fn elements(array: &str) -> impl Iterator<Item = &str> {
    let mut rest = &array[1..];
    std::iter::from_fn(move || {
        let mut values = Deserializer::from_str(rest).into_iter::<&RawValue>();
        let element = values.next()?.ok()?.get();
        rest = rest[values.byte_offset()..].trim_start().strip_prefix(',').unwrap_or_default();
        Some(element)
    })
}

/// The array that holds the rows of `object`, unless that is a row itself.
fn member_with_rows<'t>(
    object: &'t str,
    layout: Layout<'_>,
) -> Result<Option<(&'t str, Option<Guess>)>, Blame<'t>> {
    let members: BTreeMap<String, &RawValue> = parse(object)?;
    let arrays = || members.iter().filter(|(_, it)| it.get().starts_with('['));
    let choice = |wanted: Option<&String>| {
        let names = arrays().map(|(key, _)| key.clone()).collect();
        (object, FileProblem::Table { wanted: wanted.cloned(), names })
    };
    if let Some(FilePart::Table(wanted)) = layout.part {
        let found = arrays().find(|(key, _)| *key == wanted).ok_or_else(|| choice(Some(wanted)))?;
        return Ok(Some((found.1.get(), None)));
    }
    let keys = members.keys().cloned().collect_vec();
    let is_row = match layout.selection {
        FieldSelection::Named(fields) => fields.iter().all(|it| members.contains_key(it)),
        _ => layout.is_named_by(&keys),
    };
    let tables = arrays().filter(|(_, it)| !is_row && holds_rows(it.get())).collect_vec();
    let own = tables.iter().find(|(key, _)| key.eq_ignore_ascii_case(layout.relation.as_str()));
    match (own, &tables[..]) {
        (Some((_, array)), _) => Ok(Some((array.get(), None))),
        (None, [(key, array)]) => Ok(Some((array.get(), Some(Guess::Member((*key).clone()))))),
        (None, []) => Ok(None),
        (None, _) => Err(choice(None)),
    }
}
