//! Moving the demand for a column that recursion never changes to where the recursion starts.
//!
//! In `gap(a, c) = next(a, b) and gap(b, c)`, every row has the `c` of the row that it comes from. If only
//! the rows with `visible(c)` are wanted, it is enough to start with those. A key of a recursive `min` or
//! `max` is carried in the same way.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::Prospect;
use super::demand::{Demand, Demands, Use, uses};
use super::rules::{Rules, atom};
use crate::lower::Vars;
use crate::{Atom, Expr, LiteralKind, RelationName, Term, Var};

/// Each guard copies the rules that start the recursion, of which there may be at most this many afterwards.
const MOST_COPIES: usize = 32;

/// For each member, the column that holds one carried value.
pub(super) type Columns = BTreeMap<RelationName, usize>;

/// Tests of [`SUBJECT`] that a wanted value passes.
type Guard = Vec<LiteralKind>;
const SUBJECT: Var = Var(0);

impl Rules<'_> {
    /// Each way in which `members` carry a column. Without recursion, every column is one.
    pub(super) fn carried_columns(&self, members: &[RelationName]) -> Vec<Columns> {
        (0..self.types(members[0]).len()).filter_map(|it| self.carried_from(members, it)).collect()
    }

    fn carried_from(&self, members: &[RelationName], first: usize) -> Option<Columns> {
        let (mut columns, mut todo) = (Columns::from([(members[0], first)]), vec![members[0]]);
        while let Some(member) = todo.pop() {
            let column = columns[&member];
            for it in self.of(member).iter().flat_map(|rule| uses(rule, members)) {
                let var = it
                    .rule
                    .head_var(column, self.types(member)[column])
                    .filter(|_| it.domain.is_none())?;
                let place = it.args.iter().position(|it| *it == Term::Var(var))?;
                let known = *columns.entry(it.relation).or_insert_with(|| {
                    todo.push(it.relation);
                    place
                });
                (it.args.get(known) == Some(&Term::Var(var))).then_some(())?;
            }
        }
        Some(columns)
    }

    /// Guards the rules that read no member, if every use says something about `columns`. Tells whether all
    /// uses had constants there.
    pub(super) fn guard_starts(
        &mut self,
        members: &[RelationName],
        columns: &Columns,
        prospect: Prospect,
        is_recursive: bool,
    ) -> bool {
        let Some((demands, mut guards)) = self.wishes(members, columns, prospect, is_recursive)
        else {
            return false;
        };
        let starts = members.iter().flat_map(|&it| self.of(it)).filter(|it| !it.reads_any(members));
        if guards.len() + demands.len().min(1) > 1
            && starts.count() * (guards.len() + 1) > MOST_COPIES
        {
            return false;
        }
        let is_fixed = guards.is_empty() && demands.iter().all(Demand::is_constant);
        let (owner, column) = (members[0], columns[&members[0]]);
        let ty = self.types(owner)[column];
        match demands.iter().map(|it| &it.0.head.args[0]).all_equal_value() {
            _ if demands.is_empty() => {}
            Ok(value @ Expr::Const(_)) => {
                guards.push(vec![LiteralKind::Bind(SUBJECT, value.clone())])
            }
            _ => {
                let wanted =
                    self.declare(owner, &format!("column {} in demand", column + 1), &[ty]);
                demands.into_iter().for_each(|demand| self.add(demand.into_rule(wanted)));
                guards.push(vec![atom(wanted, [Term::Var(SUBJECT)])]);
            }
        }
        for (&member, &column) in columns {
            for rule in self.take(member) {
                if rule.reads_any(members) {
                    self.add(rule);
                    continue;
                }
                for guard in &guards {
                    let mut rule = rule.clone();
                    let var = rule.name_column(column, ty);
                    guard.iter().for_each(|test| rule.require(about(test, var)));
                    self.add(rule);
                }
            }
        }
        is_fixed
    }

    /// What the uses want of `columns`: some give the values, and the others test them.
    fn wishes(
        &self,
        members: &[RelationName],
        columns: &Columns,
        prospect: Prospect,
        is_recursive: bool,
    ) -> Option<(Vec<Demand>, Vec<Guard>)> {
        let (all, mut demands, mut guards) = (Demands::new(self, members), Vec::new(), Vec::new());
        for it @ Use { rule, relation, args, domain } in all.uses() {
            let column = columns[&relation];
            // A guard that keeps every row is pure cost. That risk is worth taking to cut down a
            // recursion, but seldom for one join.
            let is_promising =
                |it: &Demand| prospect == Prospect::Recursion || it.looks_selective();
            if let Some(demand) = all.of(it, &[column]).filter(is_promising) {
                demands.push(demand);
                continue;
            }
            let var = args.get(column)?.var().filter(|_| domain.is_none())?;
            let guard = all
                .tests(rule, &Vars::from([var]))
                .map(|it| about(&it.kind, SUBJECT))
                .collect_vec();
            guard.iter().find(|it| is_recursive || !matches!(it, LiteralKind::Not(_)))?;
            guards.push(guard);
        }
        let guards = guards.into_iter().unique().collect_vec();
        (!demands.is_empty() || !guards.is_empty()).then_some((demands, guards))
    }
}

/// A `test` of one variable, as a test of `var`.
fn about(test: &LiteralKind, var: Var) -> LiteralKind {
    let in_expr = |expr: &Expr| expr.substitute(&|_| var.into());
    let in_atom = |atom: &Atom| {
        let args =
            atom.args.iter().map(|it| it.var().map_or_else(|| it.clone(), |_| Term::Var(var)));
        Atom { relation: atom.relation, args: args.collect() }
    };
    match test {
        LiteralKind::Atom(atom) => LiteralKind::Atom(in_atom(atom)),
        LiteralKind::Not(atom) => LiteralKind::Not(in_atom(atom)),
        LiteralKind::Condition(condition) => LiteralKind::Condition(in_expr(condition)),
        LiteralKind::Bind(_, value) => LiteralKind::Bind(var, in_expr(value)),
        LiteralKind::Range { low, high, inclusive, .. } => LiteralKind::Range {
            var,
            low: in_expr(low),
            high: in_expr(high),
            inclusive: *inclusive,
        },
        LiteralKind::Generate { .. } | LiteralKind::GroupBy(..) => {
            unreachable!("these are no tests")
        }
    }
}
