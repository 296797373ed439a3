//! Literals.

use itertools::Itertools;
use tidelog_engine::{DateTime, Duration, Span, Text, Value};

use super::ast::Literal;
use super::lexer::Token;
use super::parser::Parser;
use crate::Diagnostic;
use crate::common::cursor::TokenParser;
use crate::common::diagnostic::Checked;

impl Parser<'_> {
    pub(super) fn at_literal(&self) -> bool {
        use Token::*;
        match self.peek() {
            Minus => self.ahead(1) == Number && self.touches_next(),
            token => matches!(token, Number | String | LongString | Prefixed | Char | Bool),
        }
    }

    pub(super) fn literal(&mut self) -> Checked<Literal> {
        if !self.at_literal() {
            return Err(self.unexpected("a literal"));
        }
        let start = self.span();
        self.eat(Token::Minus);
        let token = self.peek();
        if token == Token::Number
            && matches!(self.ahead(1), Token::Name | Token::Word)
            && self.touches_next()
        {
            self.advance();
            let help = "numbers are decimal, with no suffix or `_`, and an exponent needs a point: `1.0e3`";
            return Err(Diagnostic::error("malformed number")
                .at(start.to(self.span()))
                .help(help)
                .into());
        }
        let span = start.to(self.advance());
        let text = self.text(span);
        let inside = |quotes: usize| &text[quotes..text.len() - quotes];
        Ok(Literal::Value(match token {
            Token::Number => return Ok(Literal::Number(text.into())),
            Token::Bool => Value::Bool(text == "true"),
            Token::String => unescape(inside(1)).as_str().into(),
            Token::LongString => unescape(inside(3)).as_str().into(),
            Token::Char if self.classic.is_some() => {
                unescape(&undouble_quotes(inside(1))).as_str().into()
            }
            Token::Char => character(inside(1), span)?,
            _ if let Some(moment) = with_short_year(text) => {
                let error = Diagnostic::error("the year of this date has fewer than four digits");
                self.misreadings.push(error.at(span).help("write it in full, with its century"));
                Value::DateTime(moment)
            }
            _ => prefixed(&text[..1], &text[2..text.len() - 1], span)?,
        }))
    }
}

/// The moment that a literal such as `t"01/02/20"` spells, if only the length of its year is wrong.
fn with_short_year(literal: &str) -> Option<DateTime> {
    let text = literal.strip_prefix("t\"")?.strip_suffix('"')?;
    DateTime::parse(text).is_none().then(|| DateTime::parse_with_any_year(text))?
}

pub(super) fn unescape(text: &str) -> String {
    let mut result = String::with_capacity(text.len());
    let mut characters = text.chars();
    while let Some(character) = characters.next() {
        if character != '\\' {
            result.push(character);
            continue;
        }
        match characters.next() {
            Some('n') => result.push('\n'),
            Some('t') => result.push('\t'),
            Some('r') => result.push('\r'),
            Some('0') => result.push('\0'),
            Some(itself @ ('"' | '\'' | '\\')) => result.push(itself),
            other => result.extend(std::iter::once('\\').chain(other)),
        }
    }
    result
}

/// Every quote that is left in a quoted word is either escaped or doubled.
fn undouble_quotes(text: &str) -> String {
    let (mut result, mut characters) = (String::new(), text.chars());
    while let Some(character) = characters.next() {
        result.push(character);
        match character {
            '\\' => result.extend(characters.next()),
            '\'' => _ = characters.next(),
            _ => {}
        }
    }
    result
}

fn character(text: &str, span: Span) -> Checked<Value> {
    unescape(text).chars().exactly_one().map(Value::Char).map_err(|_| {
        let error = Diagnostic::error("a character literal holds exactly one character");
        error.at(span).help("a string is written in double quotes").into()
    })
}

fn prefixed(prefix: &str, text: &str, span: Span) -> Checked<Value> {
    let unreadable = |what: &str, help: &str| {
        Box::new(Diagnostic::error(format!("this is not a {what}")).at(span).help(help))
    };
    match prefix {
        "t" => DateTime::parse(text).map(Value::DateTime).ok_or_else(|| {
            unreadable("date", r#"write `t"2020-01-31"` or `t"2020-01-31 10:11:12"`"#)
        }),
        "d" => Duration::parse(text).map(Value::Duration).ok_or_else(|| {
            unreadable(
                "duration",
                r#"write numbers with units, as in `d"1y 2h"`; months are whole"#,
            )
        }),
        _ => Ok(Value::Symbol(Text::new(text))),
    }
}
