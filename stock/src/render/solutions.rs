//! The solutions of a part of a rule's body, and the operators that extend them.

use std::ops::ControlFlow;

use differential_dataflow::VecCollection;
use differential_dataflow::lattice::Lattice;
use itertools::Itertools;
use tidelog_engine::{Term, Var};
use timely::progress::Timestamp;

use super::computation::Computation;
use super::unifier::Unifier;
use super::{Collection, distinct};
use crate::Row;
use crate::supervisor::Reporter;

/// The values that some variables take under the literals applied so far.
pub(super) struct Solutions<'scope, T: Timestamp> {
    rows: Collection<'scope, T>,
    /// The variable of each column.
    vars: Vec<Var>,
    reporter: Reporter,
    /// No literal has been applied yet.
    is_unit: bool,
    /// A row's count may be above one, as when a variable has been dropped.
    may_repeat: bool,
    /// A row may be added and taken back at the same time, and so be no solution at all.
    may_cancel: bool,
}

impl<'scope, T: Timestamp + Lattice> Solutions<'scope, T> {
    /// Those of an empty body, given a collection of one empty row.
    pub fn unit(rows: Collection<'scope, T>, reporter: Reporter) -> Self {
        Self {
            rows,
            vars: Vec::new(),
            reporter,
            is_unit: true,
            may_repeat: false,
            may_cancel: false,
        }
    }

    /// Those of one atom alone: the rows of `relation` that match `terms`. They keep the variables that they
    /// share with these solutions, and those that are needed later.
    pub fn of_atom(
        &self,
        relation: Collection<'scope, T>,
        terms: &[Term],
        is_needed: &dyn Fn(Var) -> bool,
    ) -> Self {
        let is_kept = |var| self.binds(var) || is_needed(var);
        let (unifier, vars) = Unifier::new(&[], terms, &is_kept);
        let rows = relation.flat_map(move |row| unifier.unify(&[], &row));
        let may_repeat =
            terms.contains(&Term::Wildcard) || !terms.iter().filter_map(Term::var).all(is_kept);
        let reporter = self.reporter.clone();
        Self { rows, vars, reporter, is_unit: false, may_repeat, may_cancel: true }
    }

    pub fn binds(&self, var: Var) -> bool {
        self.vars.contains(&var)
    }

    pub fn into_rows(self) -> Collection<'scope, T> {
        self.rows
    }

    /// Pairs each solution with those of `other` that agree on the variables of both.
    pub fn join(self, other: Self, is_needed: &dyn Fn(Var) -> bool) -> Self {
        if self.is_unit {
            return other;
        }
        let key = other.vars.iter().copied().filter(|&var| self.binds(var)).collect_vec();
        let terms = other.vars.iter().copied().map(Term::Var).collect_vec();
        let (unifier, vars) = Unifier::new(&self.vars, &terms, is_needed);
        let may_repeat = !self.vars.iter().chain(&other.vars).all(|&var| is_needed(var));
        let [left, right] = [&self, &other].map(|side| side.keyed_by(&key).arrange_by_key());
        let reporter = self.reporter.clone();
        let rows = left.join_core(right, move |_, solution, row| {
            reporter.at_work();
            unifier.unify(solution, row)
        });
        Self { rows, vars, may_repeat, may_cancel: true, ..self }
    }

    /// Drops the solutions that agree with one of `other`, all of whose variables are bound.
    pub fn antijoin(self, other: Self) -> Self {
        let rows =
            self.keyed_by(&other.vars).antijoin(other.as_set()).map(|(_, solution)| solution);
        Self { rows, is_unit: false, may_repeat: false, may_cancel: true, ..self }
    }

    /// Extends each solution by the rows that `computation` yields for it and that match `terms`.
    pub fn compute(
        mut self,
        computation: Computation,
        terms: &[Term],
        is_needed: &dyn Fn(Var) -> bool,
    ) -> Self {
        // What is no solution must not draw a warning or pass a limit.
        if self.may_cancel && !computation.is_harmless() {
            (self.rows, self.may_cancel) = (self.rows.consolidate(), false);
        }
        let (unifier, vars) = Unifier::new(&self.vars, terms, is_needed);
        let may_repeat = self.may_repeat
            || matches!(computation, Computation::Generate(..))
            || !self.vars.iter().copied().chain(terms.iter().filter_map(Term::var)).all(is_needed);
        let (columns, reporter) = (self.vars, self.reporter.clone());
        let rows = self.rows.flat_map(move |solution| {
            let value_of = |var| solution[column_of(var, &columns)].clone();
            let mut extended = Vec::new();
            computation.run(&value_of, &reporter, &mut |row| {
                reporter.at_work();
                extended.extend(unifier.unify(&solution, row));
                ControlFlow::Continue(())
            });
            extended
        });
        Self { rows, vars, is_unit: false, may_repeat, ..self }
    }

    /// Each solution once. Joins multiply counts, which would soon overflow in a long body.
    fn as_set(&self) -> Collection<'scope, T> {
        if self.may_repeat { distinct(self.rows.clone()) } else { self.rows.clone() }
    }

    /// Each solution once, with its values of `key`.
    fn keyed_by(&self, key: &[Var]) -> VecCollection<'scope, T, (Row, Row)> {
        let columns = key.iter().map(|&var| column_of(var, &self.vars)).collect_vec();
        let reporter = self.reporter.clone();
        self.as_set().map(move |solution| {
            reporter.at_work();
            (columns.iter().map(|&column| solution[column].clone()).collect(), solution)
        })
    }
}

fn column_of(var: Var, vars: &[Var]) -> usize {
    vars.iter().position(|&it| it == var).expect("a variable is bound before it is needed")
}
