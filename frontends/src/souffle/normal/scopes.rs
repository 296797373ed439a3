//! Telling apart the outer variables, witnesses and locals of each aggregate, and checking that all are grounded.

use foldhash::HashSet;
use itertools::Itertools;
use tidelog_engine::{BinaryOp, Text};

use super::{Ground, Grouping, Normaliser, Rule, Unit, is_counted, vars_of, written_name};
use crate::Diagnostic;
use crate::common::diagnostic::Checked;
use crate::souffle::syntax::ast::{Aggregator, Expr, ExprKind};

impl Normaliser<'_> {
    /// Afterwards no two variables of `rule` have one name.
    pub(super) fn resolve(&mut self, rule: &mut Rule) -> Checked {
        if let Some(wildcard) = rule.head.args.iter().find_map(|it| misplaced_wildcard(it, false)) {
            return Err(Diagnostic::error("a head cannot hold `_`").at(wildcard.span).into());
        }
        if rule.text.is_none()
            && let Some(Unit::Counter(it)) =
                rule.body.iter().find(|it| matches!(it, Unit::Counter(_)))
        {
            return Err(Diagnostic::error("a fact cannot hold `autoinc()`").at(it.span).into());
        }
        self.resolve_scope(&mut rule.body, &[], &rule.head.args)
    }

    /// `given` are the variables that have values from outside, and `wanted` is what the outside takes from here.
    fn resolve_scope(&mut self, units: &mut [Unit], given: &[Text], wanted: &[Expr]) -> Checked {
        let used: HashSet<Text> =
            vars_of(units.iter().flat_map(Unit::exprs).chain(wanted)).into_iter().collect();
        let mut ground = Ground(given.iter().copied().collect());
        let mut open = units.iter().positions(|it| matches!(it, Unit::Aggregate(_))).collect_vec();
        let inputs = open
            .iter()
            .map(|&it| (it, grounded_without(it, units, &ground, &used)))
            .collect::<foldhash::HashMap<_, _>>();
        loop {
            ground.spread(units.iter().filter(|it| !matches!(it, Unit::Aggregate(_))));
            let grouping = |position: usize| units[position].grouping();
            let is_ready = |&position: &usize| {
                let hidden = vars_of(grouping(position).and_then(|it| it.target.as_ref()));
                inputs[&position].iter().all(|it| ground.0.contains(it) || hidden.contains(it))
            };
            // If two extremes could each give the other a variable, the first does.
            let next = open.iter().position(is_ready).or_else(|| {
                open.iter().position(|&it| grouping(it).is_some_and(Grouping::has_witnesses))
            });
            let Some(position) = next.map(|it| open.remove(it)) else { break };
            // In `y = min x + y : …`, the outer `y` gets its value from the result, and needs no witness.
            let mut outside = Ground(ground.0.iter().chain(&inputs[&position]).copied().collect());
            outside.0.extend(units[position].exprs().filter_map(Expr::var));
            outside.spread(units.iter().filter(|it| !matches!(it, Unit::Aggregate(_))));
            if let Unit::Aggregate(it) = &mut units[position] {
                self.resolve_aggregate(it, &ground, &outside, &used)?;
                ground.0.extend(it.witnesses.iter().copied().chain(it.result.var()));
            }
        }
        if let Some(it) = open.first().and_then(|&it| units[it].grouping()) {
            return Err(Diagnostic::error(
                "this aggregate and another each need the other's result",
            )
            .at(it.result.span)
            .into());
        }
        units.iter().try_for_each(check_wildcards)?;
        check_grounded(wanted.iter().chain(units.iter().flat_map(Unit::exprs)), &ground, units)
    }

    /// `outside` are the variables that have or will have a value without being witnesses.
    fn resolve_aggregate(
        &mut self,
        it: &mut Grouping,
        ground: &Ground,
        outside: &Ground,
        used: &HashSet<Text>,
    ) -> Checked {
        let (within, hidden) = (it.vars_within(), vars_of(&it.target));
        it.outer = within
            .iter()
            .copied()
            .filter(|name| ground.0.contains(name) && !hidden.contains(name))
            .collect();
        let is_witness = |name: &Text| {
            used.contains(name)
                && !ground.0.contains(name)
                && !(hidden.contains(name) && outside.0.contains(name))
        };
        it.witnesses =
            within.iter().copied().filter(|name| it.has_witnesses() && is_witness(name)).collect();
        let shared: HashSet<Text> = it.outer.iter().chain(&it.witnesses).copied().collect();
        it.counted.retain(|name| !shared.contains(name));
        let number = self.next_number();
        it.rename_within(&|name| {
            if shared.contains(&name) { name } else { Text::new(&format!("{name}#{number}")) }
        });
        if let Some(wildcard) = it.target.iter().find_map(|it| misplaced_wildcard(it, false)) {
            return Err(Diagnostic::error("`_` has no value to aggregate")
                .at(wildcard.span)
                .into());
        }
        let witnesses =
            it.witnesses.iter().map(|&name| Expr::new(ExprKind::Var(name), it.result.span));
        let wanted = it.target.iter().cloned().chain(witnesses).collect_vec();
        it.bodies.iter_mut().try_for_each(|body| self.resolve_scope(body, &it.outer, &wanted))
    }
}

impl Unit {
    pub fn grouping(&self) -> Option<&Grouping> {
        if let Self::Aggregate(it) = self { Some(it) } else { None }
    }
}

impl Grouping {
    fn has_witnesses(&self) -> bool {
        matches!(self.aggregator, Aggregator::Min | Aggregator::Max)
    }

    fn vars_within(&self) -> Vec<Text> {
        let mut vars = vars_of(&self.target);
        self.bodies
            .iter()
            .flatten()
            .for_each(|unit| unit.walk_exprs(&mut |it| vars.extend(it.var())));
        vars.into_iter().unique().collect()
    }
}

/// The variables within the aggregate at `position` that the other units could ground.
fn grounded_without(
    position: usize,
    units: &[Unit],
    given: &Ground,
    used: &HashSet<Text>,
) -> Vec<Text> {
    let mut ground = given.clone();
    for other in
        units.iter().enumerate().filter(|it| it.0 != position).filter_map(|it| it.1.grouping())
    {
        ground.0.extend(other.result.var());
        ground.0.extend(
            other.vars_within().into_iter().filter(|it| other.has_witnesses() && used.contains(it)),
        );
    }
    ground.spread(units.iter().filter(|it| it.grouping().is_none()));
    let within = units[position].grouping().map(Grouping::vars_within).unwrap_or_default();
    within.into_iter().filter(|it| ground.0.contains(it)).collect()
}

/// A `_` in `expr` that no value would be matched against.
fn misplaced_wildcard(expr: &Expr, is_pattern: bool) -> Option<&Expr> {
    let passes_inward = is_pattern && !expr.parts_of_pattern().is_empty();
    let own = (expr.is_wildcard() && !is_pattern).then_some(expr);
    own.or_else(|| expr.operands().iter().find_map(|it| misplaced_wildcard(it, passes_inward)))
}

fn check_wildcards(unit: &Unit) -> Checked {
    let misplaced = match unit {
        Unit::Compare { op: BinaryOp::Equal, sides: [left, right], .. } => {
            let takes_wildcard = |it: &Expr| {
                !it.parts_of_pattern().is_empty() || it.var().is_some_and(|it| !is_counted(it))
            };
            let mut sides = [(left, right), (right, left)].into_iter();
            sides.find_map(|(side, other)| {
                misplaced_wildcard(side, !side.is_wildcard() || takes_wildcard(other))
            })
        }
        _ => unit
            .exprs()
            .find_map(|it| misplaced_wildcard(it, matches!(unit, Unit::Atom(_) | Unit::Absent(_)))),
    };
    let error = |it: &Expr| {
        Diagnostic::error("`_` has no value here")
            .at(it.span)
            .note("it may be an argument of an atom in a body, or part of a pattern")
    };
    misplaced.map_or(Ok(()), |it| Err(error(it).into()))
}

fn check_grounded<'a>(
    exprs: impl Iterator<Item = &'a Expr>,
    ground: &Ground,
    units: &[Unit],
) -> Checked {
    let mut loose = Vec::new();
    exprs.for_each(|expr| {
        expr.walk(&mut |it| {
            loose.extend(
                it.var().filter(|name| !ground.0.contains(name)).map(|name| (name, it.span)),
            )
        })
    });
    let Some(&(name, span)) = loose.iter().find_or_first(|it| written_name(it.0).is_some()) else {
        return Ok(());
    };
    let Some(written) = written_name(name) else {
        let error = Diagnostic::error("nothing gives this a value").at(span);
        return Err(error.note("where an `inline` relation is used, its rule or its caller must ground each variable").into());
    };
    let error = Diagnostic::error(format!("the variable `{written}` is not grounded")).at(span);
    let is_local =
        |it: &Grouping| it.vars_within().iter().any(|&it| written_name(it) == Some(written));
    let error = match units.iter().filter_map(Unit::grouping).any(is_local) {
        true => error.note("only `min` and `max` pass a variable of their body out"),
        false => error.note("a variable gets its values from a positive atom, or from `=` with something that has a value"),
    };
    Err(error.suggest(written, ground.0.iter().filter_map(|&it| written_name(it))).into())
}
