//! The sorts of values that a field has, and the type that holds them all unchanged.
//!
//! Integers of any size up to 64 bits get `i64`, so that the ids of two files can be joined.

use crate::files::gaps::is_usual_mark;
use crate::files::layout::Layout;
use crate::files::spelling::{Spelling, significant_digits};
use crate::{DateTime, GapPolicy, Type, Value};

/// A decimal with no more digits than this always survives as an `f64`.
const SAFE_DIGITS: usize = 15;

/// What one value says about its column.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Sort {
    Gap,
    /// One that `i64` and `f64` both hold.
    Integer,
    /// One that `i64` holds and `f64` would round.
    LongInteger,
    /// One that `i128` and `f64` both hold.
    RoundHugeInteger,
    /// One that only `i128` holds.
    HugeInteger,
    Fraction,
    /// `1,5`
    CommaFraction,
    /// `1,500`, in which the comma may mark thousands.
    CommaOrThousands,
    Infinity,
    /// `+1` or `1e5`, which is a number only among fractions.
    Code,
    /// `007`, or a number with more digits than a float has.
    Fragile,
    Truth,
    Moment,
    Text,
}

use Sort::*;

/// The sorts that could share a column of some type.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Family {
    Number,
    Truth,
    Moment,
    Text,
}

impl Sort {
    /// That of a cell of delimited text.
    #[inline]
    pub fn of_text(text: &str, layout: &Layout<'_>) -> Self {
        let text = text.trim();
        if layout.gaps.is_mark(text) {
            return Gap;
        }
        let is_any =
            |words: &[&str], text: &str| words.iter().any(|it| it.eq_ignore_ascii_case(text));
        match Self::of_number(text, layout.spelling.has_semicolons) {
            Some(number) => number,
            None if is_any(&["true", "false"], text) => Truth,
            None if is_any(&["inf", "infinity"], text.strip_prefix(['+', '-']).unwrap_or(text)) => {
                Infinity
            }
            None => Self::of_string(text, layout),
        }
    }

    /// That of a value which its format marks as a string, and which is therefore no number.
    pub fn of_string(text: &str, layout: &Layout<'_>) -> Self {
        match () {
            () if is_usual_mark(text) || layout.gaps.is_mark(text) => Gap,
            () if is_moment(text, layout.spelling) => Moment,
            () => Text,
        }
    }

    /// That of a number which its format marks as one, however it is written.
    pub fn of_marked_number(text: &str, layout: &Layout<'_>) -> Self {
        match Self::of_text(text, layout) {
            Code => Fraction,
            sort => sort,
        }
    }

    pub fn of_value(value: &Value, layout: &Layout<'_>) -> Self {
        match value {
            Value::String(text) => Self::of_string(text.as_str(), layout),
            _ if !layout.gaps.marks.is_empty() && layout.gaps.is_mark(&value.plain_text()) => Gap,
            Value::I64(number) if number.unsigned_abs() < 10u64.pow(SAFE_DIGITS as u32) => Integer,
            Value::F32(_) | Value::F64(_) => Fraction,
            _ => Self::of_text(&value.plain_text(), layout),
        }
    }

    #[inline]
    fn of_number(text: &str, has_decimal_commas: bool) -> Option<Self> {
        let magnitude = text.strip_prefix(['-', '+', '−']).unwrap_or(text);
        let digits = magnitude.bytes().take_while(u8::is_ascii_digit).count();
        let is_padded = digits > 1 && magnitude.starts_with('0');
        let sort = match &magnitude.as_bytes()[digits..] {
            [] if digits == 0 => return None,
            [] => Self::of_integer(text, magnitude),
            [b'.' | b'e' | b'E', ..] => Self::of_float(magnitude)?,
            [b',', rest @ ..] if has_decimal_commas => {
                match Self::of_float(&magnitude.replacen(',', ".", 1))? {
                    Fraction
                        if rest.len() == 3
                            && (1..=3).contains(&digits)
                            && !magnitude.starts_with('0') =>
                    {
                        CommaOrThousands
                    }
                    Fraction => CommaFraction,
                    other => other,
                }
            }
            _ => return None,
        };
        Some(if is_padded { Fragile } else { sort })
    }

    #[inline]
    fn of_integer(text: &str, magnitude: &str) -> Self {
        let is_code = text.starts_with('+') || magnitude == "0" && text != "0";
        if magnitude.len() <= SAFE_DIGITS {
            return if is_code { Code } else { Integer };
        }
        let is_float = magnitude.parse::<f64>().is_ok_and(|it| it.to_string() == magnitude);
        let number = text.replace('−', "-").parse::<i128>().ok().filter(|_| !is_code);
        match (number.map(|it| i64::try_from(it).is_ok()), is_float) {
            (Some(true), true) => Integer,
            (Some(true), false) => LongInteger,
            (Some(false), true) => RoundHugeInteger,
            (Some(false), false) => HugeInteger,
            (None, true) => Code,
            (None, false) => Fragile,
        }
    }

    /// A float keeps a value if it gives the same digits back, when it is asked for as many.
    fn of_float(magnitude: &str) -> Option<Self> {
        let number = magnitude.parse::<f64>().ok()?;
        let is_kept = magnitude.len() <= SAFE_DIGITS + 1 && number.is_normal() || {
            let digits = significant_digits(magnitude);
            let precision = digits.len().saturating_sub(1);
            number.is_finite()
                && (digits == significant_digits(&format!("{number:e}"))
                    || precision < usize::from(u8::MAX)
                        && digits == significant_digits(&format!("{number:.precision$e}")))
        };
        Some(match magnitude.contains(['.', '+', '-']) {
            _ if !is_kept => Fragile,
            true => Fraction,
            false => Code,
        })
    }

    pub fn family(self) -> Option<Family> {
        Some(match self {
            Gap => return None,
            Truth => Family::Truth,
            Moment => Family::Moment,
            Text => Family::Text,
            _ => Family::Number,
        })
    }

    const fn bit(self) -> u16 {
        1 << self as u16
    }
}

/// Only dates of the form `2020-01-31` are taken for such, unless an option says how to read others.
fn is_moment(text: &str, spelling: Spelling) -> bool {
    if spelling.day_first.is_some() || spelling.century.is_some() {
        return spelling.parse(Type::DateTime, text).is_some();
    }
    let is_date = text.as_bytes().get(..10).is_some_and(|date| {
        let mut places = date.iter().enumerate();
        places.all(
            |(at, byte)| if at == 4 || at == 7 { *byte == b'-' } else { byte.is_ascii_digit() },
        )
    });
    // A moment has no place for a leap second, or for less than a nanosecond.
    let is_exact = || {
        let fraction = text.split_once('.').map_or("", |it| it.1);
        !text.contains(":60") && fraction.bytes().take_while(u8::is_ascii_digit).count() <= 9
    };
    is_date && is_exact() && DateTime::parse(text).is_some()
}

/// The sorts of all values of one field.
#[derive(Clone, Default)]
pub(super) struct Profile {
    sorts: u16,
    /// The first value that some type of numbers would change.
    fragile: Option<String>,
}

impl Profile {
    #[inline]
    pub fn add(&mut self, sort: Sort, text: impl FnOnce() -> String) {
        self.sorts |= sort.bit();
        if matches!(sort, LongInteger | HugeInteger | Code | Fragile) && self.fragile.is_none() {
            self.fragile = Some(text());
        }
    }

    #[inline]
    pub fn add_text(&mut self, text: &str, layout: &Layout<'_>) {
        if !self.has(Text) {
            self.add(Sort::of_text(text, layout), || text.trim().to_owned());
        }
    }

    /// Adds the values of a `later` part of the file.
    pub fn merge(&mut self, later: &Self) {
        self.sorts |= later.sorts;
        self.fragile = self.fragile.take().or_else(|| later.fragile.clone());
    }

    #[inline]
    pub fn has(&self, sort: Sort) -> bool {
        self.sorts & sort.bit() != 0
    }

    /// Whether it has a value, and all are of these `sorts`.
    pub fn has_only(&self, sorts: &[Sort]) -> bool {
        let values = self.sorts & !Gap.bit();
        values != 0 && sorts.iter().fold(values, |others, sort| others & !sort.bit()) == 0
    }

    /// That of its values, if it has any.
    pub fn family(&self) -> Option<Family> {
        Some(match () {
            () if self.sorts & !Gap.bit() == 0 => return None,
            () if self.has_only(&[Truth]) => Family::Truth,
            () if self.has_only(&[Moment]) => Family::Moment,
            () if [Truth, Moment, Text].into_iter().any(|it| self.has(it)) => Family::Text,
            () => Family::Number,
        })
    }

    pub fn fragile_number(&self) -> Option<&str> {
        self.fragile.as_deref().filter(|_| self.family() == Some(Family::Number))
    }

    pub fn ty(&self, layout: Layout<'_>) -> Type {
        let has_floats = self.has(Fraction) || self.has(Infinity) && self.has(Integer);
        match () {
            () if self.has(Gap) && layout.gaps.policy == GapPolicy::KeepAsText => Type::String,
            () if self.has_only(&[Truth]) => Type::Bool,
            () if self.has_only(&[Moment]) => Type::DateTime,
            () if self.has_only(&[Integer, LongInteger]) => Type::I64,
            () if self.has_only(&[Integer, LongInteger, RoundHugeInteger, HugeInteger]) => {
                Type::I128
            }
            () if has_floats
                && self.has_only(&[Integer, RoundHugeInteger, Fraction, Infinity, Code]) =>
            {
                Type::F64
            }
            () if self.has(CommaFraction)
                && self.has_only(&[Integer, CommaFraction, CommaOrThousands, Code]) =>
            {
                Type::F64
            }
            () => Type::String,
        }
    }
}
