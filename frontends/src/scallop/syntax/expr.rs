//! Expressions.

use tidelog_engine::{BinaryOp, Span, Text};

use super::ast::{Expr, ExprKind, Name, Prefix, is_capitalised};
use super::lexer::Token;
use super::parser::Parser;
use crate::Diagnostic;
use crate::common::cursor::TokenParser;
use crate::common::diagnostic::Checked;
use crate::common::nesting::too_deep;
use crate::scallop::library::functions::Builtin;
use crate::scallop::limits::EXPRESSION_DEPTH;

/// How tightly a binary operator binds, from the loosest.
type Level = u8;

pub(super) fn binary_operator(token: Token) -> Option<(BinaryOp, Level)> {
    Some(match token {
        Token::AndAnd => (BinaryOp::And, 0),
        Token::OrOr => (BinaryOp::Or, 0),
        Token::Caret => (BinaryOp::Xor, 0),
        Token::Equal => (BinaryOp::Equal, 1),
        Token::NotEqual | Token::Diamond => (BinaryOp::NotEqual, 1),
        Token::Less => (BinaryOp::Less, 1),
        Token::LessOrEqual => (BinaryOp::LessOrEqual, 1),
        Token::Greater => (BinaryOp::Greater, 1),
        Token::GreaterOrEqual => (BinaryOp::GreaterOrEqual, 1),
        Token::Plus => (BinaryOp::Add, 2),
        Token::Minus => (BinaryOp::Subtract, 2),
        Token::Star => (BinaryOp::Multiply, 3),
        Token::Slash => (BinaryOp::Divide, 3),
        Token::Percent => (BinaryOp::Remainder, 3),
        _ => return None,
    })
}

impl Parser<'_> {
    pub fn expr(&mut self) -> Checked<Expr> {
        self.deeper(|parser| {
            let start = parser.span();
            if parser.eat(Token::If) {
                return parser.if_then_else(start);
            }
            let first = parser.binary(0)?;
            let is_ternary =
                !parser.begins_query(parser.cursor.position()) && parser.eat(Token::Question);
            if is_ternary { parser.ternary(first, start) } else { Ok(first) }
        })
    }

    fn deeper(&mut self, parse: impl FnOnce(&mut Self) -> Checked<Expr>) -> Checked<Expr> {
        self.check_depth(self.expression_depth + 1)?;
        self.expression_depth += 1;
        let parsed = parse(self);
        self.expression_depth -= 1;
        parsed
    }

    fn if_then_else(&mut self, start: Span) -> Checked<Expr> {
        let condition = self.expr()?;
        self.expect_token(Token::Then, "`then`")?;
        let then = self.expr()?;
        self.expect_token(Token::Else, "`else`")?;
        let parts = Box::new([condition, then, self.expr()?]);
        self.node(ExprKind::If(parts), start)
    }

    fn ternary(&mut self, condition: Expr, start: Span) -> Checked<Expr> {
        let then = self.expr()?;
        if !self.eat_colon() {
            return Err(self.unexpected("`:`"));
        }
        let parts = Box::new([condition, then, self.expr()?]);
        self.node(ExprKind::If(parts), start)
    }

    fn binary(&mut self, loosest: Level) -> Checked<Expr> {
        let start = self.span();
        let first = self.unary()?;
        self.chain(first, start, loosest)
    }

    fn chain(&mut self, mut left: Expr, start: Span, loosest: Level) -> Checked<Expr> {
        let mut after_comparison = false;
        while let Some((op, level)) = binary_operator(self.peek()).filter(|op| op.1 >= loosest) {
            let operator = self.advance();
            if after_comparison && op.is_comparison() {
                return Err(chained(operator));
            }
            after_comparison = op.is_comparison();
            let right = self.deeper(|parser| parser.binary(level + 1))?;
            left = self.node(ExprKind::Binary(op, Box::new([left, right])), start)?;
        }
        Ok(left)
    }

    fn prefix(&self) -> Option<Prefix> {
        match self.peek() {
            Token::Minus if !self.at_literal() => Some(Prefix::Minus),
            Token::Plus => Some(Prefix::Plus),
            Token::Bang => Some(Prefix::Not),
            _ => None,
        }
    }

    fn unary(&mut self) -> Checked<Expr> {
        let (start, prefix) = (self.span(), self.prefix());
        if prefix.is_some() {
            self.advance();
        }
        let operand = self.primary()?;
        self.affix(prefix, operand, start)
    }

    fn affix(&mut self, prefix: Option<Prefix>, operand: Expr, start: Span) -> Checked<Expr> {
        let kind = match prefix {
            Some(prefix) => ExprKind::Prefix(prefix, operand.into()),
            None if self.eat(Token::As) => ExprKind::Cast(operand.into(), self.type_name()?),
            None => return Ok(operand),
        };
        if self.peek() == Token::As {
            let error = Diagnostic::error("a cast cannot follow a prefix or another cast");
            let help = format!("use parentheses: `({}) as …`", self.text(self.since(start)));
            return Err(error.at(self.span()).help(help).into());
        }
        self.node(kind, start)
    }

    pub(super) fn primary(&mut self) -> Checked<Expr> {
        match self.peek() {
            Token::Open => self.parenthesised(),
            _ if self.at_iterator() => self.iterator(),
            Token::Dollar | Token::New => self.application(),
            Token::Name if self.ahead(1) == Token::Open => self.application(),
            _ => self.leaf(),
        }
    }

    fn parenthesised(&mut self) -> Checked<Expr> {
        let opener = self.advance();
        let inner = self.expr()?;
        self.close(opener, Token::Close, "")?;
        Ok(inner)
    }

    fn application(&mut self) -> Checked<Expr> {
        let start = self.span();
        let is_call = self.eat(Token::Dollar);
        // The classic form writes `abs(X)` without a `$`.
        let is_bare_call = self.classic.is_some() && Builtin::named(self.word()).is_some();
        let make: fn(Name, Vec<Expr>) -> ExprKind = if is_call || is_bare_call {
            ExprKind::Call
        } else if self.eat(Token::New) {
            ExprKind::New
        } else {
            ExprKind::Term
        };
        let mut name = self.name("a name")?;
        if is_call && self.eat(Token::Dot) {
            let function = self.name("the name of a function")?;
            let text = Text::new(&format!("{}.{}", name.text, function.text));
            name = Name { text, span: name.span.to(function.span) };
        }
        let args = self.arguments(Self::expr)?;
        self.node(make(name, args), start)
    }

    pub(super) fn leaf(&mut self) -> Checked<Expr> {
        let start = self.span();
        let kind = match self.peek() {
            Token::Name if is_capitalised(self.word()) => {
                let name = self.take_name();
                ExprKind::Name(self.note_variable(name))
            }
            Token::Name => ExprKind::Name(self.take_name()),
            _ if self.eat(Token::Wildcard) => ExprKind::Wildcard,
            _ if self.at_literal() => ExprKind::Literal(self.literal()?),
            token if token == Token::If || self.prefix().is_some() => {
                let error = self.unexpected("an operand");
                return Err(error.help("put parentheses around the operand").into());
            }
            token
                if token.starts_item() && !matches!(self.ahead(1), Token::Comma | Token::Close) =>
            {
                return Err(self.unexpected("an expression"));
            }
            _ => ExprKind::Name(self.name("an expression")?),
        };
        Ok(Expr::leaf(kind, self.since(start)))
    }

    fn node(&self, kind: ExprKind, start: Span) -> Checked<Expr> {
        let depth = 1 + kind.operands().iter().map(|operand| operand.depth).max().unwrap_or(0);
        self.check_depth(depth.into())?;
        Ok(Expr { kind, span: self.since(start), depth })
    }

    pub(super) fn check_depth(&self, levels: usize) -> Checked {
        let limit = self.limits.depth.unwrap_or(EXPRESSION_DEPTH);
        if levels <= limit {
            return Ok(());
        }
        let help = "name a part with a variable or a constant; each operator of a chain is a level";
        Err(too_deep(limit, "levels", self.span()).help(help).into())
    }
}

fn chained(operator: Span) -> Box<Diagnostic> {
    let error = Diagnostic::error("comparisons do not chain").at(operator);
    error.help("write `a < b and b < c`").into()
}
