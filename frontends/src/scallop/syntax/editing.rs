//! What a line editor asks about unfinished text.

use std::borrow::Cow;
use std::ops::Range;

use foldhash::HashSet;
use tidelog_engine::Span;

use super::Parser;
use super::lexer::{Token, tokens};
use crate::TokenKind;
use crate::common::cursor::TokenParser;

pub(crate) const KEYWORDS: &str = "rel relation type const query import and or not implies where \
    exists forall if then else in as case is new bound free true false";

fn significant(text: &str) -> impl Iterator<Item = Token> {
    tokens(text).map(|(token, _)| token).filter(|&token| token != Token::Comment)
}

fn parser(text: &str) -> Parser<'_> {
    Parser::new(text, Span::default())
}

fn can_end(token: Token) -> bool {
    use Token::*;
    token.is_operand()
        || matches!(token, Close | CloseBracket | CloseBrace | Wildcard | Semicolon | Invalid)
        || token.starts_item()
}

/// The positions of each classic rule or fact of the text, without its stop. A text that is only one atom has none,
/// since that may be a query.
fn classic_statements(parser: &mut Parser<'_>) -> Vec<Range<usize>> {
    let mut found = Vec::new();
    let (mut depth, is_lone_atom) = (0usize, parser.is_lone_atom());
    while parser.peek() != Token::End && !is_lone_atom {
        let position = parser.cursor.position();
        let follows_item = position.checked_sub(1).map(|it| parser.token(it)).is_none_or(|it| {
            it == Token::Dot
                || depth == 0 && can_end(it) && !it.starts_item() && it != Token::Semicolon
        });
        let follows_stop = position > 0 && parser.is_stop(position - 1);
        let is_statement = || match parser.peek() {
            Token::Turnstile => position == 0 || follows_stop,
            // Among statements, a query is one too.
            Token::Question => follows_stop || position > 0 && parser.begins_query(position),
            _ => parser.after_head().is_some_and(|it| parser.is_stop(it) || parser.is_neck(it)),
        };
        if follows_item && parser.at_classic_item() && is_statement() {
            found.push(parser.classic_extent());
            parser.cursor.jump_to(parser.classic_extent().end);
            continue;
        }
        match parser.peek() {
            Token::Open => depth += 1,
            Token::Close => depth = depth.saturating_sub(1),
            _ => {}
        }
        parser.advance();
    }
    found
}

/// Whether `text` ends within a classic rule, which goes on until its stop.
fn awaits_stop(text: &str) -> bool {
    let parser = &mut parser(text);
    classic_statements(parser).last().is_some_and(|it| parser.token(it.end) == Token::End)
}

/// `text` with a space for each full stop that it means the same without.
pub(crate) fn without_stops(text: &str) -> Cow<'_, str> {
    let mut rest = Cow::Borrowed(text);
    if !text.contains('.') {
        return rest;
    }
    let parser = &mut parser(text);
    let needed: HashSet<usize> = classic_statements(parser).iter().map(|it| it.end).collect();
    for position in (1..parser.cursor.tokens().len()).filter(|&it| parser.is_stop(it)) {
        let (stop, next) = (parser.cursor.token_at(position).1.range(), parser.token(position + 1));
        let is_last =
            next == Token::End || next.starts_item() && parser.token(position + 2) != Token::Open;
        if is_last && !needed.contains(&position) && !text[stop.end..].trim_start().starts_with('%')
        {
            rest.to_mut().replace_range(stop, " ");
        }
    }
    rest
}

/// The first few tokens of `line`, as they are read after `text`.
fn first_tokens(text: &str, line: &str) -> Vec<Token> {
    if !line.starts_with('%') {
        return significant(line).take(3).collect();
    }
    let whole = format!("{text}\n{line}");
    let own =
        tokens(&whole).filter(|(token, at)| at.start > text.len() && *token != Token::Comment);
    own.map(|(token, _)| token).take(3).collect()
}

/// Whether `line`, which has these `first` tokens, is a sign and an atom, with or without a tag between them.
fn is_edit(first: &[Token], line: &str) -> bool {
    use Token::*;
    match first {
        [Plus | Minus, Name, Open] => true,
        [Plus | Minus, ..] => {
            significant(line).take_while(|it| !it.starts_item()).any(|it| it == Tag)
        }
        _ => false,
    }
}

/// Whether a file would take `line` for more of the item or query with which `text` ends.
pub(crate) fn continues(text: &str, line: &str) -> bool {
    use Token::*;
    let first = first_tokens(text, line);
    let is_question = text.starts_with('?');
    let could_continue = match first[..] {
        [] | [Question, Minus, ..] => false,
        _ if is_edit(&first, line) => false,
        [token, ..] => !token.starts_item(),
    };
    if !could_continue {
        return false;
    }
    let parser = parser(text);
    if parser.after_head().is_some_and(|it| parser.token(it) == End) && !parser.peek().starts_item()
    {
        // What seemed a query was the head of a classic rule.
        return first[0] == Turnstile;
    }
    if !(is_question || parser.peek().starts_item() || awaits_stop(text)) || interrupts(text, line)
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
    !parser.has_stop() && (is_connective || runs_on())
}

/// Whether `text` is a classic rule that lacks only its stop, and `line` begins something else.
pub(crate) fn interrupts(text: &str, line: &str) -> bool {
    use Token::*;
    let first = first_tokens(text, line);
    let is_new = match first[..] {
        [Question, Minus, ..] => true,
        _ if is_edit(&first, line) => true,
        [first, ..] => {
            first.starts_item()
                || matches!(first, Name | Word) && !line.trim_start().starts_with("mod ")
        }
        [] => false,
    };
    is_new && !is_open(text) && significant(text).last() != Some(Semicolon) && awaits_stop(text)
}

pub(crate) fn is_incomplete(text: &str) -> bool {
    is_open(text) || awaits_stop(text)
}

/// Whether a bracket, string or comment is open, or the last token is one that nothing ends in.
fn is_open(text: &str) -> bool {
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
    if last == Some(Dot) {
        return !parser(text).has_stop();
    }
    open > 0 || awaits_item || !last.is_none_or(can_end)
}

pub(crate) fn starts_statement(text: &str) -> bool {
    significant(text).next().is_some_and(|first| first.starts_item() && first != Token::Query)
        || classic_statements(&mut parser(text)).first().is_some_and(|it| it.start == 0)
}

pub(crate) fn highlight(text: &str) -> Vec<crate::Token> {
    use Token::*;
    let mut previous = End;
    let classify = |(token, range): (Token, std::ops::Range<usize>)| {
        let written = &text.as_bytes()[range.clone()];
        let kind = match token {
            Name if matches!(previous, Dollar | At) => TokenKind::Function,
            Dollar | At => TokenKind::Function,
            Name | Word | Wildcard => TokenKind::Name,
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
