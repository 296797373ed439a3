//! Naming the characters that word processors and web pages put in place of plain ones.

use super::Diagnostic;
use crate::{Sources, TokenKind};

/// What `character` is, and what to do about it.
fn describe(character: char) -> Option<(&'static str, &'static str)> {
    Some(match character {
        '“' | '”' | '„' => ("a curly quote", "write a straight `\"`"),
        '‘' | '’' | '‚' => ("a curly quote", "write a straight `'`"),
        '\u{a0}' | '\u{2007}' | '\u{202f}' => ("a non-breaking space", "write a plain space"),
        '\u{2000}'..='\u{200a}' | '\u{3000}' => ("a typographic space", "write a plain space"),
        '\u{200b}'..='\u{200d}' | '\u{2060}' | '\u{feff}' => {
            ("an invisible character", "delete it")
        }
        '\u{2010}'..='\u{2014}' | '−' => ("a typographic dash", "write `-`"),
        _ => return None,
    })
}

impl Diagnostic {
    /// Advice for an error before such a character on its line, or at a quote that a curly one fails
    /// to close. Every lexer finds those invalid, so none needs to know them.
    pub(super) fn lookalike_help(&self, sources: &Sources) -> Option<String> {
        let start = self.span().filter(|_| self.is_error())?;
        let source = sources.get(start.source)?;
        let line = source.text().get(start.start as usize..)?.lines().next()?;
        let mut rest = line.chars();
        let culprit = match rest.next()? {
            '"' if !rest.as_str().contains('"') => rest.find(|it| matches!(it, '”' | '“'))?,
            '\'' if !rest.as_str().contains('\'') => rest.find(|it| matches!(it, '’' | '‘'))?,
            first if describe(first).is_some() => first,
            // A parser that looks ahead blames an earlier token.
            _ => (source.language().tokens(line).into_iter())
                .filter(|token| token.kind == TokenKind::Invalid)
                .find_map(|token| line.get(token.range.start..)?.chars().next())?,
        };
        let (name, cure) = describe(culprit)?;
        let place = if line.starts_with(culprit) { "here" } else { "later on this line" };
        Some(format!("help: there is {name} {place} (U+{:04X}); {cure}", u32::from(culprit)))
    }
}
