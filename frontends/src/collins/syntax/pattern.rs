//! Patterns and literals.

use tidelog_engine::Text;

use super::Parser;
use super::lexer::{Token, unquote};
use crate::Diagnostic;
use crate::collins::code::Pattern;
use crate::collins::run::Datum;
use crate::common::cursor::TokenParser;
use crate::common::diagnostic::Checked;

impl<'a> Parser<'a> {
    pub(super) fn pattern(&mut self) -> Checked<Pattern> {
        let pattern = self.nested(Self::unnamed_pattern)?;
        if !self.eat(Token::Assign) {
            return Ok(pattern);
        }
        let name = self.expect_token(Token::Name, "a name")?;
        Ok(self.binding(pattern, name))
    }

    /// `pattern` under a name. A name that the head has used already must have the same value again.
    pub(super) fn binding(&mut self, pattern: Pattern, name: &'a str) -> Pattern {
        match self.scope().local(name) {
            _ if name.starts_with('_') => pattern,
            Some(slot) => Pattern::Same(pattern.into(), slot),
            None => {
                self.scope().locals.push(name);
                Pattern::Bind(pattern.into())
            }
        }
    }

    fn unnamed_pattern(&mut self) -> Checked<Pattern> {
        if let Some(literal) = self.literal()? {
            return Ok(Pattern::Literal(literal));
        }
        Ok(match self.peek() {
            Token::Name => match self.take() {
                "int" => Pattern::Int,
                "float" => Pattern::Float,
                "string" => Pattern::String,
                name => self.binding(Pattern::Anything, name),
            },
            _ if self.eat(Token::Ampersand) => Pattern::Function(self.arity()?),
            _ if self.eat(Token::OpenList) => Pattern::List(self.list("]", Self::pattern)?),
            _ if self.eat(Token::OpenBrace) => Pattern::Map(self.list("}", Self::entry_pattern)?),
            _ => return Err(self.unexpected("a pattern")),
        })
    }

    fn entry_pattern(&mut self) -> Checked<(Datum, Pattern)> {
        let key = self.literal()?.ok_or_else(|| self.unexpected("a literal as the key"))?;
        self.expect_token(Token::Colon, "`:`")?;
        Ok((key, self.pattern()?))
    }

    /// `/2`.
    pub(super) fn arity(&mut self) -> Checked<usize> {
        self.expect_token(Token::Slash, "`/` and the number of parameters")?;
        let arity = self.word().parse().map_err(|_| self.unexpected("the number of parameters"))?;
        self.take();
        Ok(arity)
    }

    /// A number with its sign, a string or an atom, if one comes next.
    pub(super) fn literal(&mut self) -> Checked<Option<Datum>> {
        let start = self.span();
        let is_negative =
            matches!(self.ahead(1), Token::Integer | Token::Float) && self.eat(Token::Minus);
        let sign = if is_negative { "-" } else { "" };
        let number = match self.peek() {
            Token::Integer => format!("{sign}{}", self.take()).parse().ok().map(Datum::Int),
            Token::Float => {
                format!("{sign}{}", self.take()).parse().ok().and_then(|it| Datum::float(it).ok())
            }
            Token::String => return Ok(Some(Datum::String(unquote(self.take()).into()))),
            Token::Colon => {
                self.take();
                if !self.word().starts_with(|it: char| it.is_ascii_alphabetic() || it == '_') {
                    return Err(self.unexpected("the name of an atom"));
                }
                return Ok(Some(Datum::Atom(Text::new(self.take()))));
            }
            _ => return Ok(None),
        };
        let too_large = || {
            Diagnostic::error("this number does not fit in 64 bits").at(self.since(start)).into()
        };
        number.map(Some).ok_or_else(too_large)
    }
}
