//! `.input`, `.output` and `.printsize`.

mod json;
mod read;
mod sqlite;
mod usual_line;
mod write;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use itertools::Itertools;
use tidelog_engine::{FactFile, FileFormat, FileKind, FilePart, Query, RelationName, Span, Text};

use super::lower::Layouts;
use super::schema::{Relation, Schema};
use super::syntax::ast::{Directive, DirectiveKind, Name};
use super::types::{Fields, Types};
use crate::common::diagnostic::Checked;
use crate::common::hash::StableHash;
use crate::common::output::{Destination, Output};
use crate::common::translation::Translation;
use crate::{Diagnostic, Source, Sources};

/// How the rows of one relation look in one file.
#[derive(Debug)]
struct Form {
    relation: Text,
    columns: Fields,
    types: Arc<Types>,
    is_json: bool,
    writes_objects: bool,
    /// As it is declared.
    delimiter: Option<String>,
    has_header: bool,
    has_quotes: bool,
    /// For each column, the field that fills it.
    fields: Vec<usize>,
}

/// Where a directive reads or writes.
#[derive(Clone, Copy, PartialEq)]
enum Channel {
    File,
    Standard,
    Database,
}

impl Form {
    fn of(directive: &Directive, relation: &Relation, schema: &Schema) -> Checked<(Self, Channel)> {
        let error = |message: String| Box::new(Diagnostic::error(message).at(directive.span));
        let (is_input, is_set) =
            (directive.kind == DirectiveKind::Input, |key| directive.option(key) == Some("true"));
        let (channel, is_json) = match directive.option("IO").unwrap_or("file") {
            "file" => (Channel::File, false),
            "jsonfile" => (Channel::File, true),
            "json" => (Channel::Standard, true),
            "stdin" if is_input => (Channel::Standard, false),
            "stdout" if !is_input => (Channel::Standard, false),
            "sqlite" => (Channel::Database, false),
            other => {
                return Err(error(format!("`IO={other}` is not possible here"))
                    .note("there are `file`, `stdin`, `stdout`, `jsonfile`, `json` and `sqlite`")
                    .into());
            }
        };
        let (delimiter, width) =
            (directive.option("delimiter").map(str::to_owned), relation.columns.len());
        if delimiter
            .as_ref()
            .is_some_and(|it| it.is_empty() || is_set("rfc4180") && it.contains('"'))
        {
            return Err(error(
                "a delimiter cannot be empty, nor hold a quote under `rfc4180`".into(),
            ));
        }
        let listed = directive.option("columns").filter(|it| is_input && !it.is_empty());
        let fields = listed.map_or(Some((0..width).collect_vec()), |it| {
            it.split(':').map(|it| it.trim().parse().ok()).collect()
        });
        let fields = fields.filter(|it| it.len() >= width).ok_or_else(|| error(format!("`columns` must give the number of a field for each of the {width} columns, as in \"2:0\"")))?;
        let form = Self {
            relation: relation.name.text,
            columns: relation.columns.clone(),
            types: Arc::clone(&schema.types),
            is_json,
            writes_objects: directive.option("format") == Some("object"),
            delimiter,
            has_header: is_set("headers"),
            has_quotes: is_set("rfc4180"),
            fields: fields[..width].to_vec(),
        };
        Ok((form, channel))
    }

    fn delimiter(&self) -> &str {
        self.delimiter.as_deref().unwrap_or(if self.has_quotes { "," } else { "\t" })
    }

    fn reader(self) -> FileFormat {
        let Self { is_json, delimiter, has_header, has_quotes, fields, columns, .. } = &self;
        let version = StableHash::default()
            .text(&format!("{:?}", (is_json, delimiter, has_quotes, fields, columns)))
            .finish();
        let (skips_line, has_row_on_each_line) = (*has_header && !is_json, !is_json && !has_quotes);
        let form = Arc::new(self);
        let for_cells = Arc::clone(&form);
        let format = FileFormat::new(version, move |text, rows| {
            if form.is_json { json::read(&form, text, rows) } else { read::read(&form, text, rows) }
        });
        let convert = move |record: &[_], rows: &mut _| for_cells.read_cells(record, rows);
        FileFormat { skips_line, has_row_on_each_line, convert: Some(Arc::new(convert)), ..format }
    }
}

impl Channel {
    /// `file`, declared to be a database with the table of `directive` if this channel is one.
    fn apply(self, directive: &Directive, file: FactFile) -> FactFile {
        match self.table(directive) {
            Some(table) => FactFile {
                kind: Some(FileKind::Sqlite),
                part: Some(FilePart::Table(table)),
                ..file
            },
            None => file,
        }
    }

    fn table(self, directive: &Directive) -> Option<String> {
        (self == Self::Database).then(|| name_in(directive).to_owned())
    }
}

/// What the files and tables of `directive` are named after.
fn name_in(directive: &Directive) -> &str {
    directive.option("name").unwrap_or(directive.relation.text.as_str())
}

/// The file of `directive`, whose usual name has this `extension` unless it is a database.
fn path_in(directive: &Directive, channel: Channel, extension: &str) -> PathBuf {
    let (database, extension) = match channel {
        Channel::Database => (directive.option("dbname"), "sqlite"),
        _ => (None, extension),
    };
    let declared = directive.option("filename").or(database);
    declared.map_or_else(|| format!("{}.{extension}", name_in(directive)).into(), PathBuf::from)
}

/// The file that `:import` reads with these `options`, which are those of `.input`.
pub fn imported(
    relation: &Relation,
    path: &Path,
    options: Vec<(Name, String)>,
    schema: &Schema,
    span: Span,
) -> Checked<FactFile> {
    let directive =
        Directive { kind: DirectiveKind::Input, relation: relation.name, options, span };
    let (form, channel) = Form::of(&directive, relation, schema)?;
    let file = FactFile::new(relation.name.text.as_str().into(), path, span);
    Ok(channel.apply(&directive, FactFile { format: Some(form.reader()), ..file }))
}

pub struct Files<'a> {
    pub schema: &'a Schema,
    pub layouts: &'a Layouts,
    /// The relations that some output depends on.
    pub needed: &'a HashSet<Text>,
    pub pragmas: &'a HashMap<&'a str, &'a str>,
    pub sources: &'a Sources,
}

impl Files<'_> {
    pub fn add(&self, directive: &Directive, translation: &mut Translation) -> Checked {
        let (name, span, relation) =
            (directive.relation.text, directive.span, self.schema.relation(directive.relation)?);
        let (own, layout) = (RelationName::new(name.as_str()), self.layouts.get(&name));
        let destination = match directive.kind {
            DirectiveKind::LimitSize => return Ok(()),
            DirectiveKind::PrintSize => Destination::Size(layout.and_then(|it| it.size)),
            DirectiveKind::Input => {
                let (form, channel) = Form::of(directive, relation, self.schema)?;
                let path = if channel == Channel::Standard {
                    "/dev/stdin".into()
                } else {
                    path_in(directive, channel, if form.is_json { "json" } else { "facts" })
                };
                let usual_folder = self.pragmas.get("fact-dir").map(Into::into);
                let format = Some(FileFormat {
                    is_optional: !self.needed.contains(&name),
                    usual_folder,
                    ..form.reader()
                });
                let program_folder = self
                    .sources
                    .get(span.source)
                    .and_then(Source::path)
                    .and_then(Path::parent)
                    .map(Path::to_owned);
                let file =
                    FactFile::new(layout.and_then(|it| it.stated).unwrap_or(own), path, span);
                translation
                    .program
                    .files
                    .push(channel.apply(directive, FactFile { format, program_folder, ..file }));
                return Ok(());
            }
            DirectiveKind::Output => {
                let (form, channel) = Form::of(directive, relation, self.schema)?;
                json::check_writable(&form)
                    .map_err(|message| Diagnostic::error(message).at(span))?;
                if translation.program.queries.of(own).next().is_none() {
                    translation.program.queries.push(Query {
                        label: name.to_string(),
                        relation: own,
                        file: None,
                        span,
                    });
                }
                let is_compressed = directive.option("compress").is_some();
                let extension = if form.is_json {
                    "json"
                } else if is_compressed {
                    "csv.gz"
                } else {
                    "csv"
                };
                let path =
                    (channel != Channel::Standard).then(|| path_in(directive, channel, extension));
                let table = channel.table(directive);
                Destination::Rows { path, is_compressed, table, writer: Arc::new(form) }
            }
        };
        translation.annotations_mut().outputs.push(Output { relation: own, destination, span });
        Ok(())
    }
}
