//! What a line editor needs to know.

use super::lexer::{Token, tokens};
use super::words;
use crate::TokenKind;

pub fn highlight(text: &str) -> Vec<crate::Token> {
    let token = |(token, range): (Token, std::ops::Range<usize>)| {
        let is_called = text[range.end..].starts_with('(');
        let kind = match token {
            Token::Comment => TokenKind::Comment,
            Token::Let => TokenKind::Keyword,
            Token::Word if is_called && words::is_name(&text[range.clone()]) => TokenKind::Function,
            Token::Word => TokenKind::Name,
            Token::Number => TokenKind::Number,
            Token::String => TokenKind::Text,
            Token::Symbol => TokenKind::Punctuation,
            Token::Invalid | Token::End => TokenKind::Invalid,
        };
        crate::Token { kind, range }
    };
    tokens(text).map(token).collect()
}

fn said(text: &str) -> impl Iterator<Item = (Token, &str)> {
    tokens(text).filter(|it| it.0 != Token::Comment).map(|(token, range)| (token, &text[range]))
}

/// Whether a bracket is open, or the text ends in an operator.
pub fn is_incomplete(text: &str) -> bool {
    let (mut open, mut awaits_more) = (0, false);
    for (token, written) in said(text) {
        let closes = matches!(written, ")" | "]" | "}");
        open += i64::from(matches!(written, "(" | "[" | "{")) - i64::from(closes);
        awaits_more =
            matches!(token, Token::Symbol | Token::Let) && !closes && !matches!(written, ";" | ".");
    }
    open > 0 || awaits_more
}

/// A statement runs to its `;`. One that lacks it does not take the next statement or query with it.
pub fn continues(text: &str, line: &str) -> bool {
    let (Some((_, last)), Some((token, first))) = (said(text).last(), said(line).next()) else {
        return false;
    };
    let is_flag = said(text).next().is_some_and(|(_, it)| it == "@");
    let follows_properties = last == "]" && starts_statement(line);
    let is_operator = token == Token::Symbol && !matches!(first, "@" | "?" | "[");
    let is_open = last != ";" && (!is_flag || matches!(first, "." | ":"));
    is_open && (is_operator || follows_properties)
}

/// A statement holds `let`, a flag, a comparison or a `;`, and a query such as `geo_value("A", v)` none.
pub fn starts_statement(text: &str) -> bool {
    if text.starts_with("?-") {
        return false;
    }
    let mut said = said(text).peekable();
    let is_query = said.next_if(|it| it.1 == "query").is_some();
    let mut depth = 0i64;
    said.enumerate().any(|(position, (token, written))| {
        depth += i64::from(written == "(") - i64::from(written == ")");
        let is_operand = position == 0 || matches!(written, "(" | ")");
        written == ";" || token == Token::Let || !(is_query || is_operand || depth > 0)
    })
}
