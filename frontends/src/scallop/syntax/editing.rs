//! What a line editor asks about unfinished text.

use tidelog_engine::{SourceId, Span, Text};

use super::lexer::{Token, tokens};
use crate::TokenKind;

pub(crate) const KEYWORDS: &str = "rel relation type const query import and or not implies where \
    exists forall if then else in as case is new bound free true false";

fn significant(text: &str) -> impl Iterator<Item = Token> {
    tokens(text).map(|(token, _)| token).filter(|&token| token != Token::Comment)
}

pub(crate) fn is_incomplete(text: &str) -> bool {
    use Token::*;
    let (mut open, mut last, mut awaits_item) = (0usize, None, false);
    for token in significant(text) {
        match token {
            Open | OpenBracket | OpenBrace => open += 1,
            Close | CloseBracket | CloseBrace if open == 0 => return false,
            Close | CloseBracket | CloseBrace => open -= 1,
            _ if token.starts_item() => awaits_item = token == At,
            _ => {}
        }
        last = Some(token);
    }
    let can_end = |token| {
        matches!(token, Name | TypeName | Number | String | LongString | Prefixed | Char | Bool)
            || matches!(token, Close | CloseBracket | CloseBrace | Wildcard | Semicolon | Invalid)
            || token.starts_item()
    };
    open > 0 || awaits_item || !last.is_none_or(can_end)
}

pub(crate) fn starts_statement(text: &str) -> bool {
    significant(text).next().is_some_and(|first| first.starts_item() && first != Token::Query)
}

pub(crate) fn highlight(text: &str) -> Vec<crate::Token> {
    use Token::*;
    let mut previous = End;
    let classify = |(token, range): (Token, std::ops::Range<usize>)| {
        let written = &text.as_bytes()[range.clone()];
        let kind = match token {
            Name if matches!(previous, Dollar | At) => TokenKind::Function,
            Dollar | At => TokenKind::Function,
            Name | Wildcard => TokenKind::Name,
            TypeName => TokenKind::Type,
            Number | Bool => TokenKind::Number,
            Unclosed if written.starts_with(b"/") => TokenKind::Comment,
            String | LongString | Prefixed | Char | Unclosed => TokenKind::Text,
            Comment => TokenKind::Comment,
            Invalid => TokenKind::Invalid,
            _ if written.iter().all(u8::is_ascii_alphabetic) => TokenKind::Keyword,
            _ => TokenKind::Punctuation,
        };
        previous = token;
        crate::Token { kind, range }
    };
    tokens(text).map(classify).collect()
}

/// The module of each `$Module.Name` in `text`, which is all of `source`.
pub fn modules_named(text: &str, source: SourceId) -> Vec<(Text, Span)> {
    if !text.contains('$') {
        return Vec::new();
    }
    let tokens = highlight(text);
    let module = |[dollar, name, dot]: &[crate::Token; 3]| {
        let word = |token: &crate::Token| &text[token.range.clone()];
        let span = Span { source, start: name.range.start as u32, end: name.range.end as u32 };
        let is_module = word(dollar) == "$" && name.kind == TokenKind::Function && word(dot) == ".";
        is_module.then(|| (Text::new(word(name)), span))
    };
    tokens.array_windows().filter_map(module).collect()
}
