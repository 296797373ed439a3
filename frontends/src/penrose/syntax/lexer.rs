//! Tokens. Any text has them: what is wrong becomes a token that the parser reports.

use std::ops::Range;

use logos::{Lexer, Logos};

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[ \t\x0c]+")]
pub enum Kind {
    #[regex(r"[A-Za-z_\u{374}-\u{3ff}][A-Za-z0-9_\u{374}-\u{3ff}]*")]
    Name,
    #[regex(r"([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")]
    Number,
    #[regex(r#""[^"\r\n]*""#)]
    String,
    #[regex(r"\$[^$\r\n]*\$")]
    Tex,
    #[regex(r"#[0-9a-fA-F]{3,}")]
    Colour,
    #[regex(r"<:|->|:=|==|!=|<=|>=|&&|\|\||\.\*|\./|[-+*/%^!<>=?:;,.'`(){}\[\]]")]
    Symbol,
    #[token("--", line_comment)]
    #[token("/*", block_comment)]
    Comment,
    #[regex(r"[\r\n]")]
    LineEnd,
    Invalid,
    End,
}

fn line_comment(lexer: &mut Lexer<'_, Kind>) {
    let rest = lexer.remainder();
    lexer.bump(rest.find(['\r', '\n']).unwrap_or(rest.len()));
}

fn block_comment(lexer: &mut Lexer<'_, Kind>) -> bool {
    let end = lexer.remainder().find("*/");
    lexer.bump(end.map_or(lexer.remainder().len(), |end| end + 2));
    end.is_some()
}

pub fn tokens(text: &str) -> impl Iterator<Item = (Kind, Range<usize>)> {
    Kind::lexer(text).spanned().map(|(kind, range)| (kind.unwrap_or(Kind::Invalid), range))
}
