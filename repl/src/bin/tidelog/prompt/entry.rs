//! What was typed as one command, query or statement, and where that ends.

use tidelog::{Language, Session, TokenKind};

use super::help;

pub fn is_command(line: &str) -> bool {
    let name = line.strip_prefix(':').and_then(|rest| rest.split_whitespace().next());
    name.and_then(help::find).is_some()
}

/// Whether `entry` holds nothing but comments.
pub fn is_blank(entry: &str, language: Language) -> bool {
    !entry.starts_with(['+', '-', ':'])
        && language.tokens(entry.trim()).iter().all(|token| token.kind == TokenKind::Comment)
}

/// Whether `entry` needs another line.
pub fn is_incomplete(entry: &str, language: Language) -> bool {
    match entry.trim_start().split_at_checked(1) {
        Some((":", _)) => false,
        Some(("+" | "-", atom)) => language.for_queries().is_incomplete(atom),
        Some(("?", _)) => language.for_queries().is_incomplete(entry),
        _ => language.is_incomplete(entry),
    }
}

/// Whether `entry` adds to the program.
pub fn is_statement(entry: &str, language: Language) -> bool {
    !entry.starts_with([':', '+', '-']) && language.starts_statement(entry)
}

/// Whether `line` is more of `entry`, which could have ended before it.
pub fn continues(entry: &str, line: &str, language: Language, session: &Session) -> bool {
    let (entry, line) = (entry.trim_start(), line.trim_start());
    let language = if entry.starts_with("?-") { language.for_queries() } else { language };
    !entry.starts_with([':', '+', '-'])
        && !is_command(line)
        && !line.starts_with("?-")
        && language.continues(entry, line)
        && !is_edit(line, session)
}

/// Whether `line` is an edit such as `+edge(1, 2)`, rather than the rest of a sum such as `+ f(x)`. It is an
/// edit if the sign touches the name, or if the name is that of a relation.
fn is_edit(line: &str, session: &Session) -> bool {
    let name = line.strip_prefix(['+', '-']).and_then(|atom| Some(atom.split_once('(')?.0));
    name.is_some_and(|name| {
        let is_word = !name.is_empty() && name.chars().all(|it| it.is_alphanumeric() || it == '_');
        is_word || session.relations().iter().any(|relation| relation.name == name.trim())
    })
}

/// `entry` without the full stops that end its items. In a path, a point is no stop.
pub fn without_stops(entry: &str, language: Language) -> String {
    let language = match entry.strip_prefix(':') {
        Some(command) if command.starts_with("why") => language.for_queries(),
        Some(_) => return entry.to_owned(),
        None if is_statement(entry, language) => language,
        None => language.for_queries(),
    };
    language.without_stops(entry).trim_end().to_owned()
}
