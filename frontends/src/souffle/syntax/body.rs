//! Parsing the bodies of rules.

use tidelog_engine::BinaryOp;

use super::Parser;
use super::ast::{Atom, Body, Operator};
use super::expr::is_infix;
use crate::common::cursor::TokenParser;
use crate::common::diagnostic::Checked;

fn comparison(word: &str) -> Option<BinaryOp> {
    Some(match word {
        "=" => BinaryOp::Equal,
        "!=" => BinaryOp::NotEqual,
        "<" => BinaryOp::Less,
        "<=" => BinaryOp::LessOrEqual,
        ">" => BinaryOp::Greater,
        ">=" => BinaryOp::GreaterOrEqual,
        _ => return None,
    })
}

impl Parser<'_> {
    pub fn body(&mut self) -> Checked<Body> {
        let joined = |mut parts: Vec<Body>, join: fn(Vec<Body>) -> Body| {
            if parts.len() == 1 { parts.remove(0) } else { join(parts) }
        };
        let conjunction = |it: &mut Self| Ok(joined(it.separated(",", Self::unit)?, Body::And));
        Ok(joined(self.separated(";", conjunction)?, Body::Or))
    }

    pub fn atom(&mut self) -> Checked<Atom> {
        let (start, relation) = (self.span(), self.qualified_name()?);
        Ok(Atom { relation, args: self.arguments()?, span: self.written_since(start) })
    }

    /// The name of a relation, if that is all of the text.
    pub fn lone_name(&mut self) -> Option<super::ast::Name> {
        let length = self.name_length(0);
        (length > 0 && self.word_ahead(length).is_empty()).then(|| self.qualified_name().ok())?
    }

    fn unit(&mut self) -> Checked<Body> {
        let (start, length) = (self.span(), self.name_length(0));
        let starts_expression = |it: &Self| {
            it.outermost_within(0).last().is_some_and(|it| is_infix(it) || comparison(it).is_some())
        };
        Ok(match self.word() {
            "!" => self
                .expect("!")
                .and_then(|()| self.nested(Self::unit))
                .map(|it| Body::Not(it.into()))?,
            "true" => self.expect("true").map(|()| Body::And(Vec::new()))?,
            "false" => self.expect("false").map(|()| Body::Or(Vec::new()))?,
            "match" => Body::Test(self.call(Operator::Match, 2..=2)?),
            "contains" => Body::Test(self.call(Operator::Contains, 2..=2)?),
            "(" if !starts_expression(self) => {
                let group = self.expect("(").and_then(|()| self.nested(Self::body))?;
                self.expect(")").map(|()| group)?
            }
            _ if length > 0 && self.word_ahead(length) == "(" => Body::Atom(self.atom()?),
            _ => {
                let left = self.expr()?;
                let op = comparison(self.word()).ok_or_else(|| self.unexpected("a comparison"))?;
                self.advance();
                Body::Compare(op, [left, self.expr()?].into(), self.written_since(start))
            }
        })
    }
}
