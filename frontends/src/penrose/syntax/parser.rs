//! What the three parsers share. Each stops at its first error.

use tidelog_engine::{SourceId, Span};

use super::editing::reserved;
use super::lexer::{Kind, tokens};
use crate::common::cursor::{Cursor, Lexeme, TokenParser, expected_but_found};
use crate::common::diagnostic::Checked;
use crate::common::nesting::Nesting;
use crate::{Diagnostic, Language, Limits, Source};

/// Levels of an expression, by default.
const DEPTH: usize = 100;

#[derive(Clone, Copy, Debug)]
pub struct Name<'a> {
    pub text: &'a str,
    pub span: Span,
}

/// An argument in a Substance statement or in a condition of a header.
#[derive(Clone, Copy, Debug)]
pub enum Arg<'a> {
    Name(Name<'a>),
    Number(f64, Span),
    String(&'a str, Span),
}

impl Arg<'_> {
    pub fn span(&self) -> Span {
        match *self {
            Self::Name(Name { span, .. }) | Self::Number(_, span) | Self::String(_, span) => span,
        }
    }
}

pub struct Parser<'a> {
    cursor: Cursor<'a, Kind>,
    language: Language,
    pub(super) nesting: Nesting,
    /// Whether line ends are white space, as they are in a header.
    pub(super) ignores_lines: bool,
    /// The names in backticks since this was last emptied.
    pub(super) quoted: Vec<Name<'a>>,
}

impl<'a> Parser<'a> {
    pub fn new(source: &'a Source, id: SourceId, limits: Limits) -> Checked<Self> {
        source.check_size()?;
        let (text, language) = (source.text(), source.language());
        let mut open = 0usize;
        // A line end counts only outside brackets, and a comment that spans lines counts as one.
        let said = tokens(text).filter_map(|(kind, range)| {
            match (kind, &text[range.clone()]) {
                (Kind::Symbol, "(" | "[") => open += 1,
                (Kind::Symbol, ")" | "]") => open = open.saturating_sub(1),
                (Kind::Comment | Kind::LineEnd, blank) => {
                    let ends_line = open == 0 && blank.contains(['\r', '\n']);
                    return ends_line.then_some((Kind::LineEnd, range));
                }
                _ => {}
            }
            Some((kind, range))
        });
        let whole = Span { source: id, start: 0, end: text.len() as u32 };
        let cursor = Cursor::new(text, whole, said).ending_at(text.len());
        let nesting = Nesting::new(limits.depth.unwrap_or(DEPTH));
        Ok(Self { cursor, language, nesting, ignores_lines: false, quoted: Vec::new() })
    }

    /// Takes the next token as a name, whatever it is.
    pub(super) fn take_name(&mut self) -> Name<'a> {
        Name { text: self.word(), span: self.advance() }
    }

    pub(super) fn skip_lines(&mut self) {
        while self.peek() == Kind::LineEnd {
            self.cursor.skip();
        }
    }

    pub(super) fn at_name(&self) -> bool {
        self.peek() == Kind::Name
            && !reserved(self.language).contains(&self.word())
            && (self.language == Language::Style || self.word().is_ascii())
    }

    pub(super) fn name(&mut self, what: &str) -> Checked<Name<'a>> {
        if self.at_name() { Ok(self.take_name()) } else { Err(self.unexpected(what)) }
    }

    pub(super) fn at_variable(&self) -> bool {
        self.at_name() || (self.language == Language::Style && self.word() == "`")
    }

    /// A name, and whether it stands in backticks, which only Style has.
    pub(super) fn variable(&mut self) -> Checked<(Name<'a>, bool)> {
        if self.language != Language::Style || !self.eat("`") {
            return Ok((self.name("a name")?, false));
        }
        if self.peek() != Kind::Name {
            return Err(self.unexpected("the name of an object"));
        }
        let name = self.take_name();
        self.quoted.push(name);
        self.expect("`").map(|()| (name, true))
    }

    /// The contents of the string or TeX token that is next.
    pub(super) fn contents(&mut self) -> &'a str {
        let text = self.take();
        &text[1..text.len() - 1]
    }

    pub(super) fn signed_number(&mut self) -> Checked<f64> {
        let is_negative = !self.eat("+") && self.eat("-");
        let number = self.word().parse::<f64>().ok().filter(|_| self.peek() == Kind::Number);
        let number = number.ok_or_else(|| self.unexpected("a number"))?;
        self.advance();
        Ok(if is_negative { -number } else { number })
    }

    pub(super) fn arg(&mut self) -> Checked<Arg<'a>> {
        let start = self.span();
        match (self.peek(), self.word()) {
            (Kind::String, _) => Ok(Arg::String(self.contents(), start)),
            (Kind::Number, _) | (_, "+" | "-") => {
                Ok(Arg::Number(self.signed_number()?, self.since(start)))
            }
            _ if self.at_variable() => Ok(Arg::Name(self.variable()?.0)),
            _ => Err(self.unexpected("a name, a number or a string")),
        }
    }

    pub(super) fn args(&mut self) -> Checked<Vec<Arg<'a>>> {
        self.expect("(")?;
        self.until(")", Self::arg)
    }

    /// One or more items that each begin with a name. A `separator` may follow the last.
    pub(super) fn several<T>(
        &mut self,
        separator: &str,
        item: impl Fn(&mut Self) -> Checked<T>,
    ) -> Checked<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(separator) && self.at_variable() {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Items on lines of their own, up to `close`. The end of the text is `""`.
    pub(super) fn lines<T>(
        &mut self,
        close: &str,
        item: impl Fn(&mut Self) -> Checked<T>,
    ) -> Checked<Vec<T>> {
        let mut items = Vec::new();
        loop {
            self.skip_lines();
            if self.eat(close) {
                return Ok(items);
            } else if self.peek() == Kind::End {
                return Err(self.unexpected(&format!("`{close}`")));
            }
            items.push(item(self)?);
            if !matches!(self.peek(), Kind::LineEnd | Kind::End) && self.word() != close {
                return Err(self.unexpected("the end of the line"));
            }
        }
    }

    /// Reads a part that lies so many `levels` further down.
    pub(super) fn nested<T>(
        &mut self,
        levels: usize,
        inner: impl FnOnce(&mut Self) -> Checked<T>,
    ) -> Checked<T> {
        let outer = self.nesting.enter(levels, self.span())?;
        let result = inner(self);
        self.nesting.leave(outer);
        result
    }
}

impl Lexeme for Kind {
    const END: Self = Self::End;
}

impl<'a> TokenParser<'a> for Parser<'a> {
    type Token = Kind;

    fn cursor(&self) -> &Cursor<'a, Kind> {
        &self.cursor
    }

    fn cursor_mut(&mut self) -> &mut Cursor<'a, Kind> {
        &mut self.cursor
    }

    fn advance(&mut self) -> Span {
        let span = self.cursor.advance();
        if self.ignores_lines {
            self.skip_lines();
        }
        span
    }

    fn unexpected(&self, expected: &str) -> Box<Diagnostic> {
        let after = Span { start: self.taken().end, ..self.taken() };
        let (found, span) = match (self.peek(), self.word()) {
            (Kind::LineEnd, _) => ("the end of the line".to_owned(), after),
            (Kind::End, _) => ("the end of the text".to_owned(), after),
            (Kind::Invalid, word) if word.starts_with(['"', '$', '/']) => {
                let opener = Span { end: self.span().start + 1, ..self.span() };
                let what = if word.starts_with('/') { "comment" } else { "text" };
                return Diagnostic::error(format!("this {what} is never closed")).at(opener).into();
            }
            (Kind::Name, word) if reserved(self.language).contains(&word) => {
                (format!("the reserved word `{word}`"), self.span())
            }
            (Kind::Invalid, word) => (format!("`{}`", word.escape_debug()), self.span()),
            _ => return self.mismatch(expected),
        };
        expected_but_found(expected, &found, span)
    }
}
