//! The parser's cursor.

use std::vec;

use tidelog_engine::{Span, Text};

use super::lexer::{Token, tokens};
use super::words;
use crate::common::diagnostic::Checked;
use crate::common::nesting;
use crate::{Diagnostic, Limits};

/// Levels of brackets, by default.
const NESTING: usize = 64;

pub struct Parser<'a> {
    text: &'a str,
    ahead: vec::IntoIter<(Token, Span)>,
    pub(super) token: Token,
    pub(super) span: Span,
    /// The last token taken.
    pub(super) taken: Span,
    nesting: usize,
    pub(super) limits: Limits,
}

impl<'a> Parser<'a> {
    /// A parser of `text`, which is all of the source at `whole`.
    pub fn new(text: &'a str, whole: Span, limits: Limits) -> Self {
        let said = tokens(text).filter(|it| it.0 != Token::Comment);
        let placed = said.map(|(token, at)| {
            (token, Span { start: at.start as u32, end: at.end as u32, ..whole })
        });
        let (ahead, span) = (Vec::from_iter(placed).into_iter(), Span { end: 0, ..whole });
        let mut parser =
            Self { text, ahead, token: Token::End, span, taken: span, nesting: 0, limits };
        parser.advance();
        parser
    }

    /// The text of the token at the cursor.
    pub(super) fn written(&self) -> &'a str {
        &self.text[self.span.range()]
    }

    /// Takes a token, and gives its text.
    pub(super) fn advance(&mut self) -> &'a str {
        let (written, end) = (self.written(), Span { start: self.span.end, ..self.span });
        self.taken = self.span;
        (self.token, self.span) = self.ahead.next().unwrap_or((Token::End, end));
        written
    }

    pub(super) fn at(&self, symbol: &str) -> bool {
        self.written() == symbol
    }

    pub(super) fn at_name(&self) -> bool {
        self.token == Token::Word && words::is_name(self.written())
    }

    pub(super) fn eat(&mut self, symbol: &str) -> bool {
        self.at(symbol).then(|| self.advance()).is_some()
    }

    pub(super) fn expect(&mut self, symbol: &str) -> Checked {
        if self.eat(symbol) { Ok(()) } else { Err(self.unexpected(&format!("`{symbol}`"))) }
    }

    pub(super) fn name(&mut self, expected: &str) -> Checked<Text> {
        if self.at_name() { Ok(Text::new(self.advance())) } else { Err(self.not_a_name(expected)) }
    }

    pub(super) fn not_a_name(&self, expected: &str) -> Box<Diagnostic> {
        let error = self.unexpected(expected);
        match self.token {
            Token::Word => error.note("a word of capitals is a collection of points").into(),
            _ => error,
        }
    }

    /// Applies `parse` between the `opener` at the cursor and its `closer`.
    pub(super) fn bracketed<T>(
        &mut self,
        [opener, closer]: [&str; 2],
        parse: impl FnOnce(&mut Self) -> Checked<T>,
    ) -> Checked<T> {
        let start = self.span;
        self.expect(opener)?;
        let limit = self.limits.depth.unwrap_or(NESTING);
        if self.nesting == limit {
            return Err(too_deep(limit, "brackets", start));
        }
        self.nesting += 1;
        let inner = parse(self);
        self.nesting -= 1;
        let inner = inner?;
        self.expect(closer).map_err(|error| error.label(start, "this is not closed"))?;
        Ok(inner)
    }

    /// One or more elements with a `separator` between them.
    pub(super) fn separated<T>(
        &mut self,
        separator: &str,
        mut element: impl FnMut(&mut Self) -> Checked<T>,
    ) -> Checked<Vec<T>> {
        let mut elements = Vec::new();
        while elements.is_empty() || self.eat(separator) {
            elements.push(element(self)?);
        }
        Ok(elements)
    }

    pub(super) fn unexpected(&self, expected: &str) -> Box<Diagnostic> {
        let found = self.written();
        let message = match self.token {
            Token::End => format!("expected {expected}, found the end of the text"),
            Token::Invalid if found.starts_with('"') => {
                "a string must be ASCII, and end on the line where it begins".to_owned()
            }
            Token::Invalid => format!("unexpected `{}`", found.escape_debug()),
            _ => format!("expected {expected}, found `{found}`"),
        };
        Diagnostic::error(message).at(self.span).into()
    }
}

pub(super) fn too_deep(limit: usize, levels: &str, span: Span) -> Box<Diagnostic> {
    nesting::too_deep(limit, levels, span).help("name a part with `let`").into()
}
