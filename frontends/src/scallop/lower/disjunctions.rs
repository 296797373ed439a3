//! Expanding `or` without an exponential cost.
//!
//! The engine takes only conjunctions, so `(a or b) and (c or d)` becomes four rules. Disjunctions are
//! multiplied out one at a time. If the next would make too many conjunctions, some are merged first: those
//! that ground the same variables and have the same goals left. An internal relation then stands for the part
//! of them that can be evaluated so far.

use indexmap::IndexMap;
use itertools::Itertools;
use tidelog_engine::{MeaningKind, Var};

use super::Statement;
use super::goal::{Body, Conjunction, Goal, GoalKind, Vars, extent, in_every_branch};
use super::ground::Grounding;
use crate::Diagnostic;
use crate::common::diagnostic::Checked;
use crate::common::limits::{CONJUNCTS_FLAG, EXPANSION_FLAG};
use crate::scallop::limits::CONJUNCTS;

/// Up to this many conjunctions cost less than a relation between them.
const WORTH_EXPANDING: usize = 8;

/// Beyond this many, uses of on-demand relations are merged too. They then demand values that a
/// later disjunction might have ruled out.
const WORTH_EXACT_DEMAND: usize = 64;

/// What the head and the disjunctions still to come do with variables.
#[derive(Clone, Default)]
struct Later {
    uses: Vars,
    offers: Vars,
}

impl Later {
    fn add(&mut self, goal: &Goal) {
        self.uses.extend(&goal.vars);
        self.offers.extend(goal.offers());
    }
}

impl Statement<'_, '_> {
    /// Conjunctions whose union means `body`, as far as the `needed` variables go.
    pub(super) fn conjunctions(&mut self, body: &Body, needed: &Vars) -> Checked<Vec<Conjunction>> {
        if body.choices.is_empty() {
            return self.check_size(body.goals.len()).map(|()| vec![body.goals.clone()]);
        }
        self.expand(vec![Vec::new()], body, &Later { uses: needed.clone(), offers: Vars::new() })
    }

    fn expand(
        &mut self,
        mut conjunctions: Vec<Conjunction>,
        body: &Body,
        later: &Later,
    ) -> Checked<Vec<Conjunction>> {
        conjunctions
            .iter_mut()
            .for_each(|conjunction| conjunction.extend(body.goals.iter().cloned()));
        self.check_size(conjunctions[0].len())?;
        let choices = in_groundable_order(&body.choices, &conjunctions[0]);
        let mut from_each = vec![later.clone()];
        for branches in choices.iter().rev() {
            let mut from_here = from_each[from_each.len() - 1].clone();
            branches.iter().flat_map(Body::all_goals).for_each(|goal| from_here.add(goal));
            from_each.push(from_here);
        }
        for (branches, (from_here, after)) in
            choices.iter().zip(from_each.iter().rev().tuple_windows())
        {
            if conjunctions.len() > 1 && conjunctions.len() * branches.len() > WORTH_EXPANDING {
                conjunctions = self.merge(conjunctions, from_here, true)?;
            }
            if conjunctions.len() > 1 && conjunctions.len() * branches.len() > WORTH_EXACT_DEMAND {
                conjunctions = self.merge(conjunctions, from_here, false)?;
            }
            let mut product = Vec::new();
            for branch in *branches {
                product.extend(self.expand(conjunctions.clone(), branch, after)?);
                let limit = self.all.scope.limits.alternatives();
                if product.len() > limit {
                    return Err(self.too_large(limit, "alternatives", EXPANSION_FLAG));
                }
            }
            conjunctions = product;
        }
        Ok(conjunctions)
    }

    fn merge(
        &mut self,
        conjunctions: Vec<Conjunction>,
        later: &Later,
        exact_demand: bool,
    ) -> Checked<Vec<Conjunction>> {
        if self.has_own_choices() {
            return Ok(conjunctions);
        }
        let mut alike: IndexMap<_, Vec<(Conjunction, Conjunction)>> = IndexMap::new();
        for conjunction in conjunctions {
            let held = if exact_demand {
                self.uses(&conjunction)
            } else {
                self.schedule(&conjunction).unreached
            };
            let (columns, ready, waiting) = split(&conjunction, &held, later);
            alike.entry((columns, waiting)).or_default().push((ready, conjunction));
        }
        let mut merged = Vec::new();
        for ((columns, mut waiting), mut members) in alike {
            if members.len() == 1 {
                merged.extend(members.pop().map(|(_, whole)| whole));
                continue;
            }
            let table = self.table("any", columns, MeaningKind::Part);
            let span =
                extent(members.iter().flat_map(|(ready, _)| ready)).unwrap_or(self.rule.span);
            self.emit_all(&table.head(), members.into_iter().map(|(ready, _)| ready).collect())?;
            waiting.insert(0, Goal::atom(table.atom(), span));
            merged.push(waiting);
        }
        Ok(merged)
    }

    pub(super) fn check_size(&self, conjuncts: usize) -> Checked {
        let limit = self.all.scope.limits.conjuncts.unwrap_or(CONJUNCTS);
        if conjuncts > limit {
            Err(self.too_large(limit, "conjuncts", CONJUNCTS_FLAG))
        } else {
            Ok(())
        }
    }

    fn too_large(&self, limit: usize, parts: &str, flag: &str) -> Box<Diagnostic> {
        let error =
            Diagnostic::error(format!("this rule has more than the limit of {limit} {parts}"));
        error
            .at(self.rule.span)
            .raised_by(flag)
            .help("give a part of the body a rule of its own")
            .into()
    }
}

/// The variables that `conjunction` must hand on, the goals that can be evaluated now, and the others,
/// among which are the uses at the `held` positions.
fn split(
    conjunction: &Conjunction,
    held: &[usize],
    later: &Later,
) -> (Vec<Var>, Conjunction, Conjunction) {
    let (available, mut waiting) = super::demand::set_aside(conjunction, held);
    let mut later = later.clone();
    waiting.iter().for_each(|goal| later.add(goal));
    let grounding = Grounding::solving(&available, |var| !later.offers.contains(&var));
    let is_negation = |goal: &Goal| matches!(goal.kind, GoalKind::Absent(_));
    for goal in available.iter().filter(|it| !is_negation(it) && !grounding.is_ready(it, |_| false))
    {
        later.add(goal);
    }
    let (ready, unready): (Conjunction, Conjunction) = (available.into_iter())
        .partition(|goal| grounding.is_ready(goal, |var| !later.uses.contains(&var)));
    unready.iter().for_each(|goal| later.add(goal));
    waiting.extend(unready);
    let columns = &grounding.bound & &later.uses;
    let solved = columns.intersection(&grounding.solved);
    waiting.extend(solved.map(|&var| Goal::exact(var)));
    (columns.into_iter().collect(), ready, waiting)
}

/// The disjunctions, with each after those that ground what it needs, where that is possible.
fn in_groundable_order<'a>(choices: &'a [Vec<Body>], given: &Conjunction) -> Vec<&'a Vec<Body>> {
    if choices.len() < 2 {
        return choices.iter().collect();
    }
    let needs = |branch: &Body| {
        let goals = branch.all_goals();
        let offered: Vars = goals.iter().flat_map(|goal| grounds_alone(goal)).collect();
        &branch.vars() - &offered
    };
    let mut left: Vec<(&Vec<Body>, Vars)> = choices
        .iter()
        .map(|branches| (branches, branches.iter().flat_map(needs).collect()))
        .collect();
    let offered_anywhere: Vars =
        choices.iter().flatten().flat_map(Body::all_goals).flat_map(Goal::offers).collect();
    let mut missing = &offered_anywhere - &Grounding::of(given).bound;
    let mut ordered = Vec::new();
    while !left.is_empty() {
        let next = left.iter().position(|(_, needs)| needs.is_disjoint(&missing));
        let (branches, _) = left.remove(next.unwrap_or(0));
        in_every_branch(branches, Goal::offers).iter().for_each(|var| _ = missing.remove(var));
        ordered.push(branches);
    }
    ordered
}

/// What `goal` offers, except that `a == b` needs one of its sides first.
fn grounds_alone(goal: &Goal) -> Vec<Var> {
    let offers = goal.offers();
    if matches!(goal.kind, GoalKind::Equal(_)) && offers.len() == 2 { Vec::new() } else { offers }
}
