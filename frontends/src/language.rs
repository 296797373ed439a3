//! The [`Language`] enum, which is generated from the list of languages, and what callers may ask of one.

use std::any::{Any, TypeId};
use std::borrow::Cow;
use std::ops::Range;
use std::path::Path;

use itertools::Itertools;

use crate::frontend::Frontend;
use crate::{LISTINGS, Language, USUAL_QUERY_LANGUAGE};

/// One line of the list.
pub(crate) struct Listing {
    pub name: &'static str,
    pub extensions: &'static [&'static str],
    pub frontend: &'static dyn Frontend,
}

/// Makes of the list the enum `Language`, and the table `LISTINGS` with an entry for each variant.
macro_rules! languages {
    ($(
        $(#[doc = $doc:literal])+ $(#[cfg($condition:meta)])?
        $variant:ident: $name:literal, $extensions:expr, $frontend:path;
    )+) => {
        /// A language that tidelog reads.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Language {
            $($(#[doc = $doc])+ $(#[cfg($condition)])? $variant,)+
        }

        impl Language {
            /// Every language.
            pub const ALL: &[Self] = &[$($(#[cfg($condition)])? Self::$variant,)+];
        }

        static LISTINGS: &[language::Listing] = &[$(
            $(#[cfg($condition)])?
            language::Listing { name: $name, extensions: &$extensions, frontend: &$frontend },
        )+];
    };
}

pub(crate) use languages;

/// Every frontend once, in the order of the list.
pub(crate) fn frontends() -> impl Iterator<Item = &'static dyn Frontend> {
    LISTINGS.iter().map(|listing| listing.frontend).unique_by(|&frontend| identity(frontend))
}

/// Frontends have no fields, so their addresses may coincide. Their types tell them apart.
fn identity(frontend: &dyn Frontend) -> TypeId {
    (frontend as &dyn Any).type_id()
}

impl Language {
    pub(crate) fn frontend(self) -> &'static dyn Frontend {
        LISTINGS[self as usize].frontend
    }

    pub(crate) fn is_read_by(self, frontend: &dyn Frontend) -> bool {
        identity(self.frontend()) == identity(frontend)
    }

    /// The name that `:lang` takes.
    pub fn name(self) -> &'static str {
        LISTINGS[self as usize].name
    }

    /// The extensions of its files, in lower case.
    pub fn extensions(self) -> &'static [&'static str] {
        LISTINGS[self as usize].extensions
    }

    /// The language in which queries and edits of facts are written while the prompt is in this one:
    /// itself if it has a notation for them, and otherwise the usual one.
    pub fn for_queries(self) -> Self {
        if self.frontend().queries().is_some() { self } else { USUAL_QUERY_LANGUAGE }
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
    /// operator or an attribute, or within a rule that needs a full stop.
    pub fn is_incomplete(self, text: &str) -> bool {
        self.frontend().is_incomplete(self, text)
    }

    /// Whether `line` belongs to the statement with which `text` ends, although `text` could stand
    /// alone, as when `line` starts with `and`.
    pub fn continues(self, text: &str, line: &str) -> bool {
        self.frontend().continues(self, text, line)
    }

    /// Whether `line` cannot be more of `text`, although that [is incomplete](Self::is_incomplete), as when a
    /// rule lacks its full stop and the next one begins.
    pub fn interrupts(self, text: &str, line: &str) -> bool {
        self.frontend().interrupts(text, line)
    }

    /// `text` without those full stops at the ends of its items that it can do without.
    pub fn without_stops(self, text: &str) -> Cow<'_, str> {
        self.frontend().without_stops(text)
    }

    /// Whether `text` begins as a statement does (`rel …`, `type …`, `a(X) :- …`), unlike a query.
    pub fn starts_statement(self, text: &str) -> bool {
        self.frontend().starts_statement(text)
    }

    /// The tokens of `text`, in order, without white space. Any text has tokens.
    pub fn tokens(self, text: &str) -> Vec<Token> {
        self.frontend().tokens(self, text)
    }

    /// The reserved words and the names of what is built in, for completion.
    pub fn words(self) -> Vec<String> {
        self.frontend().words(self)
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
