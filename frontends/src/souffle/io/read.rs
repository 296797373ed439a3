//! Reading fact files literally, with none of the guesses of the usual reader.

use std::borrow::Cow;

use tidelog_engine::{Misreading, Table, Text, Value};

use super::Form;
use super::usual_line::UsualLine;
use crate::common::diagnostic::counted;
use crate::souffle::functions::{read_float, read_integer};
use crate::souffle::types::{Kind, Shape, Types, nil};

pub fn read(form: &Form, text: &str, rows: &mut Table) -> Result<(), Misreading> {
    let (delimiter, wanted) = (form.delimiter(), form.fields.iter().max().map_or(0, |it| it + 1));
    let (mut rest, mut fields, mut row) = (text, Vec::new(), Vec::new());
    let usual = UsualLine::of(form);
    while !rest.is_empty() {
        if let Some(after) = usual.as_ref().and_then(|it| it.read(rest, rows)) {
            rest = after;
            continue;
        }
        let offset = text.len() - rest.len();
        let error = |message: String| Misreading { offset, message };
        fields.clear();
        if form.has_quotes {
            rest = quoted_fields(rest, delimiter, &mut fields)
                .ok_or_else(|| error("a field in quotes does not end at a delimiter".into()))?;
        } else {
            let line;
            (line, rest) = rest.split_once('\n').unwrap_or((rest, ""));
            plain_fields(line.strip_suffix('\r').unwrap_or(line), delimiter, wanted, &mut fields);
        }
        if fields.len() < wanted {
            let found = fields.len();
            return Err(error(format!(
                "expected {} with {delimiter:?} between them, found {found}",
                counted(wanted, "field")
            )));
        }
        row.clear();
        for (&(name, kind), &position) in form.columns.iter().zip(&form.fields) {
            let (field, bits) = (&fields[position], form.types.word_size.bits());
            let unfit = || {
                error(format!(
                    "the column `{name}` needs a `{kind}` in {bits} bits, found {field:?}"
                ))
            };
            row.push(whole_field(field, kind, &form.types).ok_or_else(unfit)?);
        }
        rows.push(&row).map_err(|it| error(it.to_string()))?;
    }
    Ok(())
}

/// Adds the first fields of `line`, as many as are `wanted` at most.
#[inline]
fn plain_fields<'a>(line: &'a str, delimiter: &str, wanted: usize, fields: &mut Vec<Cow<'a, str>>) {
    let (bytes, nests) = (line.as_bytes(), delimiter.contains(','));
    let (first, mut start, mut at, mut open) = (delimiter.as_bytes()[0], 0, 0, 0usize);
    while at < bytes.len() && fields.len() < wanted {
        match bytes[at] {
            byte if byte == first
                && open == 0
                && (delimiter.len() == 1 || bytes[at..].starts_with(delimiter.as_bytes())) =>
            {
                fields.push(line[start..at].into());
                start = at + delimiter.len();
                at = start - 1;
            }
            b'[' if nests => open += 1,
            b']' => open = open.saturating_sub(1),
            _ => {}
        }
        at += 1;
    }
    fields.push(line[start..].into());
}

/// Adds the fields of the row that `text` starts with, as RFC 4180 has them, and gives the text after it.
fn quoted_fields<'a>(
    mut text: &'a str,
    delimiter: &str,
    fields: &mut Vec<Cow<'a, str>>,
) -> Option<&'a str> {
    loop {
        if let Some(mut inside) = text.strip_prefix('"') {
            let mut field = String::new();
            text = loop {
                let (part, after) = inside.split_once('"')?;
                field.push_str(part);
                let Some(more) = after.strip_prefix('"') else { break after };
                field.push('"');
                inside = more;
            };
            fields.push(field.into());
        } else {
            let line =
                text.split('\n').next().map_or(text, |it| it.strip_suffix('\r').unwrap_or(it));
            let field;
            (field, text) = text.split_at(line.find(delimiter).unwrap_or(line.len()));
            fields.push(field.into());
        }
        let Some(more) = text.strip_prefix(delimiter) else {
            let text = text.strip_prefix('\r').unwrap_or(text);
            return text.strip_prefix('\n').or(text.is_empty().then_some(text));
        };
        text = more;
    }
}

#[inline]
pub(super) fn whole_field(field: &str, kind: Kind, types: &Types) -> Option<Value> {
    if kind == Kind::Symbol {
        return Some(field.into());
    }
    let mut reader = Terms { rest: field, types };
    reader.value(kind, ']').filter(|_| reader.rest.is_empty())
}

/// Reads values that may be nested.
struct Terms<'a> {
    rest: &'a str,
    types: &'a Types,
}

impl Terms<'_> {
    fn eat(&mut self, wanted: &str) -> Option<()> {
        self.rest = self.rest.trim_ascii_start().strip_prefix(wanted)?;
        Some(())
    }

    /// A value within a bracket that `close` ends.
    #[inline]
    fn value(&mut self, kind: Kind, close: char) -> Option<Value> {
        let ty = self.types.column(kind);
        let value;
        (value, self.rest) = match kind {
            Kind::Number | Kind::Unsigned => read_integer(self.rest, ty, kind == Kind::Unsigned)?,
            Kind::Float => read_float(self.rest, ty)?,
            _ => {
                return stacker::maybe_grow(64 << 10, 1 << 20, || self.compound(kind, close));
            }
        };
        Some(value)
    }

    fn compound(&mut self, kind: Kind, close: char) -> Option<Value> {
        match kind {
            Kind::Record(_) if self.eat("nil").is_some() => Some(nil()),
            Kind::Record(name) => {
                let Shape { fields, constructor } = self.types.record_shape(name)?;
                constructor.build(&self.fields(fields, ["[", "]"])?).map(Value::from)
            }
            Kind::Algebraic(wanted) => {
                self.eat("$")?;
                let length = self
                    .rest
                    .find(|it: char| !it.is_ascii_alphanumeric() && !"_?.".contains(it))
                    .unwrap_or(self.rest.len());
                let tag = Text::new(&self.rest[..length]);
                let (_, Shape { fields, constructor }) =
                    self.types.branch(tag).filter(|it| it.0 == wanted)?;
                self.rest = &self.rest[length..];
                let is_bare = fields.is_empty() && !self.rest.starts_with('(');
                let fields = if is_bare { Vec::new() } else { self.fields(fields, ["(", ")"])? };
                constructor.build(&fields).map(Value::from)
            }
            _ => self.symbol(close),
        }
    }

    fn fields(&mut self, fields: &[(Text, Kind)], [open, close]: [&str; 2]) -> Option<Vec<Value>> {
        let mut values = Vec::with_capacity(fields.len());
        self.eat(open)?;
        for &(_, kind) in fields {
            if !values.is_empty() {
                self.eat(",")?;
            }
            values.push(self.value(kind, close.chars().next()?)?);
        }
        self.eat(close).map(|()| values)
    }

    fn symbol(&mut self, close: char) -> Option<Value> {
        self.eat("")?;
        let Some(inside) = self.rest.strip_prefix('"') else {
            let symbol;
            (symbol, self.rest) = self.rest.split_at(self.rest.find([',', close])?);
            return Some(symbol.into());
        };
        let (mut symbol, mut characters) = (String::new(), inside.chars());
        loop {
            match characters.next()? {
                '"' => break,
                '\\' => symbol.push(characters.next()?),
                other => symbol.push(other),
            }
        }
        self.rest = characters.as_str();
        Some(symbol.as_str().into())
    }
}
