//! What was typed as one command, query or statement, and where that ends.

use tidelog::{Language, Session, TokenKind};

use super::command::has_colon;
use super::help;

/// What other shells call a command, and what it is called here.
const ALIASES: [(&str, &str); 10] = [
    ("help", "help"),
    ("exit", "quit"),
    ("quit", "quit"),
    ("halt", "quit"),
    (".help", "help"),
    (".exit", "quit"),
    (".quit", "quit"),
    (".tables", "relations"),
    (".schema", "relations"),
    ("\\q", "quit"),
];

/// The name of the command that `line` would be in another shell, and the topic if that is `help`.
fn alias(line: &str) -> Option<(&'static str, &str)> {
    let line = line.trim().trim_end_matches(['.', ';']);
    let (word, topic) = line.split_once(' ').map_or((line, ""), |(word, rest)| (word, rest.trim()));
    let &(_, name) = ALIASES.iter().find(|(alias, _)| alias.eq_ignore_ascii_case(word))?;
    (topic.is_empty() || name == "help" && help::about(topic).is_some()).then_some((name, topic))
}

/// The atom of `knows(ann, X)?`, which is how some textbooks write a query.
fn asked_atom(entry: &str, language: Language) -> Option<&str> {
    let is_atom = |it: &&str| {
        it.starts_with(char::is_alphabetic) && it.ends_with(')') && !language.starts_statement(it)
    };
    entry
        .trim()
        .strip_suffix('?')
        .map(str::trim_end)
        .filter(|it| language == Language::Scallop && is_atom(it))
}

/// The command or query that `entry` is meant as, unless it says something about the program.
pub fn as_command(entry: &str, language: Language, session: &Session) -> Option<String> {
    if let Some(atom) = asked_atom(entry, language) {
        return Some(format!("?- {atom}."));
    }
    let (name, topic) = alias(entry)?;
    let word = entry.trim().trim_end_matches(['.', ';']);
    let is_taken =
        language.starts_statement(entry) || session.relations().iter().any(|it| it.name == word);
    (!is_taken).then(|| format!(":{name} {topic}"))
}

/// Whether `entry` is a command or an edit of facts.
pub fn has_sign(entry: &str) -> bool {
    has_colon(entry) || entry.starts_with(['+', '-'])
}

pub fn is_command(line: &str) -> bool {
    let name = line.strip_prefix(':').and_then(|rest| rest.split_whitespace().next());
    name.and_then(help::find).is_some() || line.starts_with(['.', '\\']) && alias(line).is_some()
}

/// Whether `entry` holds nothing but comments.
pub fn is_blank(entry: &str, language: Language) -> bool {
    !entry.starts_with(['+', '-', ':'])
        && language.tokens(entry.trim()).iter().all(|token| token.kind == TokenKind::Comment)
}

/// Whether `entry` needs another line.
pub fn is_incomplete(entry: &str, language: Language) -> bool {
    match entry.trim_start().split_at_checked(1) {
        _ if has_colon(entry.trim_start()) || is_command(entry) => false,
        _ if asked_atom(entry, language).is_some() => false,
        Some(("+" | "-", atom)) => language.for_queries().is_incomplete(atom),
        Some(("?", _)) => language.for_queries().is_incomplete(entry),
        _ => language.is_incomplete(entry),
    }
}

/// Whether `entry` adds to the program.
pub fn is_statement(entry: &str, language: Language) -> bool {
    !has_sign(entry) && language.starts_statement(entry)
}

/// Whether `line` is more of `entry`, which could have ended before it.
pub fn continues(entry: &str, line: &str, language: Language, session: &Session) -> bool {
    let (entry, line) = (entry.trim_start(), line.trim_start());
    let language = if entry.starts_with("?-") { language.for_queries() } else { language };
    !has_sign(entry)
        && !is_command(line)
        && !line.starts_with("?-")
        && (language.continues(entry, line) || arranges(line) && !language.starts_statement(entry))
        && !is_edit(line, session)
}

/// Whether `line` begins as the clauses do that order or limit the answer to a query.
fn arranges(line: &str) -> bool {
    let mut words = line.split_whitespace();
    words.next().zip(words.next()).is_some_and(|(first, second)| {
        first.eq_ignore_ascii_case("order") && second.eq_ignore_ascii_case("by")
            || first.eq_ignore_ascii_case("limit")
                && second.starts_with(|it: char| it.is_ascii_digit())
    })
}

/// Whether a later line may still be joined to `entry`: it is a statement, or could be the head of one.
pub fn stays_open(entry: &str, language: Language) -> bool {
    is_statement(entry, language)
        || !has_sign(entry) && !entry.starts_with('?') && language.continues(entry, ":-")
}

/// Whether `line` is an edit such as `+edge(1, 2)`, rather than the rest of a sum such as `+ f(x)`. It is an
/// edit if the sign touches the name, if a tag does, or if the name is that of a relation.
fn is_edit(line: &str, session: &Session) -> bool {
    let Some(signed) = line.strip_prefix(['+', '-']) else { return false };
    let tagged =
        signed.split_once("::").filter(|(tag, _)| !tag.contains(['"', '/', '#', '%', ' ']));
    let atoms = [signed].into_iter().chain(tagged.map(|it| it.1));
    let mut names = atoms.filter_map(|atom| Some(atom.split_once('(')?.0));
    names.any(|name| {
        let is_word = !name.is_empty() && name.chars().all(|it| it.is_alphanumeric() || it == '_');
        is_word || session.relations().iter().any(|relation| relation.name == name.trim())
    })
}

/// `entry` without the full stops that it can do without. In a path a point is no stop, and a query may mean
/// something else with one.
pub fn without_stops(entry: &str, language: Language) -> String {
    let language = match entry {
        _ if entry.starts_with(":why") => language.for_queries(),
        _ if is_statement(entry, language) => language,
        _ => return entry.to_owned(),
    };
    language.without_stops(entry).trim_end().to_owned()
}
