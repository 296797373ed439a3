//! What a line editor needs to know.

use super::lexer::{Kind, tokens};
use crate::{Language, Token, TokenKind};

pub fn reserved(language: Language) -> &'static [&'static str] {
    match language {
        Language::Domain => &["type", "value", "constructor", "function", "predicate", "symmetric"],
        Language::Substance => &[
            "All",
            "Label",
            "NoLabel",
            "AutoLabel",
            "Let",
            "true",
            "false",
            "for",
            "in",
            "where",
            "mod",
        ],
        _ => &[
            "forall",
            "collect",
            "foreach",
            "where",
            "with",
            "as",
            "repeatable",
            "delete",
            "override",
            "ensure",
            "encourage",
            "layer",
            "in",
            "except",
            "listof",
            "from",
            "numberof",
            "nameof",
            "true",
            "false",
            "groupby",
        ],
    }
}

/// The words of Style that are keywords only where one is expected.
pub const CONTEXTUAL: &[&str] =
    &["into", "has", "math", "text", "layout", "above", "below", "then"];

pub fn highlight(language: Language, text: &str) -> Vec<Token> {
    let token = |(kind, range): (Kind, std::ops::Range<usize>)| {
        let kind = match (kind, &text[range.clone()]) {
            (Kind::LineEnd, _) => return None,
            (Kind::Name, "String" | "Number") => TokenKind::Type,
            (Kind::Name, "true" | "false") | (Kind::Number | Kind::Colour, _) => TokenKind::Number,
            (Kind::Name, word) if reserved(language).contains(&word) => TokenKind::Keyword,
            (Kind::Name, _) => TokenKind::Name,
            (Kind::String | Kind::Tex, _) => TokenKind::Text,
            (Kind::Comment, _) => TokenKind::Comment,
            (Kind::Symbol, _) => TokenKind::Punctuation,
            (Kind::Invalid | Kind::End, _) => TokenKind::Invalid,
        };
        Some(Token { kind, range })
    };
    tokens(text).filter_map(token).collect()
}

fn words(text: &str) -> impl Iterator<Item = (Kind, &str)> {
    let said = tokens(text).filter(|(kind, _)| !matches!(kind, Kind::Comment | Kind::LineEnd));
    said.map(|(kind, range)| (kind, &text[range]))
}

/// Whether a bracket or comment is open, or a header still lacks its body.
pub fn is_incomplete(language: Language, text: &str) -> bool {
    let (mut open, mut awaits_body) = (0, false);
    for (kind, word) in words(text) {
        match word {
            "(" | "[" | "{" => (open, awaits_body) = (open + 1, awaits_body && word != "{"),
            ")" | "]" | "}" => open -= 1,
            "forall" | "collect" => awaits_body = language == Language::Style,
            _ if kind == Kind::Invalid => return word.starts_with("/*"),
            _ => {}
        }
    }
    open > 0 || awaits_body
}

/// The body of a namespace may start on the line after its name.
pub fn continues_style(text: &str, line: &str) -> bool {
    words(text).last().is_some_and(|(kind, _)| kind == Kind::Name)
        && words(line).next().is_some_and(|(_, first)| first == "{")
}

/// A lone name is no statement in any of the three, so it asks for a relation, as `query …` does.
pub fn starts_statement(text: &str) -> bool {
    let mut words = words(text);
    matches!((words.next(), words.next()), (Some((_, first)), Some(_)) if first != "query")
}
