//! `@file`, whose options an import at the prompt takes too.

use std::path::{Path, PathBuf};

use itertools::Itertools;
use tidelog_engine::{
    Encoding, FactFile, FieldSelection, FileKind, FilePart, Fill, GapPolicy, Gaps, LeadingTag,
    OutputFile, RelationName, Span, Type, Value,
};

use super::load::folder_of;
use super::syntax::Parser;
use super::syntax::ast::{Argument, Attribute, ItemKind, Literal, Name, Setting};
use crate::common::diagnostic::{Checked, Diagnostics, counted};
use crate::{Diagnostic, Sources};

/// The names of the options of `@file`.
pub const FILE_OPTIONS: [&str; 19] = [
    "deliminator",
    "delimiter",
    "quote",
    "comment",
    "header",
    "has_header",
    "has_probability",
    "fields",
    "keys",
    "day_first",
    "century",
    "encoding",
    "format",
    "skip",
    "missing",
    "fill",
    "null",
    "table",
    "query",
];

/// The file that `attribute` loads into a relation with these `columns`.
pub(super) fn input(
    attribute: &Attribute,
    relation: RelationName,
    columns: &[Type],
    sources: &Sources,
) -> Checked<FactFile> {
    fitting(named_by(attribute, relation, sources)?, columns)
}

/// The file that `attribute` names, whatever the columns of `relation` are.
pub(super) fn named_by(
    attribute: &Attribute,
    relation: RelationName,
    sources: &Sources,
) -> Checked<FactFile> {
    let (path, span) = path(attribute)?;
    let file = fact_file(path, &attribute.args, relation, span)?;
    Ok(FactFile { program_folder: folder_of(sources, span).map(Path::to_owned), ..file })
}

/// The file at `path` for a relation with these `columns`, with the options that are typed at `span`.
pub(crate) fn imported(
    path: &Path,
    relation: RelationName,
    columns: &[Type],
    sources: &Sources,
    span: Span,
) -> Checked<FactFile> {
    fitting(with_typed_options(path, relation, sources, span)?, columns)
}

/// As [`imported`], whatever the columns are. Commas between the options may be left out.
pub(super) fn with_typed_options(
    path: &Path,
    relation: RelationName,
    sources: &Sources,
    span: Span,
) -> Checked<FactFile> {
    let options = Parser::new(sources.text(span), span).whole(Parser::options)?;
    if let Some(key) = unknown_keys(&options).next() {
        return Err(
            suggest(Diagnostic::error(format!("unknown option `{}`", key.text)), key).into()
        );
    }
    fact_file(path.to_owned(), &options, relation, span)
}

fn fitting(file: FactFile, columns: &[Type]) -> Checked<FactFile> {
    let Some(needed) = misfit(&file.selection, columns) else { return Ok(file) };
    let message = format!("the columns of `{}` do not fit the fields of this file", file.relation);
    Err(Diagnostic::error(message).at(file.span).note(needed).into())
}

fn fact_file(
    path: PathBuf,
    options: &[Argument],
    relation: RelationName,
    span: Span,
) -> Checked<FactFile> {
    let flag = |key| option(options, key, "`true` or `false`", Setting::as_bool);
    let list = |key| option(options, key, "a string or a list of strings", names);
    let selection = match (list("keys")?, list("fields")?) {
        (Some(keys), fields) => FieldSelection::Unpivot { keys, fields },
        (None, Some(fields)) => FieldSelection::Named(fields),
        (None, None) => FieldSelection::All,
    };
    let kinds = format!("one of {:?}", FileKind::ALL.iter().map(|it| it.name()).format(", "));
    let label = r#"a name such as "windows-1251", "iso-8859-2", "macintosh" or "shift_jis""#;
    Ok(FactFile {
        kind: option(options, "format", &kinds, kind)?,
        part: part(options)?,
        skipped_lines: option(options, "skip", "a number of lines", count)?.unwrap_or(0),
        gaps: gaps(options)?,
        encoding: option(options, "encoding", label, |it| Encoding::named(it.as_str()?))?,
        delimiter: delimiter(options)?,
        quoting: option(options, "quote", "`true` or `false`", quoting)?,
        comment_marks: option(options, "comment", r##"a mark such as "#", or `false`"##, marks)?,
        century: option(
            options,
            "century",
            "the first year of one, such as 1900 or 2000",
            century,
        )?,
        header: flag("header")?.max(flag("has_header")?),
        day_first: flag("day_first")?,
        leading_tag: match flag("has_probability")? {
            Some(true) => LeadingTag::Dropped,
            _ => LeadingTag::Absent,
        },
        selection,
        ..FactFile::new(relation, path, span)
    })
}

pub(super) fn output(attribute: &Attribute) -> Checked<OutputFile> {
    let (path, options) = (path(attribute)?.0, &attribute.args);
    Ok(OutputFile { path, delimiter: delimiter(options)?, table: string(options, "table")? })
}

fn string(options: &[Argument], key: &str) -> Checked<Option<String>> {
    option(options, key, "a string", |it| it.as_str().map(str::to_owned))
}

fn part(options: &[Argument]) -> Checked<Option<FilePart>> {
    match (string(options, "table")?, string(options, "query")?, Argument::named(options, "query"))
    {
        (Some(_), _, Some(query)) => {
            Err(Diagnostic::error("give either `table` or `query`").at(query.span).into())
        }
        (table, query, _) => Ok(table.map(FilePart::Table).or(query.map(FilePart::Query))),
    }
}

fn gaps(options: &[Argument]) -> Checked<Gaps> {
    let policy = option(options, "missing", r#""skip", "keep" or "refuse""#, |it| {
        Some(match it.as_str()? {
            "skip" => GapPolicy::SkipRow,
            "keep" => GapPolicy::KeepAsText,
            "refuse" => GapPolicy::Refuse,
            _ => return None,
        })
    })?;
    let values = r#"a value, or a list such as `[0, ""]` or `[("age", 0), ("name", "?")]`"#;
    let fills = option(options, "fill", values, |it| elements(it).iter().map(fill).collect())?;
    let marks = option(options, "null", "a string or a list of strings", |it| {
        elements(it).iter().map(plain_text).collect()
    })?;
    Ok(Gaps {
        policy: policy.unwrap_or_default(),
        fills: fills.unwrap_or_default(),
        marks: marks.unwrap_or_default(),
    })
}

fn fill(setting: &Setting) -> Option<Fill> {
    let (column, value) = match setting {
        Setting::List(pair) => {
            pair.iter().collect_tuple().and_then(|(name, value): (&Setting, _)| {
                Some((Some(name.as_str()?.to_owned()), value))
            })?
        }
        value => (None, value),
    };
    Some(Fill { column, text: plain_text(value)?, is_string: characters(value).is_some() })
}

fn plain_text(setting: &Setting) -> Option<String> {
    match setting {
        Setting::Literal(Literal::Number(digits)) => Some(digits.to_string()),
        Setting::Literal(Literal::Value(value)) => Some(value.plain_text().into()),
        Setting::List(_) => None,
    }
}

fn kind(setting: &Setting) -> Option<FileKind> {
    let name = setting.as_str()?;
    FileKind::ALL.into_iter().find(|it| it.name().eq_ignore_ascii_case(name))
}

fn count(setting: &Setting) -> Option<usize> {
    let Setting::Literal(Literal::Number(digits)) = setting else { return None };
    digits.parse::<u32>().ok()?.try_into().ok()
}

pub(super) fn warn_of_unknown_keys(
    attribute: &Attribute,
    item: &ItemKind,
    report: &mut Diagnostics,
) {
    let ignored = |key: Name| Diagnostic::warning(format!("`@file` ignores `{}`", key.text));
    unknown_keys(&attribute.args).for_each(|key| report.add(suggest(ignored(key), key)));
    let fixed = [
        ("encoding", "files are written in UTF-8"),
        ("quote", "fields are quoted where they need it"),
        ("format", "the extension names the format that is written"),
    ];
    for (option, reason) in fixed {
        let key = Argument::named(&attribute.args, option).and_then(|arg| arg.key);
        if let (Some(key), ItemKind::Query(_)) = (key, item) {
            report.add(ignored(key).at(key.span).note(reason));
        }
    }
}

fn unknown_keys(options: &[Argument]) -> impl Iterator<Item = Name> {
    options.iter().filter_map(|arg| arg.key).filter(|key| !FILE_OPTIONS.contains(&key.as_str()))
}

fn suggest(message: Diagnostic, key: Name) -> Diagnostic {
    match key.as_str() {
        "separator" | "sep" | "delim" => message.help("did you mean `deliminator`?"),
        "sql" => message.help("did you mean `query`?"),
        "skiprows" | "skip_rows" | "skip_lines" => message.help("did you mean `skip`?"),
        "na" | "na_values" | "nullstr" => message.help("did you mean `null`?"),
        key => message.suggest(key, FILE_OPTIONS),
    }
    .at(key.span)
}

fn misfit(selection: &FieldSelection, columns: &[Type]) -> Option<String> {
    match selection {
        FieldSelection::Named(fields) if fields.len() != columns.len() => {
            Some(format!("with these `fields` it needs {}", counted(fields.len(), "column")))
        }
        FieldSelection::Unpivot { keys, .. }
            if !matches!(
                columns.get(keys.len()..),
                Some([Type::Symbol | Type::String, Type::String])
            ) =>
        {
            let keys = counted(keys.len(), "key column");
            Some(format!("it needs {keys}, a `Symbol` or `String` for the name, and a `String`"))
        }
        _ => None,
    }
}

fn path(attribute: &Attribute) -> Checked<(PathBuf, Span)> {
    let mut positional = attribute.args.iter().filter(|arg| arg.key.is_none());
    match (positional.next(), positional.next()) {
        (Some(arg), None) if let Some(path) = arg.value.as_str() => Ok((path.into(), arg.span)),
        (first, second) => Err(Diagnostic::error("`@file` takes one path, in quotes")
            .at(second.or(first).map_or(attribute.name.span, |arg| arg.span))
            .into()),
    }
}

fn delimiter(options: &[Argument]) -> Checked<Option<u8>> {
    let read = |key| {
        option(options, key, "one ASCII character", |setting| {
            <[u8; 1]>::try_from(characters(setting)?.as_bytes()).ok().map(|[byte]| byte)
        })
    };
    match (read("deliminator")?, read("delimiter")?, Argument::named(options, "delimiter")) {
        (Some(one), Some(other), Some(arg)) if one != other => {
            Err(Diagnostic::error("`delimiter` and `deliminator` are one option, and differ here")
                .at(arg.span)
                .into())
        }
        (one, other, _) => Ok(one.or(other)),
    }
}

/// The contents of a string or a character.
fn characters(setting: &Setting) -> Option<String> {
    match setting {
        Setting::Literal(Literal::Value(value @ (Value::Char(_) | Value::String(_)))) => {
            Some(value.plain_text().into())
        }
        _ => None,
    }
}

/// Other readers take the quote itself, or no character for no quoting.
fn quoting(setting: &Setting) -> Option<bool> {
    setting.as_bool().or_else(|| match characters(setting)?.as_str() {
        "" => Some(false),
        "\"" => Some(true),
        _ => None,
    })
}

fn marks(setting: &Setting) -> Option<Vec<u8>> {
    match setting.as_bool() {
        Some(has_comments) => Some(Vec::from_iter(has_comments.then_some(b'#'))),
        None => {
            let marks: Vec<String> =
                elements(setting).iter().map(characters).collect::<Option<_>>()?;
            let is_mark = |it: &String| it.len() <= 1 && it.bytes().all(|it| it.is_ascii_graphic());
            marks.iter().all(is_mark).then(|| marks.concat().into_bytes())
        }
    }
}

fn century(setting: &Setting) -> Option<u16> {
    let Setting::Literal(Literal::Number(digits)) = setting else { return None };
    digits.parse().ok().filter(|year| (1000..10_000).contains(year) && year % 100 == 0)
}

/// Those of a list, or else the setting alone.
fn elements(setting: &Setting) -> &[Setting] {
    match setting {
        Setting::List(settings) => settings,
        single => std::slice::from_ref(single),
    }
}

fn names(setting: &Setting) -> Option<Vec<String>> {
    elements(setting).iter().map(|setting| setting.as_str().map(str::to_owned)).collect()
}

fn option<T>(
    options: &[Argument],
    key: &str,
    expected: &str,
    read: impl Fn(&Setting) -> Option<T>,
) -> Checked<Option<T>> {
    let Some(arg) = Argument::named(options, key) else { return Ok(None) };
    let error = || Diagnostic::error(format!("`{key}` must be {expected}")).at(arg.span).into();
    read(&arg.value).map(Some).ok_or_else(error)
}
