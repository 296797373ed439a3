//! A parser that gives [`Code`] directly. Line ends do not separate statements, so whether `x .F()` is
//! a call in module `x` depends on whether `x` is a variable: names are resolved as they are read.

mod definition;
pub mod editing;
mod expr;
mod lexer;
mod pattern;
mod scope;

use std::ops::Range;

pub use lexer::KEYWORDS;
use tidelog_engine::{SourceId, Span, Text};

use self::lexer::Token;
use self::scope::Scope;
use super::code::Code;
use crate::Diagnostic;
use crate::common::diagnostic::Checked;
use crate::common::nesting::Nesting;

pub struct Parser<'a> {
    text: &'a str,
    source: SourceId,
    module: Text,
    code: &'a mut Code,
    /// Ends with `End`.
    tokens: Vec<(Token, Range<usize>)>,
    position: usize,
    /// The functions that are being read, the innermost last.
    scopes: Vec<Scope<'a>>,
    nesting: Nesting,
    /// Whether the id of a send is being read, outside any bracket.
    in_address: bool,
    /// Whether an error was met at the end of the text.
    has_run_out: bool,
    pub modules_named: Vec<(Text, Span)>,
}

impl<'a> Parser<'a> {
    pub fn new(text: &'a str, source: SourceId, module: Text, code: &'a mut Code) -> Self {
        let tokens = lexer::tokens(text).filter(|(token, _)| *token != Token::Comment);
        let end = text.trim_end().len();
        let tokens = tokens.chain([(Token::End, end..end)]).collect();
        let nesting = Nesting::new(code.bounds.nesting);
        let (position, scopes, in_address, has_run_out, modules_named) = Default::default();
        Self {
            text,
            source,
            module,
            code,
            tokens,
            position,
            scopes,
            nesting,
            in_address,
            has_run_out,
            modules_named,
        }
    }

    /// The contents of each string in the text, as written.
    pub fn strings(&self) -> impl Iterator<Item = Range<usize>> {
        let strings = self.tokens.iter().filter(|(token, _)| *token == Token::String);
        strings.map(|(_, range)| range.start + 1..range.end - 1)
    }

    fn peek(&self) -> Token {
        self.ahead(0)
    }

    fn ahead(&self, distance: usize) -> Token {
        self.tokens.get(self.position + distance).map_or(Token::End, |(token, _)| *token)
    }

    fn span_at(&self, position: usize) -> Span {
        let range = &self.tokens[position.min(self.tokens.len() - 1)].1;
        Span { source: self.source, start: range.start as u32, end: range.end as u32 }
    }

    fn span(&self) -> Span {
        self.span_at(self.position)
    }

    /// From `start` to the last token taken.
    fn since(&self, start: Span) -> Span {
        start.to(self.span_at(self.position.saturating_sub(1)))
    }

    fn word(&self) -> &'a str {
        &self.text[self.span().range()]
    }

    fn take(&mut self) -> &'a str {
        let word = self.word();
        self.position += usize::from(self.peek() != Token::End);
        word
    }

    fn eat(&mut self, token: Token) -> bool {
        self.peek() == token && !self.take().is_empty()
    }

    fn expect(&mut self, token: Token, what: &str) -> Checked<&'a str> {
        if self.peek() == token { Ok(self.take()) } else { Err(self.unexpected(what).into()) }
    }

    fn unexpected(&mut self, what: &str) -> Diagnostic {
        let is_open_string = self.peek() == Token::Invalid && self.word().starts_with('"');
        self.has_run_out = self.peek() == Token::End || is_open_string;
        let message = match self.peek() {
            _ if is_open_string => "this string has no closing quote".to_owned(),
            Token::End => format!("expected {what}, found the end of the text"),
            Token::Invalid => format!(
                "expected {what}, found {:?}",
                self.word().chars().next().unwrap_or_default()
            ),
            _ => format!("expected {what}, found `{}`", self.word()),
        };
        Diagnostic::error(message).at(self.span())
    }

    /// Items between commas, up to and with the `close` that is spelled `closer`.
    fn list<T>(
        &mut self,
        close: Token,
        closer: &str,
        mut item: impl FnMut(&mut Self) -> Checked<T>,
    ) -> Checked<Vec<T>> {
        let (mut items, in_address) = (Vec::new(), std::mem::take(&mut self.in_address));
        while !self.eat(close) {
            items.push(item(self)?);
            if self.peek() != close {
                self.expect(Token::Comma, &format!("`,` or `{closer}`"))?;
            }
        }
        self.in_address = in_address;
        Ok(items)
    }

    /// Counts an operator or pipe after what it applies to.
    fn deepen(&mut self) -> Checked {
        self.nesting.wrap(self.span())
    }

    /// Runs `parse` one level deeper.
    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Checked<T>) -> Checked<T> {
        let outer = self.nesting.enter(1, self.span())?;
        let parsed = stacker::maybe_grow(128 << 10, 1 << 20, || parse(self));
        self.nesting.leave(outer);
        parsed
    }
}
