//! A parser that gives [`Code`] directly. Line ends do not separate statements, so whether `x .F()` is
//! a call in module `x` depends on whether `x` is a variable: names are resolved as they are read.

mod definition;
pub mod editing;
mod expr;
mod lexer;
mod pattern;
mod scope;

use std::cell::Cell;
use std::ops::Range;

pub use lexer::KEYWORDS;
use tidelog_engine::{SourceId, Span, Text};

use self::lexer::Token;
use self::scope::Scope;
use super::code::Code;
use crate::Diagnostic;
use crate::common::cursor::{Cursor, Lexeme, TokenParser, expected_but_found};
use crate::common::diagnostic::Checked;
use crate::common::nesting::Nesting;

pub struct Parser<'a> {
    cursor: Cursor<'a, Token>,
    module: Text,
    code: &'a mut Code,
    /// The functions that are being read, the innermost last.
    scopes: Vec<Scope<'a>>,
    nesting: Nesting,
    /// Whether the id of a send is being read, outside any bracket.
    in_address: bool,
    /// Whether an error was met at the end of the text.
    has_run_out: Cell<bool>,
    pub modules_named: Vec<(Text, Span)>,
}

impl<'a> Parser<'a> {
    pub fn new(text: &'a str, source: SourceId, module: Text, code: &'a mut Code) -> Self {
        let tokens = lexer::tokens(text).filter(|(token, _)| *token != Token::Comment);
        let whole = Span { source, start: 0, end: text.len() as u32 };
        let cursor = Cursor::new(text, whole, tokens).ending_at(text.trim_end().len());
        let nesting = Nesting::new(code.bounds.nesting);
        let (scopes, in_address, has_run_out, modules_named) = Default::default();
        Self { cursor, module, code, scopes, nesting, in_address, has_run_out, modules_named }
    }

    /// The contents of each string in the text, as written.
    pub fn strings(&self) -> impl Iterator<Item = Range<usize>> {
        let strings = self.cursor.tokens().iter().filter(|(token, _)| *token == Token::String);
        strings.map(|(_, span)| span.start as usize + 1..span.end as usize - 1)
    }

    /// The white space and comments between the last token that was taken and the next.
    fn gap(&self) -> &'a str {
        self.text(Span { start: self.taken().end, end: self.span().start, ..self.span() })
    }

    /// Items between commas, and then the bracket `closer`. Inside it, no address is being read.
    fn list<T>(
        &mut self,
        closer: &str,
        item: impl FnMut(&mut Self) -> Checked<T>,
    ) -> Checked<Vec<T>> {
        let in_address = std::mem::take(&mut self.in_address);
        let items = self.until(closer, item)?;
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

impl Lexeme for Token {
    const END: Self = Self::End;
}

impl<'a> TokenParser<'a> for Parser<'a> {
    type Token = Token;

    fn cursor(&self) -> &Cursor<'a, Token> {
        &self.cursor
    }

    fn cursor_mut(&mut self) -> &mut Cursor<'a, Token> {
        &mut self.cursor
    }

    fn unexpected(&self, expected: &str) -> Box<Diagnostic> {
        let is_open_string = self.peek() == Token::Invalid && self.word().starts_with('"');
        self.has_run_out.set(self.peek() == Token::End || is_open_string);
        match self.peek() {
            _ if is_open_string => {
                Diagnostic::error("this string has no closing quote").at(self.span()).into()
            }
            Token::Invalid => {
                let found = self.word().chars().next().unwrap_or_default();
                expected_but_found(expected, &format!("{found:?}"), self.span())
            }
            _ => self.mismatch(expected),
        }
    }
}
