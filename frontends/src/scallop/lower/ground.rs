//! Which variables a conjunction *grounds*, that is, gives a finite set of values. An atom grounds its
//! variables, and an equality grounds one side from the other, perhaps by solving for a variable. The order of
//! the goals makes no difference.

use std::rc::Rc;

use foldhash::HashMap;
use tidelog_engine::{Expr, Var};

use super::goal::{Goal, GoalKind, Vars, as_var};
use super::solve::solvable;

#[derive(Default)]
pub(super) struct Grounding {
    pub bound: Vars,
    pub solved: Vars,
    /// The variable that the goal at each of these positions is solved for.
    pub solvers: HashMap<usize, Var>,
}

impl Grounding {
    pub fn of(goals: &[Rc<Goal>]) -> Self {
        Self::solving(goals, |_| true)
    }

    /// The grounding in which only the variables that are `allowed` may be solved.
    pub fn solving(goals: &[Rc<Goal>], allowed: impl Fn(Var) -> bool) -> Self {
        let mut grounding = Self::default();
        let mut waiting: Vec<usize> = (0..goals.len()).collect();
        loop {
            let before = waiting.len();
            waiting.retain(|&index| !grounding.apply(&goals[index]));
            if waiting.len() < before {
                continue;
            }
            // All solutions of one round are taken together, so that none is favoured by its place.
            let solutions = |among_arguments: bool| -> Vec<(usize, Var)> {
                let candidates = waiting.iter().filter(|&&index| {
                    matches!(goals[index].kind, GoalKind::Argument { .. }) == among_arguments
                });
                let found = candidates.filter_map(|&at| Some((at, grounding.unknown(&goals[at])?)));
                found.filter(|&(_, var)| allowed(var)).collect()
            };
            let found = [solutions(true), solutions(false)].concat();
            if found.is_empty() {
                return grounding;
            }
            grounding.bound.extend(found.iter().map(|&(_, var)| var));
            grounding.solved.extend(found.iter().map(|&(_, var)| var));
            grounding.solvers.extend(found);
        }
    }

    pub fn has(&self, vars: &[Var]) -> bool {
        vars.iter().all(|var| self.bound.contains(var))
    }

    /// Whether `goal` can be evaluated, if the variables that are `is_free` will never be grounded.
    pub fn is_ready(&self, goal: &Goal, is_free: impl Fn(Var) -> bool) -> bool {
        match &goal.kind {
            GoalKind::Absent(literal) => {
                let is_decided = |var| self.bound.contains(&var) || is_free(var);
                self.has(&literal.needs()) && literal.binds().into_iter().all(is_decided)
            }
            GoalKind::Holds(literal) => self.has(&literal.needs()),
            _ => self.has(&goal.vars),
        }
    }

    /// Grounds what `goal` grounds by now, and says whether it has nothing more to give.
    fn apply(&mut self, goal: &Goal) -> bool {
        let fires = match &goal.kind {
            GoalKind::Holds(literal) => self.has(&literal.needs()),
            GoalKind::Argument { value, .. } => self.has(&value.vars()),
            GoalKind::Equal([left, right]) => [(left, right), (right, left)]
                .iter()
                .any(|(side, other)| as_var(side).is_some() && self.has(&other.vars())),
            GoalKind::Exact(var) => {
                self.solved.insert(*var);
                true
            }
            GoalKind::Absent(_) | GoalKind::Require(..) => true,
        };
        if fires {
            self.bound.extend(goal.offers());
        }
        fires
    }

    /// The variable that `goal` can be solved for.
    fn unknown(&self, goal: &Goal) -> Option<Var> {
        let mut unbound = goal.vars.iter().filter(|var| !self.bound.contains(var));
        let (&var, None) = (unbound.next()?, unbound.next()) else { return None };
        let sides: &[Expr] = match &goal.kind {
            GoalKind::Equal(sides) => sides,
            GoalKind::Argument { value, in_positive_atom: true, .. } => std::slice::from_ref(value),
            _ => &[],
        };
        sides.iter().any(|side| solvable(side, var)).then_some(var)
    }
}
