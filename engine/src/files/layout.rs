//! What is declared about a file, and which of its fields that selects.

use itertools::Itertools;

use super::error::FileProblem;
use super::findings::Guess;
use super::mapping::{Cell, Mapping, is_same_name};
use super::record::{Spacing, Syntax};
use super::spelling::{Rounding, Spelling, is_text};
use super::{exchange, tag_field};
use crate::{
    Column, Encoding, FactFile, FieldSelection, FileKind, FilePart, Gaps, LeadingTag, RelationName,
    Table,
};

/// Whether the first record holds names.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum HeaderRow {
    Present,
    Absent,
    /// Only if it cannot be data.
    Undeclared,
    /// Also if it holds the names of the columns.
    IfNamed,
}

/// What is declared about a file.
#[derive(Clone, Copy)]
pub(super) struct Layout<'a> {
    pub relation: RelationName,
    /// There are none if the file `is_surveyed`.
    pub columns: &'a [Column],
    /// Whether the columns are still to be inferred.
    pub is_surveyed: bool,
    pub kind: Option<FileKind>,
    pub part: Option<&'a FilePart>,
    pub skipped_lines: usize,
    pub gaps: &'a Gaps,
    pub encoding: Option<Encoding>,
    pub delimiter: Option<u8>,
    pub quoting: Option<bool>,
    pub comment_marks: Option<&'a [u8]>,
    pub spelling: Spelling,
    pub header: HeaderRow,
    pub leading_tag: LeadingTag,
    /// Whether the file is only looked through, and its rows are dropped as they come.
    pub drops_rows: bool,
    pub selection: &'a FieldSelection,
    pub format: Option<&'a crate::FileFormat>,
}

impl<'a> Layout<'a> {
    /// What `file` declares, with the `usual` header if it is silent on that.
    pub fn of(file: &'a FactFile, columns: &'a [Column], usual: HeaderRow) -> Self {
        let &FactFile { encoding, delimiter, quoting, leading_tag, ref selection, .. } = file;
        let header = match file.header {
            _ if *selection != FieldSelection::All => HeaderRow::Present,
            Some(true) => HeaderRow::Present,
            Some(false) => HeaderRow::Absent,
            None => usual,
        };
        let spelling = Spelling {
            decimal_comma: false,
            has_semicolons: false,
            day_first: file.day_first,
            century: file.century,
            rounding: if file.keeps_whole_numbers { Rounding::Fractions } else { Rounding::Any },
        };
        let comment_marks = file.comment_marks.as_deref();
        let delimiter = match file.kind {
            Some(FileKind::Spaces | FileKind::Aligned) => Some(b' '),
            Some(FileKind::Csv) => delimiter.or(Some(b',')),
            Some(FileKind::Tsv) => delimiter.or(Some(b'\t')),
            _ => delimiter,
        };
        Self {
            relation: file.subject(),
            columns,
            is_surveyed: false,
            kind: file.kind,
            part: file.part.as_ref(),
            skipped_lines: file.skipped_lines,
            gaps: &file.gaps,
            encoding,
            delimiter,
            quoting,
            comment_marks,
            spelling,
            header,
            leading_tag,
            format: file.format.as_ref(),
            drops_rows: false,
            selection,
        }
    }

    /// The delimiter that is declared, or else that of a text of this `kind`.
    pub fn usual_delimiter(&self, kind: FileKind) -> u8 {
        self.delimiter.unwrap_or(if kind == FileKind::Tsv { b'\t' } else { b',' })
    }

    /// How records are cut at `delimiter`.
    pub fn syntax(&self, delimiter: u8) -> Syntax {
        let spacing = self.kind.and_then(Spacing::of);
        Syntax { delimiter, spacing, quoting: self.quoting != Some(false) }
    }

    /// Fails if an option is declared that would have no effect on a file of this `kind`.
    pub fn check_options(&self, kind: FileKind) -> Result<(), FileProblem> {
        let is_column = |name: &&String| {
            let mut names = self.columns.iter().filter_map(|it| it.name.as_ref());
            self.is_surveyed || names.any(|it| it.eq_ignore_ascii_case(name))
        };
        let mut filled = self.gaps.fills.iter().filter_map(|it| it.column.as_ref());
        if let Some(name) = filled.find(|it| !is_column(it)) {
            return Err(FileProblem::FillColumn(name.clone()));
        }
        Err(FileProblem::Inapplicable(match (self.part, kind) {
            _ if self.skipped_lines > 0 && kind.is_binary() => "skip",
            _ if self.leading_tag != LeadingTag::Absent && exchange::grammar(kind).is_some() => {
                "has_probability"
            }
            (None, _) | (_, FileKind::Sqlite) | (Some(FilePart::Table(_)), FileKind::Json) => {
                return Ok(());
            }
            (Some(FilePart::Table(_)), _) => "table",
            (Some(FilePart::Query(_)), _) => "query",
        }))
    }

    /// The columns but that of a tag.
    pub fn selected_columns(&self) -> &'a [Column] {
        self.columns.get(self.leading_tag.kept_fields()..).unwrap_or_default()
    }

    /// The field that holds the tag, if one does. A tag that is dropped need not be found.
    pub fn tag_field(
        &self,
        names: &[String],
        is_taken: impl Fn(usize) -> bool,
    ) -> Result<Option<usize>, FileProblem> {
        match self.leading_tag {
            LeadingTag::Absent => Ok(None),
            LeadingTag::Dropped => Ok(tag_field::find(names, is_taken).ok()),
            LeadingTag::Kept => tag_field::find(names, is_taken).map(Some),
        }
    }

    /// The same, where the columns take the other fields in order. There may be no `names`.
    pub fn tag_among_all(&self, names: &[String]) -> Result<Option<usize>, FileProblem> {
        let is_column = |at: usize| {
            let mut own = self.selected_columns().iter().filter_map(|it| it.name.as_ref());
            own.any(|it| is_same_name(it, &names[at]))
        };
        let found = match self.tag_field(names, is_column) {
            Err(_) if names.first().is_none_or(|it| tag_field::is_usual_name(it)) => None,
            found => found?,
        };
        Ok(found.or((self.leading_tag != LeadingTag::Absent).then_some(0)))
    }

    pub fn empty_table(&self) -> Table {
        Table::new(self.columns.iter().map(|column| column.ty))
    }

    /// Whether `record` holds the names of the columns, in any order and perhaps among others.
    pub fn is_named_by(&self, record: &[String]) -> bool {
        let (columns, leading_tag) = (self.selected_columns(), LeadingTag::Absent);
        Self { columns, leading_tag, ..*self }.mapping_by_name(record).is_some()
    }

    /// The mapping that gives each column the field of its own name.
    pub fn mapping_by_name(&self, names: &[String]) -> Option<Mapping<'a>> {
        let selected = self.selected_columns();
        let wanted: Vec<_> = selected.iter().map(|it| it.name.clone()).collect::<Option<_>>()?;
        let is_usable = !wanted.is_empty() && wanted.iter().all_unique();
        is_usable.then(|| Mapping::new(*self, &FieldSelection::Named(wanted), names).ok())?
    }

    /// Whether any text makes a row, if it has this many fields.
    pub fn takes_any_text(&self, fields: usize) -> bool {
        *self.selection == FieldSelection::All
            && fields == self.leading_tag.dropped_fields() + self.columns.len()
            && self.columns.iter().all(|column| is_text(column.ty))
    }

    /// Whether a line that starts with `byte` is declared to be a comment.
    #[inline]
    pub fn is_comment_mark(&self, byte: u8) -> bool {
        self.comment_marks.is_some_and(|marks| marks.contains(&byte))
    }

    /// Whether `record`, which takes `length` bytes, holds nothing.
    pub fn is_blank(&self, record: &[impl Cell], length: usize) -> bool {
        record.iter().all(|cell| cell.text().trim_start().is_empty())
            && (length < record.len() || !self.takes_any_text(record.len()))
    }

    /// The mapping for a file whose fields have these `names`, which only a selection looks at.
    pub fn mapping(&self, names: &[String]) -> Result<Mapping<'a>, FileProblem> {
        Mapping::new(*self, self.selection, names)
    }

    /// The mapping for a format whose fields always have `names`. Columns take the fields of their own
    /// names if all can, and otherwise they take them in order, with or without the last `extras`.
    pub fn mapping_of_named(
        &self,
        names: &[String],
        extras: usize,
    ) -> Result<(Mapping<'a>, Option<Guess>), FileProblem> {
        if *self.selection != FieldSelection::All {
            return Ok((self.mapping(names)?, None));
        }
        if let Some(mapping) = self.mapping_by_name(names) {
            return Ok((mapping, None));
        }
        let (mut mapping, usual) = (self.mapping(names)?, &names[..names.len() - extras]);
        if !(usual.len()..=names.len()).contains(&mapping.fields) {
            return Err(FileProblem::OtherFields {
                names: usual.to_vec(),
                columns: self.columns.len(),
            });
        }
        let taken = (0..mapping.fields).filter(|&at| Some(at) != mapping.tag);
        let taken = taken.map(|at| &names[at]).collect_vec();
        let columns = self.selected_columns().iter().zip(&taken);
        let mut named = columns.filter_map(|(it, own)| Some((it.name.as_ref()?, own)));
        let stray = named.find(|(name, own)| {
            !is_same_name(name, own) && taken.iter().any(|it| is_same_name(name, it))
        });
        let guess = stray.map(|(name, _)| Guess::NameElsewhere(name.clone()));
        mapping.fields = names.len();
        Ok((mapping, guess))
    }
}
