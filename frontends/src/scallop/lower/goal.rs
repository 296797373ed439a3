//! Goals: conjuncts whose form in the engine depends on what the others ground.

use std::collections::BTreeSet;
use std::rc::Rc;

use tidelog_engine::{Atom, Expr, LiteralKind, Span, Var};

use crate::common::variables::{rename_expr, rename_literal};

pub(super) type Vars = BTreeSet<Var>;

/// A conjunction.
pub(super) type Conjunction = Vec<Rc<Goal>>;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Goal {
    pub kind: GoalKind,
    pub span: Span,
    /// Every variable, from left to right.
    pub vars: Vec<Var>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum GoalKind {
    Holds(LiteralKind),
    /// A negated atom, range or generator. What it would bind acts as `_` unless it is grounded.
    Absent(LiteralKind),
    Equal([Expr; 2]),
    /// `var` stands in an atom in the place of `value`.
    Argument {
        var: Var,
        value: Expr,
        in_positive_atom: bool,
    },
    /// The variable must be grounded.
    Require(Var, Need),
    /// Arguments over the variable must not saturate, as if it were solved in this conjunction.
    Exact(Var),
}

/// Why a variable must be grounded.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Need {
    Head,
    Tag,
    Binding,
    ImplicitKey,
    /// An implicit key of a `forall`.
    PremiseKey,
    Domain,
}

impl Goal {
    pub fn new(kind: GoalKind, span: Span) -> Rc<Self> {
        let vars = match &kind {
            GoalKind::Holds(literal) | GoalKind::Absent(literal) => literal.mentions(),
            GoalKind::Equal([left, right]) => [left.vars(), right.vars()].concat(),
            GoalKind::Argument { var, value, .. } => [value.vars(), vec![*var]].concat(),
            GoalKind::Require(var, _) | GoalKind::Exact(var) => vec![*var],
        };
        Rc::new(Self { kind, span, vars })
    }

    pub fn holds(literal: LiteralKind, span: Span) -> Rc<Self> {
        Self::new(GoalKind::Holds(literal), span)
    }

    pub fn exact(var: Var) -> Rc<Self> {
        Self::new(GoalKind::Exact(var), Span::default())
    }

    pub fn atom(atom: Atom, span: Span) -> Rc<Self> {
        Self::holds(LiteralKind::Atom(atom), span)
    }

    /// The atom, positive or negated, if this is one.
    pub fn as_atom(&self) -> Option<&Atom> {
        match &self.kind {
            GoalKind::Holds(LiteralKind::Atom(atom))
            | GoalKind::Absent(LiteralKind::Atom(atom)) => Some(atom),
            _ => None,
        }
    }

    /// The variables that this grounds whatever else is grounded.
    pub fn matches(&self) -> Vec<Var> {
        match &self.kind {
            GoalKind::Holds(literal @ (LiteralKind::Atom(_) | LiteralKind::GroupBy(..))) => {
                literal.binds()
            }
            _ => Vec::new(),
        }
    }

    /// The variables that this can ground without solving.
    pub fn offers(&self) -> Vec<Var> {
        match &self.kind {
            GoalKind::Holds(literal) => literal.binds(),
            GoalKind::Equal(sides) => sides.iter().filter_map(as_var).collect(),
            GoalKind::Argument { var, .. } => vec![*var],
            _ => Vec::new(),
        }
    }

    pub fn exprs(&self) -> Vec<&Expr> {
        match &self.kind {
            GoalKind::Holds(literal) | GoalKind::Absent(literal) => match literal {
                LiteralKind::Condition(expr) | LiteralKind::Bind(_, expr) => vec![expr],
                LiteralKind::Range { low, high, .. } => vec![low, high],
                LiteralKind::Generate { inputs, .. } => inputs.iter().collect(),
                _ => Vec::new(),
            },
            GoalKind::Equal(sides) => sides.iter().collect(),
            GoalKind::Argument { value, .. } => vec![value],
            GoalKind::Require(..) | GoalKind::Exact(_) => Vec::new(),
        }
    }

    fn renamed(&self, rename: &impl Fn(Var) -> Var) -> Rc<Self> {
        let mut kind = self.kind.clone();
        match &mut kind {
            GoalKind::Holds(literal) | GoalKind::Absent(literal) => rename_literal(literal, rename),
            GoalKind::Equal(sides) => sides.iter_mut().for_each(|side| rename_expr(side, rename)),
            GoalKind::Argument { var, value, .. } => {
                *var = rename(*var);
                rename_expr(value, rename);
            }
            GoalKind::Require(var, _) | GoalKind::Exact(var) => *var = rename(*var),
        }
        Self::new(kind, self.span)
    }
}

/// The text that `goals` cover, as far as they are conjuncts.
pub(super) fn extent<'a>(goals: impl Iterator<Item = &'a Rc<Goal>>) -> Option<Span> {
    let written = goals.filter(|it| !matches!(it.kind, GoalKind::Require(..) | GoalKind::Exact(_)));
    written.map(|goal| goal.span).reduce(Span::to)
}

pub(super) fn as_var(expr: &Expr) -> Option<Var> {
    if let Expr::Var(var) = expr { Some(*var) } else { None }
}

/// Goals under `and` and `or`.
#[derive(Clone, Default)]
pub(super) struct Body {
    pub goals: Conjunction,
    /// Disjunctions, each a list of branches, that must hold too.
    pub choices: Vec<Vec<Body>>,
}

impl From<Conjunction> for Body {
    fn from(goals: Conjunction) -> Self {
        Self { goals, choices: Vec::new() }
    }
}

impl Body {
    pub fn and(mut self, other: Self) -> Self {
        self.goals.extend(other.goals);
        self.choices.extend(other.choices);
        self
    }

    pub fn requiring(mut self, vars: &[Var], need: Need, span: Span) -> Self {
        self.goals.extend(vars.iter().map(|&var| Goal::new(GoalKind::Require(var, need), span)));
        self
    }

    pub fn all_goals(&self) -> Vec<&Goal> {
        let nested = self.choices.iter().flatten().flat_map(Self::all_goals);
        self.goals.iter().map(Rc::as_ref).chain(nested).collect()
    }

    pub fn vars(&self) -> Vars {
        self.all_goals().into_iter().flat_map(|goal| goal.vars.iter().copied()).collect()
    }

    /// The variables that `of` gives for some goal of every conjunction.
    pub fn in_every_conjunction(&self, of: fn(&Goal) -> Vec<Var>) -> Vars {
        let chosen = self.choices.iter().flat_map(|branches| in_every_branch(branches, of));
        self.goals.iter().flat_map(|goal| of(goal)).chain(chosen).collect()
    }

    pub fn rename(&mut self, rename: &impl Fn(Var) -> Var) {
        self.goals.iter_mut().for_each(|goal| *goal = goal.renamed(rename));
        self.choices.iter_mut().flatten().for_each(|branch| branch.rename(rename));
    }
}

pub(super) fn in_every_branch(branches: &[Body], of: fn(&Goal) -> Vec<Var>) -> Vars {
    let each = branches.iter().map(|branch| branch.in_every_conjunction(of));
    each.reduce(|a, b| &a & &b).unwrap_or_default()
}
