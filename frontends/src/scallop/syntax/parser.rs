//! What all parts of the parser share. It looks ahead, and reparses only to expand
//! iterators, so its time is linear in what it gives.

use std::num::NonZeroU32;

use tidelog_engine::{Span, Text};

use super::ast::{Classic, Name};
use super::iterators::Iterators;
use super::lexer::{Token, tokens};
use crate::common::context::Declared;
use crate::common::cursor::{Cursor, Lexeme, TokenParser, expected_but_found};
use crate::common::diagnostic::Checked;
use crate::{Diagnostic, Limits};

pub struct Parser<'a> {
    pub(super) cursor: Cursor<'a, Token>,
    /// At the position of each `(`, the position of its `)`.
    closers: Vec<Option<NonZeroU32>>,
    pub(super) expression_depth: usize,
    pub(super) formula_depth: usize,
    pub(super) iterators: Iterators,
    pub(super) limits: Limits,
    /// The positions at which a `:-` has lost its colon.
    split: Vec<usize>,
    /// The errors for literals that were read although their values cannot be meant.
    pub(super) misreadings: Vec<Diagnostic>,
    /// What has been seen of the item at hand, if it is in the classic form.
    pub(super) classic: Option<Classic>,
}

impl<'a> Parser<'a> {
    /// A parser of `text`, which is what is written at `whole`.
    pub fn new(text: &'a str, whole: Span) -> Self {
        let said = tokens(text).filter(|(token, _)| *token != Token::Comment);
        let cursor = Cursor::new(text, whole, said);
        let (mut closers, mut open) = (vec![None; cursor.tokens().len()], Vec::new());
        for (position, &(token, _)) in cursor.tokens().iter().enumerate() {
            if token == Token::Open {
                open.push(position);
            } else if let Some(opener) = open.pop_if(|_| token == Token::Close) {
                closers[opener] = NonZeroU32::new(position as u32);
            }
        }
        let (expression_depth, formula_depth, iterators, limits, split, misreadings) =
            Default::default();
        Self {
            cursor,
            closers,
            expression_depth,
            formula_depth,
            iterators,
            limits,
            split,
            misreadings,
            classic: None,
        }
    }

    pub fn within(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }

    /// Lets the name of a built-in type stand for the relation that another language has given it,
    /// wherever a type cannot stand.
    pub fn beside(mut self, declared: &Declared) -> Self {
        for position in 0..self.cursor.tokens().len() {
            let (token, span) = self.cursor.token_at(position);
            let is_asked_for =
                || position == 0 || self.text(self.cursor.token_at(position - 1).1) == "query";
            if token == Token::TypeName
                && (self.cursor.token_at(position + 1).0 == Token::Open || is_asked_for())
                && declared.get(self.text(span).into()).is_some()
            {
                self.cursor.reclassify(position, Token::Name, span);
            }
        }
        self
    }

    /// Applies `parse`, which must use up the text.
    pub fn whole<T>(mut self, parse: impl FnOnce(&mut Self) -> Checked<T>) -> Checked<T> {
        let parsed = parse(&mut self)?;
        self.expect_token(Token::End, "nothing more")?;
        self.misreadings.into_iter().next().map_or(Ok(parsed), |error| Err(error.into()))
    }

    pub(super) fn token(&self, position: usize) -> Token {
        self.cursor.token_at(position).0
    }

    pub(super) fn spelling(&self, position: usize) -> &'a str {
        self.text(self.cursor.token_at(position).1)
    }

    /// The position of the `)` that matches the `(` at `position`.
    pub(super) fn closer_of(&self, position: usize) -> Option<usize> {
        Some((*self.closers.get(position)?)?.get() as usize)
    }

    /// The token after the `)` that matches the `(` at the cursor.
    pub(super) fn after_group(&self) -> Option<Token> {
        Some(self.token(self.closer_of(self.cursor.position())? + 1))
    }

    /// Whether the next token follows this one without a space.
    pub(super) fn touches_next(&self) -> bool {
        self.span().end == self.cursor.token_at(self.cursor.position() + 1).1.start
    }

    /// Takes a `:`, even one that was read with a minus sign as `:-`.
    pub(super) fn eat_colon(&mut self) -> bool {
        if self.word() != ":-" || self.peek() != Token::Turnstile {
            return self.eat(Token::Colon);
        }
        let (position, span) = (self.cursor.position(), self.span());
        self.cursor.reclassify(position, Token::Minus, Span { start: span.start + 1, ..span });
        self.split.push(position);
        true
    }

    /// Goes back to `position`, to read the same tokens again.
    pub(super) fn rewind(&mut self, position: usize) {
        while let Some(split) = self.split.pop_if(|split| *split >= position) {
            let (_, span) = self.cursor.token_at(split);
            self.cursor.reclassify(split, Token::Turnstile, Span { start: span.start - 1, ..span });
        }
        self.cursor.jump_to(position);
    }

    pub(super) fn take_name(&mut self) -> Name {
        let span = self.advance();
        Name { text: Text::new(self.text(span)), span }
    }

    /// Notes that `name`, if it is in a classic item, is no string.
    pub(super) fn note_variable(&mut self, name: Name) -> Name {
        self.classic.iter_mut().for_each(|classic| classic.variables.push(name.text));
        name
    }

    pub(super) fn name(&mut self, expected: &str) -> Checked<Name> {
        if self.peek() == Token::Name {
            return Ok(self.take_name());
        }
        let (error, found) = (self.unexpected(expected), self.word());
        let is_word = !found.is_empty() && found.chars().all(char::is_alphanumeric);
        if is_word && !matches!(self.peek(), Token::Number | Token::Word) {
            return Err(error.note(format!("`{found}` is a reserved word")).into());
        }
        Err(error)
    }

    /// Elements up to the `closer`, between commas and perhaps with one after the last. The cursor
    /// is at the opening bracket.
    pub(super) fn list<T>(
        &mut self,
        closer: Token,
        mut element: impl FnMut(&mut Self) -> Checked<T>,
    ) -> Checked<Vec<T>> {
        let opener = self.advance();
        let mut elements = Vec::new();
        while !self.eat(closer) {
            elements.push(element(self)?);
            let in_braces = closer == Token::CloseBrace;
            if !(self.eat(Token::Comma) || in_braces && self.eat(Token::Semicolon)) {
                self.close(opener, closer, "`,` or ")?;
                break;
            }
        }
        Ok(elements)
    }

    /// As [`list`](Self::list), in parentheses that must follow.
    pub(super) fn arguments<T>(
        &mut self,
        element: impl FnMut(&mut Self) -> Checked<T>,
    ) -> Checked<Vec<T>> {
        if self.peek() != Token::Open {
            return Err(self.unexpected("`(`"));
        }
        self.list(Token::Close, element)
    }

    pub(super) fn close(&mut self, opener: Span, closer: Token, others: &str) -> Checked {
        if self.eat(closer) {
            return Ok(());
        }
        let spelling = match closer {
            Token::CloseBrace => '}',
            Token::CloseBracket => ']',
            Token::Greater => '>',
            _ => ')',
        };
        let error = self.unexpected(&format!("{others}`{spelling}`"));
        Err(match self.peek() {
            Token::Colon => error.help("an aggregate needs a result, as in `n := count(x: r(x))`"),
            token if token == Token::End || token.starts_item() => {
                error.label(opener, "this is never closed")
            }
            _ => *error,
        }
        .into())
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
        let (span, found) = (self.span(), self.word());
        Box::new(match self.peek() {
            Token::Unclosed => {
                let what = if found.starts_with('/') { "comment" } else { "string" };
                Diagnostic::error(format!("this {what} is never closed"))
                    .at(Span { end: span.start + 1, ..span })
            }
            Token::Invalid => {
                let error = Diagnostic::error(format!("unexpected `{}`", found.escape_debug()));
                match found.chars().next() {
                    Some('#') => error.at(span).help("a comment begins with `//`"),
                    Some('&') => error.at(span).help("write `and` between atoms, `&&` between booleans, and `String` for `&str`"),
                    Some('\'') => error.at(span).help("a character is written `'a'`, and a string `\"abc\"`"),
                    _ => error.at(span),
                }
            }
            Token::Word => self.mismatch(expected).note(
                "outside the classic form, a name is an ASCII letter followed by such letters, digits or `_`",
            ),
            Token::String | Token::LongString => *expected_but_found(expected, "a string", span),
            _ => *self.mismatch(expected),
        })
    }
}
