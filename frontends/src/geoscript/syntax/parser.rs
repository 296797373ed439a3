//! What all parts of the parser share.

use tidelog_engine::{Span, Text};

use super::lexer::{Token, tokens};
use super::words;
use crate::common::cursor::{Cursor, Lexeme, TokenParser};
use crate::common::diagnostic::Checked;
use crate::common::nesting;
use crate::{Diagnostic, Limits};

/// Levels of brackets, by default.
const NESTING: usize = 64;

pub struct Parser<'a> {
    cursor: Cursor<'a, Token>,
    nesting: usize,
    pub(super) limits: Limits,
}

impl<'a> Parser<'a> {
    /// A parser of `text`, which is all of the source at `whole`.
    pub fn new(text: &'a str, whole: Span, limits: Limits) -> Self {
        let said = tokens(text).filter(|it| it.0 != Token::Comment);
        Self { cursor: Cursor::new(text, whole, said), nesting: 0, limits }
    }

    pub(super) fn at_name(&self) -> bool {
        self.peek() == Token::Word && words::is_name(self.word())
    }

    pub(super) fn name(&mut self, expected: &str) -> Checked<Text> {
        if self.at_name() { Ok(Text::new(self.take())) } else { Err(self.not_a_name(expected)) }
    }

    pub(super) fn not_a_name(&self, expected: &str) -> Box<Diagnostic> {
        let error = self.unexpected(expected);
        match self.peek() {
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
        let start = self.span();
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
        let message = match self.peek() {
            Token::Invalid if self.word().starts_with('"') => {
                "a string must be ASCII, and end on the line where it begins".to_owned()
            }
            Token::Invalid => format!("unexpected `{}`", self.word().escape_debug()),
            _ => return self.mismatch(expected),
        };
        Diagnostic::error(message).at(self.span()).into()
    }
}

pub(super) fn too_deep(limit: usize, levels: &str, span: Span) -> Box<Diagnostic> {
    nesting::too_deep(limit, levels, span).help("name a part with `let`").into()
}
