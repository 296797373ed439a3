//! The canonical spelling, which has only the parentheses that shape the tree.

use std::fmt;

use itertools::Itertools;

use super::tree::{Node, Operator, Tree};

/// How tightly a tree holds together, from the loosest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Sum,
    Product,
    Negation,
    Power,
    Atom,
    Chain,
}

impl Tree {
    fn level(&self) -> Level {
        match self.node {
            Node::Binary(Operator::Add | Operator::Subtract) | Node::Rule(_) | Node::Let => {
                Level::Sum
            }
            Node::Binary(Operator::Multiply | Operator::Divide) => Level::Product,
            Node::Negate => Level::Negation,
            Node::Binary(Operator::Power) => Level::Power,
            Node::Number(_) | Node::Collection | Node::Iterator { .. } => Level::Atom,
            Node::Word(_) | Node::Call(_) | Node::Method(_) => Level::Chain,
        }
    }
}

/// An operand, in parentheses if it is looser than the level.
struct AtLeast<'a>(Level, &'a Tree);

impl fmt::Display for AtLeast<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.1.level() < self.0 { write!(f, "({})", self.1) } else { self.1.fmt(f) }
    }
}

impl fmt::Display for Tree {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let operand = |index: usize, level| AtLeast(level, &self.operands[index]);
        let from = |index: usize| self.operands[index..].iter().format(", ");
        match self.node {
            Node::Number(text) | Node::Word(text) => text.fmt(f),
            Node::Negate => write!(f, "-{}", operand(0, Level::Power)),
            Node::Binary(operator) => {
                let (left, right) = match self.level() {
                    Level::Sum => (Level::Sum, Level::Product),
                    Level::Product => (Level::Product, Level::Negation),
                    _ => (Level::Atom, Level::Negation),
                };
                write!(f, "{} {} {}", operand(0, left), operator.symbol(), operand(1, right))
            }
            Node::Call(name) => write!(f, "{name}({})", from(0)),
            Node::Method(name) => write!(f, "{}.{name}({})", operand(0, Level::Chain), from(1)),
            Node::Collection => write!(f, "&({})", from(0)),
            Node::Iterator { id, .. } => write!(f, "${id}({})", from(0)),
            Node::Rule(op) => write!(f, "{} {op} {};", self.operands[0], self.operands[1]),
            Node::Let => write!(f, "let {} = {};", self.operands[0], self.operands[1]),
        }
    }
}
