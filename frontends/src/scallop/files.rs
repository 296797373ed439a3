//! `@file`.

use std::path::{Path, PathBuf};

use tidelog_engine::{FactFile, FieldSelection, OutputFile, RelationName, Type, Value};

use super::load::folder_of;
use super::syntax::ast::{Argument, Attribute, Literal, Setting};
use crate::diagnostic::{Checked, Report, counted};
use crate::{Diagnostic, Sources};

const KEYS: [&str; 7] =
    ["deliminator", "header", "has_header", "has_probability", "fields", "keys", "day_first"];

/// The file that `attribute` loads into a relation with these `columns`.
pub(super) fn input(
    attribute: &Attribute,
    relation: RelationName,
    columns: &[Type],
    sources: &Sources,
) -> Checked<FactFile> {
    let flag = |key| option(attribute, key, "`true` or `false`", Setting::as_bool);
    let list = |key| option(attribute, key, "a string or a list of strings", names);
    let (path, span) = path(attribute)?;
    let selection = match (list("keys")?, list("fields")?) {
        (Some(keys), fields) => FieldSelection::Unpivot { keys, fields },
        (None, Some(fields)) => FieldSelection::Named(fields),
        (None, None) => FieldSelection::All,
    };
    if let Some(needed) = misfit(&selection, columns) {
        let message = format!("the columns of `{relation}` do not fit the fields of this file");
        return Err(Diagnostic::error(message).at(span).note(needed).into());
    }
    Ok(FactFile {
        relation,
        path,
        program_folder: folder_of(sources, span).map(Path::to_owned),
        delimiter: delimiter(attribute)?,
        header: flag("header")?.max(flag("has_header")?),
        day_first: flag("day_first")?,
        leading_tag: flag("has_probability")? == Some(true),
        selection,
        span,
    })
}

pub(super) fn output(attribute: &Attribute) -> Checked<OutputFile> {
    Ok(OutputFile { path: path(attribute)?.0, delimiter: delimiter(attribute)? })
}

pub(super) fn warn_of_unknown_keys(attribute: &Attribute, report: &mut Report) {
    for key in attribute.args.iter().filter_map(|arg| arg.key) {
        if !KEYS.contains(&key.as_str()) {
            let warning =
                Diagnostic::warning(format!("`@file` ignores `{}`", key.text)).at(key.span);
            report.add(match key.as_str() {
                "delimiter" | "separator" | "sep" => warning.help("did you mean `deliminator`?"),
                key => warning.suggest(key, KEYS),
            });
        }
    }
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

fn path(attribute: &Attribute) -> Checked<(PathBuf, tidelog_engine::Span)> {
    let mut positional = attribute.args.iter().filter(|arg| arg.key.is_none());
    match (positional.next(), positional.next()) {
        (Some(arg), None) if let Some(path) = arg.value.as_str() => Ok((path.into(), arg.span)),
        (first, second) => Err(Diagnostic::error("`@file` takes one path, in quotes")
            .at(second.or(first).map_or(attribute.name.span, |arg| arg.span))
            .into()),
    }
}

fn delimiter(attribute: &Attribute) -> Checked<Option<u8>> {
    option(attribute, "deliminator", "one ASCII character", |setting| match setting {
        Setting::Literal(Literal::Value(value @ (Value::Char(_) | Value::String(_)))) => {
            <[u8; 1]>::try_from(value.plain_text().as_bytes()).ok().map(|[byte]| byte)
        }
        _ => None,
    })
}

fn names(setting: &Setting) -> Option<Vec<String>> {
    let settings = match setting {
        Setting::List(settings) => settings.as_slice(),
        single => std::slice::from_ref(single),
    };
    settings.iter().map(|setting| setting.as_str().map(str::to_owned)).collect()
}

fn option<T>(
    attribute: &Attribute,
    key: &str,
    expected: &str,
    read: impl Fn(&Setting) -> Option<T>,
) -> Checked<Option<T>> {
    let Some(arg) = Argument::named(&attribute.args, key) else { return Ok(None) };
    let error = || Diagnostic::error(format!("`{key}` must be {expected}")).at(arg.span).into();
    read(&arg.value).map(Some).ok_or_else(error)
}
