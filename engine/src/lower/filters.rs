//! Applying a goal's filters before the main join, where that makes a variable unnecessary.
//!
//! Take `a(x, k) and b(k, y) and c(y)` with only `x` in the head. It matters whether some `y`
//! exists, but not which. So `b` and `c` become a node that has only the column `k`. That node is
//! no larger than `b`, and each row of `a` has at most one partner in it. Done repeatedly, this is
//! Yannakakis's algorithm on the part of a body that the head does not see.
//!
//! If `y` is also compared with the rest, as in `y > x`, then some `y` passes exactly if the
//! greatest does. The new node is then a group-by that keeps only the greatest.

use itertools::Itertools;

use super::split::{Literals, Subquery};
use super::{Clause, Definition, Goal, Grouping, Vars};
use crate::row::Schema;
use crate::{Aggregator, BinaryOp, Expr, LiteralKind, Term, Var};

/// Which rows of a group can stand for all in a comparison with something outside it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Witness {
    Least,
    Greatest,
    /// If any value differs from a given one, one of any two does.
    Different,
}

impl Clause {
    /// Splits off each goal that is not `looping` with its filters, if the rest then needs less of it.
    pub(super) fn split_filtered_goals(
        &mut self,
        looping: impl Fn(&Goal) -> bool,
    ) -> Vec<Subquery> {
        let mut parts = Vec::new();
        while self.is_short() && self.positive.len() > 1 {
            // The node of a group's extremes matches this pattern again, and would be split off
            // for ever.
            let is_extreme = |goal: &Goal| {
                parts.iter().any(|it: &Subquery| it.id == goal.node && it.is_extreme())
            };
            let mut hosts = self.positive.iter().positions(|it| !looping(it) && !is_extreme(it));
            let Some((rest, more)) = hosts.find_map(|host| self.without_filtered(host, &looping))
            else {
                break;
            };
            *self = rest;
            parts.extend(more);
        }
        parts
    }

    /// This clause with `host` and its filters split off, if that gains anything.
    fn without_filtered(
        &self,
        host: usize,
        looping: impl Fn(&Goal) -> bool,
    ) -> Option<(Self, Vec<Subquery>)> {
        let (vars, mentions) =
            (self.positive[host].vars().collect::<Vars>(), self.mentions().counts());
        let is_filter = |goal: &Goal| {
            !looping(goal) && goal.vars().all(|it| vars.contains(&it) || mentions[&it] == 1)
        };
        let positive = self.positive.iter().positions(is_filter).collect_vec();
        if positive.len() == self.positive.len() {
            return None;
        }
        let mut rest = self.clone();
        let inner = rest.extract(&Literals { positive, ..self.tests_on(&vars) });
        let kept = &vars & &rest.mentions().collect();
        let compared =
            kept.iter().filter_map(|&var| Some((var, rest.witness_of(var, &vars)?))).collect_vec();
        let (ordered, different): (Vec<_>, Vec<_>) =
            compared.into_iter().partition(|it| it.1 != Witness::Different);
        let keys_beside =
            |values: &[Var]| kept.iter().copied().filter(|it| !values.contains(it)).collect_vec();
        let mut parts = Vec::new();
        let head = match (&ordered[..], &different[..]) {
            (&[(value, witness)], []) => {
                let keys = keys_beside(&[value]);
                parts.push(extreme(inner, &keys, &[value], witness));
                [keys, vec![value]].concat()
            }
            ([], &[(value, _)]) => {
                let keys = keys_beside(&[value]);
                let ends = [Witness::Least, Witness::Greatest];
                parts.extend(ends.map(|end| extreme(inner.clone(), &keys, &[value], end)));
                [keys, vec![value]].concat()
            }
            // The best row may fail the `!=` test on `other`. The best row with another value
            // there decides then.
            (&[(value, witness)], &[(other, _)]) => {
                let keys = keys_beside(&[value, other]);
                let best = extreme(inner.clone(), &keys, &[value, other], witness);
                let mut others = inner;
                let taken = others.fresh(self.type_of(other));
                let mut goal = best.goal(&[&keys[..], &[value, taken]].concat());
                goal.args[keys.len()] = Term::Wildcard;
                others.positive.push(goal);
                let differs = Expr::binary(BinaryOp::NotEqual, other.into(), taken.into());
                others.constraints.push(LiteralKind::Condition(differs));
                parts.extend([best, extreme(others, &keys, &[value, other], witness)]);
                [keys, vec![value, other]].concat()
            }
            _ if vars.difference(&kept).any(|it| mentions[it] > 1) => {
                let head = keys_beside(&[]);
                parts.push(Subquery::new(inner, &head));
                head
            }
            _ => return None,
        };
        if let [first, second] = &parts[..] {
            let copying = |it: &Subquery| Self::copying(it.id, &it.types, self.origin);
            parts.push(Subquery::of(
                Definition::Union(vec![copying(first), copying(second)]),
                first.types.clone(),
            ));
        }
        let result = parts.last()?;
        rest.positive.push(result.goal(&head));
        let with_projections = |mut part: Subquery| {
            let projections = part
                .definition
                .clauses_mut()
                .flat_map(|it| it.split_projections(|_| false, |_| false))
                .collect_vec();
            projections.into_iter().chain([part])
        };
        Some((rest, parts.into_iter().flat_map(with_projections).collect()))
    }

    /// Which value of `var` decides this clause, if its only mention is a comparison with what lies outside
    /// the variables of its `host`.
    fn witness_of(&self, var: Var, host: &Vars) -> Option<Witness> {
        use BinaryOp::*;
        self.mentions().filter(|&it| it == var).exactly_one().ok()?;
        self.constraints.iter().find_map(|constraint| {
            let LiteralKind::Condition(Expr::Binary(op, sides)) = constraint else { return None };
            let (op, other) = match &**sides {
                [Expr::Var(it), other] if *it == var => (*op, other),
                [other, Expr::Var(it)] if *it == var => (op.mirrored(), other),
                _ => return None,
            };
            let is_outside = other.vars().iter().any(|it| !host.contains(it));
            match op {
                _ if !is_outside || self.type_of_expr(other) != self.type_of(var) => None,
                Less | LessOrEqual => Some(Witness::Least),
                Greater | GreaterOrEqual => Some(Witness::Greatest),
                NotEqual => Some(Witness::Different),
                _ => None,
            }
        })
    }
}

impl Subquery {
    fn is_extreme(&self) -> bool {
        !matches!(&self.definition, Definition::Union(clauses) if clauses.len() == 1)
    }
}

/// The solution of `clause` with the least or greatest `values`, for each value of the `keys`.
fn extreme(mut clause: Clause, keys: &[Var], values: &[Var], witness: Witness) -> Subquery {
    let types = clause.yield_vars(&[keys, values].concat());
    let (values, origin) = (values.len(), clause.origin);
    let aggregator = if witness == Witness::Least {
        Aggregator::Min { values }
    } else {
        Aggregator::Max { values }
    };
    let (input, keys) = (Schema::new(types.iter().copied()), keys.len());
    let grouping = Grouping { input, keys, aggregator, rows: vec![clause], domain: None, origin };
    Subquery::of(Definition::Group(grouping), types)
}
