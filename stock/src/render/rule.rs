//! What one rule derives.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use differential_dataflow::lattice::Lattice;
use tidelog_engine::{Atom, BinaryOp, Expr, LiteralKind, Program, Rule, Term, Var};
use timely::progress::Timestamp;

use super::computation::Computation;
use super::group_by::group_by;
use super::order::{Step, order};
use super::solutions::Solutions;
use super::{Collection, Relations};
use crate::Supervisor;
use crate::supervisor::Reporter;

/// What the rules of one stratum are built from.
pub(super) struct Context<'a, 'scope, T: Timestamp> {
    pub program: &'a Program,
    pub supervisor: &'a Arc<Supervisor>,
    /// Every relation that they read.
    pub relations: Relations<'scope, T>,
    /// One empty row: the only solution of an empty body.
    pub unit: Collection<'scope, T>,
}

impl<'scope, T: Timestamp + Lattice> Context<'_, 'scope, T> {
    /// The head of `rule` for each solution of its body. A row may repeat.
    pub fn derive(&self, rule: &Rule) -> Collection<'scope, T> {
        let (steps, reporter) = (order(rule), Reporter::new(self.supervisor, rule.span));
        let mut last_use = BTreeMap::new();
        for (number, step) in steps.iter().enumerate() {
            last_use.extend(step.mentions().into_iter().map(|var| (var, number)));
        }
        last_use.extend(rule.head.args.iter().flat_map(Expr::vars).map(|var| (var, steps.len())));

        let mut solutions = Solutions::unit(self.unit.clone(), reporter.clone());
        for (number, step) in steps.iter().enumerate() {
            let is_needed = |var: Var| last_use[&var] > number;
            solutions = match step {
                Step::Literal(literal) => self.apply(solutions, literal, rule, &is_needed),
                Step::Equate(var, value) => {
                    let equal = Computation::Equal(value.clone(), rule.variables[var.index()].ty);
                    solutions.compute(equal, &[Term::Var(*var)], &is_needed)
                }
            };
        }

        // The head binds one new variable for each column, and only those are kept.
        let types = self.program.relations[&rule.head.relation].types().collect();
        let columns: BTreeSet<Var> =
            (rule.variables.len() as u32..).map(Var).take(rule.head.args.len()).collect();
        let terms = Vec::from_iter(columns.iter().copied().map(Term::Var));
        let head = Computation::Values(rule.head.args.clone(), types);
        let derived = solutions.compute(head, &terms, &|var| columns.contains(&var)).into_rows();
        let monitor = reporter.options().monitor.clone();
        derived.inspect_batch(move |_, updates| monitor.count_derivations(updates.len()))
    }

    /// The `solutions` under which `literal` holds too, with the variables that it binds.
    fn apply(
        &self,
        solutions: Solutions<'scope, T>,
        literal: &LiteralKind,
        rule: &Rule,
        is_needed: &dyn Fn(Var) -> bool,
    ) -> Solutions<'scope, T> {
        let (computation, terms) = match literal {
            LiteralKind::Atom(Atom { relation, args }) => {
                let matches = solutions.of_atom(self.relations[relation].clone(), args, is_needed);
                return solutions.join(matches, is_needed);
            }
            LiteralKind::Not(Atom { relation, args }) => {
                let matches = solutions.of_atom(self.relations[relation].clone(), args, is_needed);
                return solutions.antijoin(matches);
            }
            LiteralKind::GroupBy(grouping, terms) => {
                let types = self.program.relations[&grouping.rows].types().collect();
                let reporter = Reporter::new(self.supervisor, rule.span);
                let results = group_by(grouping, types, &self.relations, reporter);
                let matches = solutions.of_atom(results, terms, is_needed);
                return solutions.join(matches, is_needed);
            }
            LiteralKind::Condition(test) => (Computation::Test(test.clone()), Vec::new()),
            LiteralKind::Bind(var, value) => {
                let ty = rule.variables[var.index()].ty;
                (Computation::Values(vec![value.clone()], vec![ty]), vec![Term::Var(*var)])
            }
            LiteralKind::Range { var, low, high, inclusive } if solutions.binds(*var) => {
                let below = if *inclusive { BinaryOp::LessOrEqual } else { BinaryOp::Less };
                let is_above = Expr::binary(BinaryOp::LessOrEqual, low.clone(), Expr::Var(*var));
                let is_below = Expr::binary(below, Expr::Var(*var), high.clone());
                (Computation::Test(Expr::binary(BinaryOp::And, is_above, is_below)), Vec::new())
            }
            LiteralKind::Range { var, low, high, inclusive } => {
                let (bounds, inclusive) = ([low.clone(), high.clone()], *inclusive);
                (Computation::Range { bounds, inclusive }, vec![Term::Var(*var)])
            }
            LiteralKind::Generate { generator, inputs, outputs } => {
                (Computation::Generate(generator.clone(), inputs.clone()), outputs.clone())
            }
        };
        solutions.compute(computation, &terms, is_needed)
    }
}
