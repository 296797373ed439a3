//! The order in which a rule's literals are applied. This is all the planning there is.
//!
//! Any order that binds a variable before it is needed gives the same rows. This one looks at no data: it
//! takes whatever drops solutions first, and forms a cross product only if nothing else leads on.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use itertools::Itertools;
use tidelog_engine::{Atom, BinaryOp, Expr, LiteralKind, Rule, Term, Var};

use super::computation::is_harmless;

/// One way to apply a literal.
pub(super) enum Step<'a> {
    /// As it is written.
    Literal(&'a LiteralKind),
    /// An equality that is read as a binding of one side, so that a later join has that side as a key.
    Equate(Var, Expr),
}

impl Step<'_> {
    fn needs(&self) -> Vec<Var> {
        match self {
            Self::Literal(literal) => literal.needs(),
            Self::Equate(_, value) => value.vars(),
        }
    }

    fn binds(&self) -> Vec<Var> {
        match self {
            Self::Literal(literal) => literal.binds(),
            Self::Equate(var, _) => vec![*var],
        }
    }

    pub fn mentions(&self) -> Vec<Var> {
        [self.needs(), self.binds()].concat()
    }

    /// The variable to which this gives exactly one value.
    fn computes(&self) -> Option<Var> {
        match self {
            Self::Literal(LiteralKind::Bind(var, _)) | Self::Equate(var, _) => Some(*var),
            Self::Literal(_) => None,
        }
    }

    /// What the rows of a relation or a group-by are matched against.
    fn joined_terms(&self) -> Option<&[Term]> {
        match self {
            Self::Literal(LiteralKind::Atom(Atom { args, .. }) | LiteralKind::GroupBy(_, args)) => {
                Some(args)
            }
            _ => None,
        }
    }
}

/// What a step would do now. The earliest variant is taken, and among equals the literal written first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Priority {
    /// A guard such as `x != 0` spares `1 / x` its warning, wherever it is written.
    HarmlessTest,
    Test,
    Negation,
    /// A join that binds nothing new.
    Semijoin,
    /// A binding whose variable another literal mentions.
    Binding,
    Join {
        known_columns: Reverse<usize>,
    },
    /// A generator that turns bound values into the key of a join.
    KeyGenerator,
    /// An atom waits if one of its variables could be computed from another atom's.
    CrossProduct {
        could_get_key: bool,
        known_columns: Reverse<usize>,
    },
    BindingForHead,
    /// A range or generator waits if a binding could give its variable one value instead of many.
    Enumeration {
        could_be_test: bool,
    },
}

/// One step for each literal of a grounded `rule`.
pub(super) fn order(rule: &Rule) -> Vec<Step<'_>> {
    let mut open = rule.body.iter().map(|literal| readings(&literal.kind)).collect_vec();
    let steps = || open.iter().flatten();
    let mentions = open.iter().flat_map(|readings| readings[0].mentions());
    let mut variables = Variables {
        bound: BTreeSet::new(),
        shared: mentions.duplicates().collect(),
        computable: steps().filter_map(Step::computes).collect(),
        joined: steps().filter_map(Step::joined_terms).flatten().filter_map(Term::var).collect(),
    };
    let mut ordered = Vec::new();
    while !open.is_empty() {
        let choices = open.iter().enumerate().flat_map(|(literal, readings)| {
            readings.iter().enumerate().map(move |(reading, step)| (step, literal, reading))
        });
        let (_, literal, reading) = choices
            .filter_map(|(step, literal, reading)| Some((variables.rank(step)?, literal, reading)))
            .min()
            .expect("some literal of a grounded rule is ready");
        let step = open.remove(literal).swap_remove(reading);
        variables.bound.extend(step.binds());
        ordered.push(step);
    }
    ordered
}

/// The ways to apply `literal`, the written one first.
fn readings(literal: &LiteralKind) -> Vec<Step<'_>> {
    let equate = |side: &Expr, other: &Expr| match side {
        Expr::Var(var) => Some(Step::Equate(*var, other.clone())),
        _ => None,
    };
    let others = match literal {
        LiteralKind::Condition(Expr::Binary(BinaryOp::Equal, sides)) => {
            [equate(&sides[0], &sides[1]), equate(&sides[1], &sides[0])]
        }
        LiteralKind::Bind(var, value) => [equate(value, &Expr::Var(*var)), None],
        _ => [None, None],
    };
    [Step::Literal(literal)].into_iter().chain(others.into_iter().flatten()).collect()
}

/// What is known about a rule's variables.
struct Variables {
    /// By the steps so far.
    bound: BTreeSet<Var>,
    /// Mentioned more than once in the body.
    shared: BTreeSet<Var>,
    /// One side of an equality.
    computable: BTreeSet<Var>,
    /// In an atom or a group-by.
    joined: BTreeSet<Var>,
}

impl Variables {
    /// `None` if `step` needs a variable that is not bound yet.
    fn rank(&self, step: &Step<'_>) -> Option<Priority> {
        let (needs, binds) = (step.needs(), step.binds());
        if !needs.iter().all(|var| self.bound.contains(var)) {
            return None;
        }
        let new = binds.iter().filter(|var| !self.bound.contains(var)).collect_vec();
        let binds_any = |vars: &BTreeSet<Var>| new.iter().any(|var| vars.contains(var));
        if let Some(terms) = step.joined_terms() {
            let constants = terms.iter().filter(|term| matches!(term, Term::Const(_))).count();
            let known_columns = Reverse(constants + binds.len() - new.len());
            let could_get_key = binds_any(&self.computable);
            return Some(match new.len() {
                0 => Priority::Semijoin,
                count if count < binds.len() => Priority::Join { known_columns },
                _ => Priority::CrossProduct { could_get_key, known_columns },
            });
        }
        Some(match step {
            Step::Literal(LiteralKind::Not(_)) => Priority::Negation,
            Step::Literal(LiteralKind::Condition(test)) if is_harmless(test) => {
                Priority::HarmlessTest
            }
            _ if new.is_empty() => Priority::Test,
            _ if step.computes().is_some() && binds_any(&self.shared) => Priority::Binding,
            _ if step.computes().is_some() => Priority::BindingForHead,
            Step::Literal(LiteralKind::Generate { .. })
                if !needs.is_empty() && binds_any(&self.joined) =>
            {
                Priority::KeyGenerator
            }
            _ => Priority::Enumeration { could_be_test: binds_any(&self.computable) },
        })
    }
}
