//! What the three parsers share. Each stops at its first error.

use tidelog_engine::{SourceId, Span};

use super::editing::reserved;
use super::lexer::{Kind, tokens};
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
    text: &'a str,
    language: Language,
    /// Ends with [`Kind::End`].
    tokens: Vec<(Kind, Span)>,
    next: usize,
    previous: Span,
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
        let length = text.len() as u32;
        let (mut kept, mut open) = (Vec::new(), 0usize);
        for (kind, range) in tokens(text) {
            let span = Span { source: id, start: range.start as u32, end: range.end as u32 };
            match (kind, &text[range]) {
                (Kind::Symbol, "(" | "[") => open += 1,
                (Kind::Symbol, ")" | "]") => open = open.saturating_sub(1),
                (Kind::Comment, comment) if open == 0 && comment.contains(['\r', '\n']) => {
                    kept.push((Kind::LineEnd, span));
                }
                _ => {}
            }
            if kind != Kind::Comment && (kind != Kind::LineEnd || open == 0) {
                kept.push((kind, span));
            }
        }
        kept.push((Kind::End, Span { source: id, start: length, end: length }));
        let nesting = Nesting::new(limits.depth.unwrap_or(DEPTH));
        let (next, previous, ignores_lines, quoted) = Default::default();
        Ok(Self { text, language, tokens: kept, next, previous, nesting, ignores_lines, quoted })
    }

    /// The token `distance` places after the next one.
    pub(super) fn ahead(&self, distance: usize) -> (Kind, &'a str) {
        let (kind, span) = self.tokens[(self.next + distance).min(self.tokens.len() - 1)];
        (kind, &self.text[span.range()])
    }

    pub(super) fn kind(&self) -> Kind {
        self.tokens[self.next].0
    }

    pub(super) fn word(&self) -> &'a str {
        self.ahead(0).1
    }

    pub(super) fn span(&self) -> Span {
        self.tokens[self.next].1
    }

    /// From `start` to the last token taken.
    pub(super) fn since(&self, start: Span) -> Span {
        start.to(self.previous)
    }

    pub(super) fn take(&mut self) -> Name<'a> {
        let taken = Name { text: self.word(), span: self.span() };
        (self.previous, self.next) = (taken.span, (self.next + 1).min(self.tokens.len() - 1));
        if self.ignores_lines {
            self.skip_lines();
        }
        taken
    }

    pub(super) fn eat(&mut self, word: &str) -> bool {
        (self.word() == word).then(|| self.take()).is_some()
    }

    pub(super) fn expect(&mut self, word: &str) -> Checked {
        if self.eat(word) { Ok(()) } else { Err(self.expected(&format!("`{word}`"))) }
    }

    pub(super) fn skip_lines(&mut self) {
        while self.kind() == Kind::LineEnd {
            self.next += 1;
        }
    }

    pub(super) fn expected(&self, what: &str) -> Box<Diagnostic> {
        let after = Span { start: self.previous.end, ..self.previous };
        let (found, span) = match (self.kind(), self.word()) {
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
            (_, word) => (format!("`{word}`"), self.span()),
        };
        Diagnostic::error(format!("expected {what}, found {found}")).at(span).into()
    }

    pub(super) fn at_name(&self) -> bool {
        self.kind() == Kind::Name
            && !reserved(self.language).contains(&self.word())
            && (self.language == Language::Style || self.word().is_ascii())
    }

    pub(super) fn name(&mut self, what: &str) -> Checked<Name<'a>> {
        if self.at_name() { Ok(self.take()) } else { Err(self.expected(what)) }
    }

    pub(super) fn at_variable(&self) -> bool {
        self.at_name() || (self.language == Language::Style && self.word() == "`")
    }

    /// A name, and whether it stands in backticks, which only Style has.
    pub(super) fn variable(&mut self) -> Checked<(Name<'a>, bool)> {
        if self.language != Language::Style || !self.eat("`") {
            return Ok((self.name("a name")?, false));
        }
        if self.kind() != Kind::Name {
            return Err(self.expected("the name of an object"));
        }
        let name = self.take();
        self.quoted.push(name);
        self.expect("`").map(|()| (name, true))
    }

    /// The contents of the string or TeX token that is next.
    pub(super) fn contents(&mut self) -> &'a str {
        let text = self.take().text;
        &text[1..text.len() - 1]
    }

    pub(super) fn signed_number(&mut self) -> Checked<f64> {
        let is_negative = !self.eat("+") && self.eat("-");
        let number = self.word().parse::<f64>().ok().filter(|_| self.kind() == Kind::Number);
        let number = number.ok_or_else(|| self.expected("a number"))?;
        self.take();
        Ok(if is_negative { -number } else { number })
    }

    pub(super) fn arg(&mut self) -> Checked<Arg<'a>> {
        let start = self.span();
        match (self.kind(), self.word()) {
            (Kind::String, _) => Ok(Arg::String(self.contents(), start)),
            (Kind::Number, _) | (_, "+" | "-") => {
                Ok(Arg::Number(self.signed_number()?, self.since(start)))
            }
            _ if self.at_variable() => Ok(Arg::Name(self.variable()?.0)),
            _ => Err(self.expected("a name, a number or a string")),
        }
    }

    pub(super) fn args(&mut self) -> Checked<Vec<Arg<'a>>> {
        self.expect("(")?;
        self.until(")", Self::arg)
    }

    /// Items with commas between them, and the bracket after them.
    pub(super) fn until<T>(
        &mut self,
        close: &str,
        item: impl Fn(&mut Self) -> Checked<T>,
    ) -> Checked<Vec<T>> {
        let mut items = Vec::new();
        while !self.eat(close) {
            items.push(item(self)?);
            if !self.eat(",") && self.word() != close {
                return Err(self.expected(&format!("`,` or `{close}`")));
            }
        }
        Ok(items)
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
            } else if self.kind() == Kind::End {
                return Err(self.expected(&format!("`{close}`")));
            }
            items.push(item(self)?);
            if !matches!(self.kind(), Kind::LineEnd | Kind::End) && self.word() != close {
                return Err(self.expected("the end of the line"));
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
