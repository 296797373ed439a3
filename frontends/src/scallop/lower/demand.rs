//! On-demand relations, which are derived only for the arguments that something asks about.
//!
//! For `square(bound x, y)` there is a relation of demand, `square#demand(x)`. Every rule of `square` reads it
//! first, and every *use* of `square` in a body gets a rule that adds the `x` that it needs. This is the magic-set
//! transformation, with the user choosing the bound columns.

use itertools::Itertools;
use tidelog_engine::{Atom, Head, Relation, RelationName, Term, Visibility};

use super::Statement;
use super::goal::{Conjunction, Goal, GoalKind, Vars};
use super::ground::Grounding;
use crate::Diagnostic;
use crate::common::diagnostic::Checked;
use crate::common::names;

/// The relation that holds the values for which `relation` is wanted.
pub fn demand_of(relation: RelationName) -> RelationName {
    names::shared(relation.as_str(), "demand")
}

/// The `items` in bound columns.
pub(super) fn in_bound_columns<'a, T>(
    items: &'a [T],
    bound: &'a [bool],
) -> impl Iterator<Item = &'a T> {
    items.iter().zip(bound).filter(|&(_, &bound)| bound).map(|(item, _)| item)
}

/// The order in which the uses in one conjunction get their bound arguments, since one use may supply those of
/// another. A use is known by its position in the conjunction.
pub(super) struct Schedule {
    /// For each round, the uses whose arguments are known by then, and the uses that their rules of demand
    /// must not read.
    rounds: Vec<(Vec<usize>, Vec<usize>)>,
    pub unreached: Vec<usize>,
}

/// The declaration of the relation of demand for `relation`, of which these columns are `bound`.
pub fn demand_relation(relation: &Relation, bound: &[bool]) -> Relation {
    let columns = in_bound_columns(&relation.columns, bound).cloned().collect();
    Relation { columns, visibility: Visibility::Internal, span: relation.span }
}

impl<'a> Statement<'a, '_> {
    /// Which columns are bound, if `goal` is a use of an on-demand relation.
    pub(super) fn bound_columns(&self, goal: &Goal) -> Option<&'a [bool]> {
        self.all.demands.get(&goal.as_atom()?.relation).map(Vec::as_slice)
    }

    fn demanded<'g>(&self, goal: &'g Goal) -> Option<(&'g Atom, Vec<Term>)> {
        let atom = goal.as_atom()?;
        Some((atom, in_bound_columns(&atom.args, self.bound_columns(goal)?).cloned().collect()))
    }

    pub(super) fn uses(&self, conjunction: &Conjunction) -> Vec<usize> {
        conjunction.iter().positions(|goal| self.bound_columns(goal).is_some()).collect()
    }

    pub(super) fn schedule(&self, conjunction: &Conjunction) -> Schedule {
        let mut schedule = Schedule { rounds: Vec::new(), unreached: self.uses(conjunction) };
        let mut left_out = schedule.unreached.clone();
        while !schedule.unreached.is_empty() {
            let grounding =
                Grounding::of(&with_arguments(conjunction, &left_out, &schedule.unreached));
            let is_reached = |&mut at: &mut usize| {
                let is_given =
                    |term: &Term| Term::to_expr(term).is_some_and(|it| grounding.has(&it.vars()));
                self.demanded(&conjunction[at]).is_some_and(|(_, terms)| terms.iter().all(is_given))
            };
            let round: Vec<usize> = schedule.unreached.extract_if(.., is_reached).collect();
            if round.is_empty() {
                break;
            }
            schedule.rounds.push((round.clone(), left_out.clone()));
            left_out.retain(|at| {
                !round.contains(at) || matches!(conjunction[*at].kind, GoalKind::Absent(_))
            });
        }
        schedule
    }

    /// Adds a rule of demand for each use in `conjunction`. `finished` is the same conjunction with its
    /// negations in their final form.
    pub(super) fn emit_demands(
        &mut self,
        conjunction: &Conjunction,
        finished: &Conjunction,
    ) -> Checked {
        let Schedule { rounds, unreached } = self.schedule(conjunction);
        if let Some(&first) = unreached.first() {
            return Err(self.undemandable(conjunction, first, &unreached));
        }
        for (round, left_out) in rounds {
            for at in round {
                let Some((atom, terms)) = self.demanded(&conjunction[at]) else { continue };
                let args = terms.iter().filter_map(Term::to_expr).collect();
                let mut goals = set_aside(finished, &left_out).0;
                let needed: Vars = terms.iter().filter_map(Term::var).collect();
                goals.extend(arguments(conjunction, &needed));
                self.emit_groundable(Head { relation: demand_of(atom.relation), args }, goals);
            }
        }
        Ok(())
    }

    fn undemandable(
        &self,
        conjunction: &Conjunction,
        at: usize,
        unreached: &[usize],
    ) -> Box<Diagnostic> {
        let grounding = Grounding::of(&with_arguments(conjunction, unreached, unreached));
        let own: Vars = self
            .demanded(&conjunction[at])
            .iter()
            .flat_map(|it| &it.1)
            .filter_map(Term::var)
            .collect();
        let computed = arguments(conjunction, &own).flat_map(|goal| goal.vars.clone());
        let missing = own.iter().copied().chain(computed).filter(|&var| !grounding.has(&[var]));
        let name = missing.filter_map(|var| self.variables.name(var)).next().unwrap_or("_");
        let relation = conjunction[at].as_atom().map_or("", |atom| atom.relation.as_str());
        Diagnostic::error(format!(
            "`{relation}` is computed on demand, and needs a value for `{name}`"
        ))
        .label(conjunction[at].span, format!("nothing else grounds `{name}`"))
        .help("each `bound` argument must be a value, or be grounded by the rest of the body")
        .into()
    }
}

/// The goals that compute the atom arguments that `vars` stand for.
fn arguments<'a>(
    conjunction: &'a Conjunction,
    vars: &'a Vars,
) -> impl Iterator<Item = std::rc::Rc<Goal>> + 'a {
    conjunction.iter().filter(|goal| is_argument(goal, vars)).cloned()
}

fn is_argument(goal: &Goal, vars: &Vars) -> bool {
    matches!(goal.kind, GoalKind::Argument { var, .. } if vars.contains(&var))
}

fn vars_at(conjunction: &Conjunction, positions: &[usize]) -> Vars {
    positions.iter().flat_map(|&at| conjunction[at].vars.iter().copied()).collect()
}

/// `conjunction` without the atoms at `positions`, which ascend, and their arguments; and then those.
pub(super) fn set_aside(
    conjunction: &Conjunction,
    positions: &[usize],
) -> (Conjunction, Conjunction) {
    let vars = vars_at(conjunction, positions);
    conjunction.iter().cloned().enumerate().partition_map(|(at, goal)| {
        if positions.binary_search(&at).is_ok() || is_argument(&goal, &vars) {
            itertools::Either::Right(goal)
        } else {
            itertools::Either::Left(goal)
        }
    })
}

/// `conjunction` without the atoms that are `left_out`, but with the arguments of the `wanted` ones.
fn with_arguments(conjunction: &Conjunction, left_out: &[usize], wanted: &[usize]) -> Conjunction {
    let mut goals = set_aside(conjunction, left_out).0;
    goals.extend(arguments(conjunction, &vars_at(conjunction, wanted)));
    goals
}
