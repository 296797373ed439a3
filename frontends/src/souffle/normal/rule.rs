//! What a rule in normal form consists of.

use tidelog_engine::{BinaryOp, Span, Text};

use crate::souffle::syntax::ast::{Aggregator, Atom, Expr, ExprKind};
use crate::souffle::types::Kind;

pub type Conjunction = Vec<Unit>;

#[derive(Clone)]
pub struct Rule {
    pub head: Atom,
    /// Whether this says that its head is dominated. Its body then starts with the head and the dominating row,
    /// each as an atom of distinct variables.
    pub is_subsumption: bool,
    pub body: Conjunction,
    pub span: Span,
    pub text: Option<Text>,
}

#[derive(Clone)]
pub enum Unit {
    Atom(Atom),
    Absent(Atom),
    /// `kind` is that of the sides, if they have been put in the place of a column.
    Compare {
        op: BinaryOp,
        sides: [Expr; 2],
        kind: Option<Kind>,
        span: Span,
    },
    Test {
        holds: bool,
        test: Expr,
    },
    /// A variable, and the arguments of the `range` that gives it its values.
    Range(Expr, Vec<Expr>),
    /// The variable for an `autoinc()`.
    Counter(Expr),
    Aggregate(Box<Grouping>),
}

#[derive(Clone)]
pub struct Grouping {
    pub aggregator: Aggregator,
    pub result: Expr,
    pub target: Option<Expr>,
    /// Alternatives, which `inline` relations may bring.
    pub bodies: Vec<Conjunction>,
    /// The variables that tell its solutions apart.
    pub counted: Vec<Text>,
    /// The variables that it takes from outside, and those that it passes out. [`scopes`] fills them in.
    pub outer: Vec<Text>,
    pub witnesses: Vec<Text>,
}

impl Unit {
    pub fn equal(left: Expr, right: Expr, kind: Option<Kind>) -> Self {
        Self::Compare { op: BinaryOp::Equal, span: left.span, sides: [left, right], kind }
    }

    /// Its expressions, apart from those within an aggregate.
    pub fn exprs(&self) -> impl Iterator<Item = &Expr> {
        let (first, rest) = match self {
            Self::Atom(atom) | Self::Absent(atom) => (None, &atom.args[..]),
            Self::Compare { sides, .. } => (None, &sides[..]),
            Self::Test { test: only, .. } | Self::Counter(only) => (Some(only), &[][..]),
            Self::Range(var, args) => (Some(var), &args[..]),
            Self::Aggregate(it) => (Some(&it.result), &[][..]),
        };
        first.into_iter().chain(rest)
    }

    pub(super) fn exprs_mut(&mut self) -> impl Iterator<Item = &mut Expr> {
        let (first, rest) = match self {
            Self::Atom(atom) | Self::Absent(atom) => (None, &mut atom.args[..]),
            Self::Compare { sides, .. } => (None, &mut sides[..]),
            Self::Test { test: only, .. } | Self::Counter(only) => (Some(only), &mut [][..]),
            Self::Range(var, args) => (Some(var), &mut args[..]),
            Self::Aggregate(it) => (Some(&mut it.result), &mut [][..]),
        };
        first.into_iter().chain(rest)
    }

    /// Visits this unit and all within it, and tells of each whether it is within an aggregate.
    pub fn walk<'a>(&'a self, is_inner: bool, visit: &mut impl FnMut(&'a Self, bool)) {
        visit(self, is_inner);
        if let Self::Aggregate(it) = self {
            it.bodies.iter().flatten().for_each(|unit| unit.walk(true, visit));
        }
    }

    /// Visits every expression in it, to any depth.
    pub fn walk_exprs<'a>(&'a self, visit: &mut impl FnMut(&'a Expr)) {
        self.walk(false, &mut |unit, _| {
            let target = if let Self::Aggregate(it) = unit { it.target.as_ref() } else { None };
            unit.exprs().chain(target).for_each(|expr| expr.walk(visit));
        });
    }

    pub(super) fn rename(&mut self, rename: &impl Fn(Text) -> Text) {
        self.exprs_mut().for_each(|expr| expr.rename(rename));
        if let Self::Aggregate(it) = self {
            it.rename_within(rename);
        }
    }
}

impl Grouping {
    pub(super) fn rename_within(&mut self, rename: &impl Fn(Text) -> Text) {
        self.target.iter_mut().for_each(|expr| expr.rename(rename));
        self.bodies.iter_mut().flatten().for_each(|unit| unit.rename(rename));
        self.counted.iter_mut().for_each(|name| *name = rename(*name));
    }
}

impl Expr {
    pub(super) fn rename(&mut self, rename: &impl Fn(Text) -> Text) {
        self.walk_mut(&mut |expr| {
            if let ExprKind::Var(name) = &mut expr.kind {
                *name = rename(*name);
            }
        });
    }
}

/// The variables of `exprs`, in order and with repeats.
pub fn vars_of<'a>(exprs: impl IntoIterator<Item = &'a Expr>) -> Vec<Text> {
    let mut vars = Vec::new();
    exprs.into_iter().for_each(|expr| expr.walk(&mut |it| vars.extend(it.var())));
    vars
}

/// The name under which the user has written the variable `name`, if anyone has.
pub fn written_name(name: Text) -> Option<&'static str> {
    name.as_str().split('#').next().filter(|it| !it.is_empty() && *it != "_")
}

/// Whether the variable tells solutions apart. One that only holds a step of a computation does not.
pub fn is_counted(name: Text) -> bool {
    !name.as_str().starts_with('#')
}
