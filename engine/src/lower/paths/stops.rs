//! Keeping the edges of a search as few as the rows that they come from.
//!
//! `has(a, tag) and has(b, tag)` links every two things that share a tag, and those pairs may be far more
//! than the rows of `has`. With a stop at the tag, there is one edge from `a` to the tag and one from the
//! tag to `b`.

use itertools::Itertools;

use super::hop::{Hop, Key, Layer, Witnesses};
use crate::lower::split::Literals;
use crate::lower::{Clause, Goal, Vars};
use crate::{BinaryOp, Expr, LiteralKind, Term};

impl Hop {
    /// Whether one goal gives both ends of each edge, so that the edges can be listed without knowing
    /// which sources the search will reach.
    pub fn has_guard(&self) -> bool {
        let Some((source, _)) = &self.source else { return true };
        self.body.has_goal_that_gives(&(&source.vars() | &self.target.vars()))
    }

    /// Whether it cannot lead to more vertices than one of its goals has rows, or is a seed.
    pub fn has_listed_targets(&self) -> bool {
        self.source.is_none() || self.body.has_goal_that_gives(&self.target.vars())
    }

    /// Whether no data can make a better value give a worse offer, or none. Only the best value goes on from a
    /// stop, so what the others would have offered could not be made up for.
    fn is_surely_monotone(&self) -> bool {
        let Some((_, value)) = self.source else { return true };
        let may_fail = |expr: &Expr| match expr {
            _ if !expr.mentions(value) => false,
            Expr::Binary(BinaryOp::ExactAdd | BinaryOp::ExactSubtract, _) => true,
            Expr::Binary(..) => self.body.type_of_expr(expr).is_float(),
            Expr::Call(function, _) => !function.result().is_number(),
            _ => false,
        };
        self.assumptions.is_empty()
            && !self.tests.iter().chain([&self.offer]).any(|it| it.contains(&may_fail))
    }

    /// Cuts off a first part of this hop that ends at a stop in `layer`, if that lets a variable go
    /// before the target is found. This hop then starts from the stop.
    pub fn cut(&mut self, layer: Layer) -> Option<Self> {
        let (source, value) =
            self.source.clone().filter(|_| !self.has_guard() && self.is_surely_monotone())?;
        let (start, end) = (source.vars(), self.target.vars());
        let goals = self.body.positive.iter().map(|goal| goal.vars().collect::<Vars>());
        // The empty part comes first. It lets go of the columns of the source that nothing reads.
        let (first, rest, stop) = [start.clone()].into_iter().chain(goals).find_map(|vars| {
            let known = self.body.bound_from(vars);
            let mut rest = self.body.clone();
            let first = rest.extract(&rest.literals_within(&known));
            let needed = rest.mentions().chain(end.iter().copied()).chain(self.transfer_vars());
            let stop = &known & &needed.collect();
            let helps = known.is_superset(&start)
                && !stop.is_superset(&start)
                && !known.is_superset(&end)
                && !rest.positive.is_empty();
            helps.then_some((first, rest, stop))
        })?;
        let stop = Key { layer, terms: stop.into_iter().map(Term::Var).collect() };
        (self.source, self.body) = (Some((stop.clone(), value)), rest);
        Some(Self {
            source: Some((source, value)),
            target: stop,
            body: first,
            offer: value.into(),
            tests: Vec::new(),
            assumptions: Vec::new(),
            witnesses: Witnesses::Ignored,
        })
    }
}

impl Clause {
    /// Whether the row of some one goal is enough to tell the `wanted` variables.
    fn has_goal_that_gives(&self, wanted: &Vars) -> bool {
        let goals = self.positive.iter().map(|goal| goal.vars().collect());
        goals.chain([Vars::new()]).any(|vars| self.bound_from(vars).is_superset(wanted))
    }

    /// `vars` and the variables that bindings compute from them.
    fn bound_from(&self, mut vars: Vars) -> Vars {
        loop {
            let next = self.constraints.iter().find_map(|it| match it {
                LiteralKind::Bind(var, expr) if !vars.contains(var) => {
                    expr.vars().iter().all(|it| vars.contains(it)).then_some(*var)
                }
                _ => None,
            });
            let Some(var) = next else { return vars };
            vars.insert(var);
        }
    }

    /// The literals that mention no variable but `vars`.
    fn literals_within(&self, vars: &Vars) -> Literals {
        let within = |goal: &Goal| goal.vars().all(|it| vars.contains(&it));
        let constraints = self.constraints.iter().map(LiteralKind::mentions);
        Literals {
            positive: self.positive.iter().positions(within).collect(),
            negative: self.negative.iter().positions(within).collect(),
            constraints: constraints
                .positions(|it| it.iter().all(|it| vars.contains(it)))
                .collect(),
        }
    }
}
