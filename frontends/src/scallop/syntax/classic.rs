//! The classic form: facts, rules and queries as textbooks write them, with a full stop and no keyword.
//!
//! Its bodies are read by the same parser as Scallop's, once [`classic_tokens`](super::classic_tokens) has given
//! the tokens their classic meaning. Whether a lower-case word is a string is left to the resolver, since that
//! depends on which names are constants.

use std::ops::Range;

use tidelog_engine::Span;

use super::ast::{Atom, Classic, Expr, ExprKind, Head, ItemKind, Query, is_capitalised};
use super::item::most_copies;
use super::lexer::{Token, starts_line};
use super::parser::Parser;
use crate::Diagnostic;
use crate::common::cursor::TokenParser;
use crate::common::diagnostic::Checked;

/// The directives that a Prolog system needs in order to run Datalog, and that have no effect here.
const IDLE_DIRECTIVES: [&str; 3] = ["table", "dynamic", "discontiguous"];

impl Parser<'_> {
    /// Whether a classic item starts at the cursor.
    pub(super) fn at_classic_item(&self) -> bool {
        let position = self.cursor.position();
        let is_apart = position == 0 || self.is_stop(position - 1) || self.begins_line(position);
        let is_plain_name = matches!(self.peek(), Token::Name | Token::Word);
        is_apart
            && (self.at_question_sign()
                || self.peek() == Token::Turnstile
                || is_plain_name && self.ahead(1) == Token::Open
                || self.after_head().is_some_and(|it| self.is_stop(it) || self.is_neck(it)))
    }

    /// The position after the atom at the cursor, if there is one. A reserved word can name it only if it has arguments.
    pub(super) fn after_head(&self) -> Option<usize> {
        let position = self.cursor.position();
        match (self.peek(), self.ahead(1)) {
            (_, Token::Open) if self.is_word(position) => Some(self.closer_of(position + 1)? + 1),
            (Token::Name | Token::Word, _) => Some(position + 1),
            _ => None,
        }
    }

    pub(super) fn at_question_sign(&self) -> bool {
        (self.peek(), self.ahead(1)) == (Token::Question, Token::Minus)
    }

    /// Whether a line begins with a query at `position`, and does not go on with `?-x : y`.
    pub(super) fn begins_query(&self, position: usize) -> bool {
        let mut depth = 0;
        let is_colon = |position| {
            let token = self.token(position);
            depth += i32::from(token == Token::Open) - i32::from(token == Token::Close);
            depth <= 0 && matches!(token, Token::Colon | Token::Turnstile)
        };
        (self.token(position), self.token(position + 1)) == (Token::Question, Token::Minus)
            && self.begins_line(position)
            && !self.extent_from(position).any(is_colon)
    }

    /// Whether `:-` or `<-` stands at `position`.
    pub(super) fn is_neck(&self, position: usize) -> bool {
        matches!(
            (self.token(position), self.token(position + 1)),
            (Token::Turnstile, _) | (Token::Less, Token::Minus)
        )
    }

    /// Whether a full stop stands at `position`. The point of `$Module.Name` is none.
    pub(super) fn is_stop(&self, position: usize) -> bool {
        self.token(position) == Token::Dot
            && position.checked_sub(2).is_none_or(|it| self.token(it) != Token::Dollar)
    }

    pub(super) fn begins_line(&self, position: usize) -> bool {
        let whole = self.cursor.text(Span { start: 0, ..self.cursor.token_at(position).1 });
        let is_after_comment = |at| whole[..at].trim_end_matches([' ', '\t']).ends_with("*/");
        let at = whole.len() - self.spelling(position).len();
        starts_line(whole, at) || is_after_comment(at)
    }

    /// The positions of the classic item at the cursor, without its stop. If that is missing, it ends before the
    /// next line that is clearly Scallop's.
    pub(super) fn classic_extent(&self) -> Range<usize> {
        self.extent_from(self.cursor.position())
    }

    fn extent_from(&self, start: usize) -> Range<usize> {
        let is_end = |&position: &usize| {
            let (token, next) = (self.token(position), self.token(position + 1));
            token == Token::End
                || self.is_stop(position)
                || token.starts_item() && next == Token::Name && self.begins_line(position)
        };
        start..(start + 1..).find(is_end).unwrap_or(start)
    }

    /// The item at the cursor, or as many as its iterators make of it. After an error, the cursor is past it.
    pub(super) fn classic_item(&mut self) -> Checked<(Vec<ItemKind>, Classic)> {
        let extent = self.classic_extent();
        let parsed = self.in_classic_form(|parser| {
            let kinds = match parser.peek() {
                Token::Turnstile => parser.directive(extent.end).map(|()| Vec::new())?,
                Token::Question => vec![ItemKind::Query(parser.question()?)],
                _ => parser.expanded(Self::clause, most_copies)?,
            };
            if parser.eat(Token::Dot) { Ok(kinds) } else { Err(parser.missing_stop(&kinds)) }
        });
        if parsed.is_err() {
            self.cursor.jump_to(extent.end + usize::from(self.is_stop(extent.end)));
        }
        parsed
    }

    /// Applies `parse` to the item at the cursor as one in the classic form.
    pub fn in_classic_form<T>(
        &mut self,
        parse: impl FnOnce(&mut Self) -> Checked<T>,
    ) -> Checked<(T, Classic)> {
        self.give_classic_meanings(self.classic_extent());
        self.classic = Some(Classic::default());
        let parsed = parse(self);
        let classic = self.classic.take().unwrap_or_default();
        Ok((parsed?, classic))
    }

    fn clause(&mut self) -> Checked<ItemKind> {
        let mut atom = self.atom()?;
        let body = if self.is_neck(self.cursor.position()) {
            self.eat(Token::Less);
            self.advance();
            Some(self.formula()?)
        } else {
            atom.take_words_for_strings();
            None
        };
        Ok(ItemKind::Rule(vec![Head { tag: None, atom, is_alternative: false }], body))
    }

    fn directive(&mut self, end: usize) -> Checked {
        let sign = self.advance();
        if !IDLE_DIRECTIVES.contains(&self.word()) {
            let error = Diagnostic::error("a rule needs a head").at(sign);
            let help = format!(
                "a query begins with `?-`, and the only directives are `{}`",
                IDLE_DIRECTIVES.join("`, `")
            );
            return Err(error.help(help).into());
        }
        while self.cursor.position() < end
            && !self.is_neck(self.cursor.position())
            && !self.at_later_atom()
        {
            self.advance();
        }
        Ok(())
    }

    /// A directive that lacks its stop must not swallow the fact on the next line.
    fn at_later_atom(&self) -> bool {
        self.ahead(1) == Token::Open && self.begins_line(self.cursor.position())
    }

    fn missing_stop(&self, kinds: &[ItemKind]) -> Box<Diagnostic> {
        let is_fact = matches!(kinds, [ItemKind::Rule(_, None), ..]);
        let error = self.unexpected(if is_fact { "`.` or `:-`" } else { "`,` or `.`" });
        let end = Span { start: self.taken().end, ..self.taken() };
        Box::new(match self.word() {
            "=" if is_fact => {
                error.help("a rule has `:-` and a full stop, or else begins with `rel`")
            }
            _ if self.peek() == Token::End => {
                error.help("without `rel`, a fact or rule ends in a full stop")
            }
            _ if self.begins_line(self.cursor.position()) => {
                error.label(end, "a full stop may be missing here")
            }
            _ => *error,
        })
    }

    /// Whether a name stands alone at the cursor as a conjunct, where the classic form takes it for a relation
    /// without columns.
    pub(super) fn at_bare_atom(&self) -> bool {
        use Token::*;
        self.classic.is_some()
            && self.peek() == Name
            && !is_capitalised(self.word())
            && matches!(self.ahead(1), Comma | Semicolon | And | Or | Close | Dot | End | Name)
    }

    /// A query as the prompt takes it, perhaps with a full stop.
    pub fn typed_question(&mut self) -> Checked<Query> {
        self.question().inspect(|_| _ = self.eat(Token::Dot))
    }

    /// The atom of an edit, or as many as its iterators make of it, perhaps with a full stop. Each has a tag, or
    /// none has.
    pub fn typed_atoms(&mut self) -> Checked<(Vec<Expr>, Vec<Atom>)> {
        let is_tagged = self.cursor.tokens().iter().any(|it| it.0 == Token::Tag);
        let tagged =
            |it: &mut Self| Ok((if is_tagged { it.head_tag()? } else { None }, it.atom()?));
        let (tags, mut atoms): (Vec<_>, Vec<_>) =
            self.expanded(tagged, |limits, _| limits.statements())?.into_iter().unzip();
        if self.classic.is_some() {
            atoms.iter_mut().for_each(Atom::take_words_for_strings);
        }
        self.eat(Token::Dot);
        Ok((tags.into_iter().flatten().map(|it| *it).collect(), atoms))
    }

    /// Whether the whole text is one atom and a full stop.
    pub fn is_lone_atom(&self) -> bool {
        self.after_head().is_some_and(|it| self.is_stop(it) && self.token(it + 1) == Token::End)
    }

    /// Whether the text ends in a full stop.
    pub fn has_stop(&self) -> bool {
        self.cursor.tokens().len().checked_sub(2).is_some_and(|last| self.is_stop(last))
    }

    /// Whether the text is written as a classic query is: `?-`, a body and a full stop.
    pub fn is_classic_question(&self) -> bool {
        self.at_question_sign() && self.has_stop()
    }
}

impl Atom {
    fn take_words_for_strings(&mut self) {
        for arg in &mut self.args {
            if let ExprKind::Name(name) = arg.kind
                && !is_capitalised(name.as_str())
            {
                arg.kind = ExprKind::Word(name);
            }
        }
    }
}
