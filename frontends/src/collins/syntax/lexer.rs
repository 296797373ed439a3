//! Tokens. Any text has them: what is wrong becomes a token that the parser reports.

use std::ops::Range;

use logos::Logos;

pub const KEYWORDS: [&str; 4] = ["msg", "where", "and", "or"];

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[ \t\r\n]+")]
#[rustfmt::skip]
pub enum Token {
    #[regex(r"#[^\r\n]*", allow_greedy = true)] Comment,
    #[regex(r"[A-Za-z_][A-Za-z0-9_]*")] Name,
    #[regex(r"[0-9]+")] Integer,
    #[regex(r"[0-9]+\.[0-9]+([eE][+-]?[0-9]+)?")] Float,
    #[regex(r#""([^"\\]|\\(.|\n))*""#)] String,
    #[token("msg")] Msg,
    #[token("where")] Where,
    #[token("and")] And,
    #[token("or")] Or,
    #[token("=>")] Assign,
    #[token(":>")] Send,
    #[token("|>")] Pipe,
    #[token("=")] Equal,
    #[token("!=")] NotEqual,
    #[token("<")] Less,
    #[token("<=")] LessOrEqual,
    #[token(">")] Greater,
    #[token(">=")] GreaterOrEqual,
    #[token("+")] Plus,
    #[token("-")] Minus,
    #[token("*")] Star,
    #[token("/")] Slash,
    #[token("%")] Percent,
    #[token("&")] Ampersand,
    #[token(".")] Dot,
    #[token(",")] Comma,
    #[token(":")] Colon,
    #[token("(")] Open,
    #[token(")")] Close,
    #[token("[")] OpenList,
    #[token("]")] CloseList,
    #[token("{")] OpenBrace,
    #[token("}")] CloseBrace,
    Invalid,
    End,
}

pub fn tokens(text: &str) -> impl Iterator<Item = (Token, Range<usize>)> {
    Token::lexer(text).spanned().map(|(token, range)| (token.unwrap_or(Token::Invalid), range))
}

/// The contents of a string token. A backslash that begins no escape stays.
pub fn unquote(token: &str) -> String {
    let (mut text, mut characters) = (String::new(), token[1..token.len() - 1].chars());
    while let Some(character) = characters.next() {
        match (character, (character == '\\').then(|| characters.next()).flatten()) {
            (_, Some('n')) => text.push('\n'),
            (_, Some('t')) => text.push('\t'),
            (_, Some('r')) => text.push('\r'),
            (_, Some(escaped @ ('"' | '\\'))) => text.push(escaped),
            (plain, other) => text.extend([plain].into_iter().chain(other)),
        }
    }
    text
}
