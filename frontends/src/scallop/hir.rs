//! Statements once their names are resolved: constants are replaced, patterns are atoms on their
//! variants' tables, and negation stands only on atoms and conditions. Types are still variables.

use std::sync::Arc;

use foldhash::HashMap;
use tidelog_engine::{
    BinaryOp, Function, OutputFile, RelationName, Span, Summary, Text, Type, UnaryOp, Value, Var,
};

use super::infer::TypeVar;
use super::library::aggregators::Operator;
use super::library::functions::Builtin;
use super::library::predicates::Predicate;
use crate::common::hash::StableHash;
use crate::{ForeignFunction, ForeignPredicate};

pub enum Expr {
    Var(Var),
    Const(Value),
    Number(Box<str>, TypeVar, Span),
    Unary(UnaryOp, Box<Expr>),
    /// With the type of its result.
    Binary(BinaryOp, Box<[Expr; 2]>, TypeVar),
    If(Box<[Expr; 3]>),
    Cast {
        operand: Box<Expr>,
        from: TypeVar,
        to: Type,
        span: Span,
    },
    Builtin(&'static Builtin, Vec<Expr>, TypeVar),
    Foreign(Box<ForeignFunction>, Vec<Expr>, TypeVar),
    Call(Function, Vec<Expr>),
}

/// What one column is matched against.
pub struct Arg {
    /// `None` for `_`.
    pub value: Option<Expr>,
    pub ty: TypeVar,
}

/// What an atom reads.
#[derive(Clone)]
pub enum AtomKind {
    Relation(RelationName),
    Predicate(&'static Predicate),
    Foreign(Arc<ForeignPredicate>),
    /// Of the low bound, the high bound and the member.
    Range {
        inclusive: bool,
    },
    FloatEq,
}

pub enum Formula {
    And(Vec<Formula>),
    Or(Vec<Formula>),
    Atom { source: AtomKind, args: Vec<Arg>, negated: bool, span: Span },
    Condition(Expr, Span),
    Aggregate(Box<Aggregate>),
}

pub struct Aggregate {
    pub operator: Operator,
    /// What it stands for if its rows are uncertain.
    pub summary: Summary,
    pub results: Vec<Arg>,
    pub args: Vec<Var>,
    pub bindings: Vec<Var>,
    pub body: Formula,
    /// The right side of a `forall`, whose left side is the `body`.
    pub conclusion: Option<Formula>,
    pub domain: Option<(Vec<Var>, Formula)>,
    /// The level of its body, and the level at which it stands.
    pub level: Level,
    pub outer_level: Level,
    pub span: Span,
}

/// A place where variables are written: the rule itself, which is 0, or the body of an aggregate.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Level(pub u32);

/// The variables of one rule. A name stands for one of them throughout.
#[derive(Default)]
pub struct Variables {
    pub list: Vec<(Option<Text>, TypeVar)>,
    /// Every place where one is written.
    pub mentions: Vec<(Var, Span)>,
    pub first_at_level: HashMap<(Var, Level), Span>,
    /// For each, the number of levels at which it is written.
    pub levels: Vec<u32>,
}

pub enum Head {
    Atom {
        relation: RelationName,
        args: Vec<Expr>,
        span: Span,
    },
    /// The matching rows of the first atom of the body, which is that of an atom query.
    MatchingRows(RelationName),
    /// The variables that the body grounds.
    Solutions,
}

/// A rule with one head.
pub struct Rule {
    pub head: Head,
    /// The variables that can be implicit keys.
    pub outer: Vec<Var>,
    pub body: Formula,
    /// The tag, which must be grounded even if tags are ignored.
    pub tag: Option<RuleTag>,
    /// Whether its head is among several with a `;` between them.
    pub is_alternative_head: bool,
    /// Whether it is written as a fact, and so holds whether it is demanded or not.
    pub is_fact: bool,
    pub variables: Variables,
    /// A hash of what is written, to name internal relations by.
    pub content: StableHash,
    pub span: Span,
}

pub struct RuleTag {
    pub tag: Expr,
    pub span: Span,
    /// The whole rule as it is written.
    pub rule: Text,
}

/// A fact without variables or patterns.
pub struct Fact {
    pub relation: RelationName,
    pub args: Vec<Expr>,
    /// `None` if it is sure.
    pub tagging: Option<Box<Tagging>>,
    pub span: Span,
}

/// What makes a fact uncertain.
pub struct Tagging {
    pub tag: Option<(Expr, Span)>,
    /// What it shares with the facts that exclude it, and with no other.
    pub set: Option<SetId>,
    /// As in a [`Rule`].
    pub is_alternative_head: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct SetId {
    pub item: Span,
    /// Which copy of that item, and which of its sets.
    pub copy: usize,
    pub number: usize,
}

pub struct Query {
    pub label: String,
    pub subject: Subject,
    pub file: Option<OutputFile>,
    pub span: Span,
}

pub enum Subject {
    Relation(RelationName),
    Rule(Box<Rule>),
}
