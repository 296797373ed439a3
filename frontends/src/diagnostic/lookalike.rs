//! Naming the characters that word processors and web pages put in place of plain ones.

use super::Diagnostic;
use crate::Sources;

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
    /// Advice for an error that starts at such a character, or at a quote that a curly one fails to
    /// close. Every lexer stops at those, so none needs to know them.
    pub(super) fn lookalike_help(&self, sources: &Sources) -> Option<String> {
        let start = self.span().filter(|_| self.is_error())?;
        let rest = sources.get(start.source)?.text().get(start.start as usize..)?;
        let mut line = rest.lines().next()?.chars();
        let culprit = match line.next()? {
            '"' if !line.as_str().contains('"') => line.find(|it| matches!(it, '”' | '“'))?,
            '\'' if !line.as_str().contains('\'') => line.find(|it| matches!(it, '’' | '‘'))?,
            first => first,
        };
        let (name, cure) = describe(culprit)?;
        Some(format!("help: there is {name} here (U+{:04X}); {cure}", u32::from(culprit)))
    }
}
