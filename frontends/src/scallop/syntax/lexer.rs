//! Tokens. Any text has them: what is wrong becomes a token that the parser reports.

use std::ops::Range;

use logos::{Lexer, Logos};

use super::percent::Preceding;

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[\s\u{feff}--\u{a0}\u{2007}\u{202f}]+")]
#[logos(error = Unclosed)]
#[rustfmt::skip]
pub enum Token {
    #[token("//", line_comment)] #[token("/*", block_comment)] Comment,
    #[regex("[a-zA-Z][a-zA-Z0-9_]*")] Name,
    #[regex("[iu](8|16|32|64|128|size)|f32|f64|bool|char|String|Symbol|DateTime|Duration|Entity|Tensor", priority = 10)]
    TypeName,
    #[regex(r"[0-9]+(\.[0-9]+([eE][+-]?[0-9]+)?)?")] Number,
    #[token("\"", string)] String,
    #[token("\"\"\"", long_string)] LongString,
    #[regex("[std]\"", raw_string)] Prefixed,
    #[token("'", character)] Char,
    #[token("true")] #[token("false")] Bool,

    #[token("rel")] #[token("relation")] Rel,
    #[token("type")] Type,
    #[token("const")] Const,
    #[token("query")] Query,
    #[token("import")] Import,
    #[token("extern")] Extern,
    #[token("and")] #[token("/\\")] #[token("∧")] And,
    #[token("or")] #[token("\\/")] #[token("∨")] Or,
    #[token("not")] #[token("~")] #[token("\\+")] #[token("¬")] Not,
    #[token("implies")] #[token("=>")] Implies,
    #[token("where")] Where,
    #[token("exists")] #[token("forall")] Quantifier,
    #[token("if")] If,
    #[token("then")] Then,
    #[token("else")] Else,
    #[token("in")] In,
    #[token("as")] As,
    #[token("case")] Case,
    #[token("is")] Is,
    #[token("new")] New,
    #[token("bound")] Bound,
    #[token("free")] Free,

    #[token("(")] Open,
    #[token(")")] Close,
    #[token("[")] OpenBracket,
    #[token("]")] CloseBracket,
    #[token("{")] OpenBrace,
    #[token("}")] CloseBrace,
    #[token(",")] Comma,
    #[token(";")] Semicolon,
    #[token(":")] Colon,
    #[token("::")] Tag,
    #[token("=")] Assign,
    #[token(":-")] #[token("←")] Turnstile,
    #[token(":=")] Define,
    #[token("<:")] Subtype,
    #[token("|")] Bar,
    #[token("_")] Wildcard,
    #[token("@")] At,
    #[token("$")] Dollar,
    #[token("?")] Question,
    #[token(".")] Dot,
    #[token("..")] Until,
    #[token("..=")] Through,
    #[token("+")] Plus,
    #[token("-")] Minus,
    #[token("*")] Star,
    #[token("/")] Slash,
    #[token("%")] Percent,
    #[token("!")] Bang,
    #[token("&&")] AndAnd,
    #[token("||")] OrOr,
    #[token("^")] Caret,
    #[token("==")] #[token("=:=")] Equal,
    #[token("!=")] #[token("\\=")] #[token("\\==")] #[token("=\\=")] #[token("≠")] NotEqual,
    /// Means `!=`, or after an aggregator that it has no parameters.
    #[token("<>")] Diamond,
    #[token("<")] #[token("@<")] Less,
    #[token("<=")] #[token("=<")] #[token("@=<")] #[token("≤")] LessOrEqual,
    #[token(">")] #[token("@>")] Greater,
    #[token(">=")] #[token("@>=")] #[token("≥")] GreaterOrEqual,

    /// A word that only the classic form has: it starts with `_`, or has letters beyond ASCII.
    Word,
    /// A string or comment that runs to the end of the text.
    Unclosed,
    Invalid,
    End,
}

impl Token {
    pub fn starts_item(self) -> bool {
        use Token::*;
        matches!(self, Rel | Type | Const | Query | Import | Extern | At)
    }

    /// Whether it is a value or a name that can be an operand on its own.
    pub(super) fn is_operand(self) -> bool {
        use Token::*;
        matches!(
            self,
            Name | Word | TypeName | Number | String | LongString | Prefixed | Char | Bool
        )
    }
}

/// Whether a fault is an open string or comment, which more text could mend.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Unclosed(bool);

pub(super) fn tokens(text: &str) -> impl Iterator<Item = (Token, Range<usize>)> {
    let (mut lexer, mut preceding) = (Token::lexer(text), Preceding::default());
    std::iter::from_fn(move || {
        let mut token = next_token(&mut lexer)?;
        if token == Token::Percent && preceding.begins_comment(text, lexer.span().start) {
            line_comment(&mut lexer);
            token = Token::Comment;
        }
        preceding.note(token, lexer.slice());
        Some((token, lexer.span()))
    })
}

/// The tokens of `text`, in which every `%` is an operator.
pub(super) fn plain_tokens(text: &str) -> impl Iterator<Item = Token> {
    let mut lexer = Token::lexer(text);
    std::iter::from_fn(move || next_token(&mut lexer))
}

/// Whether only white space stands between the start of a line and the byte `at` of `text`.
pub(super) fn starts_line(text: &str, at: usize) -> bool {
    let before = text[..at].trim_end_matches([' ', '\t', '\u{feff}']);
    before.is_empty() || before.ends_with(['\n', '\r'])
}

fn next_token(lexer: &mut Lexer<'_, Token>) -> Option<Token> {
    let token = match lexer.next()? {
        Ok(token) => token,
        Err(Unclosed(true)) => Token::Unclosed,
        Err(Unclosed(false)) => Token::Invalid,
    };
    // Unicode's classes would make the generated lexer many times larger, so such words are read here.
    let is_in_word = |it: char| it.is_alphanumeric() || it == '_' || COMBINING_MARKS.contains(&it);
    let (written, rest) = (lexer.slice(), lexer.remainder());
    let is_word = written.starts_with(|it: char| it.is_alphabetic() || it == '_')
        && written.ends_with(is_in_word);
    if !is_word || matches!(token, Token::Unclosed) {
        return Some(token);
    }
    let more = rest.len() - rest.trim_start_matches(is_in_word).len();
    lexer.bump(more);
    Some(if more > 0 || token == Token::Invalid { Token::Word } else { token })
}

/// The accents that some systems write after their letter.
const COMBINING_MARKS: std::ops::RangeInclusive<char> = '\u{300}'..='\u{36f}';

type Scanned = Result<(), Unclosed>;

fn take(lexer: &mut Lexer<'_, Token>, length: Option<usize>) -> Scanned {
    lexer.bump(length.unwrap_or(lexer.remainder().len()));
    length.map(drop).ok_or(Unclosed(true))
}

/// The length of `text` up to and including the first `closer` that no backslash hides.
fn escaped_length(text: &str, closer: &str) -> Option<usize> {
    let (bytes, mut at) = (text.as_bytes(), 0);
    while !bytes.get(at..)?.starts_with(closer.as_bytes()) {
        at += if *bytes.get(at)? == b'\\' { 2 } else { 1 };
    }
    Some(at + closer.len())
}

fn line_comment(lexer: &mut Lexer<'_, Token>) {
    let rest = lexer.remainder();
    lexer.bump(rest.find(['\n', '\r']).unwrap_or(rest.len()));
}

fn block_comment(lexer: &mut Lexer<'_, Token>) -> Scanned {
    take(lexer, lexer.remainder().find("*/").map(|at| at + 2))
}

fn string(lexer: &mut Lexer<'_, Token>) -> Scanned {
    take(lexer, escaped_length(lexer.remainder(), "\""))
}

/// Of a longer run of quotes, the last three close the string.
fn long_string(lexer: &mut Lexer<'_, Token>) -> Scanned {
    let rest = lexer.remainder();
    let length = escaped_length(rest, "\"\"\"");
    take(lexer, length.map(|length| rest.len() - rest[length..].trim_start_matches('"').len()))
}

fn raw_string(lexer: &mut Lexer<'_, Token>) -> Scanned {
    take(lexer, lexer.remainder().find('"').map(|at| at + 1))
}

fn character(lexer: &mut Lexer<'_, Token>) -> Scanned {
    let on_one_line =
        |rest: &str| escaped_length(rest, "'").filter(|&it| !rest[..it].contains('\n'));
    lexer.bump(on_one_line(lexer.remainder()).ok_or(Unclosed(false))?);
    // The classic form doubles a quote within quotes.
    while let Some(length) = lexer.remainder().strip_prefix('\'').and_then(on_one_line) {
        lexer.bump(1 + length);
    }
    Ok(())
}
