//! Values as people and spreadsheets write them.

use itertools::Itertools;

use super::error::FileProblem;
use crate::{DateTime, Type, Value};

const MONTHS: u8 = 12;

/// The conventions that one value alone may not show.
#[derive(Clone, Copy)]
pub(super) struct Spelling {
    pub decimal_comma: bool,
    /// Whether semicolons stand between the fields, as they do where a point marks thousands.
    pub has_semicolons: bool,
    /// If it is unknown, only a date that can be read in one way is read.
    pub day_first: Option<bool>,
    /// What is added to a year of two digits.
    pub century: Option<u16>,
    pub rounding: Rounding,
}

/// Which numbers a float column may round.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Rounding {
    Any,
    Fractions,
    None,
}

impl Rounding {
    /// Whether `text` may become `value`. A number is kept if it would be written with the same digits.
    fn allows(self, text: &str, value: &Value) -> bool {
        let is_free = match self {
            Self::Any => true,
            Self::Fractions => text.contains(['.', 'e', 'E']),
            Self::None => false,
        };
        is_free || significant_digits(text) == significant_digits(&value.plain_text())
    }
}

pub(super) fn significant_digits(number: &str) -> String {
    let mantissa = number.split(['e', 'E']).next().unwrap_or_default();
    mantissa.replace(|it: char| !it.is_ascii_digit(), "").trim_matches('0').to_owned()
}

/// Whether spaces are a part of the values of `ty`.
pub(super) fn is_text(ty: Type) -> bool {
    matches!(ty, Type::String | Type::Symbol | Type::Char | Type::Any)
}

/// Whether `text` could be the plain text of a number, a boolean or a value that has no type but `Any`.
pub(super) fn looks_like_another_value(text: &str) -> bool {
    text.parse::<f64>().is_ok()
        || text.parse::<bool>().is_ok()
        || text.starts_with(['[', '{', '<', ':'])
        || text.split_once('(').is_some_and(|(tag, rest)| !tag.contains(' ') && rest.ends_with(')'))
}

impl Spelling {
    pub fn parse(self, ty: Type, text: &str) -> Option<Value> {
        if is_text(ty) {
            return Value::parse(ty, text);
        }
        let text = text.trim();
        match ty {
            Type::Bool => truth(text).map(Value::Bool),
            Type::DateTime => self.moment(text),
            _ if ty.is_float() && self.decimal_comma => {
                self.float(ty, &(!text.contains('.')).then(|| text.replace(',', "."))?)
            }
            _ if ty.is_float() => self.float(ty, text),
            _ if ty.is_integer() => number(ty, text).or_else(|| number(ty, &self.whole(text)?)),
            _ => number(ty, text),
        }
    }

    /// The digits of a whole number that is written as a float, such as `3.0` or R's `1e+05`.
    fn whole(self, text: &str) -> Option<String> {
        /// A float with more digits may have been rounded before it was written.
        const EXACT_DIGITS: usize = 15;
        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "+0"));
        let marks: &[char] = if self.has_semicolons { &['.', ','] } else { &['.'] };
        let (whole, fraction) = mantissa.split_once(marks).unwrap_or((mantissa, ""));
        let could_be_thousands = self.has_semicolons && fraction.len() == 3;
        let could_be_code = whole == mantissa && !exponent.starts_with('+');
        let (shift, fraction) =
            (exponent.parse::<u8>().ok()?.into(), fraction.trim_end_matches('0'));
        let is_exact = shift == 0 || whole.trim_start_matches('-').len() + shift <= EXACT_DIGITS;
        (fraction.len() <= shift && is_exact && !could_be_thousands && !could_be_code)
            .then(|| format!("{whole}{fraction:0<shift$}"))
            .filter(|_| whole.ends_with(|it: char| it.is_ascii_digit()))
    }

    /// Whether floats are read as Rust reads them.
    pub fn has_plain_floats(self) -> bool {
        !self.decimal_comma && self.rounding == Rounding::Any
    }

    fn float(self, ty: Type, text: &str) -> Option<Value> {
        number(ty, text).filter(|value| self.rounding.allows(text, value))
    }

    /// Why `text` was not parsed, if it does spell a value of type `ty` in some reading.
    pub fn doubt(self, ty: Type, text: &str) -> Option<FileProblem> {
        if ty == Type::DateTime {
            return self.doubt_of_moment(text.trim());
        }
        if self.rounding != Rounding::Any
            && let Some(value) = (Self { rounding: Rounding::Any, ..self }).parse(ty, text)
        {
            return Some(FileProblem::Rounded { found: text.trim().into(), value });
        }
        let has_point = self.decimal_comma && ty.is_float() && text.contains('.');
        (has_point && self.parse(ty, &text.replace('.', "")).is_some())
            .then(|| FileProblem::TwoDecimalMarks(text.into()))
    }

    fn doubt_of_moment(self, text: &str) -> Option<FileProblem> {
        let with_order = Self { day_first: self.day_first.or(Some(true)), ..self };
        if with_order.moment(text).is_some() {
            return Some(FileProblem::DayOrMonth(text.into()));
        }
        let with_century = Self { day_first: None, century: Some(2000), ..self };
        let ends_in_short_year = self.century.is_none()
            && [None, Some(true)]
                .into_iter()
                .any(|day_first| Self { day_first, ..with_century }.moment(text).is_some())
            && with_full_year(text, 2000).is_some();
        let has_short_year = || {
            DateTime::parse_with_any_year(text).is_some()
                && DateTime::parse(text).is_none()
                && self.century.is_none()
        };
        (ends_in_short_year || has_short_year()).then(|| FileProblem::ShortYear(text.into()))
    }

    fn moment(self, text: &str) -> Option<Value> {
        let parse = |text: &str| Value::parse(Type::DateTime, text);
        let completed = self.century.and_then(|century| with_full_year(text, century));
        let text = completed.as_deref().unwrap_or(text);
        let Some(date @ YearLast { first, second, rest }) = YearLast::parse(text) else {
            // The second is for `31-Jan-2020`.
            return parse(text).or_else(|| parse(&text.replacen('-', " ", 2)));
        };
        let day_first = self.day_first.or(date.day_first()).or((first == second).then_some(true))?;
        let (day, month) = if day_first { (first, second) } else { (second, first) };
        parse(&format!("{month}/{day}/{rest}"))
    }
}

/// `text` with `century` added to its year, if that has two digits and ends the date.
fn with_full_year(text: &str, century: u16) -> Option<String> {
    let mut numbers = text.split(|it: char| !it.is_ascii_digit()).filter(|it| !it.is_empty());
    let day_or_month = numbers.next()?;
    // A month is otherwise written as a word.
    let year = numbers.nth(usize::from(YearLast::parse(text).is_some()))?;
    let (before, rest) = text.split_at(year.as_ptr().addr() - text.as_ptr().addr());
    let (after, year_of_century) = (&rest[year.len()..], year.parse::<u16>().ok()?);
    (day_or_month.len() <= 2 && year.len() == 2)
        .then(|| format!("{before}{:04}{after}", century.saturating_add(year_of_century)))
}

fn number(ty: Type, text: &str) -> Option<Value> {
    Value::parse(ty, text).or_else(|| Value::parse(ty, &format!("-{}", text.strip_prefix('−')?)))
}

fn truth(text: &str) -> Option<bool> {
    let is_among = |words: [&str; 6]| words.iter().any(|word| word.eq_ignore_ascii_case(text));
    let is_true = is_among(["true", "t", "yes", "y", "on", "1"]);
    (is_true || is_among(["false", "f", "no", "n", "off", "0"])).then_some(is_true)
}

/// A date such as `31/01/2020`, `1.2.2020` or `01-31-2020`.
#[derive(Clone, Copy)]
pub(super) struct YearLast<'a> {
    first: u8,
    second: u8,
    /// The year, and any time.
    rest: &'a str,
}

impl<'a> YearLast<'a> {
    pub fn parse(text: &'a str) -> Option<Self> {
        let (first, second, rest) = text.trim().splitn(3, ['/', '.', '-']).collect_tuple()?;
        let small = |digits: &str| digits.parse().ok().filter(|_| digits.len() <= 2);
        Some(Self { first: small(first)?, second: small(second)?, rest })
    }

    /// The order, if this date shows it.
    pub fn day_first(self) -> Option<bool> {
        ((self.first > MONTHS) != (self.second > MONTHS)).then_some(self.first > MONTHS)
    }
}
