//! The values of Style, and how relations hold them.

use itertools::Itertools;
use tidelog_engine::{Text, Value};

use crate::common::checks::CheckId;

#[derive(Clone, Debug)]
pub enum Datum {
    Number(f64),
    String(String),
    Flat(Array, Vec<f64>),
    /// Two levels of numbers. A vector of them is a matrix.
    Rows(Array, Vec<Vec<f64>>),
    Opaque(Opaque),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Array {
    Vector,
    List,
    Tuple,
}

/// What is known of a value that is not computed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Opaque {
    Unknown,
    Shape,
    Colour,
}

pub const UNKNOWN: Datum = Datum::Opaque(Opaque::Unknown);

/// An error, which is stored in place of a value and so spreads to all that reads it.
#[derive(Clone, Copy, Debug)]
pub struct EvalError {
    pub check: CheckId,
    pub message: Text,
}

/// The result of one operation, with the message of its error.
pub type Computed<T = Datum> = Result<T, String>;

const FAULT: &str = "error";
/// Holds the bits of a NaN or a negative zero, for which a row has no place.
const BITS: &str = "bits";

impl Array {
    pub fn name(self) -> &'static str {
        match self {
            Self::Vector => "vector",
            Self::List => "list",
            Self::Tuple => "tuple",
        }
    }

    fn pack(self, items: impl Iterator<Item = Value>) -> Value {
        match self {
            Self::Vector => Value::list(items),
            _ => Value::Record(self.name().into(), items.collect()),
        }
    }

    fn unpack(self, items: &[Value]) -> Datum {
        let numbers = |items: &[Value]| items.iter().map(unpack_number).collect_vec();
        match items.first() {
            Some(Value::List(_)) => {
                Datum::Rows(self, items.iter().filter_map(Value::as_list).map(numbers).collect())
            }
            _ => Datum::Flat(self, numbers(items)),
        }
    }
}

impl Opaque {
    fn name(self) -> &'static str {
        match self {
            Self::Unknown => "unknown",
            Self::Shape => "shape",
            Self::Colour => "colour",
        }
    }
}

impl Datum {
    pub fn is_opaque(&self) -> bool {
        matches!(self, Self::Opaque(_))
    }

    /// What a message calls it.
    pub fn describe(&self) -> String {
        match self {
            Self::Number(_) => "a number".into(),
            Self::String(_) => "a string".into(),
            Self::Flat(array, items) => format!("a {} of {}", array.name(), items.len()),
            Self::Rows(Array::Vector, rows) => {
                format!("a {} by {} matrix", rows.len(), rows.first().map_or(0, Vec::len))
            }
            Self::Rows(array, _) => format!("a {} of arrays", array.name()),
            Self::Opaque(Opaque::Unknown) => "an unknown".into(),
            Self::Opaque(opaque) => format!("a {}", opaque.name()),
        }
    }

    pub fn pack(datum: Result<Self, EvalError>) -> Value {
        let numbers = |items: Vec<f64>| items.into_iter().map(pack_number);
        match datum {
            Ok(Self::Number(number)) => pack_number(number),
            Ok(Self::String(text)) => text.as_str().into(),
            Ok(Self::Flat(array, items)) => array.pack(numbers(items)),
            Ok(Self::Rows(array, rows)) => {
                array.pack(rows.into_iter().map(|row| Value::list(numbers(row))))
            }
            Ok(Self::Opaque(opaque)) => Value::Opaque(opaque.name().into()),
            Err(fault) => Value::Record(
                FAULT.into(),
                [fault.check.into(), Value::String(fault.message)].into(),
            ),
        }
    }

    pub fn unpack(value: &Value) -> Result<Self, EvalError> {
        EvalError::of(value).map_or(Ok(()), Err)?;
        Ok(match value {
            Value::String(text) => Self::String(text.as_str().to_owned()),
            Value::List(items) => Array::Vector.unpack(items),
            Value::Record(tag, items) if tag.as_str() == Array::List.name() => {
                Array::List.unpack(items)
            }
            Value::Record(tag, items) if tag.as_str() == Array::Tuple.name() => {
                Array::Tuple.unpack(items)
            }
            Value::Opaque(name) => {
                let known = [Opaque::Shape, Opaque::Colour]
                    .into_iter()
                    .find(|it| it.name() == name.as_str());
                known.map_or(UNKNOWN, Self::Opaque)
            }
            number => Self::Number(unpack_number(number)),
        })
    }
}

impl EvalError {
    pub fn of(value: &Value) -> Option<Self> {
        let Value::Record(tag, fields) = value else { return None };
        let [Value::U64(check), Value::String(message)] = fields[..] else { return None };
        (tag.as_str() == FAULT).then_some(Self { check: CheckId(check), message })
    }
}

/// A packed value as the user's relations show it: every array is a list.
pub fn shown(value: &Value) -> Value {
    match value {
        Value::Record(tag, _) if tag.as_str() == BITS => {
            Value::f64(unpack_number(value)).unwrap_or_else(|| Value::Opaque("not a number".into()))
        }
        Value::Record(_, items) | Value::List(items) => Value::list(items.iter().map(shown)),
        other => other.clone(),
    }
}

fn pack_number(number: f64) -> Value {
    let plain = Value::f64(number).filter(|_| number != 0.0 || number.is_sign_positive());
    plain.unwrap_or_else(|| Value::Record(BITS.into(), [number.to_bits().into()].into()))
}

fn unpack_number(value: &Value) -> f64 {
    match value {
        Value::Record(_, fields) if let [Value::U64(bits)] = fields[..] => f64::from_bits(bits),
        _ => value.as_f64().unwrap_or(f64::NAN),
    }
}
