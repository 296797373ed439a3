//! What a line editor needs to know.

use tidelog_engine::{SourceId, Text};

use super::Parser;
use super::lexer::{Token, tokens};
use crate::collins::code::Code;
use crate::collins::modules::TYPED_MODULE;
use crate::common::rules::RuleList;
use crate::{Limits, TokenKind};

/// Whether `text` is the start of a definition that has no return value yet.
pub fn is_incomplete(text: &str) -> bool {
    let mut code = Code::within(Limits::default().max_depth(Limits::DEEPEST));
    let mut parser = Parser::new(text, SourceId::default(), Text::new(TYPED_MODULE), &mut code);
    starts_statement(text)
        && parser.module(&mut RuleList::default()).is_err()
        && parser.has_run_out.get()
}

/// Line ends mean nothing, so an operator or a bracket carries on the last expression.
pub fn continues(text: &str, line: &str) -> bool {
    use Token::*;
    let first = tokens(line).map(|(token, _)| token).find(|token| *token != Comment);
    let stands_alone = |it| matches!(it, Name | Msg | Integer | Float | String | Colon | Invalid);
    starts_statement(text) && !first.is_none_or(stands_alone)
}

/// A definition begins with `msg`, or with a capital and a bracket. Anything else is a query.
pub fn starts_statement(text: &str) -> bool {
    let mut tokens = tokens(text).filter(|(token, _)| *token != Token::Comment);
    match (tokens.next(), tokens.next()) {
        (Some((Token::Msg, _)), _) => true,
        (Some((Token::Name, name)), Some((Token::Open, _))) => {
            text[name].starts_with(char::is_uppercase)
        }
        _ => false,
    }
}

pub fn highlight(text: &str) -> Vec<crate::Token> {
    let token = |(token, range): (Token, std::ops::Range<usize>)| {
        let kind = match token {
            Token::Comment => TokenKind::Comment,
            Token::Name if matches!(&text[range.clone()], "int" | "float" | "string") => {
                TokenKind::Type
            }
            Token::Name if text[range.clone()].starts_with(char::is_uppercase) => {
                TokenKind::Function
            }
            Token::Name => TokenKind::Name,
            Token::Integer | Token::Float => TokenKind::Number,
            Token::String => TokenKind::Text,
            Token::Msg | Token::Where | Token::And | Token::Or => TokenKind::Keyword,
            Token::Invalid => TokenKind::Invalid,
            _ => TokenKind::Punctuation,
        };
        crate::Token { kind, range }
    };
    tokens(text).map(token).collect()
}
