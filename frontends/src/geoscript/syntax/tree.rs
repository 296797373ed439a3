//! Expressions, and the rules and bindings that are made of them.

use tidelog_engine::{Span, Text};

use crate::common::iterators::{Choices, Id, Iteration, Outline};

#[derive(Clone, Debug)]
pub struct Tree {
    pub node: Node,
    pub operands: Vec<Tree>,
    pub span: Span,
    /// The levels of the tree, which the parser bounds.
    pub depth: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Node {
    Number(Text),
    Word(Text),
    Negate,
    Binary(Operator),
    Call(Text),
    /// A call whose first operand is written before the name.
    Method(Text),
    /// `&(…)`.
    Collection,
    /// Its operands are its variants.
    Iterator {
        id: Id,
        is_implicit: bool,
    },
    /// Two sides, and the operator with a `!` before it if it is negated.
    Rule(Text),
    /// A word and its definition.
    Let,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
}

impl Operator {
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Add => "+",
            Self::Subtract => "-",
            Self::Multiply => "*",
            Self::Divide => "/",
            Self::Power => "^",
        }
    }

    pub fn written(symbol: &str) -> Option<Self> {
        let all = [Self::Add, Self::Subtract, Self::Multiply, Self::Divide, Self::Power];
        all.into_iter().find(|it| it.symbol() == symbol)
    }
}

impl Tree {
    pub fn new(node: Node, operands: Vec<Self>, span: Span) -> Self {
        let depth = 1 + operands.iter().map(|it| it.depth).max().unwrap_or(0);
        Self { node, operands, span, depth }
    }

    /// The one item, or the iterator over several.
    pub fn one_or_each(mut items: Vec<Self>, id: Id) -> Self {
        let span = items[0].span.to(items[items.len() - 1].span);
        match items.len() {
            1 => items.remove(0),
            _ => Self::new(Node::Iterator { id, is_implicit: true }, items, span),
        }
    }

    /// This tree, or the chosen variant if it is an iterator.
    pub fn chosen(&self, choices: &Choices) -> &Self {
        match self.node {
            Node::Iterator { id, .. } if let Some(index) = choices.index(id) => {
                self.operands[index].chosen(choices)
            }
            _ => self,
        }
    }

    /// Calls `found` for each word and its place, in the variants that `choices` do not rule out.
    pub fn words(&self, choices: &Choices, found: &mut impl FnMut(&'static str, Span)) {
        let tree = self.chosen(choices);
        if let Node::Word(word) = tree.node {
            found(word.as_str(), tree.span);
        }
        tree.operands.iter().for_each(|it| it.words(choices, found));
    }

    pub fn outline(&self) -> Outline {
        let Node::Iterator { id, is_implicit } = self.node else {
            return Outline(self.operands.iter().flat_map(|it| it.outline().0).collect());
        };
        let variants = self.operands.iter().map(Self::outline).collect();
        Outline(vec![Iteration { id, is_implicit, variants, span: self.span }])
    }
}
