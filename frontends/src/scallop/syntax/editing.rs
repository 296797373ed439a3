//! What a line editor asks about unfinished text.

use std::borrow::Cow;
use std::ops::Range;

use itertools::Itertools;
use tidelog_engine::Span;

use super::Parser;
use super::lexer::{Token, tokens};
use crate::TokenKind;

pub(crate) const KEYWORDS: &str = "rel relation type const query import and or not implies where \
    exists forall if then else in as case is new bound free true false";

fn significant(text: &str) -> impl Iterator<Item = Token> {
    tokens(text).map(|(token, _)| token).filter(|&token| token != Token::Comment)
}

/// The place of each full stop that ends an item. The point of `$Module.Name` is none.
fn stops(text: &str) -> Vec<Range<usize>> {
    if !text.contains('.') {
        return Vec::new();
    }
    let all = tokens(text).filter(|(token, _)| *token != Token::Comment).collect_vec();
    let is_stop = |&at: &usize| {
        let is_in_name = at >= 2 && all[at - 2].0 == Token::Dollar;
        let is_last = all.get(at + 1).is_none_or(|(next, _)| next.starts_item());
        all[at].0 == Token::Dot && at > 0 && is_last && !is_in_name
    };
    (0..all.len()).filter(is_stop).map(|at| all[at].1.clone()).collect()
}

fn ends_in_stop(text: &str) -> bool {
    significant(text).last() == Some(Token::Dot)
        && stops(text).last().is_some_and(|stop| significant(&text[stop.end..]).next().is_none())
}

/// `text` with a space for each full stop that ends an item.
pub(crate) fn without_stops(text: &str) -> Cow<'_, str> {
    let mut rest = Cow::Borrowed(text);
    stops(text).into_iter().for_each(|stop| rest.to_mut().replace_range(stop, " "));
    rest
}

/// Whether a file would take `line` for more of the item or query with which `text` ends.
pub(crate) fn continues(text: &str, line: &str) -> bool {
    use Token::*;
    let first = significant(line).take(3).collect_vec();
    let is_question = text.starts_with('?');
    let could_continue = match first[..] {
        [] | [Plus | Minus, Name, Open] | [Question, Minus, ..] => false,
        [token, ..] => !token.starts_item(),
    };
    if !could_continue || !(is_question || significant(text).next().is_some_and(Token::starts_item))
    {
        return false;
    }
    // A connective goes with the text even if that has an error, so that neither is taken alone.
    let is_connective =
        matches!(first[0], And | Or | Implies | Comma | Assign | Turnstile | Define | Bar | Dot);
    let runs_on = || {
        let item = if is_question { text.replacen("?-", "rel r() =", 1) } else { text.to_owned() };
        Parser::new(&format!("{item}\n{line}"), Span::default()).runs_past(item.len())
    };
    !ends_in_stop(text) && (is_connective || runs_on())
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
    if last == Some(Dot) {
        return significant(text).count() > 1 && !ends_in_stop(text);
    }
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
