//! Values in JSON, both ways.

use std::io::{self, Write};
use std::sync::Arc;

use itertools::Itertools;
use serde_json::Value as Json;

use super::spelling::Spelling;
use crate::value::one_level;
use crate::{Text, Type, Value};

/// Writes `row` as a JSON array, on one line.
pub fn write_json_row(out: &mut impl Write, row: &[Value]) -> io::Result<()> {
    out.write_all(b"[")?;
    for (position, value) in row.iter().enumerate() {
        if position > 0 {
            out.write_all(b", ")?;
        }
        write_value(out, value)?;
    }
    out.write_all(b"]")
}

fn write_value(out: &mut impl Write, value: &Value) -> io::Result<()> {
    match value {
        Value::F32(_) | Value::F64(_) if value.as_f64().is_some_and(f64::is_infinite) => {
            write!(out, "{{\"float\": \"{value}\"}}")
        }
        Value::List(items) => one_level(|| write_json_row(out, items)),
        Value::Atom(name) => write_tagged(out, "atom", |out| write_string(out, name.as_str())),
        Value::Opaque(text) => write_tagged(out, "opaque", |out| write_string(out, text.as_str())),
        Value::Map(entries) => {
            let pair = |(key, value): (&Value, &Value)| Value::list([key.clone(), value.clone()]);
            let pairs: Vec<Value> = entries.iter().map(pair).collect();
            write_tagged(out, "map", |out| write_json_row(out, &pairs))
        }
        Value::Record(tag, fields) => {
            let parts = [Value::String(*tag), Value::List(fields.clone())];
            write_tagged(out, "record", |out| write_json_row(out, &parts))
        }
        _ if value.ty().is_number() || value.ty() == Type::Bool => write!(out, "{value}"),
        _ => write_string(out, &value.plain_text()),
    }
}

fn write_tagged<W: Write>(
    out: &mut W,
    tag: &str,
    contents: impl FnOnce(&mut W) -> io::Result<()>,
) -> io::Result<()> {
    write!(out, "{{\"{tag}\": ")?;
    contents(out)?;
    out.write_all(b"}")
}

fn write_string(out: &mut impl Write, text: &str) -> io::Result<()> {
    Ok(serde_json::to_writer(out, text)?)
}

/// Reads the JSON text of a value of type `ty`. A number is read from its digits, so that none of
/// 128 bits and no `f32` is rounded on its way through an `f64`.
pub(super) fn parse(ty: Type, json: &str, spelling: Spelling) -> Option<Value> {
    let is_text = matches!(ty, Type::String | Type::Symbol | Type::Char);
    match json.as_bytes().first()? {
        _ if ty == Type::Any => untyped(&serde_json::from_str(json).ok()?),
        b'"' => spelling.parse(ty, &serde_json::from_str::<String>(json).ok()?),
        b'{' if ty.is_float() => {
            Value::parse(ty, serde_json::from_str::<Json>(json).ok()?.get("float")?.as_str()?)
        }
        _ if is_text => None,
        _ => spelling.parse(ty, json),
    }
}

/// The value for an `Any` column, where a number is an `i64` if it can be and otherwise an `f64`.
fn untyped(json: &Json) -> Option<Value> {
    let list = |json: &Json| json.as_array()?.iter().map(untyped).collect::<Option<Vec<_>>>();
    match json {
        Json::Null => None,
        Json::Bool(truth) => Some(Value::Bool(*truth)),
        Json::Number(number) => {
            number.as_i64().map(Value::I64).or_else(|| Value::f64(number.as_f64()?))
        }
        Json::String(text) => Some(text.as_str().into()),
        Json::Array(_) => list(json).map(Value::list),
        Json::Object(object) => {
            let (tag, contents) = object.iter().next().filter(|_| object.len() == 1)?;
            match (tag.as_str(), contents) {
                ("atom", Json::String(name)) => Some(Value::Atom(Text::new(name))),
                ("opaque", Json::String(text)) => Some(Value::Opaque(Text::new(text))),
                ("float", Json::String(text)) => Value::parse(Type::F64, text),
                ("map", Json::Array(pairs)) => {
                    let entry = |pair| list(pair)?.into_iter().collect_tuple();
                    Some(Value::Map(Arc::new(pairs.iter().map(entry).collect::<Option<_>>()?)))
                }
                ("record", _) => match list(contents)?.as_slice() {
                    [Value::String(tag), Value::List(fields)] => {
                        Some(Value::Record(*tag, fields.clone()))
                    }
                    _ => None,
                },
                _ => None,
            }
        }
    }
}
