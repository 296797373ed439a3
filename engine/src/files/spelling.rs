//! Values as people and spreadsheets write them.

use itertools::Itertools;

use super::error::FileProblem;
use crate::{Type, Value};

const MONTHS: u8 = 12;

/// The conventions that one value alone may not show.
#[derive(Clone, Copy)]
pub(super) struct Spelling {
    pub decimal_comma: bool,
    /// If it is unknown, only a date that can be read in one way is read.
    pub day_first: Option<bool>,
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
                number(ty, &(!text.contains('.')).then(|| text.replace(',', "."))?)
            }
            _ => number(ty, text),
        }
    }

    /// For a `text` that was not parsed, its two readings, if those are the reason.
    pub fn doubt(self, ty: Type, text: &str) -> Option<FileProblem> {
        let with_order = Self { day_first: self.day_first.or(Some(true)), ..self };
        if ty == Type::DateTime && with_order.moment(text.trim()).is_some() {
            return Some(FileProblem::DayOrMonth(text.into()));
        }
        let has_point = self.decimal_comma && ty.is_float() && text.contains('.');
        (has_point && self.parse(ty, &text.replace('.', "")).is_some())
            .then(|| FileProblem::TwoDecimalMarks(text.into()))
    }

    fn moment(self, text: &str) -> Option<Value> {
        let parse = |text: &str| Value::parse(Type::DateTime, text);
        let Some(date @ YearLast { first, second, rest }) = YearLast::parse(text) else {
            // The second is for `31-Jan-2020`.
            return parse(text).or_else(|| parse(&text.replacen('-', " ", 2)));
        };
        let day_first = self.day_first.or(date.day_first()).or((first == second).then_some(true))?;
        let (day, month) = if day_first { (first, second) } else { (second, first) };
        parse(&format!("{month}/{day}/{rest}"))
    }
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
