//! How the fields of a record become rows.

use std::borrow::Cow;
use std::iter::repeat_n;

use itertools::Itertools;

use super::error::FileProblem;
use super::gaps::{GapCount, Remedy, is_usual_mark};
use super::layout::Layout;
use super::spelling::{Spelling, is_text};
use crate::row::{Word, encode};
use crate::{Column, FieldSelection, Gaps, LeadingTag, Statement, Type, Value};

/// The one field of a relation without columns, whose row would otherwise be a blank line.
pub(super) const EMPTY_ROW: &str = "()";

/// Where one column's value comes from.
#[derive(Clone, PartialEq)]
enum Origin {
    Field(usize),
    /// A field, as a probability.
    Tag(usize),
    /// The name of a field.
    Name(usize, String),
}

impl Origin {
    fn field(&self) -> Option<usize> {
        match *self {
            Self::Field(at) | Self::Tag(at) => Some(at),
            Self::Name(..) => None,
        }
    }
}

/// A layout that has met the names of a file's fields.
pub(super) struct Mapping<'a> {
    columns: &'a [Column],
    /// The number of fields in a record.
    pub fields: usize,
    /// The field that holds the tag, whether or not that is kept.
    pub tag: Option<usize>,
    /// The rows that each record yields.
    rows: Vec<Vec<Origin>>,
    /// Whether the fields are just the columns.
    pub is_plain: bool,
    pub spelling: Spelling,
    gaps: &'a Gaps,
    /// One for each column.
    remedies: Vec<Remedy>,
}

impl<'a> Mapping<'a> {
    pub fn new(
        layout @ Layout { columns, leading_tag, spelling, gaps, .. }: Layout<'a>,
        selection: &FieldSelection,
        names: &[String],
    ) -> Result<Self, FileProblem> {
        let kept = leading_tag.kept_fields();
        let with_tag = |tag: Option<usize>, row: Vec<Origin>| {
            tag.map(Origin::Tag).into_iter().take(kept).chain(row).collect_vec()
        };
        let remedies = layout.selected_columns().iter().map(|it| gaps.remedy(it, spelling));
        let remedies = repeat_n(gaps.remedy_for_tag(), kept).chain(remedies).collect();
        let find = |wanted: &[String]| -> Result<Vec<usize>, _> {
            wanted.iter().map(|name| position(names, name)).collect()
        };
        let (tag, rows): (_, Vec<Vec<Origin>>) = match selection {
            FieldSelection::All => {
                let width = leading_tag.dropped_fields() + columns.len();
                // A header of another width says nothing about positions.
                let tag = layout
                    .tag_among_all(names)?
                    .map(|at| if names.len() == width { at } else { 0 });
                let row = (0..width).filter(|&at| Some(at) != tag).map(Origin::Field).collect();
                let rows = vec![with_tag(tag, row)];
                let is_plain = leading_tag == LeadingTag::Absent
                    && !columns.is_empty()
                    && gaps.marks.is_empty();
                let fields = width.max(1);
                return Ok(Self { columns, fields, tag, rows, is_plain, spelling, gaps, remedies });
            }
            FieldSelection::Named(fields) => {
                let fields = find(fields)?;
                let tag = layout.tag_field(names, |at| fields.contains(&at))?;
                (tag, vec![fields.into_iter().map(Origin::Field).collect()])
            }
            FieldSelection::Unpivot { keys, fields } => {
                let (keys, cells) = (find(keys)?, fields.as_deref().map(find).transpose()?);
                let is_taken = |at| keys.iter().chain(cells.iter().flatten()).contains(&at);
                let tag = layout.tag_field(names, is_taken)?;
                let cells = cells.unwrap_or_else(|| (0..names.len()).collect());
                let row = |cell: usize| {
                    let rest = [Origin::Name(cell, names[cell].clone()), Origin::Field(cell)];
                    keys.iter().copied().map(Origin::Field).chain(rest).collect()
                };
                let is_cell = |&at: &usize| !keys.contains(&at) && Some(at) != tag;
                (tag, cells.into_iter().filter(is_cell).map(row).collect())
            }
        };
        let rows = rows.into_iter().map(|row| with_tag(tag, row)).collect_vec();
        match rows.iter().find(|row| row.len() != columns.len()) {
            Some(row) => Err(FileProblem::Selection {
                selected: row.len() - kept,
                columns: columns.len() - kept,
            }),
            None => Ok(Self {
                columns,
                fields: names.len(),
                tag,
                rows,
                is_plain: false,
                spelling,
                gaps,
                remedies,
            }),
        }
    }
}

/// As much of `text` as a message quotes.
fn shown(text: &str) -> String {
    const SHOWN_CHARACTERS: usize = 60;
    text.chars().take(SHOWN_CHARACTERS).collect()
}

pub(super) fn is_same_name(a: &str, b: &str) -> bool {
    a.trim().to_lowercase() == b.trim().to_lowercase()
}

/// Case and spaces count only if some field has exactly this name.
pub(super) fn position(names: &[String], name: &str) -> Result<usize, FileProblem> {
    let is_exact = names.iter().any(|field| field == name);
    let is_wanted =
        |field: &String| if is_exact { field == name } else { is_same_name(field, name) };
    match names.iter().positions(is_wanted).at_most_one() {
        Ok(Some(position)) => Ok(position),
        Ok(None) => Err(FileProblem::MissingField { name: name.into(), names: names.to_vec() }),
        Err(_) => Err(FileProblem::RepeatedField(name.into())),
    }
}

/// One field of a record, in any format.
pub(super) trait Cell {
    /// As it is written.
    fn text(&self) -> Cow<'_, str>;

    /// The same without the marks of its type.
    fn plain_text(&self) -> Cow<'_, str> {
        self.text()
    }

    /// Whether the format itself says that it has no value.
    fn is_null(&self) -> bool {
        false
    }

    fn value(&self, ty: Type, spelling: Spelling) -> Option<Value> {
        spelling.parse(ty, &self.text())
    }
}

impl Cell for &str {
    fn text(&self) -> Cow<'_, str> {
        Cow::Borrowed(self)
    }
}

impl Mapping<'_> {
    /// The fields of `record` that go to columns which do not take text, with their types.
    pub fn typed_cells<'r>(&self, record: &'r [String]) -> impl Iterator<Item = (Type, &'r str)> {
        self.cells(record).filter(|&(ty, _)| !is_text(ty))
    }

    /// The fields of `record` that go to columns, with their types.
    pub fn cells<'r>(&self, record: &'r [String]) -> impl Iterator<Item = (Type, &'r str)> {
        let origins = self.rows.iter().flat_map(|row| row.iter().zip(self.columns));
        origins.filter_map(|(origin, column)| Some((column.ty, &**record.get(origin.field()?)?)))
    }

    /// Whether `text` has one reading or more as a value of type `ty`.
    pub fn could_read(&self, ty: Type, text: &str) -> bool {
        self.spelling.parse(ty, text).is_some() || self.spelling.doubt(ty, text).is_some()
    }

    /// The number of rows that a record yields.
    pub fn rows_per_record(&self) -> usize {
        self.rows.len()
    }

    /// The fields that go to columns, in ascending order.
    pub fn used_fields(&self) -> Vec<usize> {
        let used = self.rows.iter().flatten().filter_map(Origin::field);
        let marks_empty_row = self.columns.is_empty().then_some(0);
        used.chain(marks_empty_row).sorted().dedup().collect()
    }

    /// Where each column comes from, if a record is one row of fields.
    pub fn field_of_each_column(&self) -> Option<Vec<usize>> {
        let row = self.rows.iter().exactly_one().ok().filter(|row| !row.is_empty())?;
        (!matches!(row[0], Origin::Tag(_))).then_some(())?;
        row.iter().map(Origin::field).collect()
    }

    pub fn takes_same_fields(&self, other: &Self) -> bool {
        (self.fields, &self.rows) == (other.fields, &other.rows)
    }

    /// Whether `record` could be data.
    pub fn fits(&self, record: &[String]) -> bool {
        let is_remedied =
            |text| self.gaps.has_remedy() && (is_usual_mark(text) || self.gaps.is_mark(text));
        record.len() == self.fields
            && self
                .typed_cells(record)
                .all(|(ty, text)| self.could_read(ty, text) || is_remedied(text))
    }

    /// Appends the rows of `record`. A problem comes with the number of the field that has it.
    pub fn append(
        &self,
        record: &[impl Cell],
        words: &mut Vec<Word>,
    ) -> Result<GapCount, (usize, FileProblem)> {
        let (expected, found) = (self.fields, record.len());
        if self.columns.is_empty() && expected == 1 {
            let is_only_tag = self.tag.is_some() && found == 1;
            if is_only_tag || record.iter().all(|cell| cell.text() == EMPTY_ROW) {
                words.push(0);
                return Ok(GapCount::default());
            }
            return Err((0, FileProblem::FieldCount { expected: 0, found }));
        }
        if let [only] = record
            && expected > 1
            && let Some(delimiter) = only.text().chars().find(|it| matches!(it, ';' | '\t' | '|'))
        {
            return Err((0, FileProblem::OtherDelimiter { expected, delimiter }));
        }
        if found != expected {
            let problem = FileProblem::FieldCount { expected, found };
            return Err((expected.min(found.saturating_sub(1)), problem));
        }
        let mut gaps = GapCount::default();
        for row in &self.rows {
            gaps += self.append_row(row, record, words)?;
        }
        Ok(gaps)
    }

    fn append_row(
        &self,
        row: &[Origin],
        record: &[impl Cell],
        words: &mut Vec<Word>,
    ) -> Result<GapCount, (usize, FileProblem)> {
        let (start, mut gaps) = (words.len(), GapCount::default());
        for (number, (origin, column)) in row.iter().zip(self.columns).enumerate() {
            let mut append = |value: Option<Value>| encode(&value?, column.ty, words);
            let (field, cell) = match origin {
                &Origin::Field(at) | &Origin::Tag(at) => (at, &record[at]),
                Origin::Name(at, name) => {
                    append(Value::parse(column.ty, name))
                        .ok_or_else(|| (*at, self.refusal(number, name, false)))?;
                    continue;
                }
            };
            let is_marked = !self.gaps.marks.is_empty() && self.gaps.is_mark(&cell.plain_text());
            let is_tag = matches!(origin, Origin::Tag(_));
            let value =
                || if is_tag { self.tag_in(cell) } else { cell.value(column.ty, self.spelling) };
            if !is_marked && append(value()).is_some() {
                continue;
            }
            let is_gap = is_marked || cell.is_null() || is_usual_mark(&cell.plain_text());
            match &self.remedies[number] {
                Remedy::Fill(value) if is_gap && append(Some(value.clone())).is_some() => {
                    gaps.filled_cells += 1
                }
                Remedy::SkipRow if is_gap => {
                    words.truncate(start);
                    return Ok(GapCount { skipped_rows: 1, filled_cells: 0 });
                }
                _ if is_tag => return Err((field, FileProblem::BadTag(shown(&cell.text())))),
                _ => return Err((field, self.refusal(number, &cell.text(), is_gap))),
            }
        }
        Ok(gaps)
    }

    fn tag_in(&self, cell: &impl Cell) -> Option<Value> {
        let read = |ty| Statement::tag_of(&cell.value(ty, self.spelling)?);
        let tag = read(Type::F64).or_else(|| read(Type::Bool));
        tag.filter(|&it| Statement::is_tag(it)).and_then(Value::f64)
    }

    /// Why the column of this `number` does not take `text`.
    fn refusal(&self, number: usize, text: &str, is_gap: bool) -> FileProblem {
        let Column { name, ty: expected } = self.columns[number].clone();
        let column = name.map_or_else(|| (number + 1).to_string(), |name| format!("`{name}`"));
        let found = shown(text);
        match self.spelling.doubt(expected, text.trim_matches('"')) {
            _ if is_gap => FileProblem::Gap { expected, column, found },
            Some(doubt) => doubt,
            None => FileProblem::BadValue { expected, column, found },
        }
    }
}
