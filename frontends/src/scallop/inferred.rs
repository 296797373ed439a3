//! Declarations that are inferred from data files.
//!
//! The engine surveys a file, and this module writes the result down as Scallop. So
//! `@file("towns.csv") type town` is compiled as if it imported this text, which is also what a saved
//! session keeps and what the other processes of a cluster get:
//!
//! ```text
//! @file("towns.csv", delimiter = ";", header = true)
//! type town(name: String, Area_km2: f64)
//! ```

use std::path::Path;

use foldhash::HashSet;
use itertools::Itertools;
use tidelog_engine::{
    Column, FactFile, FactReader, FieldSelection, FilePart, Reading, RelationName, SourceId, Span,
    Survey,
};

use super::files;
use super::library::predicates::Predicate;
use super::load::folder_of;
use super::syntax::Parser;
use super::syntax::ast::{Attribute, Item, ItemKind};
use crate::common::diagnostic::{Checked, Diagnostics};
use crate::common::inferred::key;
use crate::{Diagnostic, Language, Loader, Source, Sources};

/// The file at `path` for a `relation` that has no columns yet, with the options that are typed at `span`.
///
/// # Errors
/// If the options are wrong, or no relation can have that name.
pub fn file(
    relation: RelationName,
    path: &Path,
    sources: &Sources,
    span: Span,
) -> Result<FactFile, Box<Diagnostic>> {
    let valid = relation_name(relation.as_str());
    if valid != relation.as_str() {
        let error = Diagnostic::error(format!("`{relation}` cannot be the name of a relation"));
        return Err(error.help(format!("`{valid}` can")).into());
    }
    files::with_typed_options(path, relation, sources, span)
}

/// The columns that `survey` has found, under names that are valid and distinct.
pub fn columns(survey: &Survey) -> Vec<Column> {
    let names = survey.columns.iter().zip(1..).map(|(it, number): (_, usize)| {
        valid_name(&it.name, "column").unwrap_or_else(|| format!("column{number}"))
    });
    let named = distinct(names.collect()).into_iter().zip(&survey.columns);
    named.map(|(name, it)| Column { name: Some(name), ty: it.ty }).collect()
}

/// The text that declares `relation` with these `columns`.
pub fn declaration(relation: RelationName, columns: &[Column]) -> Source {
    let text = format!("type {relation}{}", spell_columns(columns));
    Source::named(Source::name_for_columns_of(relation), Language::Scallop, text)
}

/// The program that loads the data file at `path`, and that stands for it among the program files. If
/// several `tables` are given, each is a relation. Otherwise there is one, named after the file.
pub fn program(path: &Path, location: &str, tables: &[String]) -> Source {
    let location = quoted(location);
    let text = if tables.len() > 1 {
        let names = distinct(tables.iter().map(|it| relation_name(it)).collect());
        let item = |(table, name): (&String, _)| {
            format!("@file({location}, table = {}) type {name}", quoted(table))
        };
        tables.iter().zip(names).map(item).join("\n")
    } else {
        let is_packed = path.extension().is_some_and(|it| it.eq_ignore_ascii_case("gz"));
        let unpacked = if is_packed { &path.with_extension("") } else { path };
        let name = relation_name(&unpacked.file_stem().unwrap_or_default().to_string_lossy());
        format!("@file({location}) type {name}")
    };
    Source::file(path, Language::Scallop, text)
}

fn relation_name(text: &str) -> String {
    let name = valid_name(text, "data").unwrap_or_else(|| "data".to_owned());
    let is_built_in = Predicate::named(&name).is_some();
    if is_built_in { name + "_" } else { name }
}

/// `text` in letters, digits and `_`, unless it has none of the first two. A name cannot start with a
/// digit, and gets the `prefix` then.
fn valid_name(text: &str, prefix: &str) -> Option<String> {
    let is_name = |text: &str| {
        let is_one_word = text.chars().all(|it| it.is_ascii_alphanumeric() || it == '_');
        is_one_word && Parser::new(text, Span::default()).is_one_name()
    };
    if is_name(text) {
        return Some(text.to_owned());
    }
    let ascii = deunicode::deunicode_with_tofu(text, " ");
    let name =
        ascii.split(|it: char| !it.is_ascii_alphanumeric()).filter(|it| !it.is_empty()).join("_");
    Some(match name.chars().next()? {
        '0'..='9' => format!("{prefix}_{name}"),
        _ if is_name(&name) => name,
        _ => name + "_",
    })
}

/// `names`, with a number after each that repeats an earlier one in any letter case.
fn distinct(mut names: Vec<String>) -> Vec<String> {
    let given: HashSet<_> = names.iter().map(|it| it.to_ascii_lowercase()).collect();
    let mut counts = foldhash::HashMap::<String, usize>::default();
    for name in &mut names {
        let (lower, stem) = (name.to_ascii_lowercase(), name.clone());
        let count = counts.entry(lower.clone()).or_default();
        *count += 1;
        if *count > 1 {
            *count =
                (*count..).find(|it| !given.contains(&format!("{lower}_{it}"))).unwrap_or(*count);
            *name = format!("{stem}_{count}");
        }
    }
    names
}

fn spell_columns(columns: &[Column]) -> String {
    let column = |it: &Column| format!("{}: {}", it.name.as_deref().unwrap_or_default(), it.ty);
    format!("({})", columns.iter().map(column).format(", "))
}

fn quoted(text: &str) -> String {
    let escaped = |character: char| match character {
        '"' | '\\' | '\n' | '\r' | '\t' => character.escape_default().to_string(),
        _ => character.to_string(),
    };
    format!("\"{}\"", text.chars().map(escaped).format(""))
}

impl Item {
    /// Whether it gives a file to one relation, and no columns.
    pub(super) fn lacks_columns(&self) -> bool {
        matches!(&self.kind, ItemKind::Relations(all) if all.len() == 1 && all[0].columns.is_empty())
            && self.attributes.iter().any(is_file)
    }
}

fn is_file(attribute: &Attribute) -> bool {
    attribute.name.as_str() == "file"
}

/// The text that takes the place of an `item` that [lacks columns](Item::lacks_columns). There is none
/// after an error, or if the relation is meant to have no columns.
pub(super) fn complete(
    item: &Item,
    sources: &mut Sources,
    loader: &mut dyn Loader,
    report: &mut Diagnostics,
) -> Option<SourceId> {
    let relation = item.subjects()[0].relation();
    let folder = folder_of(sources, item.span).unwrap_or(Path::new("")).to_owned();
    let key = key(relation, &folder, sources.text(item.with_attributes()));
    let text = loader.declaration(&key, &mut |reader| {
        let (text, survey) = report.ok(infer(item, reader, sources))??;
        survey.notes.iter().for_each(|note| report.add(Diagnostic::warning(note.to_string())));
        Some(text)
    })?;
    let path = folder.join(Source::name_for_columns_of(relation));
    Some(sources.add(Source::file(path, Language::Scallop, text)))
}

fn infer(item: &Item, reader: &FactReader, sources: &Sources) -> Checked<Option<(String, Survey)>> {
    let (name, may_have_none) = (item.subjects()[0], sources.text(item.span).ends_with(')'));
    let attribute = match item.attributes.iter().filter(|it| is_file(it)).exactly_one() {
        Ok(attribute) => attribute,
        Err(_) if may_have_none => return Ok(None),
        Err(_) => {
            let error = Diagnostic::error("columns can be inferred from one file only");
            return Err(error.at(name.span).help("declare them").into());
        }
    };
    let file = files::named_by(attribute, name.relation(), sources)?;
    // `type flag()` keeps its meaning for a file that it can read. A missing one is an error later.
    let has_columns = |path: &Path| {
        path.is_file() && reader.read(path, &file, &[], Reading::Declared, &mut Vec::new()).is_err()
    };
    let path = reader.locate(&file);
    if may_have_none && !path.as_deref().is_ok_and(has_columns) {
        return Ok(None);
    }
    let survey = path.and_then(|path| reader.survey(&path, &file)).map_err(|error| {
        let error = Diagnostic::error(error.to_string());
        let is_written = sources
            .get(item.span.source)
            .and_then(Source::path)
            .is_none_or(|it| Language::of_path(it) == Some(Language::Scallop));
        if is_written { error.label(file.span, "named here") } else { error }
    })?;
    // The last of two options with one key holds.
    let last = attribute.args.last().map_or(file.span, |it| it.span);
    let before = sources.text(Span { end: last.end, ..item.with_attributes() });
    let after = sources.text(Span { start: last.end, end: name.span.end, ..item.span });
    let (options, columns) =
        (settled_options(&file, &survey.file), spell_columns(&columns(&survey)));
    Ok(Some((format!("{before}{options}{after}{columns}"), survey)))
}

/// The options in which `settled` differs from `written`, each after a comma.
fn settled_options(written: &FactFile, settled: &FactFile) -> String {
    let list = |texts: &[String]| format!("[{}]", texts.iter().map(|it| quoted(it)).format(", "));
    let character = |byte: &u8| char::from(*byte).to_string();
    let options = |file: &FactFile| {
        let table =
            if let Some(FilePart::Table(name)) = &file.part { Some(quoted(name)) } else { None };
        let fields = if let FieldSelection::Named(names) = &file.selection {
            Some(list(names))
        } else {
            None
        };
        [
            ("format", file.kind.map(|it| quoted(it.name()))),
            ("table", table),
            ("skip", Some(file.skipped_lines.to_string())),
            ("delimiter", file.delimiter.map(|it| quoted(&character(&it)))),
            ("quote", file.quoting.map(|it| it.to_string())),
            (
                "comment",
                file.comment_marks.as_ref().map(|it| list(&it.iter().map(character).collect_vec())),
            ),
            ("header", file.header.map(|it| it.to_string())),
            ("day_first", file.day_first.map(|it| it.to_string())),
            ("fields", fields),
        ]
    };
    let changed =
        options(settled).into_iter().zip(options(written)).filter(|(new, old)| new != old);
    changed.filter_map(|((key, value), _)| Some(format!(", {key} = {}", value?))).collect()
}
