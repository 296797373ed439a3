//! What a text names in other languages, whose code is compiled before it is parsed.

use std::ops::Range;

use itertools::Itertools;

use super::lexer::{Token, tokens};
use super::literal::unescape;
use crate::common::functions::References;

/// The module of each `$Module.Name`, and the path of each `import`.
pub fn of(text: &str) -> References {
    let mut found = References::default();
    if !text.contains('$') && !text.contains("import") {
        return found;
    }
    let said = tokens(text).filter(|(token, _)| *token != Token::Comment);
    for ((first, _), (second, range), (third, _)) in
        said.chain([(Token::End, 0..0)]).tuple_windows()
    {
        match (first, second, third) {
            (Token::Dollar, Token::Name, Token::Dot) => found.modules.push(range),
            (Token::Import, Token::String, _) => {
                found.imports.push(unescape(&text[range.start + 1..range.end - 1]));
            }
            _ => {}
        }
    }
    found
}

/// The contents of each string in `text`, as written.
pub fn strings(text: &str) -> impl Iterator<Item = Range<usize>> {
    let strings = tokens(text).filter(|(token, _)| *token == Token::String);
    strings.map(|(_, range)| range.start + 1..range.end - 1)
}
