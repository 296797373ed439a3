//! Reading the usual line of a fact file in one pass. It has only short numbers and plain symbols, in the
//! order of the columns. Any other line is left to `read`, which knows all forms and all errors.

use itertools::Itertools;
use tidelog_engine::{Type, Value};

use super::Form;

/// Any number of so many digits fits in 32 bits.
const SAFE_DIGITS: usize = 9;

pub struct UsualLine {
    delimiter: u8,
    types: Vec<Type>,
}

impl UsualLine {
    /// `None` if no line of a file of this `form` is a usual one.
    pub fn of(form: &Form) -> Option<Self> {
        let &[delimiter] = form.delimiter().as_bytes() else { return None };
        let types = form.columns.iter().map(|it| form.types.column(it.1)).collect_vec();
        let is_usual = !form.has_quotes
            && b"\t,;| ".contains(&delimiter)
            && !types.is_empty()
            && form.fields.iter().copied().eq(0..types.len())
            && types.iter().all(|it| matches!(it, Type::I32 | Type::I64 | Type::String));
        is_usual.then_some(Self { delimiter, types })
    }

    /// Makes `row` the first line of `text`, and gives the text after that line.
    #[inline]
    pub fn read<'t>(&self, text: &'t str, row: &mut Vec<Value>) -> Option<&'t str> {
        let (bytes, mut at) = (text.as_bytes(), 0);
        row.clear();
        for &ty in &self.types {
            if !row.is_empty() {
                (*bytes.get(at)? == self.delimiter).then(|| at += 1)?;
            }
            let start = at;
            if ty == Type::String {
                let ends_field =
                    |&it: &u8| it == self.delimiter || matches!(it, b'\n' | b'\r' | b'[');
                at += bytes[at..].iter().position(ends_field)?;
                row.push(text[start..at].into());
                continue;
            }
            let mut number = 0i32;
            while let Some(digit @ 0..=9) = bytes.get(at).map(|it| it.wrapping_sub(b'0')) {
                (number, at) = (number.wrapping_mul(10).wrapping_add(digit.into()), at + 1);
            }
            if !(1..=SAFE_DIGITS).contains(&(at - start)) {
                return None;
            }
            row.push(if ty == Type::I32 { Value::I32(number) } else { Value::I64(number.into()) });
        }
        match bytes[at..] {
            [b'\n', ..] => Some(&text[at + 1..]),
            [b'\r', b'\n', ..] => Some(&text[at + 2..]),
            _ => None,
        }
    }
}
