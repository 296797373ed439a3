//! Values as the interpreter holds them. Unlike the engine's, their strings are not interned, and they
//! know their size and depth, so that none too large to hash, print or drop is ever kept.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::Deref;
use std::sync::{Arc, LazyLock};

use itertools::Itertools;
use ordered_float::OrderedFloat;
use tidelog_engine::{Limit, Text, Value};

use super::{Failure, Outcome, wrong};
use crate::collins::bounds::Bounds;
use crate::collins::code::{Code, FunctionId};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Datum {
    Int(i64),
    Float(OrderedFloat<f64>),
    String(Arc<str>),
    Atom(Text),
    List(Arc<Measured<Vec<Datum>>>),
    Map(Arc<Measured<BTreeMap<Datum, Datum>>>),
    /// With the values that it has captured.
    Function(FunctionId, Arc<Measured<Vec<Datum>>>),
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Measured<T> {
    parts: T,
    size: usize,
    depth: usize,
}

impl<T> Deref for Measured<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.parts
    }
}

fn measure<'a>(parts: impl IntoIterator<Item = &'a Datum>) -> (usize, usize) {
    let add = |(size, depth): (usize, usize), part: &Datum| {
        (size.saturating_add(part.size()), depth.max(part.depth() + 1))
    };
    parts.into_iter().fold((1, 1), add)
}

fn sequence(parts: Vec<Datum>) -> Arc<Measured<Vec<Datum>>> {
    let (size, depth) = measure(&parts);
    Arc::new(Measured { parts, size, depth })
}

static TRUTHS: LazyLock<[Text; 2]> = LazyLock::new(|| ["false", "true"].map(Text::new));

impl Datum {
    pub fn list(items: Vec<Self>) -> Self {
        Self::List(sequence(items))
    }

    pub fn map(parts: BTreeMap<Self, Self>) -> Self {
        let (size, depth) = measure(parts.keys().chain(parts.values()));
        Self::Map(Arc::new(Measured { parts, size, depth }))
    }

    pub fn function(id: FunctionId, captured: Vec<Self>) -> Self {
        Self::Function(id, sequence(captured))
    }

    /// Whatever makes a value out of others passes it through this before it is used.
    pub fn within(self, bounds: &Bounds) -> Outcome {
        if self.size() > bounds.steps {
            Err(Failure::Limit(Limit::Items(bounds.steps)))
        } else if self.depth() > bounds.value_depth {
            Err(Failure::Limit(Limit::Depth(bounds.value_depth)))
        } else {
            Ok(self)
        }
    }

    pub fn float(number: f64) -> Outcome {
        if number.is_finite() {
            Ok(Self::Float((number + 0.0).into()))
        } else {
            wrong("a float is out of range")
        }
    }

    pub fn string(text: &str) -> Self {
        Self::String(text.into())
    }

    pub fn atom(name: &str) -> Self {
        Self::Atom(Text::new(name))
    }

    pub fn truth(truth: bool) -> Self {
        Self::Atom(TRUTHS[usize::from(truth)])
    }

    pub fn is_true(&self) -> bool {
        matches!(self, Self::Atom(name) if *name == TRUTHS[1])
    }

    pub fn items(&self) -> Option<&[Self]> {
        if let Self::List(items) = self { Some(items) } else { None }
    }

    pub fn size(&self) -> usize {
        match self {
            Self::String(text) => 1 + text.len(),
            Self::List(it) | Self::Function(_, it) => it.size,
            Self::Map(it) => it.size,
            _ => 1,
        }
    }

    fn depth(&self) -> usize {
        match self {
            Self::List(it) | Self::Function(_, it) => it.depth,
            Self::Map(it) => it.depth,
            _ => 0,
        }
    }

    /// What a message calls its type.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Int(_) => "an integer",
            Self::Float(_) => "a float",
            Self::String(_) => "a string",
            Self::Atom(_) => "an atom",
            Self::List(_) => "a list",
            Self::Map(_) => "a map",
            Self::Function(..) => "a function",
        }
    }

    /// Booleans become atoms, and scalars that Collins lacks become their text.
    pub fn of(value: &Value, code: &Code) -> Outcome {
        let all = |values: &[Value]| values.iter().map(|it| Self::of(it, code)).try_collect();
        match value {
            Value::F32(number) => Self::float(number.to_string().parse().unwrap_or(f64::NAN)),
            Value::F64(number) => Self::float(number.0),
            Value::Bool(truth) => Ok(Self::truth(*truth)),
            Value::Atom(name) => Ok(Self::Atom(*name)),
            Value::List(items) => Self::list(all(items)?).within(&code.bounds),
            Value::Map(entries) => Self::map(
                entries
                    .iter()
                    .map(|(key, it)| Ok((Self::of(key, code)?, Self::of(it, code)?)))
                    .try_collect()?,
            )
            .within(&code.bounds),
            Value::Record(tag, captured) => match code.tagged(*tag) {
                Some(id) => Self::function(id, all(captured)?).within(&code.bounds),
                None => wrong(format!("`{tag}` is no function of this program")),
            },
            _ if value.ty().is_integer() => match value.as_i128().and_then(|it| it.try_into().ok())
            {
                Some(number) => Ok(Self::Int(number)),
                None => wrong(format!("{value} does not fit in 64 bits")),
            },
            _ => Self::string(&value.plain_text()).within(&code.bounds),
        }
    }

    pub fn to_value(&self, code: &Code) -> Value {
        let all = |parts: &[Self]| parts.iter().map(|it| it.to_value(code)).collect();
        match self {
            Self::Int(number) => Value::I64(*number),
            Self::Float(number) => Value::F64(*number),
            Self::String(text) => Value::from(&**text),
            Self::Atom(name) => Value::Atom(*name),
            Self::List(items) => Value::List(all(items)),
            Self::Map(entries) => Value::Map(Arc::new(
                entries.iter().map(|(k, v)| (k.to_value(code), v.to_value(code))).collect(),
            )),
            Self::Function(id, captured) => Value::Record(code.function(*id).tag, all(captured)),
        }
    }

    /// A string is itself, and anything else is spelled as a literal.
    pub fn text(&self, code: &Code) -> String {
        if let Self::String(text) = self {
            text.to_string()
        } else {
            Spelled(self, code).to_string()
        }
    }
}

struct Spelled<'a>(&'a Datum, &'a Code);

impl fmt::Display for Spelled<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let spell = |datum| Spelled(datum, self.1);
        match self.0 {
            Datum::Int(number) => write!(f, "{number}"),
            Datum::Float(number) if number.fract() == 0.0 => write!(f, "{number}.0"),
            Datum::Float(number) => write!(f, "{number}"),
            Datum::String(text) => write!(f, "{text:?}"),
            Datum::Atom(name) => write!(f, ":{name}"),
            Datum::List(items) => write!(f, "[{}]", items.iter().map(spell).format(", ")),
            Datum::Map(entries) => {
                let entries =
                    entries.iter().map(|(key, value)| format!("{}: {}", spell(key), spell(value)));
                write!(f, "{{{}}}", entries.format(", "))
            }
            Datum::Function(id, _) => write!(f, "{}", self.1.function(*id).tag),
        }
    }
}
