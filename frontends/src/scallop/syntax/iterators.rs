//! Explicit iterators. A statement that has them is parsed once to find them, and then again for each
//! combination of variants, with every iterator read as its chosen variant. So the syntax tree has no
//! iterators, and a variant is a subtree that meets every check of the place where it stands.

use foldhash::HashMap;
use tidelog_engine::Span;

use super::ast::{Expr, ExprKind};
use super::lexer::Token;
use super::parser::Parser;
use crate::common::cursor::TokenParser;
use crate::common::diagnostic::Checked;
use crate::common::iterators::{Choices, Id, Iteration, Outline};
use crate::common::limits::EXPANSION_FLAG;
use crate::scallop::limits::EXPANDED_TOKENS;
use crate::{Diagnostic, Limits};

/// What the parser does at an iterator.
#[derive(Default)]
pub(super) enum Iterators {
    #[default]
    Refused,
    Finding(Found),
    /// It jumps to the chosen variant, and from there to the end of the iterator.
    Choosing {
        jumps: HashMap<usize, (usize, usize)>,
        skipped: usize,
    },
}

#[derive(Default)]
pub(super) struct Found {
    outline: Outline,
    /// By the position of the `$`.
    places: HashMap<usize, Place>,
    /// The positions of the iterators in the outline, in its order.
    outermost: Vec<usize>,
}

/// Where the tokens of an iterator lie.
struct Place {
    id: Id,
    /// The start of each variant, and the positions of its outermost iterators.
    variants: Vec<(usize, Vec<usize>)>,
    end: usize,
}

impl Found {
    fn add_jumps(
        &self,
        at: &[usize],
        choices: &Choices,
        jumps: &mut HashMap<usize, (usize, usize)>,
    ) {
        for position in at {
            let Place { id, variants, end } = &self.places[position];
            let (start, inner) = &variants[choices.index(*id).unwrap_or_default()];
            jumps.insert(*position, (*start, *end));
            self.add_jumps(inner, choices, jumps);
        }
    }
}

impl Parser<'_> {
    /// What `parse` gives for each combination of the iterators that it meets. There may be as many
    /// as the `limit` for the first.
    pub fn expanded<T>(
        &mut self,
        parse: impl Fn(&mut Self) -> Checked<T>,
        limit: impl FnOnce(Limits, &T) -> usize,
    ) -> Checked<Vec<T>> {
        let outer = std::mem::replace(&mut self.iterators, Iterators::Finding(Found::default()));
        let (start, span) = (self.cursor.position(), self.span());
        let expanded = parse(self).and_then(|first| match std::mem::take(&mut self.iterators) {
            Iterators::Finding(found) if !found.outermost.is_empty() => {
                let span = self.since(span);
                found.outline.check(limit(self.limits, &first), span)?;
                self.parse_each(&found, (start, span), parse)
            }
            _ => Ok(vec![first]),
        });
        self.iterators = outer;
        expanded
    }

    fn parse_each<T>(
        &mut self,
        found: &Found,
        (start, span): (usize, Span),
        parse: impl Fn(&mut Self) -> Checked<T>,
    ) -> Checked<Vec<T>> {
        let (end, mut all, mut tokens) = (self.cursor.position(), Vec::new(), 0);
        let limit = self.limits.scaled(EXPANDED_TOKENS);
        let parsed = found.outline.each(&mut |choices| {
            let mut jumps = HashMap::default();
            found.add_jumps(&found.outermost, choices, &mut jumps);
            self.iterators = Iterators::Choosing { jumps, skipped: 0 };
            self.rewind(start);
            all.push(parse(self)?);
            if let Iterators::Choosing { skipped, .. } = self.iterators {
                tokens += end - start - skipped;
            }
            if tokens > limit {
                let message = format!("this expands to more than the limit of {limit} tokens");
                return Err(Diagnostic::error(message).at(span).raised_by(EXPANSION_FLAG).into());
            }
            Ok(())
        });
        self.cursor.jump_to(end);
        parsed.map(|()| all)
    }

    /// Whether a `$` is followed by an id, or by a bad one, rather than by a function's name.
    pub(super) fn at_iterator(&self) -> bool {
        self.peek() == Token::Dollar
            && matches!(self.ahead(1), Token::Number | Token::Minus | Token::Open)
    }

    pub(super) fn iterator(&mut self) -> Checked<Expr> {
        match &self.iterators {
            Iterators::Finding(_) => self.find_iterator(),
            Iterators::Choosing { jumps, .. }
                if let Some(&(start, end)) = jumps.get(&self.cursor.position()) =>
            {
                let dollar = self.cursor.position();
                self.cursor.jump_to(start);
                let variant = self.expr()?;
                if let Iterators::Choosing { skipped, .. } = &mut self.iterators {
                    *skipped += (start - dollar) + (end - self.cursor.position());
                }
                self.cursor.jump_to(end);
                Ok(variant)
            }
            _ => {
                let error =
                    Diagnostic::error("an iterator can stand only in a fact, a rule or an edit");
                Err(error.at(self.span()).into())
            }
        }
    }

    /// Notes the iterator at the cursor, and gives its first variant.
    fn find_iterator(&mut self) -> Checked<Expr> {
        let (position, start) = (self.cursor.position(), self.advance());
        let id = Id::parse(self.word(), self.span())?;
        self.advance();
        let (mut outline, mut outermost) = self.take_found();
        let (mut outlines, mut variants) = (Vec::new(), Vec::new());
        let parsed = self.arguments(|parser| {
            let (start, variant) = (parser.cursor.position(), parser.expr()?);
            let (outline, outermost) = parser.take_found();
            outlines.push(outline);
            variants.push((start, outermost));
            Ok(variant)
        })?;
        let (span, end) = (self.since(start), self.cursor.position());
        outline.0.push(Iteration { id, is_implicit: false, variants: outlines, span });
        outermost.push(position);
        if let Iterators::Finding(found) = &mut self.iterators {
            found.places.insert(position, Place { id, variants, end });
            (found.outline, found.outermost) = (outline, outermost);
        }
        // An iterator without variants is refused once the statement is read.
        let stand_in = || Expr::leaf(ExprKind::Wildcard, span);
        Ok(parsed.into_iter().next().unwrap_or_else(stand_in))
    }

    /// The iterators that were found since this was last called.
    fn take_found(&mut self) -> (Outline, Vec<usize>) {
        let Iterators::Finding(found) = &mut self.iterators else { return Default::default() };
        (std::mem::take(&mut found.outline), std::mem::take(&mut found.outermost))
    }
}
