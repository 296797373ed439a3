//! Trees as values, so that rules can hold them.
//!
//! A word or number is a string, and any other node a record of its operands. An iterator is a
//! [`Hole`] without its variants, which are rows of a relation.

use tidelog_engine::{Span, Text, Value};

use crate::geoscript::syntax::{Node, Operator, Tree};

const HOLE: &str = "$";

/// The place of an iterator in a term.
pub struct Hole<'a> {
    pub id: &'a Value,
    /// Its spelling, under which its variants are found.
    pub iterator: &'a Value,
}

impl<'a> Hole<'a> {
    fn of(term: &'a Value) -> Option<Self> {
        match term {
            Value::Record(tag, fields) if tag.as_str() == HOLE => {
                Some(Self { id: &fields[0], iterator: &fields[1] })
            }
            _ => None,
        }
    }
}

/// The term for `tree`. Calls `variant` with the iterator, index and term of each variant in it.
pub fn encode(tree: &Tree, variant: &mut impl FnMut(&Value, usize, Value)) -> Value {
    let tag = match tree.node {
        Node::Number(text) | Node::Word(text) => return Value::String(text),
        Node::Iterator { id, .. } => {
            let iterator = Value::from(tree.to_string().as_str());
            for (index, operand) in tree.operands.iter().enumerate() {
                let term = encode(operand, variant);
                variant(&iterator, index, term);
            }
            return Value::Record(Text::new(HOLE), [Value::String(id.0), iterator].into());
        }
        Node::Negate => Text::new("-"),
        Node::Binary(operator) => Text::new(operator.symbol()),
        Node::Call(name) => name,
        Node::Method(name) => Text::new(&format!(".{name}")),
        Node::Collection => Text::new("&"),
        Node::Rule(op) => Text::new(&format!("[{op}]")),
        Node::Let => Text::new("let"),
    };
    Value::Record(tag, tree.operands.iter().map(|it| encode(it, variant)).collect())
}

/// The tree for a term without holes.
pub fn decode(term: &Value) -> Option<Tree> {
    let (node, operands) = match term {
        Value::String(text) if text.as_str().starts_with(|it: char| it.is_ascii_digit()) => {
            (Node::Number(*text), &[][..])
        }
        Value::String(text) => (Node::Word(*text), &[][..]),
        Value::Record(tag, operands) => (node(*tag, operands.len())?, &operands[..]),
        _ => return None,
    };
    Some(Tree::new(node, operands.iter().map(decode).collect::<Option<_>>()?, Span::default()))
}

fn node(tag: Text, operands: usize) -> Option<Node> {
    Some(match tag.as_str() {
        HOLE => return None,
        "-" if operands == 1 => Node::Negate,
        "&" => Node::Collection,
        "let" => Node::Let,
        tag if let Some(operator) = Operator::written(tag) => Node::Binary(operator),
        tag if let Some(name) = tag.strip_prefix('.') => Node::Method(Text::new(name)),
        tag if tag.starts_with('[') => Node::Rule(Text::new(tag.trim_matches(['[', ']']))),
        _ => Node::Call(tag),
    })
}

/// The holes of `term`, from left to right.
pub fn holes(term: &Value) -> Vec<Hole<'_>> {
    match (Hole::of(term), term) {
        (Some(hole), _) => vec![hole],
        (None, Value::Record(_, operands)) => operands.iter().flat_map(holes).collect(),
        _ => Vec::new(),
    }
}

/// `term` with `variant` in each hole of `iterator`.
pub fn fill(term: &Value, iterator: &Value, variant: &Value) -> Value {
    match (Hole::of(term), term) {
        (Some(hole), _) if hole.iterator == iterator => variant.clone(),
        (None, Value::Record(tag, operands)) => {
            Value::Record(*tag, operands.iter().map(|it| fill(it, iterator, variant)).collect())
        }
        _ => term.clone(),
    }
}
