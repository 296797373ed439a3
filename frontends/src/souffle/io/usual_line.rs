//! Reading the usual line of a fact file in one pass. It has only decimal integers and plain symbols, in the
//! order of the columns. Any other line is left to `read`, which knows all forms and all errors.

use itertools::Itertools;
use tidelog_engine::{Cell, Table, Type, read_decimal};

use super::Form;

pub struct UsualLine {
    delimiter: u8,
    columns: usize,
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
            && types.iter().all(|it| it.is_integer() || *it == Type::String);
        is_usual.then_some(Self { delimiter, columns: types.len() })
    }

    /// Adds the first line of `text` to `rows`, and gives the text after that line.
    #[inline]
    pub fn read<'t>(&self, text: &'t str, rows: &mut Table) -> Option<&'t str> {
        let (bytes, mut at, mut left) = (text.as_bytes(), 0, self.columns);
        rows.push_cells(|ty| {
            let (start, cell);
            (start, left) = (at, left - 1);
            if ty == Type::String {
                let ends_field =
                    |&it: &u8| it == self.delimiter || matches!(it, b'\n' | b'\r' | b'[');
                at += bytes[at..].iter().position(ends_field)?;
                cell = Cell::Text(text[start..at].into());
            } else {
                let number;
                (number, at) = read_decimal(bytes, at)?;
                cell = Cell::Integer(number);
            }
            at += match bytes[at..] {
                [byte, ..] if left > 0 => (byte == self.delimiter).then_some(1)?,
                [b'\n', ..] => 1,
                [b'\r', b'\n', ..] => 2,
                _ => return None,
            };
            Some(cell)
        })?;
        Some(&text[at..])
    }
}
