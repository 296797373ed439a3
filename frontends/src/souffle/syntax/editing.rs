//! What a line editor asks about Soufflé text.

use itertools::Itertools;

use super::lexer::{self, DIRECTIVES, RESERVED, Token};
use crate::TokenKind;

const PRIMITIVE_TYPES: &[&str] = &["number", "unsigned", "float", "symbol"];

pub fn tokens(text: &str) -> Vec<crate::Token> {
    let kind = |token, word| match token {
        Token::Name if PRIMITIVE_TYPES.contains(&word) => TokenKind::Type,
        Token::Name => TokenKind::Name,
        Token::Reserved | Token::Directive => TokenKind::Keyword,
        Token::Number => TokenKind::Number,
        Token::String => TokenKind::Text,
        Token::Comment => TokenKind::Comment,
        Token::Invalid if word != "#" => TokenKind::Invalid,
        Token::Unclosed => TokenKind::Invalid,
        _ => TokenKind::Punctuation,
    };
    lexer::tokens(text)
        .map(|(token, range)| crate::Token { kind: kind(token, &text[range.clone()]), range })
        .collect()
}

fn words_of(text: &str) -> Vec<(Token, &str)> {
    lexer::tokens(text)
        .filter(|it| it.0 != Token::Comment)
        .map(|(token, range)| (token, &text[range]))
        .collect()
}

/// A directive, a `#` line, a rule or a fact with its full stop is a statement. Anything else is a query.
pub fn starts_statement(text: &str) -> bool {
    if text.trim_start().starts_with("?-") {
        return false;
    }
    let words = words_of(text);
    words.first().is_some_and(|it| it.0 == Token::Directive || it.1 == "#")
        || words.iter().any(|it| it.1 == ":-")
        || words.last().is_some_and(|it| it.1 == ".")
}

pub fn is_incomplete(text: &str) -> bool {
    let words = words_of(text);
    let count = |wanted: &[&str]| words.iter().filter(|it| wanted.contains(&it.1)).count();
    let Some(&(token, last)) = words.last() else { return false };
    if words[0].1 == "#" {
        let directives =
            words.iter().tuple_windows().filter(|(hash, _)| hash.1 == "#").map(|(_, it)| it.1);
        let open: isize = directives
            .map(|it| isize::from(it.starts_with("if")) - isize::from(it == "endif"))
            .sum();
        return open > 0 || last == "\\";
    }
    let is_in_rule = words
        .iter()
        .rfind(|it| it.1 == ":-" || it.0 == Token::Directive)
        .is_some_and(|it| it.1 == ":-");
    token == Token::Unclosed
        || count(&["(", "[", "{"]) > count(&[")", "]", "}"])
        || [",", "|", "=", "<=", "<:"].contains(&last)
        || is_in_rule && last != "." && words[0].1 != ".comp"
}

pub fn words() -> Vec<String> {
    RESERVED.iter().chain(DIRECTIVES).chain(PRIMITIVE_TYPES).map(|&it| it.to_owned()).collect()
}
