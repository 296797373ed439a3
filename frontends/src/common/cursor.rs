//! The token cursor under every parser.
//!
//! A language brings a lexer and a token type. Its parser holds a [`Cursor`] over the tokens and implements
//! [`TokenParser`], which gives it `peek`, `eat`, `expect` and their kin. A token is asked for by its kind,
//! as in `self.eat(Token::Comma)`, or by its spelling, as in `self.eat(",")`.

use std::ops::Range;

use tidelog_engine::Span;

use crate::Diagnostic;
use crate::common::diagnostic::Checked;

/// The tokens of one language.
pub(crate) trait Lexeme: Copy + PartialEq {
    /// What the cursor gives after the last token. Its text is empty.
    const END: Self;
}

/// A way to ask for a token: its kind, or its spelling.
pub(crate) trait TokenPattern<T>: Copy {
    fn is_next(self, cursor: &Cursor<'_, T>) -> bool;
}

impl<T: Lexeme> TokenPattern<T> for T {
    fn is_next(self, cursor: &Cursor<'_, T>) -> bool {
        self == cursor.tokens[cursor.position].0
    }
}

impl<T: Lexeme> TokenPattern<T> for &str {
    fn is_next(self, cursor: &Cursor<'_, T>) -> bool {
        self == cursor.text(cursor.tokens[cursor.position].1)
    }
}

/// A position in the tokens of a text. It never moves past the end.
pub(crate) struct Cursor<'a, T> {
    text: &'a str,
    /// Where `text` begins in its source.
    offset: u32,
    /// Ends with [`Lexeme::END`].
    tokens: Vec<(T, Span)>,
    position: usize,
    /// The last token that was taken, or an empty span at the start.
    taken: Span,
}

impl<'a, T: Lexeme> Cursor<'a, T> {
    /// A cursor over the `tokens` of `text`, which is written at `whole`. Comments must be left out.
    pub fn new(
        text: &'a str,
        whole: Span,
        tokens: impl Iterator<Item = (T, Range<usize>)>,
    ) -> Self {
        let place = |at: usize| whole.start.saturating_add(at as u32);
        let mut tokens: Vec<_> = tokens
            .map(|(token, at)| {
                (token, Span { start: place(at.start), end: place(at.end), ..whole })
            })
            .collect();
        let end = tokens.last().map_or(whole.start, |(_, last)| last.end);
        tokens.push((T::END, Span { start: end, end, ..whole }));
        let taken = Span { end: whole.start, ..whole };
        Self { text, offset: whole.start, tokens, position: 0, taken }
    }

    /// Reports the end at byte `end` of the text, rather than directly after the last token.
    pub fn ending_at(mut self, end: usize) -> Self {
        let end = self.offset.saturating_add(end as u32);
        let last = self.tokens.len() - 1;
        (self.tokens[last].1.start, self.tokens[last].1.end) = (end, end);
        self
    }

    /// All tokens, with the end.
    pub fn tokens(&self) -> &[(T, Span)] {
        &self.tokens
    }

    /// The token at `position`, or the end if that lies beyond it.
    pub fn token_at(&self, position: usize) -> (T, Span) {
        self.tokens[position.min(self.tokens.len() - 1)]
    }

    /// Corrects a token that only the parser can classify.
    pub fn reclassify(&mut self, position: usize, token: T, span: Span) {
        self.tokens[position] = (token, span);
    }

    pub fn position(&self) -> usize {
        self.position
    }

    /// Goes on from `position`, as if the token before it had just been taken.
    pub fn jump_to(&mut self, position: usize) {
        self.position = position.min(self.tokens.len() - 1);
        self.taken = match self.position.checked_sub(1) {
            Some(before) => self.tokens[before].1,
            None => Span { start: self.offset, end: self.offset, ..self.taken },
        };
    }

    /// Takes the next token, and gives its span.
    pub fn advance(&mut self) -> Span {
        self.taken = self.tokens[self.position].1;
        self.skip();
        self.taken
    }

    /// Passes over the next token as if it were white space.
    pub fn skip(&mut self) {
        self.position = (self.position + 1).min(self.tokens.len() - 1);
    }

    /// What is written at `span`.
    pub fn text(&self, span: Span) -> &'a str {
        let within = |at: u32| at.saturating_sub(self.offset) as usize;
        self.text.get(within(span.start)..within(span.end)).unwrap_or_default()
    }
}

/// A recursive-descent parser over a [`Cursor`].
pub(crate) trait TokenParser<'a>: Sized {
    type Token: Lexeme;

    fn cursor(&self) -> &Cursor<'a, Self::Token>;

    fn cursor_mut(&mut self) -> &mut Cursor<'a, Self::Token>;

    /// The error for finding the next token where `expected` should stand. A language overrides this
    /// to explain its own common slips, and leaves the rest to [`mismatch`](Self::mismatch).
    fn unexpected(&self, expected: &str) -> Box<Diagnostic> {
        self.mismatch(expected)
    }

    /// The plain "expected …, found …".
    fn mismatch(&self, expected: &str) -> Box<Diagnostic> {
        let found = match self.at(Self::Token::END) {
            true => "the end of the text".to_owned(),
            false => format!("`{}`", self.word()),
        };
        expected_but_found(expected, &found, self.span())
    }

    /// Takes the next token, and gives its span. All that takes a token goes through here.
    fn advance(&mut self) -> Span {
        self.cursor_mut().advance()
    }

    /// The next token.
    fn peek(&self) -> Self::Token {
        self.ahead(0)
    }

    /// The token `distance` places after the next one.
    fn ahead(&self, distance: usize) -> Self::Token {
        self.cursor().token_at(self.cursor().position + distance).0
    }

    /// The spelling of the next token.
    fn word(&self) -> &'a str {
        self.word_ahead(0)
    }

    /// The spelling of the token `distance` places after the next one.
    fn word_ahead(&self, distance: usize) -> &'a str {
        self.text(self.cursor().token_at(self.cursor().position + distance).1)
    }

    /// What is written at `span`.
    fn text(&self, span: Span) -> &'a str {
        self.cursor().text(span)
    }

    /// The span of the next token.
    fn span(&self) -> Span {
        self.cursor().token_at(self.cursor().position).1
    }

    /// The span of the last token that was taken.
    fn taken(&self) -> Span {
        self.cursor().taken
    }

    /// From `start` to the end of the last token that was taken.
    fn since(&self, start: Span) -> Span {
        start.to(self.taken())
    }

    /// Takes the next token, and gives its spelling.
    fn take(&mut self) -> &'a str {
        let span = self.advance();
        self.text(span)
    }

    /// Whether the next token is the `wanted` one.
    fn at(&self, wanted: impl TokenPattern<Self::Token>) -> bool {
        wanted.is_next(self.cursor())
    }

    /// Takes the next token if it is the `wanted` one, and tells whether it was.
    fn eat(&mut self, wanted: impl TokenPattern<Self::Token>) -> bool {
        self.at(wanted).then(|| self.advance()).is_some()
    }

    /// Takes the token that is spelled `symbol`, which must be next.
    fn expect(&mut self, symbol: &str) -> Checked {
        if self.eat(symbol) { Ok(()) } else { Err(self.unexpected(&format!("`{symbol}`"))) }
    }

    /// Takes a `token`, which must be next, and gives its spelling. An error calls it `expected`.
    fn expect_token(&mut self, token: Self::Token, expected: &str) -> Checked<&'a str> {
        if self.peek() == token { Ok(self.take()) } else { Err(self.unexpected(expected)) }
    }

    /// One or more elements with a `separator` between them.
    fn separated<E>(
        &mut self,
        separator: impl TokenPattern<Self::Token>,
        mut element: impl FnMut(&mut Self) -> Checked<E>,
    ) -> Checked<Vec<E>> {
        let mut elements = vec![element(self)?];
        while self.eat(separator) {
            elements.push(element(self)?);
        }
        Ok(elements)
    }

    /// Elements between commas, perhaps with a comma after the last, and then the bracket `closer`.
    fn until<E>(
        &mut self,
        closer: &str,
        mut element: impl FnMut(&mut Self) -> Checked<E>,
    ) -> Checked<Vec<E>> {
        let mut elements = Vec::new();
        while !self.eat(closer) {
            elements.push(element(self)?);
            if !self.eat(",") && !self.at(closer) {
                return Err(self.unexpected(&format!("`,` or `{closer}`")));
            }
        }
        Ok(elements)
    }
}

/// The one wording of a syntax error.
pub(crate) fn expected_but_found(expected: &str, found: &str, span: Span) -> Box<Diagnostic> {
    Diagnostic::error(format!("expected {expected}, found {found}")).at(span).into()
}
