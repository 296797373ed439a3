//! Reading rows from JSON. Each is an array of fields, or an object of named ones.
//!
//! In JSON Lines a row is a line. In a document, [`json_document`](super::json_document) finds them.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::ops::ControlFlow;

use serde_json::value::RawValue;

use super::blocks::for_each_block;
use super::error::{FileProblem, LocatedProblem};
use super::findings::{Findings, Guess, Surplus};
use super::gaps::GapCount;
use super::layout::{HeaderRow, Layout};
use super::mapping::{Cell, Mapping};
use super::spelling::Spelling;
use super::text::FileText;
use super::{FileSplit, json, json_document, tag_field};
use crate::row::Word;
use crate::{Column, FieldSelection, FileKind, LeadingTag, Table, Type, Value, memory};

/// The items of a shorter row fit in what is asked for with its block.
const LONG_ROW_BYTES: usize = 16 << 10;
/// About the most that an element of an array or an entry of an object takes while it is read.
const ITEM_BYTES: usize = 128;

impl Cell for &RawValue {
    fn text(&self) -> Cow<'_, str> {
        self.get().into()
    }

    fn plain_text(&self) -> Cow<'_, str> {
        json::plain_text(self.get())
    }

    fn is_null(&self) -> bool {
        self.get() == "null"
    }

    fn value(&self, ty: Type, spelling: Spelling) -> Option<Value> {
        json::parse(ty, self.get(), spelling)
    }
}

/// A problem, and the part of the text that has it.
pub(super) type Blame<'t> = (&'t str, FileProblem);

/// Takes the text of one row.
pub(super) type Visit<'a> = dyn for<'t> FnMut(&'t str) -> Result<(), Blame<'t>> + 'a;

/// Hands `visit` each row of a `text` of either JSON `kind`.
pub(super) fn for_each_row(
    text: &FileText<'_>,
    kind: FileKind,
    layout: Layout<'_>,
    split: FileSplit,
    visit: &mut Visit<'_>,
) -> Result<Option<Guess>, LocatedProblem> {
    let visit: &mut Visit<'_> = &mut |row| {
        let charge =
            || FileProblem::charge(row.len() + row.matches([',', '[', '{']).count() * ITEM_BYTES);
        let _charge =
            (row.len() > LONG_ROW_BYTES).then(charge).transpose().map_err(|it| (row, it))?;
        visit(row)
    };
    if kind == FileKind::Json && !json_document::has_row_on_each_line(text)? {
        split.must_be_whole()?;
        return json_document::for_each_row(text, layout, visit);
    }
    for_each_block(text, text.split(text.extent.clone(), split)?, |block| {
        for line in block.lines().filter(|line| !layout.is_comment_mark(line.as_bytes()[0])) {
            let is_row = line.starts_with(['[', '{']);
            let visited =
                if is_row { visit(line) } else { parse::<Vec<&RawValue>>(line).map(drop) };
            visited.map_err(|(part, problem)| block.fault_in(part, problem))?;
        }
        Ok(ControlFlow::Continue(block.text.len()))
    })?;
    Ok(None)
}

pub(super) fn read(
    text: &FileText<'_>,
    kind: FileKind,
    layout: Layout<'_>,
    split: FileSplit,
) -> Result<(Table, Findings), LocatedProblem> {
    let mut table = layout.empty_table();
    let (arrays, objects, tag_key, gaps) = Default::default();
    let mut reader = Reader { layout, arrays, objects, tag_key, gaps };
    let guess = for_each_row(text, kind, layout, split, &mut |row| {
        if layout.drops_rows {
            table.words.clear();
        }
        if !memory::reserve(&mut table.words, table.schema.width()) {
            FileProblem::unless_refused().map_err(|problem| (row, problem))?;
        }
        reader.read_row(row, &mut table.words)
    })?;
    if reader.gaps != GapCount::default() {
        split.must_be_whole()?;
    }
    let surplus = reader.objects.map(|_| Surplus::Keys);
    let surplus = surplus.or((kind == FileKind::Json).then_some(Surplus::Format));
    let guesses = guess.into_iter().chain(reader.gaps.guesses()).collect();
    Ok((table, Findings { surplus, guesses }))
}

struct Reader<'a> {
    layout: Layout<'a>,
    arrays: Option<Mapping<'a>>,
    /// The keys of the last object, and the mapping for them.
    objects: Option<(Vec<String>, Mapping<'a>)>,
    /// The key of the tag, once an object has had one.
    tag_key: Option<String>,
    gaps: GapCount,
}

impl<'a> Reader<'a> {
    fn read_row<'t>(&mut self, row: &'t str, words: &mut Vec<Word>) -> Result<(), Blame<'t>> {
        let in_row = |problem| (row, problem);
        let (mapping, mut fields): (_, Vec<&RawValue>) = if row.starts_with('{') {
            let object = self.entries(row)?;
            let own_keys = object.iter().map(|it| &it.0);
            let mapping = match self.objects.take() {
                Some((keys, mapping)) if keys.iter().eq(own_keys.clone()) => (keys, mapping),
                _ => self.for_objects(own_keys.cloned().collect()).map_err(in_row)?,
            };
            (&self.objects.insert(mapping).1, object.into_iter().map(|it| it.1).collect())
        } else if let Some(mapping) = &self.arrays {
            (mapping, elements(row)?)
        } else if self.layout.header == HeaderRow::Present {
            self.arrays = Some(self.layout.mapping(&parse::<Vec<_>>(row)?).map_err(in_row)?);
            return Ok(());
        } else {
            (&*self.arrays.insert(self.layout.mapping(&[]).map_err(in_row)?), elements(row)?)
        };
        if row.starts_with('{') {
            fields.resize(mapping.fields.max(fields.len()), RawValue::NULL);
        }
        self.gaps += mapping.append(&fields, words).map_err(|(at, problem)| {
            let is_written = |it: &&str| row.as_bytes().as_ptr_range().contains(&it.as_ptr());
            (fields.get(at).map(|field| field.get()).filter(is_written).unwrap_or(row), problem)
        })?;
        Ok(())
    }

    /// Those of an object. If rows have tags, the first is that of the known key of the tag, which is `null` if it is
    /// absent, or else the one that is written first.
    fn entries<'t>(&self, row: &'t str) -> Result<Vec<(String, &'t RawValue)>, Blame<'t>> {
        let mut object: BTreeMap<String, &RawValue> = parse(row)?;
        if self.layout.leading_tag == LeadingTag::Absent {
            return Ok(object.into_iter().collect());
        }
        let written_first = || object.iter().min_by_key(|it| it.1.get().as_ptr()).map(|it| it.0);
        let first = self.tag_key.as_ref().or_else(written_first).cloned().map(|key| {
            let value = object.remove(&key).unwrap_or(RawValue::NULL);
            (key, value)
        });
        Ok(first.into_iter().chain(object).collect())
    }

    /// Where gaps have a remedy, a key that is absent becomes one more field, which is `null`.
    fn for_objects(
        &mut self,
        keys: Vec<String>,
    ) -> Result<(Vec<String>, Mapping<'a>), FileProblem> {
        let name = |(number, column): (usize, &Column)| {
            column.name.clone().ok_or(FileProblem::UnnamedColumn(number + 1))
        };
        let selected = self.layout.selected_columns().iter().enumerate();
        let selection = &match self.layout.selection {
            FieldSelection::All => {
                FieldSelection::Named(selected.map(name).collect::<Result<_, _>>()?)
            }
            declared => declared.clone(),
        };
        let (layout, mut names) = (self.layout, keys.clone());
        loop {
            match Mapping::new(layout, selection, &names) {
                Ok(mapping) => {
                    let tag_key = mapping.tag.and_then(|at| keys.get(at));
                    self.note_tag_key(tag_key.filter(|_| layout.leading_tag == LeadingTag::Kept))?;
                    return Ok((keys, mapping));
                }
                Err(FileProblem::NoTagField { .. })
                    if layout.gaps.has_remedy()
                        && !names.iter().any(|it| tag_field::is_usual_name(it)) =>
                {
                    names.push(tag_field::NAMES[0].to_owned());
                }
                Err(FileProblem::MissingField { name, .. }) if layout.gaps.has_remedy() => {
                    names.push(name);
                }
                Err(FileProblem::MissingField { name, names }) => {
                    return Err(FileProblem::MissingKey { name, names });
                }
                Err(problem) => return Err(problem),
            }
        }
    }

    /// All objects must have their tags under one key.
    fn note_tag_key(&mut self, key: Option<&String>) -> Result<(), FileProblem> {
        let Some(key) = key else { return Ok(()) };
        match self.tag_key.get_or_insert_with(|| key.clone()) {
            known if known == key => Ok(()),
            known => Err(FileProblem::NoTagField { names: vec![known.clone(), key.clone()] }),
        }
    }
}

/// The fields of a row that is no object. A value that is no array either is the only one.
pub(super) fn elements(row: &str) -> Result<Vec<&RawValue>, Blame<'_>> {
    if row.starts_with('[') { parse(row) } else { Ok(vec![parse(row)?]) }
}

pub(super) fn parse<'t, T: serde::Deserialize<'t>>(text: &'t str) -> Result<T, Blame<'t>> {
    serde_json::from_str(text).map_err(|error| blame(text, &error))
}

/// The place and the reason of an `error` in `text`.
pub(super) fn blame<'t>(text: &'t str, error: &serde_json::Error) -> Blame<'t> {
    let message = error.to_string();
    let reason = message.rsplit_once(" at line ").map_or(&*message, |(reason, _)| reason);
    let above = text.split_inclusive('\n').take(error.line().saturating_sub(1));
    let offset = above.map(str::len).sum::<usize>() + error.column().saturating_sub(1);
    let rest = &text[text.floor_char_boundary(offset)..];
    // Python writes these unless it is told not to.
    let problem = match ["NaN", "Infinity"].into_iter().find(|it| rest.starts_with(it)) {
        Some(word) => FileProblem::Misread(format!(
            "JSON has no `{word}`; write `null` for a gap, or put it in quotes"
        )),
        None => FileProblem::Json(reason.to_owned()),
    };
    (rest, problem)
}
