//! Values to words and back.
//!
//! | Words | Types |
//! |---|---|
//! | 1 | numbers of up to 32 bits, `bool`, `char`; `String`, `Symbol` and `Any` as interned ids |
//! | 2 | 64-bit numbers, `Entity` |
//! | 4 | 128-bit numbers, `DateTime`, `Duration` |
//!
//! Equal values have equal words. Except for interned ids, words also order as their values do:
//! the high word comes first, and signed numbers are offset.

use std::mem::ManuallyDrop;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::{Word, pool};
use crate::value::FieldWords;
use crate::{DateTime, Duration, Text, Type, Value};

const SIGN_32: u32 = 1 << 31;
const SIGN_64: u64 = 1 << 63;
const SIGN_128: u128 = 1 << 127;
const DURATION_NANOS_BITS: u32 = 96;

impl Type {
    /// How many words a value takes.
    pub(crate) fn words(self) -> usize {
        use Type::*;
        match self {
            I64 | Isize | U64 | Usize | F64 | Entity => 2,
            I128 | U128 | DateTime | Duration => 4,
            _ => 1,
        }
    }

    /// Whether the words are an id, whose order says nothing about the value's.
    pub(crate) fn is_interned(self) -> bool {
        matches!(self, Self::String | Self::Symbol | Self::Any)
    }
}

/// What [`encode`] appends to.
pub(crate) trait Words: Extend<Word> {
    fn push(&mut self, word: Word);
}

impl Words for Vec<Word> {
    #[inline(always)]
    fn push(&mut self, word: Word) {
        Vec::push(self, word);
    }
}

impl Words for FieldWords {
    #[inline(always)]
    fn push(&mut self, word: Word) {
        FieldWords::push(self, word);
    }
}

/// Appends the words of `value` in a column of type `ty`. `None`, with nothing appended, means that
/// the column cannot hold it.
#[inline]
pub(crate) fn encode(value: &Value, ty: Type, words: &mut impl Words) -> Option<()> {
    if ty == Type::Any {
        words.push(pool::intern(value));
        return Some(());
    }
    if ty != value.ty() {
        return None;
    }
    let bits = ordinal_of(value)?;
    match ty.words() {
        1 => words.push(bits as Word),
        count => words.extend((0..count).rev().map(|word| (bits >> (32 * word)) as Word)),
    }
    Some(())
}

/// The usual cell of a fact file.
#[derive(Clone, Copy)]
pub enum Cell {
    /// For a column of 32-bit or 64-bit integers.
    Integer(i64),
    /// For a column of strings.
    Text(Text),
}

impl Cell {
    /// As [`encode`].
    #[inline(always)]
    pub(super) fn encode(self, ty: Type, words: &mut Vec<Word>) -> Option<()> {
        // These values own nothing, so asking whether they do would only cost time.
        macro_rules! append {
            ($variant:ident, $payload:expr) => {
                encode(&ManuallyDrop::new(Value::$variant($payload)), Type::$variant, words)
            };
        }
        match (self, ty) {
            (Self::Integer(it), Type::I32) => append!(I32, it.try_into().ok()?),
            (Self::Integer(it), Type::U32) => append!(U32, it.try_into().ok()?),
            (Self::Integer(it), Type::I64) => append!(I64, it),
            (Self::Integer(it), Type::U64) => append!(U64, it.try_into().ok()?),
            (Self::Text(it), Type::String) => append!(String, it),
            _ => None,
        }
    }
}

/// The value of type `ty` at the start of `words`.
#[inline(always)]
pub(crate) fn decode(ty: Type, words: &[Word]) -> Value {
    const ENCODED: &str = "rows hold only what `encode` wrote";
    let one = words[0];
    let two = || u64::from(one) << 32 | u64::from(words[1]);
    let four = || words[..4].iter().fold(0, |bits, &word| bits << 32 | u128::from(word));
    match ty {
        Type::I8 => Value::I8(one as i8),
        Type::I16 => Value::I16(one as i16),
        Type::I32 => Value::I32((one ^ SIGN_32) as i32),
        Type::I64 => Value::I64((two() ^ SIGN_64) as i64),
        Type::Isize => Value::Isize((two() ^ SIGN_64) as i64),
        Type::I128 => Value::I128((four() ^ SIGN_128) as i128),
        Type::U8 => Value::U8(one as u8),
        Type::U16 => Value::U16(one as u16),
        Type::U32 => Value::U32(one),
        Type::U64 => Value::U64(two()),
        Type::Usize => Value::Usize(two()),
        Type::U128 => Value::U128(four()),
        Type::F32 => {
            Value::F32(f32::from_bits(if one < SIGN_32 { !one } else { one ^ SIGN_32 }).into())
        }
        Type::F64 => {
            let bits = two();
            Value::F64(f64::from_bits(if bits < SIGN_64 { !bits } else { bits ^ SIGN_64 }).into())
        }
        Type::Bool => Value::Bool(one != 0),
        Type::Char => Value::Char(char::from_u32(one).expect(ENCODED)),
        Type::String => Value::String(Text::from_id(one)),
        Type::Symbol => Value::Symbol(Text::from_id(one)),
        Type::DateTime => {
            Value::DateTime(DateTime::from_unix_nanos((four() ^ SIGN_128) as i128).expect(ENCODED))
        }
        Type::Duration => {
            let offset = (four() & ((1 << DURATION_NANOS_BITS) - 1)) as i128;
            let nanos = offset - (1 << (DURATION_NANOS_BITS - 1));
            Value::Duration(Duration::new((one ^ SIGN_32) as i32, nanos).expect(ENCODED))
        }
        Type::Entity => Value::Entity(two()),
        Type::Any => pool::resolve(one),
    }
}

/// The words of one value as a number. Unless the type is interned, these order as the values do.
#[inline(always)]
pub(crate) fn ordinal(words: &[Word]) -> u128 {
    match *words {
        [word] => word.into(),
        _ => words.iter().fold(0, |bits, &word| bits << 32 | u128::from(word)),
    }
}

/// The [`ordinal`] of `value` in a column of its own type.
#[inline(always)]
pub(crate) fn ordinal_of(value: &Value) -> Option<u128> {
    Some(match *value {
        Value::I8(number) => (i32::from(number) as u32 ^ SIGN_32).into(),
        Value::I16(number) => (i32::from(number) as u32 ^ SIGN_32).into(),
        Value::I32(number) => (number as u32 ^ SIGN_32).into(),
        Value::I64(number) | Value::Isize(number) => (number as u64 ^ SIGN_64).into(),
        Value::I128(number) => number as u128 ^ SIGN_128,
        Value::U8(number) => number.into(),
        Value::U16(number) => number.into(),
        Value::U32(number) => number.into(),
        Value::U64(number) | Value::Usize(number) | Value::Entity(number) => number.into(),
        Value::U128(number) => number,
        Value::F32(number) if !number.is_nan() => {
            let bits = (number.0 + 0.0).to_bits();
            (if bits < SIGN_32 { bits | SIGN_32 } else { !bits }).into()
        }
        Value::F64(number) if !number.is_nan() => {
            let bits = (number.0 + 0.0).to_bits();
            (if bits < SIGN_64 { bits | SIGN_64 } else { !bits }).into()
        }
        Value::Bool(truth) => truth.into(),
        Value::Char(character) => character.into(),
        Value::String(text) | Value::Symbol(text) => text.id().into(),
        Value::DateTime(moment) => moment.unix_nanos() as u128 ^ SIGN_128,
        Value::Duration(length) => {
            let months = u128::from(length.months() as u32 ^ SIGN_32);
            let nanos = length.nanos() + (1 << (DURATION_NANOS_BITS - 1));
            months << DURATION_NANOS_BITS | nanos as u128
        }
        _ => return None,
    })
}

/// The value of type `ty` with this [`ordinal`].
#[inline]
pub(crate) fn value_at(ty: Type, ordinal: u128) -> Value {
    let words = [96, 64, 32, 0].map(|shift| (ordinal >> shift) as Word);
    decode(ty, &words[words.len() - ty.words()..])
}

/// The types of a row's columns, and where each lies among its words.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Schema {
    types: Vec<Type>,
    /// Where each column starts, and where the last one ends.
    starts: Vec<usize>,
}

impl Schema {
    /// The schema of rows with columns of these `types`.
    pub fn new(types: impl IntoIterator<Item = Type>) -> Self {
        let types: Vec<Type> = types.into_iter().collect();
        let mut starts = vec![0];
        for ty in &types {
            starts.push(starts[starts.len() - 1] + ty.words());
        }
        Self { types, starts }
    }

    /// The types of the columns.
    pub fn types(&self) -> &[Type] {
        &self.types
    }

    /// The words of a row. A row without columns is one zero word, so that rows can be counted.
    pub fn width(&self) -> usize {
        self.prefix_width(self.types.len()).max(1)
    }

    /// The words that the first `columns` columns take.
    pub fn prefix_width(&self, columns: usize) -> usize {
        self.starts[columns]
    }

    /// The positions of the words of `column`.
    pub fn words_of(&self, column: usize) -> Range<usize> {
        self.starts[column]..self.starts[column + 1]
    }

    /// The positions of the words of `columns`, in that order.
    pub fn words_in(&self, columns: &[usize]) -> Vec<usize> {
        columns.iter().flat_map(|&column| self.words_of(column)).collect()
    }

    /// The words that `pattern` asks for, by position, unless it does not fit. `None` and missing
    /// columns match anything.
    pub fn fixed_words(&self, pattern: &[Option<Value>]) -> Option<Vec<(usize, Word)>> {
        let mut fixed = Vec::new();
        for (column, value) in pattern.iter().enumerate() {
            let (ty, mut words) = (*self.types.get(column)?, Vec::new());
            if let Some(value) = value {
                encode(value, ty, &mut words)?;
            }
            fixed.extend(self.words_of(column).zip(words));
        }
        Some(fixed)
    }

    /// Appends `row`. After `None`, which means that it does not fit, `words` is as before.
    pub fn encode(&self, row: &[Value], words: &mut Vec<Word>) -> Option<()> {
        let start = words.len();
        let fits = row.len() == self.types.len()
            && (row.iter().zip(&self.types)).all(|(value, &ty)| encode(value, ty, words).is_some());
        words.resize(if fits { start + self.width() } else { start }, 0);
        fits.then_some(())
    }

    /// The values of `row`.
    pub fn decode<'a>(&'a self, row: &'a [Word]) -> impl Iterator<Item = Value> + 'a {
        (self.types.iter().zip(&self.starts)).map(|(&ty, &start)| decode(ty, &row[start..]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ascending_samples(ty: Type) -> Vec<Value> {
        let integers = [i128::MIN, -1 << 63, -1 << 31, -128, -1, 0, 1, 127, 1 << 32, i128::MAX];
        let floats = [f64::NEG_INFINITY, -2.5, -1e-30, 0.0, 1e-30, 7.0, f64::INFINITY];
        let nanos = [-(1 << 70), -1, 0, 1, 1 << 70];
        match ty {
            Type::F32 => floats.iter().filter_map(|&x| Value::f32(x as f32)).collect(),
            Type::F64 => floats.into_iter().filter_map(Value::f64).collect(),
            Type::Bool => vec![false.into(), true.into()],
            Type::Char => vec!['\0'.into(), 'é'.into(), char::MAX.into()],
            Type::String => vec!["".into(), "é".into()],
            Type::Symbol => vec![Value::Symbol("a".into())],
            Type::Entity => vec![Value::Entity(1), Value::Entity(u64::MAX)],
            Type::Any => vec![1.into(), Value::list(["a".into(), Value::list([])])],
            Type::DateTime => {
                (nanos.into_iter().filter_map(DateTime::from_unix_nanos).map(Value::DateTime))
                    .collect()
            }
            Type::Duration => itertools::iproduct!([-3, 0, 2], nanos)
                .filter_map(|(months, nanos)| Duration::new(months, nanos).map(Value::Duration))
                .collect(),
            _ => integers.iter().filter_map(|&x| Value::integer(ty, x)).collect(),
        }
    }

    #[test]
    fn words_read_back_and_keep_the_order_of_values() {
        for &ty in Type::ALL {
            let mut encoded = Vec::new();
            for value in ascending_samples(ty) {
                let mut words = Vec::new();
                encode(&value, ty, &mut words).unwrap();
                assert_eq!((words.len(), decode(ty, &words)), (ty.words(), value));
                encoded.push(words);
            }
            assert!(!encoded.is_empty());
            assert!(ty.is_interned() || encoded.is_sorted_by(|a, b| a < b), "{ty}");
        }
    }

    #[test]
    fn a_row_that_does_not_fit_appends_nothing() {
        let mut words = vec![9];
        let schema = Schema::new([Type::I32, Type::F32]);
        assert_eq!(schema.encode(&[1.into(), 2.into()], &mut words), None);
        assert_eq!(schema.encode(&[1.into(), Value::F32(f32::NAN.into())], &mut words), None);
        assert_eq!(words, [9]);
    }
}
