//! Expressions. From the tightest: calls, `^`, unary `-`, the iterator's comma, `*` `/`, `+` `-`.

use tidelog_engine::{Span, Text};

use super::lexer::Token;
use super::parser::{Parser, too_deep};
use super::tree::{Node, Operator, Tree};
use super::words;
use crate::Diagnostic;
use crate::common::cursor::TokenParser;
use crate::common::diagnostic::Checked;
use crate::common::iterators::Id;

/// Levels of a tree, by default. Each operator of a chain such as `a + b + c` is one.
const DEPTH: usize = 256;

const PARENTHESES: [&str; 2] = ["(", ")"];

/// What a comma means.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Comma {
    Iterates,
    Separates,
}

impl Parser<'_> {
    pub(super) fn expr(&mut self) -> Checked<Tree> {
        self.sum(Comma::Iterates)
    }

    fn sum(&mut self, comma: Comma) -> Checked<Tree> {
        self.binary([Operator::Add, Operator::Subtract], |parser| {
            parser.binary([Operator::Multiply, Operator::Divide], |parser| parser.list(comma))
        })
    }

    fn binary(
        &mut self,
        operators: [Operator; 2],
        operand: impl Fn(&mut Self) -> Checked<Tree>,
    ) -> Checked<Tree> {
        let (start, mut left) = (self.span(), operand(self)?);
        while let Some(operator) = operators.into_iter().find(|it| self.eat(it.symbol())) {
            let operands = vec![left, operand(self)?];
            left = self.tree(Node::Binary(operator), operands, start)?;
        }
        Ok(left)
    }

    fn list(&mut self, comma: Comma) -> Checked<Tree> {
        let (start, first) = (self.span(), self.item()?);
        if comma == Comma::Separates || !self.eat(",") {
            return Ok(first);
        }
        let mut variants = self.separated(",", Self::item)?;
        variants.insert(0, first);
        self.tree(Node::Iterator { id: Id::implicit(), is_implicit: true }, variants, start)
    }

    fn item(&mut self) -> Checked<Tree> {
        let item = self.signed(|parser| {
            let (start, base) = (parser.span(), parser.atom()?);
            if !parser.eat("^") {
                return Ok(base);
            }
            let operands = vec![base, parser.signed(Self::exponent)?];
            parser.tree(Node::Binary(Operator::Power), operands, start)
        })?;
        self.properties()?;
        Ok(item)
    }

    fn signed(&mut self, operand: impl FnOnce(&mut Self) -> Checked<Tree>) -> Checked<Tree> {
        let (start, is_negated) = (self.span(), self.eat("-"));
        let operand = operand(self)?;
        if is_negated { self.tree(Node::Negate, vec![operand], start) } else { Ok(operand) }
    }

    fn exponent(&mut self) -> Checked<Tree> {
        if !self.at("(") {
            return self.integer();
        }
        let start = self.span();
        let operands = self.bracketed(PARENTHESES, |parser| {
            let numerator = parser.integer()?;
            parser.expect("/")?;
            if parser.peek() == Token::Number && parser.word().bytes().all(|it| it == b'0') {
                let error = Diagnostic::error("the denominator of an exponent must not be zero");
                return Err(error.at(parser.span()).into());
            }
            Ok(vec![numerator, parser.integer()?])
        })?;
        self.tree(Node::Binary(Operator::Divide), operands, start)
    }

    fn integer(&mut self) -> Checked<Tree> {
        if self.peek() != Token::Number || self.word().contains('.') {
            let help = "an exponent is an integer or a fraction, as in `a ^ -2` and `a ^ (1 / 2)`";
            return Err(self.unexpected("an integer").help(help).into());
        }
        Ok(self.leaf(Node::Number))
    }

    pub(super) fn leaf(&mut self, node: fn(Text) -> Node) -> Tree {
        Tree::new(node(Text::new(self.take())), Vec::new(), self.taken())
    }

    fn atom(&mut self) -> Checked<Tree> {
        let start = self.span();
        let atom = if self.peek() == Token::Number {
            self.leaf(Node::Number)
        } else if self.eat("$") {
            let id = Id::parse(self.word(), self.span())?;
            self.take();
            let variants = self.arguments()?;
            self.tree(Node::Iterator { id, is_implicit: false }, variants, start)?
        } else if self.eat("&") {
            let points = self.bracketed(PARENTHESES, Self::some_arguments)?;
            self.tree(Node::Collection, points, start)?
        } else {
            return self.chain();
        };
        if self.at(".") {
            let error = Diagnostic::error("a method cannot follow this directly").at(atom.span);
            return Err(error.help("put it in parentheses").into());
        }
        Ok(atom)
    }

    fn chain(&mut self) -> Checked<Tree> {
        let start = self.span();
        let mut chain = match self.peek() {
            Token::Word => self.word_or_call()?,
            _ if self.at("(") => self.bracketed(PARENTHESES, Self::expr)?,
            _ => return Err(self.unexpected("an expression")),
        };
        while self.eat(".") {
            let name = self.name("the name of a method")?;
            let mut operands = self.arguments()?;
            operands.insert(0, chain);
            chain = self.tree(Node::Method(name), operands, start)?;
        }
        if self.at("(") {
            return Err(not_callable(self.since(start)));
        }
        Ok(chain)
    }

    fn word_or_call(&mut self) -> Checked<Tree> {
        let word = self.leaf(Node::Word);
        match word.node {
            Node::Word(name) if self.at("(") && words::is_name(name.as_str()) => {
                let operands = self.arguments()?;
                self.tree(Node::Call(name), operands, word.span)
            }
            _ => Ok(word),
        }
    }

    fn arguments(&mut self) -> Checked<Vec<Tree>> {
        self.bracketed(
            PARENTHESES,
            |it| if it.at(")") { Ok(Vec::new()) } else { it.some_arguments() },
        )
    }

    fn some_arguments(&mut self) -> Checked<Vec<Tree>> {
        self.separated(",", |parser| parser.sum(Comma::Separates))
    }

    fn tree(&self, node: Node, operands: Vec<Tree>, start: Span) -> Checked<Tree> {
        let tree = Tree::new(node, operands, self.since(start));
        let limit = self.limits.depth.unwrap_or(DEPTH);
        if tree.depth > limit { Err(too_deep(limit, "operations", self.taken())) } else { Ok(tree) }
    }
}

fn not_callable(span: Span) -> Box<Diagnostic> {
    let error = Diagnostic::error("only a name can be called").at(span);
    error.note("a word of capitals is a collection of points, and a product needs its `*`").into()
}
