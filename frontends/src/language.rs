//! The languages, and what a line editor needs to know of each.

use std::borrow::Cow;
use std::ops::Range;
use std::path::Path;

use crate::{collins, geoscript, penrose, scallop};

/// A language that tidelog reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Language {
    /// The discrete part of Scallop.
    Scallop,
    /// Penrose's types, predicates and functions.
    Domain,
    /// Penrose's objects and facts.
    Substance,
    /// Penrose's selectors, collectors and fields.
    Style,
    /// Geo-AID's constructions and constraints.
    GeoScript,
    /// Functions for rules, and actors.
    Collins,
}

impl Language {
    /// Every language.
    pub const ALL: &[Self] = &[
        Self::Scallop,
        Self::Domain,
        Self::Substance,
        Self::Style,
        Self::GeoScript,
        Self::Collins,
    ];

    /// The name that `:lang` takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::Scallop => "scallop",
            Self::Domain => "domain",
            Self::Substance => "substance",
            Self::Style => "style",
            Self::GeoScript => "geo",
            Self::Collins => "collins",
        }
    }

    /// The extensions of its files, in lower case.
    pub fn extensions(self) -> &'static [&'static str] {
        match self {
            Self::Scallop => &["scl"],
            Self::Domain => &["domain", "dsl"],
            Self::Substance => &["substance", "sub"],
            Self::Style => &["style", "sty"],
            Self::GeoScript => &["geo"],
            Self::Collins => &["col"],
        }
    }

    /// The language whose [`name`](Self::name) is `name`, in any letter case.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|language| language.name().eq_ignore_ascii_case(name))
    }

    /// The language of a file, by its extension in any letter case.
    pub fn of_path(path: &Path) -> Option<Self> {
        let extension = path.extension()?.to_str()?.to_ascii_lowercase();
        Self::ALL.iter().copied().find(|language| language.extensions().contains(&&*extension))
    }

    /// Whether `text` needs another line: a bracket, string or comment is open, or it ends in an
    /// operator or an attribute.
    pub fn is_incomplete(self, text: &str) -> bool {
        match self {
            Self::Scallop => scallop::is_incomplete(text),
            Self::GeoScript => geoscript::is_incomplete(text),
            Self::Collins => collins::is_incomplete(text),
            Self::Domain | Self::Substance | Self::Style => penrose::is_incomplete(self, text),
        }
    }

    /// Whether `line` belongs to the statement with which `text` ends, although `text` could stand
    /// alone, as when `line` starts with `and`.
    pub fn continues(self, text: &str, line: &str) -> bool {
        match self {
            Self::Scallop => scallop::continues(text, line),
            Self::GeoScript => geoscript::continues(text, line),
            Self::Collins => collins::continues(text, line),
            Self::Style => penrose::continues_style(text, line),
            Self::Domain | Self::Substance => false,
        }
    }

    /// `text` without the full stops that end its items, as other Datalogs write them. Only Scallop
    /// has such stops, and only at the prompt.
    pub fn without_stops(self, text: &str) -> Cow<'_, str> {
        if self == Self::Scallop { scallop::without_stops(text) } else { text.into() }
    }

    /// Whether `text` begins as a statement does (`rel …`, `type …`), unlike a query.
    pub fn starts_statement(self, text: &str) -> bool {
        match self {
            Self::Scallop => scallop::starts_statement(text),
            Self::GeoScript => geoscript::starts_statement(text),
            Self::Collins => collins::starts_statement(text),
            Self::Domain | Self::Substance | Self::Style => penrose::starts_statement(text),
        }
    }

    /// The tokens of `text`, in order, without white space. Any text has tokens.
    pub fn tokens(self, text: &str) -> Vec<Token> {
        match self {
            Self::Scallop => scallop::highlight(text),
            Self::GeoScript => geoscript::highlight(text),
            Self::Collins => collins::highlight(text),
            Self::Domain | Self::Substance | Self::Style => penrose::highlight(self, text),
        }
    }

    /// The reserved words and the names of what is built in, for completion.
    pub fn words(self) -> Vec<String> {
        match self {
            Self::Scallop => scallop::words(),
            Self::GeoScript => geoscript::words(),
            Self::Collins => collins::words(),
            Self::Domain | Self::Substance | Self::Style => penrose::words(self),
        }
    }
}

/// A piece of text to highlight.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Token {
    /// What it is.
    pub kind: TokenKind,
    /// Its bytes.
    pub range: Range<usize>,
}

/// What a highlighter tells apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TokenKind {
    /// A reserved word.
    Keyword,
    /// A built-in type.
    Type,
    /// A relation, variable or constant.
    Name,
    /// A function or attribute, with its sigil.
    Function,
    /// A number or boolean.
    Number,
    /// Anything in quotes.
    Text,
    /// A comment.
    Comment,
    /// An operator, bracket or separator.
    Punctuation,
    /// What the language has no token for.
    Invalid,
}
