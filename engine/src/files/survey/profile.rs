//! The sorts of values that a field has, and the type that holds them all unchanged.
//!
//! Integers of any size up to 64 bits get `i64`, so that the ids of two files can be joined.

use crate::files::gaps::is_usual_mark;
use crate::files::layout::Layout;
use crate::files::spelling::{Spelling, YearLast, significant_digits};
use crate::{DateTime, GapPolicy, Type, Value};

/// A decimal with no more digits than this always survives as an `f64`.
const SAFE_DIGITS: usize = 15;
/// After so many numbers, a word is more likely a slip or a gap than the sign of a column of text.
const MANY_NUMBERS: usize = 10;
const SHOWN_CHARACTERS: usize = 60;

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
    /// `1.500` between semicolons, where a point often marks thousands.
    PointOrThousands,
    Infinity,
    /// `+1` or `1e5`, which is a number only among fractions.
    Code,
    /// `007`, or a number with more digits than a float has.
    Fragile,
    Truth,
    Moment,
    /// `31/01/2020`
    DayFirst,
    /// `01/31/2020`
    MonthFirst,
    /// `01/02/2020`
    DayOrMonthFirst,
    Text,
}

use Sort::*;

const DATES: [Sort; 4] = [Moment, DayFirst, MonthFirst, DayOrMonthFirst];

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
            None => match Self::of_string(text, layout) {
                Text => Self::of_year_last(text, layout.spelling).unwrap_or(Text),
                sort => sort,
            },
        }
    }

    fn of_year_last(text: &str, spelling: Spelling) -> Option<Self> {
        let day_first = YearLast::parse(text).filter(|_| spelling.day_first.is_none())?.day_first();
        let in_order = Spelling { day_first: day_first.or(Some(true)), ..spelling };
        let sort = day_first.map_or(DayOrMonthFirst, |it| if it { DayFirst } else { MonthFirst });
        is_moment(text, in_order).then_some(sort)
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
    fn of_number(text: &str, has_semicolons: bool) -> Option<Self> {
        let magnitude = text.strip_prefix(['-', '+', '−']).unwrap_or(text);
        let digits = magnitude.bytes().take_while(u8::is_ascii_digit).count();
        let is_padded = digits > 1 && magnitude.starts_with('0');
        let could_be_thousands = |rest: &[u8]| {
            let is_group = rest.len() == 3 && rest.iter().all(u8::is_ascii_digit);
            has_semicolons && is_group && (1..=3).contains(&digits) && !magnitude.starts_with('0')
        };
        let sort = match &magnitude.as_bytes()[digits..] {
            [] if digits == 0 => return None,
            [] => Self::of_integer(text, magnitude),
            [b'.', rest @ ..] if could_be_thousands(rest) => PointOrThousands,
            [b',', rest @ ..] if could_be_thousands(rest) => CommaOrThousands,
            [b'.' | b'e' | b'E', ..] => Self::of_float(magnitude)?,
            [b',', ..] if has_semicolons => match Self::of_float(&magnitude.replacen(',', ".", 1))?
            {
                Fraction => CommaFraction,
                other => other,
            },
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
            Moment | DayFirst | MonthFirst | DayOrMonthFirst => Family::Moment,
            Text => Family::Text,
            _ => Family::Number,
        })
    }

    const fn bit(self) -> u32 {
        1 << self as u32
    }
}

/// Only a date that starts with its year is taken for one, unless an option says how to read others.
fn is_moment(text: &str, spelling: Spelling) -> bool {
    let starts_with_year = text.as_bytes().get(..10).is_some_and(|date| {
        let is_in_place = |(at, byte): (usize, &u8)| match at {
            4 | 7 => matches!(byte, b'-' | b'/'),
            _ => byte.is_ascii_digit(),
        };
        date.iter().enumerate().all(is_in_place)
    });
    // A moment has no place for a leap second, or for less than a nanosecond.
    let is_exact = || {
        let fraction = text.rsplit_once('.').map_or("", |it| it.1);
        !text.contains(":60") && fraction.bytes().take_while(u8::is_ascii_digit).count() <= 9
    };
    let parses = || match starts_with_year {
        true => DateTime::parse(text).is_some(),
        false => spelling.parse(Type::DateTime, text).is_some(),
    };
    (starts_with_year || spelling.day_first.is_some() || spelling.century.is_some())
        && is_exact()
        && parses()
}

/// The sorts of all values of one field.
#[derive(Clone, Default)]
pub(super) struct Profile {
    sorts: u32,
    /// How many numbers it starts with, and the first text, at which they end.
    numbers: usize,
    word: Option<String>,
    /// The first value that some type of numbers would change.
    fragile: Option<String>,
}

impl Profile {
    #[inline]
    pub fn add(&mut self, sort: Sort, text: impl FnOnce() -> String) {
        match sort {
            Integer | Fraction | CommaFraction => self.numbers += usize::from(!self.has(Text)),
            Text if !self.has(Text) => {
                self.word = Some(text().chars().take(SHOWN_CHARACTERS).collect())
            }
            LongInteger | HugeInteger | Code | Fragile | CommaOrThousands | PointOrThousands
                if self.fragile.is_none() =>
            {
                self.fragile = Some(text());
            }
            _ => {}
        }
        self.sorts |= sort.bit();
    }

    #[inline]
    pub fn add_text(&mut self, text: &str, layout: &Layout<'_>) {
        if !self.has(Text) {
            let sort = Sort::of_text(text, layout);
            self.add(sort, || if sort == Text { text } else { text.trim() }.to_owned());
        }
    }

    /// Adds the values of a `later` part of the file.
    pub fn merge(&mut self, later: &Self) {
        if !self.has(Text) {
            (self.numbers, self.word) = (self.numbers + later.numbers, later.word.clone());
        }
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
            () if self.has_only(&DATES) => Family::Moment,
            () if [Truth, Text].into_iter().chain(DATES).any(|it| self.has(it)) => Family::Text,
            () => Family::Number,
        })
    }

    pub fn fragile_number(&self) -> Option<&str> {
        self.fragile.as_deref().filter(|_| self.family() == Some(Family::Number))
    }

    /// The text that ends a long run of numbers.
    pub fn stray_word(&self) -> Option<&str> {
        self.word.as_deref().map(str::trim).filter(|_| self.numbers >= MANY_NUMBERS)
    }

    /// Its first text, if a space stands before that, as in a file that is typed with one after each comma.
    pub fn indented_word(&self) -> Option<&str> {
        self.word.as_deref().filter(|it| it.starts_with(' '))
    }

    /// Whether the day comes first, if it holds dates that show it.
    pub fn day_first(&self) -> Option<bool> {
        (self.has_only(&DATES) && self.has(DayFirst) != self.has(MonthFirst))
            .then(|| self.has(DayFirst))
    }

    pub fn ty(&self, layout: Layout<'_>) -> Type {
        let has_floats = self.has(Fraction) || self.has(Infinity) && self.has(Integer);
        match () {
            () if self.has(Gap) && layout.gaps.policy == GapPolicy::KeepAsText => Type::String,
            () if self.has_only(&[Truth]) => Type::Bool,
            () if self.has_only(&[Moment]) => Type::DateTime,
            () if let Some(day_first) = layout.spelling.day_first
                && self.has_only(&[
                    Moment,
                    DayOrMonthFirst,
                    if day_first { DayFirst } else { MonthFirst },
                ]) =>
            {
                Type::DateTime
            }
            () if self.has_only(&[Integer, LongInteger]) => Type::I64,
            () if self.has_only(&[Integer, LongInteger, RoundHugeInteger, HugeInteger]) => {
                Type::I128
            }
            () if has_floats
                && self.has_only(&[
                    Integer,
                    RoundHugeInteger,
                    Fraction,
                    PointOrThousands,
                    Infinity,
                    Code,
                ]) =>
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
