//! Cutting a text into the tokens of C, which are not those of Soufflé.

use std::rc::Rc;

use tidelog_engine::Span;

use crate::Diagnostic;
use crate::common::diagnostic::Checked;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Name,
    Number,
    String,
    /// White space within a line, or a comment.
    Space,
    LineEnd,
    Other,
}

#[derive(Clone)]
pub struct Token {
    pub kind: Kind,
    pub text: Rc<str>,
    /// Where it is written, or for what a macro has made, where that macro is used.
    pub span: Span,
    /// The macros that it has come out of, which must not be expanded in it again.
    pub hidden: Hidden,
}

/// A set of macro names, as a list whose tails are shared.
#[derive(Clone, Default)]
pub struct Hidden(Option<Rc<(Rc<str>, Hidden)>>);

impl Hidden {
    pub fn names(&self) -> impl Iterator<Item = &Rc<str>> {
        std::iter::successors(self.0.as_deref(), |it| it.1.0.as_deref()).map(|it| &it.0)
    }

    pub fn contains(&self, name: &str) -> bool {
        self.names().any(|it| **it == *name)
    }

    pub fn with(self, name: &Rc<str>) -> Self {
        if self.contains(name) { self } else { Self(Some(Rc::new((Rc::clone(name), self)))) }
    }
}

impl Token {
    pub fn new(kind: Kind, text: &str, span: Span) -> Self {
        Self { kind, text: text.into(), span, hidden: Hidden::default() }
    }

    /// A string literal with these `contents`.
    pub fn quoting(contents: &str, span: Span) -> Self {
        Self::new(Kind::String, &quoted(contents), span)
    }

    pub fn is(&self, text: &str) -> bool {
        *self.text == *text
    }

    pub fn is_blank(&self) -> bool {
        matches!(self.kind, Kind::Space | Kind::LineEnd)
    }
}

pub fn quoted(contents: &str) -> String {
    format!("\"{}\"", contents.replace('\\', "\\\\").replace('"', "\\\""))
}

/// `tokens` without the white space at either end.
pub fn trimmed(tokens: &[Token]) -> &[Token] {
    let start = tokens.iter().position(|it| !it.is_blank()).unwrap_or(tokens.len());
    &tokens[start..tokens.iter().rposition(|it| !it.is_blank()).map_or(start, |it| it + 1)]
}

/// The tokens of `text`, which is written at `whole`.
pub fn scan(text: &str, whole: Span) -> Checked<Vec<Token>> {
    // A backslash at the end of a line may stand even within a name, so those are taken out first.
    let (mut joined, mut joins) = (String::with_capacity(text.len()), Vec::new());
    for line in text.split("\\\n") {
        joined.push_str(line);
        joins.push(joined.len());
    }
    joins.pop();
    let place = |at: usize, removed: usize| whole.start + (at + 2 * removed) as u32;
    let (mut tokens, mut start) = (Vec::new(), 0);
    while start < joined.len() {
        let found = next_token(&joined[start..]);
        let end = start + found.map_or(2, |it| it.1);
        let (first, last) =
            (joins.partition_point(|&it| it <= start), joins.partition_point(|&it| it < end));
        let span = Span { start: place(start, first), end: place(end, last.max(first)), ..whole };
        let (kind, _) =
            found.ok_or_else(|| Diagnostic::error("this comment is never closed").at(span))?;
        let is_comment = kind == Kind::Space && joined[start..].starts_with('/');
        tokens.push(Token::new(kind, if is_comment { " " } else { &joined[start..end] }, span));
        start = end;
    }
    Ok(tokens)
}

/// The kind and length of the token that `rest` starts with, or `None` for a comment that has no end.
pub fn next_token(rest: &str) -> Option<(Kind, usize)> {
    let bytes = rest.as_bytes();
    let run = |belongs: &dyn Fn(usize) -> bool| {
        (1..bytes.len()).find(|&at| !belongs(at)).unwrap_or(bytes.len())
    };
    let in_name = |at: usize| bytes[at].is_ascii_alphanumeric() || bytes[at] == b'_';
    let is_space = |at: usize| bytes[at] != b'\n' && bytes[at].is_ascii_whitespace();
    Some(match bytes {
        [b'\n', ..] => (Kind::LineEnd, 1),
        [b'/', b'/', ..] => (Kind::Space, run(&|at| bytes[at] != b'\n')),
        [b'/', b'*', ..] => (Kind::Space, rest[2..].find("*/")? + 4),
        [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => {
            (Kind::Number, run(&|at| in_name(at) || bytes[at] == b'.'))
        }
        [b'"', ..] => {
            string_length(bytes).map_or((Kind::Other, 1), |length| (Kind::String, length))
        }
        [b'.', b'.', b'.', ..] => (Kind::Other, 3),
        [b'#', b'#', ..]
        | [b'&', b'&', ..]
        | [b'|', b'|', ..]
        | [b'<', b'<', ..]
        | [b'>', b'>', ..] => (Kind::Other, 2),
        [b'<' | b'>' | b'=' | b'!', b'=', ..] => (Kind::Other, 2),
        _ if in_name(0) => (Kind::Name, run(&in_name)),
        _ if is_space(0) => (Kind::Space, run(&is_space)),
        _ => (Kind::Other, rest.chars().next()?.len_utf8()),
    })
}

fn string_length(bytes: &[u8]) -> Option<usize> {
    let mut at = 1;
    loop {
        match *bytes.get(at)? {
            b'"' => return Some(at + 1),
            b'\n' => return None,
            byte => at += if byte == b'\\' { 2 } else { 1 },
        }
    }
}
