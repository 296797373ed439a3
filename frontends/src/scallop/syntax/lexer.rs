//! Tokens. Any text has them: what is wrong becomes a token that the parser reports.

use logos::{Lexer, Logos};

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
    #[token("and")] #[token("/\\")] And,
    #[token("or")] #[token("\\/")] Or,
    #[token("not")] #[token("~")] Not,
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
    #[token(":-")] Turnstile,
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
    #[token("==")] Equal,
    #[token("!=")] NotEqual,
    #[token("<")] Less,
    #[token("<=")] LessOrEqual,
    #[token(">")] Greater,
    #[token(">=")] GreaterOrEqual,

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
}

/// Whether a fault is an open string or comment, which more text could mend.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Unclosed(bool);

pub(super) fn tokens(text: &str) -> impl Iterator<Item = (Token, std::ops::Range<usize>)> {
    Token::lexer(text).spanned().map(|(token, range)| match token {
        Ok(token) => (token, range),
        Err(Unclosed(true)) => (Token::Unclosed, range),
        Err(Unclosed(false)) => (Token::Invalid, range),
    })
}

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
    let rest = lexer.remainder();
    let length = escaped_length(rest, "'").filter(|&length| !rest[..length].contains('\n'));
    lexer.bump(length.ok_or(Unclosed(false))?);
    Ok(())
}
