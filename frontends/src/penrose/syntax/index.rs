//! The `for … where …` of an indexed statement.

use tidelog_engine::{BinaryOp, Span, Text};

use super::lexer::Kind;
use super::{Name, Parser};
use crate::Diagnostic;
use crate::common::cursor::TokenParser;
use crate::common::diagnostic::Checked;

/// Beyond this, an `f64` no longer holds every integer.
const LARGEST_BOUND: f64 = (1u64 << 53) as f64;

pub struct Indexing<'a> {
    pub ranges: Vec<Range<'a>>,
    pub condition: Option<(Test, Span)>,
    /// Where the statement that is repeated ends.
    pub after: u32,
}

#[derive(Clone, Copy)]
pub struct Range<'a> {
    pub index: Name<'a>,
    pub low: i64,
    pub high: i64,
}

#[derive(Clone, Debug)]
pub enum Test {
    Constant(bool),
    Not(Box<Test>),
    All(Vec<Test>),
    Any(Vec<Test>),
    Compare(BinaryOp, Box<[Formula; 2]>),
}

#[derive(Clone, Debug)]
pub enum Formula {
    Number(f64),
    /// The index of the range at this place.
    Index(usize),
    Unknown(Text),
    Binary(Arithmetic, Box<[Formula; 2]>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
}

impl Formula {
    pub fn binary(op: Arithmetic, left: Self, right: Self) -> Self {
        Self::Binary(op, Box::new([left, right]))
    }
}

/// Parentheses hold either kind, which shows only at their end.
enum Either {
    Test(Test),
    Formula(Formula),
}

struct Conditions<'p, 'a> {
    parser: &'p mut Parser<'a>,
    ranges: &'p [Range<'a>],
}

impl<'a> Parser<'a> {
    pub(super) fn indexing(&mut self, after: u32) -> Checked<Indexing<'a>> {
        let ranges = self.several(",", Self::range)?;
        if !self.eat("where") {
            return Ok(Indexing { ranges, condition: None, after });
        }
        let start = self.span();
        let mut conditions = Conditions { parser: self, ranges: &ranges };
        let test = conditions.any().and_then(|it| conditions.test(it))?;
        Ok(Indexing { condition: Some((test, self.since(start))), ranges, after })
    }

    fn range(&mut self) -> Checked<Range<'a>> {
        let index = self.name("the name of an index")?;
        self.expect("in")?;
        let (low, high) = (self.bound("[")?, self.bound(",")?);
        self.expect("]").map(|()| Range { index, low, high })
    }

    fn bound(&mut self, before: &str) -> Checked<i64> {
        self.expect(before)?;
        let (start, bound) = (self.span(), self.signed_number()?);
        let problem = match bound {
            _ if bound.abs() > LARGEST_BOUND => "this bound is too large",
            _ if bound.fract() != 0.0 => "a bound must be an integer",
            _ => return Ok(bound as i64),
        };
        Err(Diagnostic::error(problem).at(self.since(start)).into())
    }
}

impl Conditions<'_, '_> {
    fn test(&self, either: Either) -> Checked<Test> {
        let Either::Test(test) = either else { return Err(self.parser.unexpected("a comparison")) };
        Ok(test)
    }

    fn formula(&mut self, operand: impl FnOnce(&mut Self) -> Checked<Either>) -> Checked<Formula> {
        let start = self.parser.span();
        let parsed = operand(self)?;
        self.number(parsed, start)
    }

    fn number(&self, either: Either, start: Span) -> Checked<Formula> {
        let Either::Formula(formula) = either else {
            let error = Diagnostic::error("expected a number, found a condition");
            return Err(error.at(self.parser.since(start)).into());
        };
        Ok(formula)
    }

    fn nested(
        &mut self,
        levels: usize,
        inner: fn(&mut Self) -> Checked<Either>,
    ) -> Checked<Either> {
        let outer = self.parser.nesting.enter(levels, self.parser.span())?;
        let result = inner(self);
        self.parser.nesting.leave(outer);
        result
    }

    fn any(&mut self) -> Checked<Either> {
        self.connected("||", Test::Any, |it| it.connected("&&", Test::All, Self::negation))
    }

    fn connected(
        &mut self,
        connective: &str,
        join: fn(Vec<Test>) -> Test,
        operand: fn(&mut Self) -> Checked<Either>,
    ) -> Checked<Either> {
        let first = operand(self)?;
        if self.parser.word() != connective {
            return Ok(first);
        }
        let mut tests = vec![self.test(first)?];
        while self.parser.eat(connective) {
            tests.push(operand(self).and_then(|it| self.test(it))?);
        }
        Ok(Either::Test(join(tests)))
    }

    fn negation(&mut self) -> Checked<Either> {
        if self.parser.eat("!") {
            let operand = self.nested(1, Self::negation)?;
            return Ok(Either::Test(Test::Not(self.test(operand)?.into())));
        }
        let (start, left) = (self.parser.span(), self.nested(0, Self::sum)?);
        let op = match self.parser.word() {
            "==" => BinaryOp::Equal,
            "!=" => BinaryOp::NotEqual,
            "<" => BinaryOp::Less,
            "<=" => BinaryOp::LessOrEqual,
            ">" => BinaryOp::Greater,
            ">=" => BinaryOp::GreaterOrEqual,
            _ => return Ok(left),
        };
        let left = self.number(left, start)?;
        self.parser.advance();
        let right = self.formula(|it| it.nested(0, Self::sum))?;
        Ok(Either::Test(Test::Compare(op, Box::new([left, right]))))
    }

    fn sum(&mut self) -> Checked<Either> {
        self.chain(&[("+", Arithmetic::Add), ("-", Arithmetic::Subtract)], Self::product)
    }

    fn product(&mut self) -> Checked<Either> {
        use Arithmetic::{Divide, Multiply, Remainder};
        let operators = [("*", Multiply), ("/", Divide), ("%", Remainder), ("mod", Remainder)];
        self.chain(&operators, Self::power)
    }

    fn chain(
        &mut self,
        operators: &[(&str, Arithmetic)],
        operand: fn(&mut Self) -> Checked<Either>,
    ) -> Checked<Either> {
        let (start, mut left) = (self.parser.span(), operand(self)?);
        while let Some(&(_, op)) = operators.iter().find(|it| it.0 == self.parser.word()) {
            let first = self.number(left, start)?;
            self.parser.advance();
            self.parser.nesting.wrap(self.parser.span())?;
            left = Either::Formula(Formula::binary(
                op,
                first,
                self.formula(|it| it.nested(1, operand))?,
            ));
        }
        Ok(left)
    }

    fn power(&mut self) -> Checked<Either> {
        let (start, base) = (self.parser.span(), self.signed()?);
        if self.parser.word() != "^" {
            return Ok(base);
        }
        let base = self.number(base, start)?;
        self.parser.advance();
        let exponent = self.formula(|it| it.nested(1, Self::power))?;
        Ok(Either::Formula(Formula::binary(Arithmetic::Power, base, exponent)))
    }

    fn signed(&mut self) -> Checked<Either> {
        Ok(Either::Formula(match self.parser.word() {
            "+" | "-" => {
                let op =
                    if self.parser.take() == "+" { Arithmetic::Add } else { Arithmetic::Subtract };
                Formula::binary(
                    op,
                    Formula::Number(0.0),
                    self.formula(|it| it.nested(1, Self::signed))?,
                )
            }
            "(" => {
                self.parser.advance();
                let inner = self.nested(1, Self::any)?;
                return self.parser.expect(")").map(|()| inner);
            }
            "true" | "false" => {
                return Ok(Either::Test(Test::Constant(self.parser.take() == "true")));
            }
            _ if self.parser.peek() == Kind::Number => {
                Formula::Number(self.parser.signed_number()?)
            }
            _ => {
                let name = self.parser.name("a number or an index")?.text;
                let place = self.ranges.iter().position(|range| range.index.text == name);
                place.map_or_else(|| Formula::Unknown(name.into()), Formula::Index)
            }
        }))
    }
}
