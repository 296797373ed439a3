//! The expressions of Style.

use tidelog_engine::Span;

use super::lexer::Kind;
use super::{Name, Parser};
use crate::common::cursor::TokenParser;
use crate::common::diagnostic::Checked;

pub struct Expr<'a> {
    pub kind: ExprKind<'a>,
    pub span: Span,
}

pub enum ExprKind<'a> {
    Number(f64),
    String(&'a str),
    Boolean,
    Colour,
    /// `?`.
    Unknown,
    Shape,
    /// An objective, a constraint or a layering.
    Directive,
    Path(Path<'a>),
    Call(Name<'a>, Vec<Expr<'a>>),
    Vector(Vec<Expr<'a>>),
    List(Vec<Expr<'a>>),
    Tuple(Vec<Expr<'a>>),
    Negate(Box<Expr<'a>>),
    Transpose(Box<Expr<'a>>),
    /// Operators applied from left to right. A long sum is flat, and so takes no stack.
    Chain(Box<Expr<'a>>, Vec<(Operator, Expr<'a>)>),
    ListOf(Name<'a>, Path<'a>),
    NumberOf(Path<'a>),
    NameOf(Path<'a>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    MultiplyEach,
    DivideEach,
    Then,
    Power,
}

impl Operator {
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Add => "+",
            Self::Subtract => "-",
            Self::Multiply => "*",
            Self::Divide => "/",
            Self::MultiplyEach => ".*",
            Self::DivideEach => "./",
            Self::Then => "then",
            Self::Power => "^",
        }
    }
}

pub struct Path<'a> {
    pub head: Name<'a>,
    /// Whether the head stands in backticks.
    pub is_quoted: bool,
    pub members: Vec<Name<'a>>,
    pub indices: Vec<Expr<'a>>,
    pub span: Span,
}

impl<'a> Parser<'a> {
    pub(super) fn expr(&mut self) -> Checked<Expr<'a>> {
        self.nested(1, |parser| parser.chain(&[Operator::Add, Operator::Subtract], Self::term))
    }

    fn term(&mut self) -> Checked<Expr<'a>> {
        use Operator::{Divide, DivideEach, Multiply, MultiplyEach, Then};
        self.chain(&[Multiply, Divide, MultiplyEach, DivideEach, Then], Self::power)
    }

    fn chain(
        &mut self,
        operators: &[Operator],
        operand: fn(&mut Self) -> Checked<Expr<'a>>,
    ) -> Checked<Expr<'a>> {
        let (first, mut rest) = (operand(self)?, Vec::new());
        while let Some(&op) = operators.iter().find(|op| op.symbol() == self.word()) {
            self.advance();
            rest.push((op, operand(self)?));
        }
        let span = self.since(first.span);
        Ok(if rest.is_empty() {
            first
        } else {
            Expr { kind: ExprKind::Chain(first.into(), rest), span }
        })
    }

    fn power(&mut self) -> Checked<Expr<'a>> {
        let base = self.nested(0, Self::unary)?;
        if !self.eat("^") {
            return Ok(base);
        }
        let rest = vec![(Operator::Power, self.nested(1, Self::power)?)];
        Ok(Expr { span: self.since(base.span), kind: ExprKind::Chain(base.into(), rest) })
    }

    fn unary(&mut self) -> Checked<Expr<'a>> {
        let (start, mut minuses) = (self.span(), 0);
        while matches!(self.word(), "+" | "-") {
            minuses += usize::from(self.take() == "-");
        }
        let mut expr = Expr { kind: self.atom()?, span: self.since(start) };
        while self.eat("'") {
            self.nesting.wrap(self.span())?;
            expr = Expr { kind: ExprKind::Transpose(expr.into()), span: self.since(start) };
        }
        if minuses % 2 == 1 {
            expr = Expr { kind: ExprKind::Negate(expr.into()), span: self.since(start) };
        }
        Ok(expr)
    }

    fn atom(&mut self) -> Checked<ExprKind<'a>> {
        match self.peek() {
            Kind::Number => return self.signed_number().map(ExprKind::Number),
            Kind::String => return Ok(ExprKind::String(self.contents())),
            Kind::Colour => {
                self.advance();
                return Ok(ExprKind::Colour);
            }
            _ => {}
        }
        if self.eat("true") || self.eat("false") {
            Ok(ExprKind::Boolean)
        } else if self.eat("?") {
            if self.eat("[") {
                self.signed_number().and_then(|_| self.expect("]"))?;
            }
            self.stages().map(|()| ExprKind::Unknown)
        } else if self.eat("(") {
            self.parenthesised()
        } else if self.eat("[") {
            self.until("]", Self::expr).map(ExprKind::List)
        } else if self.eat("{") {
            let (first, (), second) = (self.expr()?, self.expect(",")?, self.expr()?);
            self.expect("}").map(|()| ExprKind::Tuple(vec![first, second]))
        } else {
            self.named()
        }
    }

    fn parenthesised(&mut self) -> Checked<ExprKind<'a>> {
        let first = self.expr()?;
        if !self.eat(",") {
            return self.expect(")").map(|()| first.kind);
        }
        let rest = self.until(")", Self::expr)?;
        Ok(ExprKind::Vector([first].into_iter().chain(rest).collect()))
    }

    fn named(&mut self) -> Checked<ExprKind<'a>> {
        if self.eat("listof") {
            let field = self.member()?;
            self.expect("from")?;
            Ok(ExprKind::ListOf(field, self.path()?))
        } else if self.eat("numberof") {
            self.path().map(ExprKind::NumberOf)
        } else if self.eat("nameof") {
            self.path().map(ExprKind::NameOf)
        } else if self.at_name() && self.word_ahead(1) == "(" {
            let (name, _) = (self.take_name(), self.take_name());
            Ok(ExprKind::Call(name, self.until(")", Self::expr)?))
        } else if self.at_variable() {
            self.path().map(ExprKind::Path)
        } else {
            Err(self.unexpected("an expression"))
        }
    }

    pub(super) fn path(&mut self) -> Checked<Path<'a>> {
        let (start, (head, is_quoted)) = (self.span(), self.variable()?);
        let (mut members, mut indices) = (Vec::new(), Vec::new());
        while self.eat(".") {
            members.push(self.member()?);
        }
        while self.eat("[") {
            indices.push(self.expr()?);
            self.expect("]")?;
        }
        Ok(Path { head, is_quoted, members, indices, span: self.since(start) })
    }

    pub(super) fn member(&mut self) -> Checked<Name<'a>> {
        if self.peek() == Kind::Name {
            Ok(self.take_name())
        } else {
            Err(self.unexpected("a name"))
        }
    }

    pub(super) fn stages(&mut self) -> Checked {
        if self.eat("in") || self.eat("except") { self.stage_names() } else { Ok(()) }
    }

    pub(super) fn stage_names(&mut self) -> Checked {
        let stage = |parser: &mut Self| parser.name("the name of a stage");
        if self.eat("[") { self.until("]", stage).map(drop) } else { stage(self).map(drop) }
    }
}
