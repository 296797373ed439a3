//! On-demand relations: each use adds the values of its bound arguments to a relation of demand.

use itertools::Itertools;
use tidelog_engine::{Atom, Head, Relation, RelationName, Term, Visibility};

use super::Statement;
use super::goal::{Case, Goal, GoalKind, Vars};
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

/// The order in which the uses of one conjunction get their arguments. Uses are known by position.
pub(super) struct Schedule {
    /// The uses of each round, and those that are left out of what they may rely on.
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

    pub(super) fn uses(&self, case: &Case) -> Vec<usize> {
        case.iter().positions(|goal| self.bound_columns(goal).is_some()).collect()
    }

    pub(super) fn schedule(&self, case: &Case) -> Schedule {
        let mut schedule = Schedule { rounds: Vec::new(), unreached: self.uses(case) };
        let mut left_out = schedule.unreached.clone();
        while !schedule.unreached.is_empty() {
            let grounding = Grounding::of(&with_arguments(case, &left_out, &schedule.unreached));
            let is_reached = |&mut at: &mut usize| {
                let is_given =
                    |term: &Term| Term::to_expr(term).is_some_and(|it| grounding.has(&it.vars()));
                self.demanded(&case[at]).is_some_and(|(_, terms)| terms.iter().all(is_given))
            };
            let round: Vec<usize> = schedule.unreached.extract_if(.., is_reached).collect();
            if round.is_empty() {
                break;
            }
            schedule.rounds.push((round.clone(), left_out.clone()));
            left_out
                .retain(|at| !round.contains(at) || matches!(case[*at].kind, GoalKind::Absent(_)));
        }
        schedule
    }

    /// Adds a rule of demand for each use in `case`, which is `settled` once its negations are.
    pub(super) fn emit_demands(&mut self, case: &Case, settled: &Case) -> Checked {
        let Schedule { rounds, unreached } = self.schedule(case);
        if let Some(&first) = unreached.first() {
            return Err(self.undemandable(case, first, &unreached));
        }
        for (round, left_out) in rounds {
            for at in round {
                let Some((atom, terms)) = self.demanded(&case[at]) else { continue };
                let args = terms.iter().filter_map(Term::to_expr).collect();
                let mut goals = set_aside(settled, &left_out).0;
                let needed: Vars = terms.iter().filter_map(Term::var).collect();
                goals.extend(arguments(case, &needed));
                self.emit_groundable(Head { relation: demand_of(atom.relation), args }, goals);
            }
        }
        Ok(())
    }

    fn undemandable(&self, case: &Case, at: usize, unreached: &[usize]) -> Box<Diagnostic> {
        let grounding = Grounding::of(&with_arguments(case, unreached, unreached));
        let own: Vars =
            self.demanded(&case[at]).iter().flat_map(|it| &it.1).filter_map(Term::var).collect();
        let computed = arguments(case, &own).flat_map(|goal| goal.vars.clone());
        let missing = own.iter().copied().chain(computed).filter(|&var| !grounding.has(&[var]));
        let name = missing.filter_map(|var| self.variables.name(var)).next().unwrap_or("_");
        let relation = case[at].as_atom().map_or("", |atom| atom.relation.as_str());
        Diagnostic::error(format!(
            "`{relation}` is computed on demand, and needs a value for `{name}`"
        ))
        .label(case[at].span, format!("nothing else grounds `{name}`"))
        .help("each `bound` argument must be a value, or be grounded by the rest of the body")
        .into()
    }
}

/// The goals that compute the atom arguments that `vars` stand for.
fn arguments<'a>(case: &'a Case, vars: &'a Vars) -> impl Iterator<Item = std::rc::Rc<Goal>> + 'a {
    case.iter().filter(|goal| is_argument(goal, vars)).cloned()
}

fn is_argument(goal: &Goal, vars: &Vars) -> bool {
    matches!(goal.kind, GoalKind::Argument { var, .. } if vars.contains(&var))
}

fn vars_at(case: &Case, positions: &[usize]) -> Vars {
    positions.iter().flat_map(|&at| case[at].vars.iter().copied()).collect()
}

/// `case` without the atoms at `positions`, which ascend, and their arguments; and then those.
pub(super) fn set_aside(case: &Case, positions: &[usize]) -> (Case, Case) {
    let vars = vars_at(case, positions);
    case.iter().cloned().enumerate().partition_map(|(at, goal)| {
        if positions.binary_search(&at).is_ok() || is_argument(&goal, &vars) {
            itertools::Either::Right(goal)
        } else {
            itertools::Either::Left(goal)
        }
    })
}

/// `case` without the atoms that are `left_out`, but with the arguments of the `wanted` ones.
fn with_arguments(case: &Case, left_out: &[usize], wanted: &[usize]) -> Case {
    let mut goals = set_aside(case, left_out).0;
    goals.extend(arguments(case, &vars_at(case, wanted)));
    goals
}
