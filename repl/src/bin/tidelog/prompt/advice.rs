//! Advice for the lines that newcomers try first.

use tidelog::{Language, Session};

use super::help;

/// What was probably meant by `entry`, which has failed.
pub fn after(entry: &str, language: Language, session: &Session) -> Option<String> {
    let atom = entry.strip_prefix('+').unwrap_or(entry).trim_start();
    let name = atom.split(|c: char| !c.is_alphanumeric() && c != '_').next()?;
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
        (!is_known).then(|| format!("help: `rel {atom}` starts a new relation with this fact"))
    } else if !is_known && (name == "exit" || help::find(name).is_some()) && !entry.contains('(') {
        Some(format!("help: commands start with a colon, as in `:{entry}`"))
    } else if tokens.clone().any(|token| matches!(token, "=" | ":-")) {
        Some("help: a rule starts with `rel`, as in `rel path(a, b) = edge(a, b)`".to_owned())
    } else {
        (tokens.any(|token| matches!(token, "and" | "or" | "not")))
            .then(|| "help: a query with more than one atom starts with `?-`".to_owned())
    }
}
