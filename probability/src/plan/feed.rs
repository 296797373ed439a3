//! How the rows of one of the engine's relations become edges.

use std::collections::BTreeSet;

use itertools::Itertools;
use tidelog_engine::{
    Atom, Expr, Head, Literal, LiteralKind, RelationName, Schema, Span, Term, Type, Value, Var,
    Variable, Word,
};

use super::Level;

/// A relation of the engine, each row of which is one derivation.
#[derive(Debug)]
pub(crate) struct Feed {
    pub types: Vec<Type>,
    pub head: Projection,
    pub premises: Vec<Projection>,
    pub level: Level,
    /// What derives the rows, unless they are stated.
    pub clause: Option<Clause>,
}

impl Feed {
    /// Whether equal rows of both are equal edges.
    pub fn is_like(&self, other: &Self) -> bool {
        (&self.types, &self.head, &self.premises) == (&other.types, &other.head, &other.premises)
    }
}

/// The way from a row of a feed to the key of a node.
#[derive(Debug, PartialEq)]
pub(crate) struct Projection {
    pub family: RelationName,
    words: Vec<Source>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Source {
    At(usize),
    Fixed(Word),
}

/// Where one column of a key comes from.
pub(super) enum Cell<'a> {
    Column(usize),
    Fixed(&'a Value, Type),
}

impl Projection {
    pub(super) fn new<'a>(
        family: RelationName,
        feed: &Schema,
        cells: impl Iterator<Item = Cell<'a>>,
    ) -> Self {
        let mut words = Vec::new();
        for cell in cells {
            match cell {
                Cell::Column(column) => words.extend(feed.words_of(column).map(Source::At)),
                Cell::Fixed(value, ty) => {
                    let mut fixed = Vec::new();
                    (Schema::new([ty]).encode(std::slice::from_ref(value), &mut fixed))
                        .expect("the constants of a checked program fit their columns");
                    words.extend(fixed.into_iter().map(Source::Fixed));
                }
            }
        }
        // A row without columns is one zero word.
        words.extend(words.is_empty().then_some(Source::Fixed(0)));
        Self { family, words }
    }

    /// The projection on the first `columns` of a feed.
    pub(super) fn prefix(family: RelationName, feed: &Schema, columns: usize) -> Self {
        Self::new(family, feed, (0..columns).map(Cell::Column))
    }

    #[inline]
    pub fn apply(&self, row: &[Word], key: &mut Vec<Word>) {
        key.clear();
        key.extend(self.words.iter().map(|source| match *source {
            Source::At(position) => row[position],
            Source::Fixed(word) => word,
        }));
    }
}

/// A rule of an uncertain relation, or a part of one.
#[derive(Clone, Debug)]
pub(crate) struct Clause {
    pub head: Head,
    pub items: Vec<Item>,
    /// Literals that only keep out derivations which could lead to nothing.
    pub filters: Vec<Literal>,
    pub variables: Vec<Variable>,
    pub span: Span,
}

/// One literal of a clause.
#[derive(Clone, Debug)]
pub(crate) struct Item {
    /// What the engine evaluates for it. A negation of uncertain rows may need nothing.
    pub literal: Option<LiteralKind>,
    /// The node that it stands for, unless it is certain. The arguments have no wildcard.
    pub premise: Option<Atom>,
    /// For a negation, the atom as it is written.
    pub negated: Option<Atom>,
    /// Whether the premise may depend on the head.
    pub is_recursive: bool,
    pub span: Span,
}

impl Item {
    pub fn certain(literal: LiteralKind, span: Span) -> Self {
        Self { literal: Some(literal), premise: None, negated: None, is_recursive: false, span }
    }

    pub fn vars(&self) -> BTreeSet<Var> {
        let in_premise = self.premise.iter().flat_map(|it| &it.args).filter_map(Term::var);
        self.literal.iter().flat_map(LiteralKind::mentions).chain(in_premise).collect()
    }

    pub fn evaluated(&self) -> Option<Literal> {
        Some(Literal { kind: self.literal.clone()?, span: self.span })
    }
}

impl Clause {
    /// What the engine evaluates.
    pub fn body(&self) -> Vec<Literal> {
        let own = self.items.iter().filter_map(Item::evaluated);
        own.chain(self.filters.iter().cloned()).collect()
    }

    pub fn head_vars(&self) -> BTreeSet<Var> {
        self.head.args.iter().flat_map(Expr::vars).collect()
    }

    /// The variables of its premises, and those of its other literals if they `count`.
    pub(super) fn telling_vars(&self, count: bool) -> Vec<Var> {
        let items = self.items.iter().filter(|it| count || it.premise.is_some());
        items.flat_map(Item::vars).sorted().dedup().collect()
    }

    pub(super) fn add_variable(&mut self, ty: Type) -> Var {
        let var = Var(self.variables.len() as u32);
        self.variables.push(Variable { name: format!("_{}", var.0), ty });
        var
    }

    pub(super) fn type_of(&self, expr: &Expr) -> Type {
        match expr {
            Expr::Var(var) => self.variables[var.index()].ty,
            Expr::Const(value) => value.ty(),
            Expr::Binary(op, _) if op.is_comparison() => Type::Bool,
            Expr::Unary(..) | Expr::Binary(..) => self.type_of(&expr.operands()[0]),
            Expr::If(parts) => match [1, 2].map(|branch| self.type_of(&parts[branch])) {
                [then, otherwise] if then == otherwise => then,
                _ => Type::Any,
            },
            Expr::Call(function, _) => function.result(),
        }
    }
}
