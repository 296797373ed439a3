//! The printed form of values.

use std::fmt;
use std::io::{Cursor, Write};

use itertools::Itertools;

use super::{Value, one_level};

impl Value {
    /// The printed form for a message or an explanation, in which a long compound is cut. As a text, one
    /// that shares its parts may be larger than any memory.
    pub fn brief(&self) -> String {
        const LONGEST: usize = 1000;
        let Self::Compound(compound) = self else { return self.to_string() };
        let mut start = Cursor::new([0; LONGEST]);
        let ending = if write!(start, "{compound}").is_ok() { "" } else { "…" };
        let written = start.get_ref()[..start.position() as usize].utf8_chunks().next();
        format!("{}{ending}", written.map_or("", |it| it.valid()))
    }
}

/// The printed form, in which text is quoted: `12`, `"a\n"`, `s"name"`, `[1, :ok]`.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::I8(number) => write!(f, "{number}"),
            Self::I16(number) => write!(f, "{number}"),
            Self::I32(number) => write!(f, "{number}"),
            Self::I64(number) | Self::Isize(number) => write!(f, "{number}"),
            Self::I128(number) => write!(f, "{number}"),
            Self::U8(number) => write!(f, "{number}"),
            Self::U16(number) => write!(f, "{number}"),
            Self::U32(number) => write!(f, "{number}"),
            Self::U64(number) | Self::Usize(number) => write!(f, "{number}"),
            Self::U128(number) => write!(f, "{number}"),
            Self::F32(number) => write!(f, "{}", number.0),
            Self::F64(number) => write!(f, "{}", number.0),
            Self::Bool(truth) => write!(f, "{truth}"),
            Self::Char(character) => write!(f, "'{character}'"),
            Self::String(text) => write!(f, "{text:?}"),
            Self::Symbol(text) => write!(f, "s\"{text}\""),
            Self::DateTime(moment) => write!(f, "t\"{moment}\""),
            Self::Duration(length) => write!(f, "d\"{length}\""),
            Self::Entity(hash) => write!(f, "entity({hash:#x})"),
            Self::Atom(name) => write!(f, ":{name}"),
            Self::List(items) => one_level(|| write!(f, "[{}]", items.iter().format(", "))),
            Self::Map(entries) => {
                let entries = entries.iter().format_with(", ", |(key, value), write| {
                    write(&format_args!("{key}: {value}"))
                });
                one_level(|| write!(f, "{{{entries}}}"))
            }
            Self::Record(tag, fields) => {
                one_level(|| write!(f, "{tag}({})", fields.iter().format(", ")))
            }
            Self::Opaque(description) => write!(f, "<{description}>"),
            Self::Compound(compound) => compound.fmt(f),
        }
    }
}
