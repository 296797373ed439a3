//! Tokens. Any text has them: what is wrong becomes a token that the parser reports.

use std::ops::Range;

use logos::{Lexer, Logos};

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[\s\u{feff}--\u{a0}\u{2007}\u{202f}]+")]
pub enum Token {
    #[token("#", comment)]
    Comment,
    #[regex("[a-zA-Z_]", word)]
    #[regex(r"[^\x00-\x7f\s\u{feff}]", word)]
    Word,
    #[regex(r"[0-9]+(\.[0-9]*)?")]
    Number,
    #[token("\"", string)]
    String,
    #[regex(r"[;,.:+\-*/^()\[\]{}<>=!$&?@]|<=|>=")]
    Symbol,
    Let,
    Invalid,
    End,
}

pub(super) fn tokens(text: &str) -> impl Iterator<Item = (Token, Range<usize>)> {
    Token::lexer(text).spanned().map(|(token, range)| match token {
        Ok(Token::Word) if &text[range.clone()] == "let" => (Token::Let, range),
        token => (token.unwrap_or(Token::Invalid), range),
    })
}

/// Takes the characters up to the first that `ends` the token.
fn take_until(lexer: &mut Lexer<'_, Token>, ends: impl Fn(char) -> bool) {
    let rest = lexer.remainder();
    lexer.bump(rest.find(ends).unwrap_or(rest.len()));
}

fn comment(lexer: &mut Lexer<'_, Token>) {
    take_until(lexer, |it| matches!(it, '\n' | '\r'));
}

fn word(lexer: &mut Lexer<'_, Token>) -> bool {
    let is_word = lexer.slice().starts_with(|it: char| it.is_alphabetic() || it == '_');
    take_until(lexer, |it| !(is_word && (it.is_alphanumeric() || matches!(it, '_' | '\''))));
    is_word
}

fn string(lexer: &mut Lexer<'_, Token>) -> bool {
    take_until(lexer, |it| matches!(it, '"' | '\n' | '\r'));
    let is_closed = lexer.remainder().starts_with('"');
    lexer.bump(is_closed.into());
    is_closed && lexer.slice().is_ascii()
}
