//! N-Triples and N-Quads: a subject, a predicate, an object and perhaps a graph on each line.
//!
//! A term keeps its brackets, quotes, language and datatype, since those tell terms apart. Escapes
//! are brought into one form, so that equal terms are equal strings.

use std::borrow::Cow;

use super::{Emit, Grammar, Heading, misread};
use crate::Type;
use crate::files::error::FileProblem;
use crate::files::findings::Guess;

const TEXT: Option<Type> = Some(Type::String);
const FIELDS: &[(&str, Option<Type>)] = &[
    ("subject", TEXT),
    ("predicate", TEXT),
    ("object", TEXT),
    ("graph", TEXT),
    ("value", TEXT),
    ("language", TEXT),
    ("datatype", TEXT),
];
const TRIPLES: Heading = Heading { fields: FIELDS, extras: 4 };
const QUADS: Heading = Heading { fields: FIELDS, extras: 3 };

/// A literal of this type is the same term as one without a type.
const XSD_STRING: &str = "<http://www.w3.org/2001/XMLSchema#string>";

/// Whether the first line that is no comment starts as a statement does.
pub(in crate::files) fn could_be(head: &str) -> bool {
    let first = head.lines().map(str::trim).find(|it| !it.is_empty() && !it.starts_with('#'));
    first.is_none_or(|line| line.starts_with(['<', '_', '@']))
}

#[derive(Default)]
pub(super) struct NTriples {
    has_graphs: bool,
}

#[derive(Default)]
struct Term<'a> {
    spelling: Cow<'a, str>,
    /// The text of a literal, or an IRI without its brackets.
    value: Cow<'a, str>,
    language: String,
    datatype: Cow<'a, str>,
}

/// What is left of a line.
struct Terms<'a>(&'a str);

impl<'a> Terms<'a> {
    fn take(&mut self, length: usize) -> &'a str {
        let taken;
        (taken, self.0) = self.0.split_at(length);
        taken
    }

    /// Skips spaces, and tells whether `start` comes next.
    fn is_at(&mut self, start: &str) -> bool {
        self.0 = self.0.trim_ascii_start();
        self.0.starts_with(start)
    }

    fn expected<T>(&self, what: &str) -> Result<T, FileProblem> {
        match String::from_iter(self.0.chars().take(30)) {
            found if found.is_empty() => misread(format!("expected {what}, but the line ends")),
            found => misread(format!("expected {what}, found {found:?}")),
        }
    }

    fn iri(&mut self) -> Result<Term<'a>, FileProblem> {
        let Some(end) = self.is_at("<").then(|| self.0.find('>')).flatten() else {
            return self.expected("an IRI in `<` and `>`");
        };
        let written = self.take(end + 1);
        let value = unescaped(&written[1..end])?;
        let spelling = match &value {
            Cow::Borrowed(_) => written.into(),
            Cow::Owned(iri) => format!("<{iri}>").into(),
        };
        Ok(Term { spelling, value, ..Term::default() })
    }

    fn resource(&mut self) -> Result<Term<'a>, FileProblem> {
        if !self.is_at("_:") {
            return self.iri();
        }
        let word = self.0.split([' ', '\t', '<', '"', '#']).next().unwrap_or_default();
        let label = Cow::from(self.take(word.trim_end_matches('.').len()));
        Ok(Term { spelling: label.clone(), value: label, ..Term::default() })
    }

    fn object(&mut self) -> Result<Term<'a>, FileProblem> {
        if !self.is_at("\"") {
            return self.resource();
        }
        let mut end = 1;
        loop {
            match self.0.as_bytes().get(end) {
                Some(b'"') => break,
                Some(b'\\') => end += 2,
                Some(_) => end += 1,
                None => return misread("the quote of this literal is never closed"),
            }
        }
        let mut term = Term { value: unescaped(&self.take(end + 1)[1..end])?, ..Term::default() };
        let mut spelling = quoted(&term.value);
        if self.is_at("@") {
            let length =
                self.0[1..].bytes().take_while(|&it| it.is_ascii_alphanumeric() || it == b'-');
            term.language = self.take(1 + length.count())[1..].to_ascii_lowercase();
            spelling.extend(["@", &term.language]);
        } else if self.is_at("^^") {
            self.take(2);
            let datatype = self.iri()?.spelling;
            if datatype != XSD_STRING {
                spelling.extend(["^^", &datatype]);
                term.datatype = datatype;
            }
        }
        Ok(Term { spelling: spelling.into(), ..term })
    }
}

fn unescaped(mut text: &str) -> Result<Cow<'_, str>, FileProblem> {
    if !text.contains('\\') {
        return Ok(text.into());
    }
    let mut plain = String::new();
    while let Some((before, escape)) = text.split_once('\\') {
        let Some((character, length)) = escaped_character(escape) else {
            let shown = String::from_iter(escape.chars().take(9));
            return misread(format!("`\\{shown}` does not start with a valid escape"));
        };
        plain.push_str(before);
        plain.push(character);
        text = &escape[length..];
    }
    Ok((plain + text).into())
}

/// The character for what follows a backslash, and how many bytes that takes.
fn escaped_character(escape: &str) -> Option<(char, usize)> {
    let hex = |from: usize, to: usize| u32::from_str_radix(escape.get(from..to)?, 16).ok();
    let simple = match escape.chars().next()? {
        'U' => return Some((char::from_u32(hex(1, 9)?)?, 9)),
        'u' if let Some(character) = char::from_u32(hex(1, 5)?) => return Some((character, 5)),
        // Java's tools write a character beyond 16 bits as two halves.
        'u' if escape.get(5..7) == Some("\\u") => {
            let halves = [hex(1, 5)? as u16, hex(7, 11)? as u16];
            return Some((char::decode_utf16(halves).next()?.ok()?, 11));
        }
        't' => '\t',
        'b' => '\u{8}',
        'n' => '\n',
        'r' => '\r',
        'f' => '\u{c}',
        itself @ ('"' | '\'' | '\\') => itself,
        _ => return None,
    };
    Some((simple, 1))
}

/// `text` in quotes, with only the escapes that it cannot do without.
fn quoted(text: &str) -> String {
    let mut literal = String::with_capacity(text.len() + 2);
    literal.push('"');
    for character in text.chars() {
        match character {
            '"' | '\\' | '\n' | '\r' => literal.extend(character.escape_default()),
            _ => literal.push(character),
        }
    }
    literal + "\""
}

impl Grammar for NTriples {
    fn line(&mut self, line: &str, emit: &mut Emit<'_>) -> Result<(), FileProblem> {
        if line.starts_with('#') {
            return Ok(());
        }
        let mut terms = Terms(line);
        let (subject, predicate, object) = (terms.resource()?, terms.iri()?, terms.object()?);
        let has_graph = terms.is_at("<") || terms.is_at("_:");
        let graph = if has_graph { terms.resource()? } else { Term::default() };
        if !terms.is_at(".") {
            return terms.expected("a full stop");
        }
        terms.take(1);
        if !terms.is_at("#") && !terms.0.is_empty() {
            return terms.expected("the end of the line");
        }
        self.has_graphs |= has_graph;
        let Term { spelling, value, language, datatype } = &object;
        let (subject, predicate, graph) = (&subject.spelling, &predicate.spelling, &graph.spelling);
        emit(TRIPLES, &[subject, predicate, spelling, graph, value, language, datatype])
    }

    fn finish(&self) -> Result<(Heading, Vec<Guess>), FileProblem> {
        Ok((if self.has_graphs { QUADS } else { TRIPLES }, Vec::new()))
    }
}
