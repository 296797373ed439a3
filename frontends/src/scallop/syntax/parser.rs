//! The parser's cursor, and what all its parts share. It looks ahead, and reparses only to expand
//! iterators, so its time is linear in what it gives.

use tidelog_engine::{Program, RelationName, Span, Text};

use super::ast::Name;
use super::iterators::Iterators;
use super::lexer::{Token, tokens};
use crate::common::diagnostic::Checked;
use crate::{Diagnostic, Limits};

#[derive(Clone, Copy)]
struct Lexeme {
    token: Token,
    span: Span,
    /// For `(`, the position of its `)`.
    closer: Option<u32>,
}

pub struct Parser<'a> {
    text: &'a str,
    /// Where `text` lies in its source.
    whole: Span,
    /// Ends with `Token::End`.
    lexemes: Vec<Lexeme>,
    pub(super) position: usize,
    pub(super) expression_depth: usize,
    pub(super) formula_depth: usize,
    pub(super) iterators: Iterators,
    pub(super) limits: Limits,
    /// The positions at which a `:-` has lost its colon.
    split: Vec<usize>,
    /// The errors for literals that were read although their values cannot be meant.
    pub(super) misreadings: Vec<Diagnostic>,
}

impl<'a> Parser<'a> {
    /// A parser of `text`, which is what is written at `whole`.
    pub fn new(text: &'a str, whole: Span) -> Self {
        let mut lexemes: Vec<Lexeme> = Vec::new();
        let mut open = Vec::new();
        let offset = |at: usize| whole.start.saturating_add(at as u32);
        for (token, range) in tokens(text).filter(|(token, _)| *token != Token::Comment) {
            if token == Token::Open {
                open.push(lexemes.len());
            } else if let Some(opener) = open.pop_if(|_| token == Token::Close) {
                lexemes[opener].closer = Some(lexemes.len() as u32);
            }
            let span = Span { start: offset(range.start), end: offset(range.end), ..whole };
            lexemes.push(Lexeme { token, span, closer: None });
        }
        let end = lexemes.last().map_or(whole.start, |last| last.span.end);
        let span = Span { start: end, end, ..whole };
        lexemes.push(Lexeme { token: Token::End, span, closer: None });
        let (position, expression_depth, formula_depth, iterators, limits, split) =
            Default::default();
        Self {
            text,
            whole,
            lexemes,
            position,
            expression_depth,
            formula_depth,
            iterators,
            limits,
            split,
            misreadings: Vec::new(),
        }
    }

    pub fn within(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }

    /// Lets the name of a built-in type stand for the relation that another language has given it,
    /// wherever a type cannot stand.
    pub fn beside(mut self, program: &Program) -> Self {
        for position in 0..self.lexemes.len() {
            let Lexeme { token, span, .. } = self.lexemes[position];
            let is_asked_for =
                || position == 0 || self.text(self.lexeme(position - 1).span) == "query";
            if token == Token::TypeName
                && (self.lexeme(position + 1).token == Token::Open || is_asked_for())
                && program.relations.contains_key(&RelationName::new(self.text(span)))
            {
                self.lexemes[position].token = Token::Name;
            }
        }
        self
    }

    /// Applies `parse`, which must use up the text.
    pub fn whole<T>(mut self, parse: impl FnOnce(&mut Self) -> Checked<T>) -> Checked<T> {
        let parsed = parse(&mut self)?;
        self.expect(Token::End, "nothing more")?;
        self.misreadings.into_iter().next().map_or(Ok(parsed), |error| Err(error.into()))
    }

    fn lexeme(&self, position: usize) -> Lexeme {
        self.lexemes[position.min(self.lexemes.len() - 1)]
    }

    pub(super) fn peek(&self) -> Token {
        self.ahead(0)
    }

    pub(super) fn ahead(&self, distance: usize) -> Token {
        self.lexeme(self.position + distance).token
    }

    /// The token after the `)` that matches the `(` at the cursor.
    pub(super) fn after_group(&self) -> Option<Token> {
        Some(self.lexeme(self.lexeme(self.position).closer? as usize + 1).token)
    }

    pub(super) fn span(&self) -> Span {
        self.lexeme(self.position).span
    }

    /// Whether the next token follows this one without a space.
    pub(super) fn touches_next(&self) -> bool {
        self.span().end == self.lexeme(self.position + 1).span.start
    }

    /// From `start` to the end of the last token taken.
    pub(super) fn since(&self, start: Span) -> Span {
        start.to(self.lexeme(self.position.saturating_sub(1)).span)
    }

    pub(super) fn text(&self, span: Span) -> &'a str {
        let base = self.whole.start;
        let range = (span.start - base) as usize..(span.end - base) as usize;
        self.text.get(range).unwrap_or_default()
    }

    pub(super) fn advance(&mut self) -> Span {
        let span = self.span();
        self.position += 1;
        span
    }

    pub(super) fn eat(&mut self, token: Token) -> bool {
        let found = self.peek() == token;
        self.position += usize::from(found);
        found
    }

    /// Takes a `:`, even one that was read with a minus sign as `:-`.
    pub(super) fn eat_colon(&mut self) -> bool {
        if self.peek() != Token::Turnstile {
            return self.eat(Token::Colon);
        }
        let lexeme = &mut self.lexemes[self.position];
        lexeme.token = Token::Minus;
        lexeme.span.start += 1;
        self.split.push(self.position);
        true
    }

    /// Goes back to `position`, to read the same tokens again.
    pub(super) fn rewind(&mut self, position: usize) {
        while let Some(split) = self.split.pop_if(|split| *split >= position) {
            self.lexemes[split].token = Token::Turnstile;
            self.lexemes[split].span.start -= 1;
        }
        self.position = position;
    }

    pub(super) fn expect(&mut self, token: Token, expected: &str) -> Checked<Span> {
        if self.peek() == token { Ok(self.advance()) } else { Err(self.unexpected(expected)) }
    }

    pub(super) fn take_name(&mut self) -> Name {
        let span = self.advance();
        Name { text: Text::new(self.text(span)), span }
    }

    pub(super) fn name(&mut self, expected: &str) -> Checked<Name> {
        if self.peek() == Token::Name {
            return Ok(self.take_name());
        }
        let (error, found) = (self.unexpected(expected), self.text(self.span()));
        let is_word = !found.is_empty() && found.chars().all(char::is_alphanumeric);
        if is_word && self.peek() != Token::Number {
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

    /// One or more elements with a `separator` between them.
    pub(super) fn separated<T>(
        &mut self,
        separator: Token,
        mut element: impl FnMut(&mut Self) -> Checked<T>,
    ) -> Checked<Vec<T>> {
        let mut elements = vec![element(self)?];
        while self.eat(separator) {
            elements.push(element(self)?);
        }
        Ok(elements)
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

    pub(super) fn unexpected(&self, expected: &str) -> Box<Diagnostic> {
        let (span, found) = (self.span(), self.text(self.span()));
        Box::new(match self.peek() {
            Token::Unclosed => {
                let what = if found.starts_with('/') { "comment" } else { "string" };
                Diagnostic::error(format!("this {what} is never closed"))
                    .at(Span { end: span.start + 1, ..span })
            }
            Token::Invalid => {
                let error = Diagnostic::error(format!("unexpected `{}`", found.escape_debug()));
                match found.chars().next() {
                    Some('.') => error.at(span).help(
                        "items end without a full stop, and a float has digits on both sides of its point",
                    ),
                    Some('#') => error.at(span).help("a comment begins with `//`"),
                    Some('&') => error.at(span).help("write `and` between atoms, `&&` between booleans, and `String` for `&str`"),
                    Some('\'') => error.at(span).help("a character is written `'a'`, and a string `\"abc\"`"),
                    _ => error.at(span),
                }
            }
            token => {
                let found = match token {
                    Token::End => "the end of the text".to_owned(),
                    Token::String | Token::LongString => "a string".to_owned(),
                    _ => format!("`{found}`"),
                };
                Diagnostic::error(format!("expected {expected}, found {found}")).at(span)
            }
        })
    }
}
