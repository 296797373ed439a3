//! Tiny: each statement `a -> b` states an edge, and `reaches` holds the pairs that a path joins.

use logos::Logos;
use tidelog_engine::{Span, Type, Visibility};

use crate::common::builder::{ProgramBuilder, atom, exprs, terms};
use crate::common::context::Context;
use crate::common::cursor::{Cursor, Lexeme, TokenParser};
use crate::common::diagnostic::Checked;
use crate::common::translation::Translation;
use crate::frontend::Frontend;
use crate::{Diagnostic, Language, TokenKind};

#[derive(Logos, Clone, Copy, PartialEq)]
#[logos(skip r"\s+")]
enum Token {
    #[regex("[a-z]+")]
    Name,
    #[token("->")]
    Arrow,
    Invalid,
    End,
}

impl Lexeme for Token {
    const END: Self = Self::End;
}

fn tokens(text: &str) -> impl Iterator<Item = (Token, std::ops::Range<usize>)> {
    Token::lexer(text).spanned().map(|(token, range)| (token.unwrap_or(Token::Invalid), range))
}

struct Parser<'a>(Cursor<'a, Token>);

impl<'a> TokenParser<'a> for Parser<'a> {
    type Token = Token;

    fn cursor(&self) -> &Cursor<'a, Token> {
        &self.0
    }

    fn cursor_mut(&mut self) -> &mut Cursor<'a, Token> {
        &mut self.0
    }
}

impl<'a> Parser<'a> {
    fn edge(&mut self) -> Checked<([&'a str; 2], Span)> {
        let (start, from) = (self.span(), self.expect_token(Token::Name, "a name")?);
        self.expect("->")?;
        let to = self.expect_token(Token::Name, "a name")?;
        Ok(([from, to], self.since(start)))
    }
}

pub(crate) struct Tiny;

impl Frontend for Tiny {
    fn declare(&self, context: &mut Context<'_>) -> Option<Translation> {
        let (units, mut translation) = (context.own_units(), context.translation());
        let start = Span { source: *units.first()?, ..Span::default() };
        let mut out = ProgramBuilder::new(context.sources, &mut translation);

        let (edge, reaches) = ("edge".into(), "reaches".into());
        for name in [edge, reaches] {
            if let Some(other) = context.declared.get(name) {
                let error = Diagnostic::error(format!("`{name}` is a relation of Tiny"));
                context.report.add(error.label(other.span, "so this needs another name"));
            }
            out.declare(name, vec![Type::String.into(); 2], Visibility::Shown, start);
        }

        let [a, b, c] = ["a", "b", "c"].map(|name| out.named(name, Type::String));
        let holds = |relation, from, to| atom(relation, terms(&[from, to]), start);
        out.rule(reaches, exprs(&[a, b]), vec![holds(edge, a, b)], start);
        out.rule(reaches, exprs(&[a, c]), vec![holds(reaches, a, b), holds(edge, b, c)], start);

        for unit in units {
            context.report.ok(out.sources.get(unit)?.check_size())?;
            let whole = out.sources.span(unit);
            let text = out.sources.text(whole);
            let mut parser = Parser(Cursor::new(text, whole, tokens(text)));
            while !parser.at(Token::End) {
                let (ends, span) = context.report.ok(parser.edge())?;
                out.fact(edge, ends.map(Into::into).into(), span);
            }
        }
        drop(out);
        Some(translation)
    }

    fn tokens(&self, _: Language, text: &str) -> Vec<crate::Token> {
        let kind = |token| match token {
            Token::Name => TokenKind::Name,
            Token::Arrow => TokenKind::Punctuation,
            Token::Invalid | Token::End => TokenKind::Invalid,
        };
        tokens(text).map(|(token, range)| crate::Token { kind: kind(token), range }).collect()
    }

    fn starts_statement(&self, text: &str) -> bool {
        tokens(text).any(|(token, _)| token == Token::Arrow)
    }
}

#[cfg(test)]
mod tests;
