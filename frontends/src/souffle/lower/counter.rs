//! `autoinc()`: numbering the solutions of a rule, after those of the rules before it.

use itertools::Itertools;
use tidelog_engine::{
    self as engine, Aggregator, BinaryOp, Fold, FoldLaw, GroupBy, Ranking, RelationName, Type,
};

use super::RuleLowering;
use super::aggregate::as_number;
use super::scope::Scope;
use crate::Diagnostic;
use crate::common::builder::{atom, bind, constant, exprs, group, grouped, terms, unwritten};
use crate::common::diagnostic::Checked;
use crate::souffle::normal::{Ground, Unit, is_counted, vars_of};

/// The relation whose only row tells how many numbers the rules so far have used, once any has.
#[derive(Default)]
pub struct Counters(Option<RelationName>);

impl<'r> RuleLowering<'r, '_> {
    /// If the rule has counters, gives them their values in `scope`, along with the variables of the solutions
    /// that they number. Gives the units that are left to do.
    pub(super) fn number_solutions(
        &mut self,
        scope: &mut Scope,
        used: &mut Counters,
    ) -> Checked<Vec<&'r Unit>> {
        let (rule, span) = (self.rule, unwritten(self.rule.span));
        let (counters, others): (Vec<_>, Vec<_>) =
            rule.body.iter().partition(|it| matches!(it, Unit::Counter(_)));
        let counters = vars_of(counters.into_iter().flat_map(Unit::exprs));
        if counters.is_empty() {
            return Ok(others);
        }
        let is_free = |unit: &Unit| !vars_of(unit.exprs()).iter().any(|it| counters.contains(it));
        let mut ground = Ground::default();
        ground.spread(others.iter().copied().filter(|it| is_free(it)));
        let is_before = |unit: &&Unit| {
            is_free(unit) && vars_of(unit.exprs()).iter().all(|it| ground.0.contains(it))
        };
        let (before, after): (Vec<_>, Vec<_>) = others.into_iter().partition(is_before);
        let mut solving = Scope::default();
        self.units(&before, &mut solving)?;
        if self.strata.is_some_and(|_| {
            rule.body
                .iter()
                .any(|it| matches!(it, Unit::Atom(it) if self.is_in_own_stratum(it.relation.text)))
        }) {
            return Err(Diagnostic::error("a recursive rule cannot hold `autoinc()`")
                .at(rule.span)
                .into());
        }

        let written = vars_of(rule.head.args.iter().chain(before.iter().flat_map(|it| it.exprs())));
        let (wanted, kept) = (
            vars_of(rule.head.args.iter().chain(after.iter().flat_map(|it| it.exprs()))),
            &solving.ground.0,
        );
        let names = written
            .into_iter()
            .unique()
            .filter(|it| kept.contains(it) && (is_counted(*it) || wanted.contains(it)))
            .collect_vec();
        let vars = self.vars_named(&names);
        let solutions = self.internal("solutions", &vars);
        self.emit(solutions, exprs(&vars), &solving);

        let [first, position, count] = [(); 3].map(|()| self.program.out.var(Type::Usize));
        let start = used.0.map_or_else(
            || bind(first, constant(0usize), span),
            |it| atom(it, terms(&[first]), span),
        );
        // The number that the counter at `place` has in the solution at `index`.
        let number = |index: engine::Var, place: usize| {
            let scaled =
                engine::Expr::binary(BinaryOp::Multiply, index.into(), constant(counters.len()));
            engine::Expr::binary(
                BinaryOp::Add,
                engine::Expr::binary(BinaryOp::Add, first.into(), scaled),
                constant(place),
            )
        };
        let types = vars.iter().map(|&it| self.program.out.variables.ty(it)).collect_vec();
        let numbering =
            Fold::from_law("numbering", &types, FoldLaw::Ranking(Ranking::in_order(0..vars.len())));
        scope.add(start.clone());
        scope.add(group(
            grouped(solutions, 0, Aggregator::Fold(numbering)),
            terms(&[&[position], &vars[..]].concat()),
            span,
        ));
        for (place, &name) in counters.iter().enumerate() {
            let counter = self.var(name);
            scope.add(bind(
                counter,
                as_number(number(position, place), self.program.out.variables.ty(counter)),
                span,
            ));
        }
        scope.ground.0.extend(names.into_iter().chain(counters.iter().copied()));

        let counting = GroupBy {
            domain: Some(self.program.unit(span)),
            ..grouped(solutions, 0, Aggregator::Count)
        };
        let next = self.internal("numbers", &[count]);
        self.program.out.rule(
            next,
            vec![number(count, 0)],
            vec![start, group(counting, terms(&[count]), span)],
            rule.span,
        );
        used.0 = Some(next);
        Ok(after)
    }
}
