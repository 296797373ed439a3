//! Telling the `%` that begins a comment from the one that gives a remainder.
//!
//! It is the operator wherever that could make sense: after an operand, and at the start of a line only if an
//! operand follows too. So `a` on one line and `% 2` on the next are still one expression.

use foldhash::HashSet;
use itertools::Itertools;

use super::expr::binary_operator;
use super::lexer::{Token, plain_tokens, starts_line};
use crate::scallop::library::functions::Builtin;

/// So much of a line tells prose from code, and a line of many `%` still takes linear time.
const BYTES_LOOKED_AT: usize = 256;

/// What is known of the tokens before the one at hand.
#[derive(Default)]
pub(super) struct Preceding<'a> {
    /// The last token, if it is a name that no `$` marks as a function's.
    name: Option<&'a str>,
    /// Whether the last tokens are `$`, `$Module` or `$Module.`.
    is_in_function_name: bool,
    /// For each open parenthesis, the `name` before it.
    open: Vec<Option<&'a str>>,
    ending: Ending<'a>,
    /// The keyword that has begun an item since the last full stop, if one has.
    keyword: Option<Token>,
    /// The names since that keyword or stop, without those that have arguments.
    operands: HashSet<&'a str>,
}

#[derive(Clone, Copy, Default)]
enum Ending<'a> {
    Operand,
    /// The arguments of this name.
    Arguments(&'a str),
    #[default]
    Other,
}

impl<'a> Preceding<'a> {
    pub fn note(&mut self, token: Token, written: &'a str) {
        use Token::*;
        if token == Comment {
            return;
        }
        self.operands.extend(self.name.filter(|_| token != Open));
        match token {
            Open => self.open.push(self.name),
            Dot if !self.is_in_function_name => {
                self.keyword = None;
                self.open.clear();
                self.operands = HashSet::default();
            }
            _ if token.starts_item() && self.open.is_empty() => {
                (self.keyword, self.operands) = (Some(token), HashSet::default())
            }
            _ => {}
        }
        self.ending = match token {
            Close => self.open.pop().flatten().map_or(Ending::Operand, Ending::Arguments),
            _ if token.is_operand() => Ending::Operand,
            _ => Ending::Other,
        };
        self.name = (matches!(token, Name | Word) && !self.is_in_function_name).then_some(written);
        self.is_in_function_name =
            token == Dollar || self.is_in_function_name && matches!(token, Name | Dot);
    }

    /// Whether the `%` at the byte `at` of `text` begins a comment.
    pub fn begins_comment(&self, text: &str, at: usize) -> bool {
        let ahead = &text[at + 1..text.floor_char_boundary(at + BYTES_LOOKED_AT)];
        let line = || ahead.split(['\n', '\r']).next().unwrap_or_default();
        let may_compute = matches!(self.keyword, None | Some(Token::Rel)) || !self.open.is_empty();
        match self.ending {
            _ if !may_compute && starts_line(text, at) => true,
            Ending::Operand => {
                starts_line(text, at)
                    && (!could_be_code(line()) || self.is_heading(text, at, line()))
            }
            _ if starts_line(text, at) => true,
            // The classic form calls a function without a `$`.
            Ending::Arguments(name) if Builtin::named(name).is_some() => !could_be_code(line()),
            // A slip in one of Scallop's expressions must stay an error.
            _ => self.keyword.is_none() || !could_be_code(line()),
        }
    }

    /// Whether `line`, after the `%` at the byte `at`, is like `% Facts and rules`: it is not indented, has only
    /// words, and the item ends without the first of them being a variable or written as constants are.
    fn is_heading(&self, text: &str, at: usize, line: &str) -> bool {
        use Token::*;
        let Some(first) = line.split([' ', ',', '.']).find(|it| !it.is_empty()) else {
            return false;
        };
        let is_operand = self.name == Some(first)
            || self.operands.contains(first)
            || !first.contains(char::is_lowercase);
        let goes_on = |token| {
            matches!(token, And | Or | Comma | Close)
                || token != Percent && binary_operator(token).is_some()
        };
        !text[..at].ends_with([' ', '\t'])
            && line.chars().all(|it| it.is_alphanumeric() || " _,.".contains(it))
            && !is_operand
            && !plain_tokens(&text[at + 1 + line.len()..])
                .find(|&it| it != Comment)
                .is_some_and(goes_on)
    }
}

/// Whether `line` starts with an operand, and nowhere has two in a row as prose does.
fn could_be_code(line: &str) -> bool {
    use Token::*;
    let tokens = plain_tokens(line).take_while(|it| !it.starts_item()).collect_vec();
    let first = tokens.iter().find(|it| !matches!(it, Minus | Plus));
    first.is_some_and(|&it| matches!(it, Name | Number | Open | Dollar))
        && !tokens.iter().tuple_windows().any(|(a, b)| a.is_operand() && b.is_operand())
        && !tokens.iter().any(|it| matches!(it, Invalid | Word))
        && !matches!(tokens[..], [.., Colon] | [Number, Dot, Name, ..])
}
