//! Advice for the lines that newcomers try first.

use tidelog::{Intent, Language, Session, TokenKind};

use super::help;

/// What was probably meant by `entry`, which has failed.
pub fn after(entry: &str, language: Language, session: &Session) -> Option<String> {
    let atom = entry.strip_prefix('+').unwrap_or(entry).trim_start();
    let tag = atom.split_once("::").filter(|(tag, _)| !tag.contains('('));
    let untagged = tag.map_or(atom, |(_, untagged)| untagged.trim_start());
    let name = untagged.split(|c: char| !c.is_alphanumeric() && c != '_').next()?;
    let is_known = session.relations().iter().any(|relation| relation.name == name);
    let tokens = language.for_queries().tokens(entry).into_iter();
    let mut tokens = tokens.map(|token| &entry[token.range]);
    if name.is_empty() || (!entry.starts_with('+') && language.starts_statement(entry)) {
        None
    } else if matches!(name, "and" | "or" | "implies") {
        Some(format!(
            "help: a line that starts with `{name}` continues a rule only directly after it"
        ))
    } else if entry.starts_with('+') {
        // A bare word is a string only in the classic form.
        let tokens = language.for_queries().tokens(atom);
        let has_words = tag.is_none() && tokens.iter().skip(1).any(|it| it.kind == TokenKind::Name);
        let fact = if has_words {
            format!("{}.", atom.trim_end_matches('.'))
        } else {
            format!("rel {atom}")
        };
        (!is_known).then(|| format!("help: `{fact}` starts a new relation with this fact"))
    } else if !is_known && help::find(name).is_some() && !entry.contains('(') {
        Some(format!("help: commands start with a colon, as in `:{entry}`"))
    } else if tokens.clone().any(|token| matches!(token, "=" | ":-")) {
        Some("help: a rule starts with `rel`, as in `rel path(a, b) = edge(a, b)`".to_owned())
    } else if !is_known
        && entry.ends_with(')')
        && session.intent(&format!("{entry}.")) == Intent::Fact
    {
        Some(format!("help: a fact ends in a full stop, as in `{entry}.`"))
    } else {
        (tokens.any(|token| matches!(token, "and" | "or" | "not")))
            .then(|| "help: a query with more than one atom starts with `?-`".to_owned())
    }
}

/// What to say of `entry`, an atom with a full stop that was taken for a query, unless that fact holds anyway.
pub fn on_doubtful_query(entry: &str, language: Language, session: &Session) -> Option<String> {
    let atom = language.without_stops(entry);
    let is_absent = session.holds(&atom).is_ok_and(|holds| !holds);
    is_absent.then(|| format!("note: that was a query, as the program has nothing in the classic form; `+{}` states the fact", atom.trim()))
}
