//! Soufflé's JSON files: one array of rows, in which a row or a record is an array or an object.

use std::io::{self, Write};

use foldhash::HashSet;
use serde_json::Value as Json;
use serde_json::value::RawValue;
use tidelog_engine::{Misreading, Table, Text, Value};

use super::Form;
use crate::souffle::functions::{general_form, read_float};
use crate::souffle::types::{Kind, Shape, Types, nil};

pub fn read(form: &Form, text: &str, rows: &mut Table) -> Result<(), Misreading> {
    let all: Vec<&RawValue> = serde_json::from_str(text).map_err(|error| {
        let offset =
            text.split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len).sum();
        Misreading { offset, message: format!("expected a JSON array of rows: {error}") }
    })?;
    for row in all.into_iter().map(RawValue::get) {
        let error =
            |message| Misreading { offset: row.as_ptr().addr() - text.as_ptr().addr(), message };
        let json = serde_json::from_str(row).map_err(|it| error(it.to_string()))?;
        let values = read_fields(&json, &form.columns, &form.types).ok_or_else(|| {
            error(format!("this row does not fit the columns of `{}`", form.relation))
        })?;
        rows.push(&values).map_err(|it| error(it.to_string()))?;
    }
    Ok(())
}

fn read_fields(json: &Json, fields: &[(Text, Kind)], types: &Types) -> Option<Vec<Value>> {
    let length = json.as_array().map(Vec::len).or(json.as_object().map(|it| it.len()));
    let field = |(position, &(name, kind)): (usize, &(Text, Kind))| {
        let (json, ty) =
            (json.get(position).or_else(|| json.get(name.as_str()))?, types.column(kind));
        match (kind, json) {
            (Kind::Symbol, Json::String(text)) => Some(text.as_str().into()),
            (Kind::Float, Json::Number(number)) => Some(read_float(&number.to_string(), ty)?.0),
            (Kind::Number | Kind::Unsigned, Json::Number(number)) => {
                Value::integer(ty, number.as_i128()?)
            }
            (Kind::Record(_), Json::Null) => Some(nil()),
            (Kind::Record(name), _) => {
                let Shape { fields, constructor } = types.record_shape(name)?;
                constructor.build(&read_fields(json, fields, types)?).map(Value::from)
            }
            _ => None,
        }
    };
    (length == Some(fields.len())).then(|| fields.iter().enumerate().map(field).collect())?
}

/// Fails if `form` is JSON and its rows may hold an algebraic value.
pub fn check_writable(form: &Form) -> Result<(), String> {
    let (mut open, mut seen) =
        (Vec::from_iter(form.columns.iter().filter(|_| form.is_json)), HashSet::default());
    while let Some(&(_, kind)) = open.pop() {
        match kind {
            Kind::Algebraic(name) => {
                return Err(format!("JSON has no form for values of the algebraic type `{name}`"));
            }
            Kind::Record(name) if seen.insert(name) => open.extend(form.types.record(name)),
            _ => {}
        }
    }
    Ok(())
}

pub fn write(form: &Form, rows: &Table, out: &mut dyn Write) -> io::Result<()> {
    out.write_all(b"[")?;
    for (position, row) in rows.rows().enumerate() {
        out.write_all(if position > 0 { b",\n" } else { b"" })?;
        write_fields(form, &row, &form.columns, out)?;
    }
    out.write_all(b"]\n")
}

fn write_fields(
    form: &Form,
    values: &[Value],
    fields: &[(Text, Kind)],
    out: &mut dyn Write,
) -> io::Result<()> {
    out.write_all(if form.writes_objects { b"{" } else { b"[" })?;
    for (position, (value, &(name, kind))) in values.iter().zip(fields).enumerate() {
        out.write_all(if position > 0 { b", " } else { b"" })?;
        if form.writes_objects {
            write!(out, "{}: ", Json::from(name.as_str()))?;
        }
        match (value, kind) {
            (Value::Compound(inner), Kind::Record(name)) if inner.tag().is_none() => {
                stacker::maybe_grow(64 << 10, 1 << 20, || {
                    write_fields(
                        form,
                        &Vec::from_iter(inner.fields()),
                        form.types.record(name),
                        out,
                    )
                })?;
            }
            (Value::String(text), _) => write!(out, "{}", Json::from(text.as_str()))?,
            (_, Kind::Float) => {
                write!(out, "{}", general_form(value.as_f64().unwrap_or_default(), 6))?
            }
            (_, Kind::Number | Kind::Unsigned) => write!(out, "{value}")?,
            _ => out.write_all(b"null")?,
        }
    }
    out.write_all(if form.writes_objects { b"}" } else { b"]" })
}
