//! Recognising a subsumption that keeps the least or greatest value for each key.
//!
//! `distance(x, a) <= distance(x, b) :- b < a.` would compare every two rows of a place. As a `min` it does not,
//! and in a recursion it becomes a search for shortest paths.

use foldhash::HashSet;
use itertools::Itertools;
use tidelog_engine::{BinaryOp, Text};

use crate::souffle::normal::{Rule, Unit, vars_of};
use crate::souffle::syntax::ast::{Body, Clause, Expr, ExprKind, Operator};

#[derive(Clone)]
pub struct Best {
    pub keys: Vec<usize>,
    /// The columns that play no part, so that rows which tie in the value all stay.
    pub others: Vec<usize>,
    pub value: usize,
    pub greatest_wins: bool,
}

impl Best {
    pub fn of(subsumption: &Clause) -> Option<Self> {
        use BinaryOp::*;
        let (dominated, dominator) =
            (&subsumption.heads.first()?.args, &subsumption.dominator.as_ref()?.args);
        let Some(Body::Compare(op @ (Less | LessOrEqual | Greater | GreaterOrEqual), sides, _)) =
            &subsumption.body
        else {
            return None;
        };
        let (left, right) = (sides[0].var()?, sides[1].var()?);
        let mentions = vars_of(dominated.iter().chain(dominator)).into_iter().counts();
        let is_free =
            |it: &Expr| it.is_wildcard() || it.var().is_some_and(|name| mentions[&name] == 1);
        let (mut keys, mut others, mut value) = (Vec::new(), Vec::new(), None);
        for (column, (worse, better)) in dominated.iter().zip(dominator).enumerate() {
            match (worse.var(), better.var()) {
                (Some(a), Some(b)) if a == b && mentions[&a] == 2 => keys.push(column),
                _ if !is_free(worse) || !is_free(better) => return None,
                (Some(a), Some(b)) if (a, b) == (left, right) || (a, b) == (right, left) => {
                    value = Some((column, (a == left) == matches!(op, Less | LessOrEqual)));
                }
                _ => others.push(column),
            }
        }
        // Under `<=`, rows that tie in the value would dominate each other.
        let (value, greatest_wins) =
            value.filter(|_| others.is_empty() || matches!(op, Less | Greater))?;
        Some(Self { keys, others, value, greatest_wins })
    }

    /// Whether a better row of its relation never makes `rule` derive a worse one, or none. Then it does not
    /// matter that Soufflé keeps what was derived from a dominated row, while a `min` takes it back.
    pub fn is_kept_by(&self, rule: &Rule) -> bool {
        moving_vars(rule, self.value, Some(self.greatest_wins)).is_some()
    }
}

/// The variables of `rule` that depend on the `column` of its recursive atoms, if they all move as that does and
/// affect nothing but the same column of the head. Without `greatest_wins`, comparisons of them are not checked.
pub fn moving_vars(
    rule: &Rule,
    column: usize,
    greatest_wins: Option<bool>,
) -> Option<HashSet<Text>> {
    let (mut moving, mut fixed, mut comparisons) = (HashSet::default(), Vec::new(), Vec::new());
    let others = |args: &[Expr]| vars_of(args[..column].iter().chain(&args[column + 1..]));
    for unit in &rule.body {
        match unit {
            Unit::Atom(atom) if atom.relation.text == rule.head.relation.text => {
                let value = &atom.args[column];
                (value.is_wildcard() || moving.insert(value.var()?))
                    .then(|| fixed.extend(others(&atom.args)))?;
            }
            Unit::Compare { op, sides, .. } => comparisons.push((*op, sides)),
            other => other.walk_exprs(&mut |it| fixed.extend(it.var())),
        }
    }
    fixed.extend(others(&rule.head.args));
    let moves =
        |expr: &Expr, moving: &HashSet<Text>| vars_of([expr]).iter().any(|it| moving.contains(it));
    while let Some(position) =
        comparisons.iter().position(|(_, sides)| sides.iter().any(|it| moves(it, &moving)))
    {
        let (op, [left, right]) = comparisons.remove(position);
        let is_left = moves(left, &moving);
        let (own, other) = if is_left { (left, right) } else { (right, left) };
        let is_lower_bound = matches!(op, BinaryOp::Greater | BinaryOp::GreaterOrEqual) == is_left;
        (never_falls(own, &moving) && !moves(other, &moving) && op != BinaryOp::NotEqual)
            .then_some(())?;
        match op {
            BinaryOp::Equal => _ = moving.insert(other.var()?),
            _ => greatest_wins.is_none_or(|it| it == is_lower_bound).then_some(())?,
        }
    }
    (never_falls(&rule.head.args[column], &moving) && fixed.iter().all(|it| !moving.contains(it)))
        .then_some(moving)
}

fn never_falls(expr: &Expr, moving: &HashSet<Text>) -> bool {
    let is_fixed = |it: &Expr| vars_of([it]).iter().all(|it| !moving.contains(it));
    match &expr.kind {
        ExprKind::Apply(Operator::Add | Operator::Min | Operator::Max, args) => {
            args.iter().all(|it| never_falls(it, moving))
        }
        ExprKind::Apply(Operator::Subtract, args) => {
            never_falls(&args[0], moving) && is_fixed(&args[1])
        }
        _ => expr.var().is_some() || is_fixed(expr),
    }
}
