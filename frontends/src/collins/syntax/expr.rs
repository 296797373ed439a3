//! Expressions and guards.

use tidelog_engine::Text;

use super::Parser;
use super::lexer::Token;
use crate::Diagnostic;
use crate::collins::code::{Expr, Operator};
use crate::collins::run::LIBRARY;
use crate::common::cursor::TokenParser;
use crate::common::diagnostic::Checked;

/// How tightly the comparisons bind. A guard has nothing tighter.
const COMPARISON: u8 = 3;
const TIGHTEST: u8 = 5;

fn operator(token: Token) -> Option<(Operator, u8)> {
    Some(match token {
        Token::Or => (Operator::Or, 1),
        Token::And => (Operator::And, 2),
        Token::Equal => (Operator::Equal, COMPARISON),
        Token::NotEqual => (Operator::NotEqual, COMPARISON),
        Token::Less => (Operator::Less, COMPARISON),
        Token::LessOrEqual => (Operator::LessOrEqual, COMPARISON),
        Token::Greater => (Operator::Greater, COMPARISON),
        Token::GreaterOrEqual => (Operator::GreaterOrEqual, COMPARISON),
        Token::Plus => (Operator::Add, 4),
        Token::Minus => (Operator::Subtract, 4),
        Token::Star => (Operator::Multiply, TIGHTEST),
        Token::Slash => (Operator::Divide, TIGHTEST),
        Token::Percent => (Operator::Remainder, TIGHTEST),
        _ => return None,
    })
}

fn binary(operator: Operator, left: Expr, right: Expr) -> Expr {
    Expr::Binary(operator, Box::new([left, right]))
}

type Operand<'a> = fn(&mut Parser<'a>) -> Checked<Expr>;

impl<'a> Parser<'a> {
    pub(super) fn expr(&mut self) -> Checked<Expr> {
        self.nested(|this| {
            let mut value = this.operators(1..=TIGHTEST, Self::unary)?;
            while this.eat(Token::Pipe) {
                this.deepen()?;
                value = this.piped(value)?;
            }
            Ok(value)
        })
    }

    /// Comparisons of variables and literals, with `and`, `or` and brackets. If it could hold more,
    /// nothing would tell where it ends and the block begins.
    pub(super) fn guard(&mut self) -> Checked<Expr> {
        let guard = self.nested(|this| this.operators(1..=COMPARISON, Self::guard_operand))?;
        if matches!(self.peek(), Token::Plus | Token::Star | Token::Slash | Token::Percent) {
            let error =
                Diagnostic::error("a guard compares only variables and literals").at(self.span());
            return Err(error.help("put the arithmetic in brackets").into());
        }
        Ok(guard)
    }

    fn guard_operand(&mut self) -> Checked<Expr> {
        match self.peek() {
            Token::Name => self.variable_expr(),
            Token::Open => self.operand(),
            _ => Ok(Expr::Literal(
                self.literal()?.ok_or_else(|| self.unexpected("a variable or a literal"))?,
            )),
        }
    }

    fn operators(
        &mut self,
        levels: std::ops::RangeInclusive<u8>,
        operand: Operand<'a>,
    ) -> Checked<Expr> {
        let mut left = operand(self)?;
        while let Some((operator, level)) =
            operator(self.peek()).filter(|(_, it)| levels.contains(it))
        {
            self.take();
            self.deepen()?;
            left = binary(
                operator,
                left,
                self.nested(|this| this.operators(level + 1..=*levels.end(), operand))?,
            );
        }
        Ok(left)
    }

    fn unary(&mut self) -> Checked<Expr> {
        if !matches!(self.ahead(1), Token::Integer | Token::Float) && self.eat(Token::Minus) {
            return Ok(Expr::Negate(self.nested(Self::unary)?.into()));
        }
        let operand = self.operand()?;
        self.suffixes(operand)
    }

    /// What follows `|>`, with `value` put in.
    fn piped(&mut self, value: Expr) -> Checked<Expr> {
        if self.at_named_function() {
            let call = self.named_function(vec![value])?;
            return self.suffixes(call);
        }
        let target = self.operand()?;
        Ok(match self.suffixes(target)? {
            more @ (Expr::List(_) | Expr::Map(_)) => binary(Operator::Extend, value, more),
            Expr::Apply(function, args) => {
                Expr::Apply(function, [value].into_iter().chain(args).collect())
            }
            function => Expr::Apply(function.into(), vec![value]),
        })
    }

    /// Calls and indexes. A literal takes none, and after the id of a send, a bracket on a new line
    /// begins the next statement: read as a suffix, either could only fail.
    fn suffixes(&mut self, mut value: Expr) -> Checked<Expr> {
        while matches!(self.peek(), Token::Open | Token::OpenList)
            && !matches!(value, Expr::Literal(_))
        {
            if self.in_address && self.gap().contains(['\n', '\r']) {
                break;
            }
            self.deepen()?;
            value = if self.eat(Token::Open) {
                Expr::Apply(value.into(), self.list(")", Self::expr)?)
            } else {
                self.take();
                binary(Operator::Index, value, self.enclosed(Token::CloseList, "`]`")?)
            };
        }
        Ok(value)
    }

    fn enclosed(&mut self, close: Token, what: &str) -> Checked<Expr> {
        let in_address = std::mem::take(&mut self.in_address);
        let inner = self.expr()?;
        self.in_address = in_address;
        self.expect_token(close, what).map(|_| inner)
    }

    pub(super) fn operand(&mut self) -> Checked<Expr> {
        if let Some(literal) = self.literal()? {
            return Ok(Expr::Literal(literal));
        }
        match self.peek() {
            _ if self.at_named_function() => self.named_function(Vec::new()),
            Token::Name => self.variable_expr(),
            Token::Ampersand => self.anonymous_function(),
            _ if self.eat(Token::Open) => self.enclosed(Token::Close, "`)`"),
            _ if self.eat(Token::OpenList) => self.list("]", Self::expr).map(Expr::List),
            _ if self.eat(Token::OpenBrace) => self.list("}", Self::entry).map(Expr::Map),
            _ => Err(self.unexpected("an expression")),
        }
    }

    fn entry(&mut self) -> Checked<[Expr; 2]> {
        let key = self.expr()?;
        self.expect_token(Token::Colon, "`:`")?;
        Ok([key, self.expr()?])
    }

    fn at_named_function(&self) -> bool {
        let is_free_name = self.peek() == Token::Name && !self.is_variable(self.word());
        self.peek() == Token::Dot
            || is_free_name
                && (self.ahead(1) == Token::Dot || LIBRARY.iter().any(|it| it.name == self.word()))
    }

    /// `Module.Name`, `.Name` or a bare name of the library, with its arguments after `args`, or with
    /// its arity.
    fn named_function(&mut self, mut args: Vec<Expr>) -> Checked<Expr> {
        let start = self.span();
        let module = if self.peek() == Token::Name { self.take() } else { self.module.as_str() };
        let name = if self.eat(Token::Dot) {
            self.modules_named.push((Text::new(module), start));
            format!("{module}.{}", self.expect_token(Token::Name, "the name of a function")?)
        } else {
            module.to_owned()
        };
        let span = self.since(start);
        if self.peek() == Token::Slash && args.is_empty() {
            let arity = self.arity()?;
            return Ok(Expr::Closure(self.use_function(&name, arity, span), Vec::new()));
        }
        self.expect_token(Token::Open, "`(` and arguments, or `/` and their number")?;
        args.extend(self.list(")", Self::expr)?);
        Ok(Expr::Call(self.use_function(&name, args.len(), span), args))
    }

    fn variable_expr(&mut self) -> Checked<Expr> {
        let (span, name) = (self.span(), self.take());
        if let Some(place) = self.variable(name).filter(|_| !name.starts_with('_')) {
            return Ok(Expr::Variable(place));
        }
        let error = Diagnostic::error(format!("unknown name `{name}`")).at(span);
        Err(Box::new(match name {
            _ if name.starts_with('_') => error.note("a name that begins with `_` is ignored"),
            _ if self.peek() == Token::Open => {
                error.help(format!("a function of this module is called as `.{name}(…)`"))
            }
            "true" | "false" => error.help(format!("did you mean `:{name}`?")),
            _ => error.suggest(name, self.scopes.iter().flat_map(|scope| &scope.locals)),
        }))
    }
}
