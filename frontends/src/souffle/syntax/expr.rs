//! Parsing expressions.

use std::ops::RangeInclusive;

use tidelog_engine::{Span, Text};

use super::Parser;
use super::ast::{Aggregate, Aggregator, Body, Expr, ExprKind, Operator};
use super::lexer::Token;
use crate::Diagnostic;
use crate::common::cursor::TokenParser;
use crate::common::diagnostic::{Checked, counted};

/// The operator that is spelled `word`, and how tightly it binds. `^` is apart, since it binds to the right.
fn infix(word: &str) -> Option<(Operator, u8)> {
    use Operator::*;
    Some(match word {
        "lor" => (Lor, 1),
        "lxor" => (Lxor, 2),
        "land" => (Land, 3),
        "bor" => (Bor, 4),
        "bxor" => (Bxor, 5),
        "band" => (Band, 6),
        "bshl" => (Bshl, 7),
        "bshr" => (Bshr, 7),
        "bshru" => (Bshru, 7),
        "+" => (Add, 8),
        "-" => (Subtract, 8),
        "*" => (Multiply, 9),
        "/" => (Divide, 9),
        "%" => (Remainder, 9),
        _ => return None,
    })
}

pub(super) fn is_infix(word: &str) -> bool {
    word == "^" || infix(word).is_some()
}

/// The functor called `word`, and how many arguments it takes.
fn functor(word: &str) -> Option<(Operator, RangeInclusive<usize>)> {
    use Operator::*;
    Some(match word {
        "cat" => (Cat, 1..=usize::MAX),
        "min" => (Min, 2..=usize::MAX),
        "max" => (Max, 2..=usize::MAX),
        "strlen" => (Strlen, 1..=1),
        "substr" => (Substr, 3..=3),
        "to_string" => (ToString, 1..=1),
        "to_number" => (ToNumber, 1..=1),
        "to_unsigned" => (ToUnsigned, 1..=1),
        "to_float" => (ToFloat, 1..=1),
        "ord" => (Ord, 1..=1),
        "range" => (Range, 2..=3),
        "autoinc" => (Autoinc, 0..=0),
        "recursive_iteration_cnt" => (RoundNumber, 0..=0),
        _ => return None,
    })
}

impl Parser<'_> {
    pub(super) fn expr(&mut self) -> Checked<Expr> {
        self.nested(|it| it.tighter_than(0))
    }

    pub(super) fn arguments(&mut self) -> Checked<Vec<Expr>> {
        self.list(["(", ")"], Self::expr)
    }

    fn node(&self, kind: ExprKind, start: Span) -> Expr {
        Expr::new(kind, self.written_since(start))
    }

    fn tighter_than(&mut self, level: u8) -> Checked<Expr> {
        let (start, mut left) = (self.span(), self.prefixed()?);
        while let Some((operator, own)) = infix(self.word()).filter(|it| it.1 > level) {
            self.nesting.wrap(self.here())?;
            self.advance();
            let right = self.nested(|it| it.tighter_than(own))?;
            left = self.node(ExprKind::Apply(operator, vec![left, right]), start);
        }
        Ok(left)
    }

    fn prefixed(&mut self) -> Checked<Expr> {
        let start = self.span();
        let operator = match self.word() {
            "-" if self.ahead(1) == Token::Number && self.word_ahead(2) != "^" => {
                self.advance();
                return self.number("-").map(|it| self.node(it, start));
            }
            "-" => Operator::Negate,
            "bnot" => Operator::Bnot,
            "lnot" => Operator::Lnot,
            _ => {
                let base = self.primary()?;
                if !self.eat("^") {
                    return Ok(base);
                }
                self.nesting.wrap(base.span)?;
                let exponent = self.nested(Self::prefixed)?;
                return Ok(self.node(ExprKind::Apply(Operator::Power, vec![base, exponent]), start));
            }
        };
        self.advance();
        let operand = self.nested(Self::prefixed)?;
        Ok(self.node(ExprKind::Apply(operator, vec![operand]), start))
    }

    fn number(&mut self, sign: &str) -> Checked<ExprKind> {
        let (span, text) = (self.here(), self.take());
        let (digits, is_unsigned) = (text.trim_end_matches('u'), text.ends_with('u'));
        let value = match (digits.split_at_checked(2), digits.matches('.').count()) {
            (_, 1) => return Ok(ExprKind::Float(Text::new(&format!("{sign}{text}")))),
            (_, 3) => digits
                .split('.')
                .try_fold(0, |sum, it| Some(sum << 8 | i128::from(it.parse::<u8>().ok()?))),
            (Some(("0x", digits)), _) => i128::from_str_radix(digits, 16).ok(),
            (Some(("0b", digits)), _) => i128::from_str_radix(digits, 2).ok(),
            _ => digits.parse().ok(),
        };
        let value: i128 =
            value.ok_or_else(|| Diagnostic::error("this number is out of range").at(span))?;
        Ok(ExprKind::Integer { value: if sign.is_empty() { value } else { -value }, is_unsigned })
    }

    fn primary(&mut self) -> Checked<Expr> {
        let (start, word) = (self.span(), self.word());
        let has_list = |it: &Self| {
            it.word_ahead(1) == "("
                && it.outermost_within(1).iter().rev().skip(1).any(|it| *it == ",")
        };
        let kind = match (self.peek(), word) {
            (Token::Number, _) => self.number("")?,
            (Token::String, _) => ExprKind::Symbol(Text::new(&self.string()?)),
            (Token::Name, "__FILE__" | "__LINE__") => self.own_place(),
            (Token::Name, _) if self.word_ahead(1) == "(" => {
                let error = Diagnostic::error(format!("`{word}` is not a functor")).at(self.here());
                return Err(error
                    .help(format!("one that `.functor` declares is called as `@{word}(…)`"))
                    .into());
            }
            (Token::Name, _) => ExprKind::Var(Text::new(self.take())),
            (_, "_") => self.expect("_").map(|()| ExprKind::Wildcard)?,
            (_, "nil") => self.expect("nil").map(|()| ExprKind::Nil)?,
            (_, "[") => ExprKind::Record(self.list(["[", "]"], Self::expr)?),
            (_, "$") => self.branch()?,
            (_, "@") => {
                ExprKind::External(self.expect("@").and_then(|()| self.name())?, self.arguments()?)
            }
            (_, "(") => {
                let inner = self.expect("(").and_then(|()| self.expr())?;
                return self.expect(")").map(|()| inner);
            }
            (_, "as") => {
                ["as", "("].into_iter().try_for_each(|it| self.expect(it))?;
                let (inner, ty) =
                    (self.expr()?, self.expect(",").and_then(|()| self.qualified_name())?);
                self.expect(")").map(|()| ExprKind::Cast(inner.into(), ty))?
            }
            (_, "count" | "sum" | "mean" | "@@") => self.aggregate()?,
            (_, "min" | "max") if !has_list(self) => self.aggregate()?,
            _ => {
                let (operator, arity) =
                    functor(word).ok_or_else(|| self.unexpected("an expression"))?;
                return self.call(operator, arity);
            }
        };
        Ok(self.node(kind, start))
    }

    /// The value of `__FILE__` or `__LINE__` in a text that has not been preprocessed.
    fn own_place(&mut self) -> ExprKind {
        let (name, line) =
            self.sources.location(self.here()).map_or(("", 0), |it| (it.name, it.line));
        match self.take() {
            "__FILE__" => ExprKind::Symbol(Text::new(name)),
            _ => ExprKind::Integer { value: line as i128, is_unsigned: false },
        }
    }

    fn branch(&mut self) -> Checked<ExprKind> {
        let (dollar, length) = (self.advance(), self.name_length(0));
        Ok(if length > 0 && self.word_ahead(length) == "(" {
            ExprKind::Branch(self.qualified_name()?, self.arguments()?)
        } else if length > 0 && dollar.end == self.span().start {
            ExprKind::Branch(self.name()?, Vec::new())
        } else {
            ExprKind::Apply(Operator::Autoinc, Vec::new())
        })
    }

    pub(super) fn call(
        &mut self,
        operator: Operator,
        arity: RangeInclusive<usize>,
    ) -> Checked<Expr> {
        let (start, name) = (self.span(), self.take());
        let call =
            self.arguments().map(|args| self.node(ExprKind::Apply(operator, args), start))?;
        let (given, (least, most)) = (call.operands().len(), arity.into_inner());
        let wanted = match given {
            _ if (least..=most).contains(&given) => return Ok(call),
            _ if least == most => counted(least, "argument"),
            _ if given < least => format!("at least {}", counted(least, "argument")),
            _ => format!("at most {most} arguments"),
        };
        Err(Diagnostic::error(format!("`{name}` takes {wanted}, but is given {given}"))
            .at(call.span)
            .into())
    }

    fn aggregate(&mut self) -> Checked<ExprKind> {
        let aggregator = match self.take() {
            "count" => Aggregator::Count,
            "sum" => Aggregator::Sum,
            "min" => Aggregator::Min,
            "max" => Aggregator::Max,
            "mean" => Aggregator::Mean,
            _ => self.name().map(|_| Aggregator::External)?,
        };
        let has_target = aggregator != Aggregator::Count
            && !(aggregator == Aggregator::External && self.at(":"));
        let target = has_target.then(|| self.expr()).transpose()?;
        self.expect(":")?;
        if aggregator == Aggregator::External {
            self.expr().and_then(|_| self.expect(","))?;
        }
        let body = match self.eat("{") {
            true => self.nested(Self::body).and_then(|body| self.expect("}").map(|()| body))?,
            false => Body::Atom(self.atom()?),
        };
        Ok(ExprKind::Aggregate(Aggregate { aggregator, target, body }.into()))
    }
}
