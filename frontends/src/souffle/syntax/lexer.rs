//! The tokens of Soufflé.

use std::ops::Range;

use crate::common::cursor::Lexeme;

pub const RESERVED: &[&str] = &[
    "as",
    "autoinc",
    "band",
    "bnot",
    "bor",
    "brie",
    "bshl",
    "bshr",
    "bshru",
    "btree",
    "btree_delete",
    "bxor",
    "cat",
    "choice-domain",
    "contains",
    "count",
    "debug_delta",
    "eqrel",
    "false",
    "inline",
    "input",
    "land",
    "lnot",
    "lor",
    "lxor",
    "magic",
    "match",
    "max",
    "mean",
    "min",
    "nil",
    "no_inline",
    "no_magic",
    "ord",
    "output",
    "overridable",
    "printsize",
    "range",
    "recursive_iteration_cnt",
    "stateful",
    "strlen",
    "substr",
    "sum",
    "to_float",
    "to_number",
    "to_string",
    "to_unsigned",
    "true",
];

pub const DIRECTIVES: &[&str] = &[
    ".decl",
    ".type",
    ".input",
    ".output",
    ".printsize",
    ".limitsize",
    ".comp",
    ".init",
    ".override",
    ".plan",
    ".pragma",
    ".functor",
    ".lattice",
    ".include",
    ".once",
    ".number_type",
    ".symbol_type",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Token {
    Name,
    Reserved,
    Directive,
    Number,
    String,
    Punctuation,
    /// Also an annotation.
    Comment,
    /// A string, comment or annotation that is never closed.
    Unclosed,
    Invalid,
    End,
}

impl Lexeme for Token {
    const END: Self = Self::End;
}

pub fn tokens(text: &str) -> impl Iterator<Item = (Token, Range<usize>)> {
    let mut end = 0;
    std::iter::from_fn(move || {
        let rest =
            text[end..].trim_start_matches(|it: char| it.is_ascii_whitespace() || it == '\u{b}');
        let (start, (token, length)) = (text.len() - rest.len(), next(rest)?);
        end = start + length;
        Some((token, start..end))
    })
}

fn name_length(text: &str) -> usize {
    text.bytes().take_while(|it| it.is_ascii_alphanumeric() || matches!(it, b'_' | b'?')).count()
}

fn next(rest: &str) -> Option<(Token, usize)> {
    let closed = |token, length: Option<usize>| {
        length.map_or((Token::Unclosed, rest.len()), |it| (token, it))
    };
    Some(match rest.as_bytes() {
        [] => return None,
        [b'/', b'/', ..] => (Token::Comment, rest.find('\n').unwrap_or(rest.len())),
        [b'/', b'*', ..] => closed(Token::Comment, rest[2..].find("*/").map(|it| it + 4)),
        [b'@', b'[', ..] | [b'@', b'!', b'[', ..] => {
            closed(Token::Comment, annotation_length(rest))
        }
        [b'"', ..] => closed(Token::String, string_length(rest)),
        [b'0'..=b'9', ..] => (Token::Number, number_length(rest)),
        [b':', b'-', ..] | [b'<', b':' | b'=', ..] | [b'>' | b'!', b'=', ..] | [b'@', b'@', ..] => {
            (Token::Punctuation, 2)
        }
        [b'.', ..] => {
            let (word, after) = rest.split_at(1 + name_length(&rest[1..]));
            let is_directive =
                DIRECTIVES.contains(&word) && after.chars().next().is_none_or(char::is_whitespace);
            if is_directive { (Token::Directive, word.len()) } else { (Token::Punctuation, 1) }
        }
        [byte, ..] if b"()[]{},;:<>=!+-*/%^|$@".contains(byte) => (Token::Punctuation, 1),
        _ if rest.starts_with("choice-domain") => (Token::Reserved, "choice-domain".len()),
        _ => match &rest[..name_length(rest)] {
            "" => (Token::Invalid, rest.chars().next()?.len_utf8()),
            "_" => (Token::Punctuation, 1),
            word if RESERVED.binary_search(&word).is_ok() => (Token::Reserved, word.len()),
            word => (Token::Name, word.len()),
        },
    })
}

fn string_length(text: &str) -> Option<usize> {
    let mut is_escaped = false;
    let mut ends = |byte: u8| {
        let is_end = byte == b'"' && !is_escaped;
        is_escaped = byte == b'\\' && !is_escaped;
        is_end
    };
    text.bytes().skip(1).position(&mut ends).map(|it| it + 2)
}

fn annotation_length(text: &str) -> Option<usize> {
    let (mut open, mut at) = (0, 0);
    loop {
        match text.as_bytes().get(at)? {
            b'"' => at += string_length(&text[at..])? - 1,
            b'[' => open += 1,
            b']' if open == 1 => return Some(at + 1),
            b']' => open -= 1,
            _ => {}
        }
        at += 1;
    }
}

/// The length of an integer, a float or an address of four bytes.
fn number_length(text: &str) -> usize {
    let digits = |from: usize, radix| {
        from + text[from..].chars().take_while(|it| it.is_digit(radix)).count()
    };
    let with_suffix = |end: usize| end + usize::from(text[end..].starts_with('u'));
    for (prefix, radix) in [("0x", 16), ("0b", 2)] {
        if text.starts_with(prefix) && digits(2, radix) > 2 {
            return with_suffix(digits(2, radix));
        }
    }
    let after_point = |&end: &usize| {
        text[end..].starts_with('.').then(|| digits(end + 1, 10)).filter(|&it| it > end + 1)
    };
    match Vec::from_iter(std::iter::successors(Some(digits(0, 10)), after_point).take(4))[..] {
        [.., _, _, _, end] | [_, end, ..] => end,
        ref ends => with_suffix(ends[0]),
    }
}

/// What the `contents` of a string literal stand for, or else the character of an unknown escape.
pub fn unescaped(contents: &str) -> Result<String, char> {
    let (mut text, mut characters) = (String::with_capacity(contents.len()), contents.chars());
    while let Some(character) = characters.next() {
        text.push(match (character, (character == '\\').then(|| characters.next()).flatten()) {
            (_, None) => character,
            (_, Some(same @ ('"' | '\'' | '\\'))) => same,
            (_, Some('a')) => '\u{7}',
            (_, Some('b')) => '\u{8}',
            (_, Some('f')) => '\u{c}',
            (_, Some('n')) => '\n',
            (_, Some('r')) => '\r',
            (_, Some('t')) => '\t',
            (_, Some('v')) => '\u{b}',
            (_, Some(other)) => return Err(other),
        });
    }
    Ok(text)
}
