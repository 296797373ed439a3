//! Reading JSON Lines: on each line an array of fields, or an object of named ones.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use serde_json::value::RawValue;

use super::blocks::{Block, for_each_block};
use super::error::{FileProblem, Findings, LocatedProblem, Surplus};
use super::layout::{Cell, HeaderRow, Layout, Mapping};
use super::spelling::Spelling;
use super::text::FileText;
use super::{FileSplit, json};
use crate::row::Word;
use crate::{Column, FieldSelection, Table, Type, Value, memory};

/// The items of a shorter line fit in what is asked for with its block.
const LONG_LINE_BYTES: usize = 16 << 10;
/// About the most that an element of an array or an entry of an object takes while it is read.
const ITEM_BYTES: usize = 128;

impl Cell for &RawValue {
    fn text(&self) -> &str {
        self.get()
    }

    fn value(&self, ty: Type, spelling: Spelling) -> Option<Value> {
        json::parse(ty, self.get(), spelling)
    }
}

pub(super) fn read(
    text: &FileText<'_>,
    layout: Layout<'_>,
    split: FileSplit,
) -> Result<(Table, Findings), LocatedProblem> {
    let mut table = layout.empty_table();
    let mut reader = Reader { layout, arrays: None, objects: None };
    for_each_block(text, text.split(text.extent.clone(), split)?, |block| {
        let (bytes, mut start) = (block.text.as_bytes(), 0);
        let ends = memchr::memchr2_iter(b'\n', b'\r', bytes).chain([bytes.len()]);
        let lines = ends.map(|end| block.text[std::mem::replace(&mut start, end + 1)..end].trim());
        for line in
            lines.filter(|it| it.bytes().next().is_some_and(|it| !layout.is_comment_mark(it)))
        {
            let charge = || FileProblem::charge(line.matches([',', '[', '{']).count() * ITEM_BYTES);
            let _charge = (line.len() > LONG_LINE_BYTES).then(charge).transpose()?;
            if !memory::reserve(&mut table.words, table.schema.width()) {
                FileProblem::unless_refused()?;
            }
            (reader.read_line(line, &mut table.words))
                .map_err(|(part, problem)| block.fault(offset_of(part, block), problem))?;
        }
        if layout.drops_rows {
            table.words.clear();
        }
        Ok(ControlFlow::Continue(block.text.len()))
    })?;
    let surplus = reader.objects.map(|_| Surplus::Keys);
    Ok((table, Findings { surplus, ..Findings::default() }))
}

fn offset_of(part: &str, block: Block<'_>) -> usize {
    part.as_ptr().addr() - block.text.as_ptr().addr()
}

/// A problem, and the part of the line that has it.
type Blame<'t> = (&'t str, FileProblem);

struct Reader<'a> {
    layout: Layout<'a>,
    arrays: Option<Mapping<'a>>,
    /// The keys of the last object, and the mapping for them.
    objects: Option<(Vec<String>, Mapping<'a>)>,
}

impl<'a> Reader<'a> {
    fn read_line<'t>(&mut self, line: &'t str, words: &mut Vec<Word>) -> Result<(), Blame<'t>> {
        let on_line = |problem| (line, problem);
        let (mapping, fields): (_, Vec<&RawValue>) = if line.starts_with('{') {
            let object: BTreeMap<String, &RawValue> = parse(line)?;
            let mapping = match self.objects.take() {
                Some((keys, mapping)) if keys.iter().eq(object.keys()) => (keys, mapping),
                _ => self.for_objects(object.keys().cloned().collect()).map_err(on_line)?,
            };
            (&self.objects.insert(mapping).1, object.into_values().collect())
        } else if let Some(mapping) = &self.arrays {
            (mapping, parse(line)?)
        } else if self.layout.header == HeaderRow::Present {
            self.arrays = Some(self.layout.mapping(&parse::<Vec<_>>(line)?).map_err(on_line)?);
            return Ok(());
        } else {
            (&*self.arrays.insert(self.layout.mapping(&[]).map_err(on_line)?), parse(line)?)
        };
        (mapping.append(&fields, words))
            .map_err(|(at, problem)| (fields.get(at).map_or(line, |field| field.get()), problem))
    }

    fn for_objects(&self, keys: Vec<String>) -> Result<(Vec<String>, Mapping<'a>), FileProblem> {
        let name = |(number, column): (usize, &Column)| {
            column.name.clone().ok_or(FileProblem::UnnamedColumn(number + 1))
        };
        let selection = &match self.layout.selection {
            FieldSelection::All => FieldSelection::Named(
                self.layout.columns.iter().enumerate().map(name).collect::<Result<_, _>>()?,
            ),
            declared => declared.clone(),
        };
        let mapping = Mapping::new(Layout { leading_tag: false, ..self.layout }, selection, &keys)?;
        Ok((keys, mapping))
    }
}

fn parse<'t, T: serde::Deserialize<'t>>(line: &'t str) -> Result<T, Blame<'t>> {
    serde_json::from_str(line).map_err(|error| {
        let message = error.to_string();
        let reason = message.rsplit_once(" at line ").map_or(&*message, |(reason, _)| reason);
        let place = line.floor_char_boundary(error.column().saturating_sub(1));
        (&line[place..], FileProblem::Json(reason.to_owned()))
    })
}
