//! What tokens mean within an item of the classic form.
//!
//! A textbook knows none of Scallop's reserved words, so `new(V, O)`, `likes(ann, free)` and a variable called
//! `Duration` must all be plain names. It also writes `=` and `is` for `==`, `!` for `not` and `mod` for `%`.

use std::ops::Range;

use super::ast::is_capitalised;
use super::expr::binary_operator;
use super::lexer::Token;
use super::parser::Parser;

impl Parser<'_> {
    pub(super) fn give_classic_meanings(&mut self, extent: Range<usize>) {
        for position in extent.clone() {
            let previous = (position > extent.start).then(|| self.token(position - 1));
            let (token, span) =
                (self.classic_meaning(position, previous), self.cursor.token_at(position).1);
            self.cursor.reclassify(position, token, span);
        }
    }

    /// The tokens before `position` have their classic meanings already.
    fn classic_meaning(&self, position: usize, previous: Option<Token>) -> Token {
        use Token::*;
        let (token, next) = (self.token(position), self.token(position + 1));
        let follows_operand =
            previous.is_some_and(|it| it.is_operand() || matches!(it, Close | Wildcard));
        match token {
            Word | TypeName => Name,
            Name if follows_operand && self.spelling(position) == "mod" => Percent,
            Assign if !self.is_aggregate(position + 1) => Equal,
            Is if follows_operand && self.token(position.saturating_sub(2)) != Case => Equal,
            Bang if !follows_operand
                && previous != Some(Greater)
                && self.is_negated(position + 1) =>
            {
                Not
            }
            Name | Bool | Wildcard => token,
            _ if follows_operand || !self.is_word(position) => token,
            _ if next == Open => {
                let is_operator = matches!(token, Not | If | Quantifier | Then | Else | Where)
                    && previous.is_some();
                if is_operator { token } else { Name }
            }
            _ => {
                let is_comparison = binary_operator(next).is_some_and(|(op, _)| op.is_comparison());
                if matches!(next, Comma | Close | Dot | Semicolon | Assign | End) || is_comparison {
                    Name
                } else {
                    token
                }
            }
        }
    }

    /// Whether what follows a `!`, at `position`, is an atom or a formula in parentheses, and not a variable.
    fn is_negated(&self, position: usize) -> bool {
        let is_relation = self.is_word(position)
            && self.token(position) != Token::Bool
            && (self.token(position + 1) == Token::Open
                || !is_capitalised(self.spelling(position)));
        let is_atom_in_parentheses = self.token(position) == Token::Open
            && self.is_word(position + 1)
            && self.token(position + 2) == Token::Open;
        is_relation || is_atom_in_parentheses
    }

    /// Whether an aggregate starts at `position`. Its colon tells `max(X: n(X))` from `max(X, Y)`.
    fn is_aggregate(&self, position: usize) -> bool {
        use Token::*;
        match (self.token(position), self.token(position + 1)) {
            (Quantifier, Open) | (Name, Less | Diamond | OpenBracket | Bang) => true,
            (Name, Open) => {
                let is_listed =
                    |&it: &usize| self.is_word(it) || matches!(self.token(it), Comma | Open);
                let after = (position + 2..).find(|it| !is_listed(it));
                after.is_some_and(|it| matches!(self.token(it), Colon | Turnstile))
            }
            _ => false,
        }
    }

    /// Whether a name or a reserved word stands at `position`.
    pub(super) fn is_word(&self, position: usize) -> bool {
        !matches!(self.token(position), Token::Prefixed | Token::Unclosed | Token::Wildcard)
            && self.spelling(position).starts_with(|it: char| it.is_alphabetic() || it == '_')
    }
}
