//! From preprocessed text to a syntax tree.

pub mod ast;
mod body;
pub mod editing;
mod expr;
mod item;
pub mod lexer;

use tidelog_engine::{Span, Text};

use self::ast::Name;
use self::lexer::Token;
pub use self::lexer::unescaped;
use super::preprocess::Expanded;
use crate::common::cursor::{Cursor, TokenParser};
use crate::common::diagnostic::Checked;
use crate::common::nesting::Nesting;
use crate::{Diagnostic, Sources};

const USUAL_DEPTH: usize = 256;

/// Its cursor's spans are positions in the expanded text. Those in the tree and in errors are origins.
pub struct Parser<'a> {
    cursor: Cursor<'a, Token>,
    expanded: &'a Expanded,
    sources: &'a Sources,
    nesting: Nesting,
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
        let (word, start) = (self.word(), Span { end: self.span().start + 1, ..self.span() });
        let mut error = match self.peek() {
            Token::Unclosed => Diagnostic::error("this is never closed").at(start),
            Token::Reserved if expected.contains("name") => {
                self.mismatch(expected).note(format!("`{word}` is a reserved word"))
            }
            Token::Invalid if word == "#" => self
                .mismatch(expected)
                .note("a `#` line needs the preprocessor, and must stand on a line of its own"),
            Token::Punctuation if word == "." && self.ahead(1) != Token::End => self
                .mismatch(expected)
                .suggest(&format!(".{}", self.word_ahead(1)), lexer::DIRECTIVES),
            _ => *self.mismatch(expected),
        };
        error.labels.iter_mut().for_each(|label| label.span = self.expanded.origin(label.span));
        error.into()
    }
}

impl<'a> Parser<'a> {
    pub fn new(expanded: &'a Expanded, sources: &'a Sources) -> Self {
        let tokens = lexer::tokens(&expanded.text).filter(|it| it.0 != Token::Comment);
        let cursor = Cursor::new(&expanded.text, Span::default(), tokens);
        Self { cursor, expanded, sources, nesting: Self::nesting(sources) }
    }

    fn nesting(sources: &Sources) -> Nesting {
        Nesting::new(sources.limits().depth.unwrap_or(USUAL_DEPTH))
    }

    /// Runs `read`, which must take the rest of the text, apart from a full stop.
    pub fn whole<T>(&mut self, read: impl FnOnce(&mut Self) -> Checked<T>) -> Checked<T> {
        let value = read(self)?;
        self.eat(".");
        if self.at(Token::End) { Ok(value) } else { Err(self.unexpected("the end of the line")) }
    }

    /// Where the next token was written.
    fn here(&self) -> Span {
        self.expanded.origin(self.span())
    }

    /// Where all that has been taken since `start` was written.
    fn written_since(&self, start: Span) -> Span {
        self.expanded.origin(self.since(start))
    }

    /// Runs `read` one level further down in the tree.
    fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Checked<T>) -> Checked<T> {
        let outer = self.nesting.enter(1, self.here())?;
        let result = read(self);
        self.nesting.leave(outer);
        result
    }

    fn name(&mut self) -> Checked<Name> {
        let span = self.here();
        Ok(Name { text: Text::new(self.expect_token(Token::Name, "a name")?), span })
    }

    /// The number of tokens of the qualified name that starts `distance` tokens ahead.
    fn name_length(&self, distance: usize) -> usize {
        let goes_on = |&at: &usize| self.word_ahead(at) == "." && self.ahead(at + 1) == Token::Name;
        let more = (distance + 1..).step_by(2).take_while(goes_on).count();
        if self.ahead(distance) == Token::Name { 1 + 2 * more } else { 0 }
    }

    fn qualified_name(&mut self) -> Checked<Name> {
        let (start, length) = (self.span(), self.name_length(0));
        if length <= 1 {
            return self.name();
        }
        let text: String = (0..length).map(|_| self.take()).collect();
        Ok(Name { text: Text::new(&text), span: self.written_since(start) })
    }

    fn string(&mut self) -> Checked<String> {
        let (span, literal) = (self.here(), self.expect_token(Token::String, "a string")?);
        let unknown = |escape| {
            let error = Diagnostic::error(format!("`\\{escape}` is not an escape")).at(span);
            error.help("write `\\\\` for a backslash").into()
        };
        unescaped(&literal[1..literal.len() - 1]).map_err(unknown)
    }

    /// The elements between `open` and `close`, with commas between them.
    fn list<T>(
        &mut self,
        [open, close]: [&str; 2],
        element: impl FnMut(&mut Self) -> Checked<T>,
    ) -> Checked<Vec<T>> {
        self.expect(open)?;
        let elements = if self.at(close) { Vec::new() } else { self.separated(",", element)? };
        if self.eat(close) {
            Ok(elements)
        } else {
            Err(self.unexpected(&format!("`,` or `{close}`")))
        }
    }

    /// The spellings of the tokens within the bracket `distance` tokens ahead that lie in no further bracket.
    /// The last is that of the token after the closing bracket.
    fn outermost_within(&self, distance: usize) -> Vec<&'a str> {
        let (mut words, mut open) = (Vec::new(), 0);
        for at in (distance..).take_while(|&at| self.ahead(at) != Token::End) {
            match self.word_ahead(at) {
                "(" | "[" | "{" => open += 1,
                ")" | "]" | "}" if open == 1 => {
                    words.push(self.word_ahead(at + 1));
                    break;
                }
                ")" | "]" | "}" => open -= 1,
                word => words.extend((open == 1).then_some(word)),
            }
        }
        words
    }
}
