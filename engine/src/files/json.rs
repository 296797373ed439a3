//! Values in JSON, both ways.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::io::{self, Write};
use std::sync::Arc;

use itertools::Itertools;
use serde_json::value::RawValue;

use super::spelling::Spelling;
use crate::value::one_level;
use crate::{Text, Type, Value};

/// Whether a reader must be able to tell the type of a scalar.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Form {
    Plain,
    Typed,
}

/// Writes `row` as a JSON array, on one line.
pub fn write_json_row(out: &mut impl Write, row: &[Value]) -> io::Result<()> {
    write_array(out, row, |out, value| write_value(out, value, Form::Plain))
}

/// As [`write_json_row`], but so that the columns of type `Any` among `types` read back exactly.
pub(super) fn write_exact_row(
    out: &mut impl Write,
    row: &[Value],
    types: &[Type],
) -> io::Result<()> {
    write_array(out, row.iter().zip(types), |out, (value, &ty)| {
        write_value(out, value, if ty == Type::Any { Form::Typed } else { Form::Plain })
    })
}

fn write_array<W: Write, T>(
    out: &mut W,
    items: impl IntoIterator<Item = T>,
    write: impl Fn(&mut W, T) -> io::Result<()>,
) -> io::Result<()> {
    out.write_all(b"[")?;
    for (position, item) in items.into_iter().enumerate() {
        if position > 0 {
            out.write_all(b", ")?;
        }
        write(out, item)?;
    }
    out.write_all(b"]")
}

fn write_value<W: Write>(out: &mut W, value: &Value, form: Form) -> io::Result<()> {
    let part = |out: &mut W, part: &Value| one_level(|| write_value(out, part, form));
    match value {
        Value::List(items) => write_array(out, items.iter(), part),
        Value::Atom(name) => write_tagged(out, "atom", |out| write_string(out, name.as_str())),
        Value::Opaque(text) => write_tagged(out, "opaque", |out| write_string(out, text.as_str())),
        Value::Map(entries) => write_tagged(out, "map", |out| {
            write_array(out, entries.iter(), |out, (key, it)| write_array(out, [key, it], part))
        }),
        Value::Record(tag, fields) => write_tagged(out, "record", |out| {
            write_array(out, &[Value::String(*tag), Value::List(fields.clone())], part)
        }),
        Value::Compound(compound) => {
            let fields = compound.fields().collect();
            part(
                out,
                &match compound.tag() {
                    Some(tag) => Value::Record(tag, fields),
                    None => Value::List(fields),
                },
            )
        }
        _ if form == Form::Plain => write_scalar(out, value),
        Value::F64(number) if number.fract() == 0.0 => write!(out, "{value}.0"),
        Value::F64(_) | Value::I64(_) | Value::Bool(_) | Value::String(_) => {
            write_scalar(out, value)
        }
        _ => write_tagged(out, value.ty().name(), |out| write_scalar(out, value)),
    }
}

fn write_scalar(out: &mut impl Write, value: &Value) -> io::Result<()> {
    match value {
        Value::F32(_) | Value::F64(_) if value.as_f64().is_some_and(f64::is_infinite) => {
            write!(out, "{{\"float\": \"{value}\"}}")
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
    let is_text = matches!(ty, Type::String | Type::Symbol);
    match json.as_bytes().first()? {
        _ if ty == Type::Any => untyped(json, spelling, Value::DEEPEST),
        b'"' => spelling.parse(ty, &string(json)?),
        b'{' if ty.is_float() => {
            let (_, text) = tagged(json).filter(|(tag, _)| tag == "float")?;
            Value::parse(ty, &string(text)?)
        }
        _ if json == "null" || ty == Type::Char => None,
        _ if is_text => Value::parse(ty, &plain_text(json)),
        _ => spelling.parse(ty, json),
    }
}

/// The contents of a string, and of any other value its JSON without white space.
pub(super) fn plain_text(json: &str) -> Cow<'_, str> {
    match json.as_bytes().first() {
        Some(b'"') if !json.contains('\\') => json[1..json.len() - 1].into(),
        Some(b'"') => string(json).map_or(json.into(), Cow::from),
        Some(b'[' | b'{') => {
            let (mut is_in_string, mut is_escaped) = (false, false);
            let is_kept = |&next: &char| {
                is_in_string ^= next == '"' && !is_escaped;
                is_escaped = next == '\\' && !is_escaped;
                is_in_string || !next.is_ascii_whitespace()
            };
            json.chars().filter(is_kept).collect()
        }
        _ => json.into(),
    }
}

/// The value for an `Any` column, if it has at most so many `levels`. A bare number is an `i64` if it
/// can be, and otherwise an `f64`.
fn untyped(json: &str, spelling: Spelling, levels: usize) -> Option<Value> {
    let list = |json: &str| {
        let levels = levels.checked_sub(1)?;
        let item = |json| one_level(|| untyped(json, spelling, levels));
        array(json)?.map(item).collect::<Option<Vec<_>>>()
    };
    match json.as_bytes().first()? {
        b'[' => list(json).map(Value::list),
        b'"' => parse(Type::String, json, spelling),
        b't' | b'f' => parse(Type::Bool, json, spelling),
        b'{' => match tagged(json)? {
            (tag, name) if tag == "atom" => Some(Value::Atom(Text::new(&string(name)?))),
            (tag, text) if tag == "opaque" => Some(Value::Opaque(Text::new(&string(text)?))),
            (tag, _) if tag == "float" => parse(Type::F64, json, spelling),
            (tag, pairs) if tag == "map" => {
                let entry = |pair| list(pair)?.into_iter().collect_tuple();
                Some(Value::Map(Arc::new(array(pairs)?.map(entry).collect::<Option<_>>()?)))
            }
            (tag, parts) if tag == "record" => {
                let (tag, fields) = array(parts)?.collect_tuple()?;
                Some(Value::Record(Text::new(&string(tag)?), list(fields)?.into()))
            }
            (ty, scalar) => {
                parse(Type::named(&ty).filter(|&it| it != Type::Any)?, scalar, spelling)
            }
        },
        _ => Value::parse(Type::I64, json).or_else(|| Value::parse(Type::F64, json)),
    }
}

fn string(json: &str) -> Option<String> {
    serde_json::from_str(json).ok()
}

fn array(json: &str) -> Option<impl Iterator<Item = &str>> {
    Some(serde_json::from_str::<Vec<&RawValue>>(json).ok()?.into_iter().map(RawValue::get))
}

/// The key and value of an object that has one.
fn tagged(json: &str) -> Option<(String, &str)> {
    let object: BTreeMap<String, &RawValue> = serde_json::from_str(json).ok()?;
    object.into_iter().map(|(tag, contents)| (tag, contents.get())).exactly_one().ok()
}
