//! Moving parts of a clause into nodes of their own, where a join needs them indexed.

use itertools::Itertools;

use super::clause::Vars;
use super::{Clause, Definition, Fingerprint, Goal, NodeId, Origin};
use crate::{BinaryOp, Expr, LiteralKind, Term, Type, Var};

/// A node that holds the solutions of a part of a clause.
pub(super) struct Subquery {
    pub id: NodeId,
    pub definition: Definition,
    pub types: Vec<Type>,
}

impl Subquery {
    /// The part that gives `clause` the head `vars`.
    pub fn new(mut clause: Clause, vars: &[Var]) -> Self {
        let types = clause.yield_vars(vars);
        Self::of(Definition::Union(vec![clause]), types)
    }

    pub fn of(definition: Definition, types: Vec<Type>) -> Self {
        Self { id: NodeId::Helper(Fingerprint::of(&definition)), definition, types }
    }

    pub fn goal(&self, vars: &[Var]) -> Goal {
        Goal { node: self.id, args: vars.iter().map(|&var| Term::Var(var)).collect() }
    }
}

/// Some literals of a clause, by their positions in its lists.
#[derive(Default)]
pub(super) struct Literals {
    pub positive: Vec<usize>,
    pub negative: Vec<usize>,
    pub constraints: Vec<usize>,
}

impl Clause {
    /// Replaces each goal that ignores a column by the distinct projection of its node. A join then
    /// never multiplies rows by what it ignores, and a negation tests a single row.
    ///
    /// A goal on a node that `is_large` is replaced by the rows that have its constants, too. An index of those
    /// is quicker to make and to search than one of all.
    ///
    /// A positive goal on a node that `stays` is left as it is.
    pub(super) fn split_projections(
        &mut self,
        is_large: impl Fn(NodeId) -> bool,
        stays: impl Fn(NodeId) -> bool,
    ) -> Vec<Subquery> {
        let mentions = self.mentions().counts();
        let matters = |term: &Term| match term {
            Term::Wildcard => false,
            Term::Var(var) => mentions[var] > 1,
            Term::Const(_) => true,
        };
        let joined = if self.goals().count() > 1 { &mut self.positive[..] } else { &mut [] };
        let mut parts = Vec::new();
        for goal in joined.iter_mut().filter(|it| !stays(it.node)).chain(&mut self.negative) {
            let selects =
                is_large(goal.node) && goal.args.iter().any(|it| matches!(it, Term::Const(_)));
            if goal.args.iter().all(matters) && !selects {
                continue;
            }
            let kept: Vec<Var> = goal.vars().filter(|var| mentions[var] > 1).unique().collect();
            // Numbered afresh, so that every rule that wants this projection gets the same node.
            let renumber = |term: &Term| match term {
                Term::Var(var) => (kept.iter().position(|it| it == var))
                    .map_or(Term::Wildcard, |position| Term::Var(Var(position as u32))),
                other => other.clone(),
            };
            let source = Goal { node: goal.node, args: goal.args.iter().map(renumber).collect() };
            let mut projection = Self::empty(Origin(Fingerprint::of(&source)));
            projection.positive.push(source);
            let head: Vec<Var> =
                kept.iter().map(|var| projection.fresh(self.variables[var.index()].ty)).collect();
            let part = Subquery::new(projection, &head);
            *goal = part.goal(&kept);
            parts.push(part);
        }
        parts
    }

    /// In a rule with several `looping` goals, joins one of them beforehand with a goal from below
    /// that touches nothing else. In `load(p, q) and pt(q, x) and pt(x, y)`, each new `pt(x, y)` would
    /// otherwise visit every `pt(q, x)`, only for `load` to reject most of them.
    pub(super) fn split_guarded_goals(&mut self, looping: impl Fn(&Goal) -> bool) -> Vec<Subquery> {
        let mut loops = self.positive.iter().map(looping).collect_vec();
        let mut parts = Vec::new();
        while let Some(pair) = self.guarded_goal(&loops) {
            parts.push(self.split_off(&pair));
            loops = (0..loops.len())
                .filter(|it| !pair.contains(it))
                .map(|it| loops[it])
                .chain([true])
                .collect();
        }
        parts
    }

    fn guarded_goal(&self, loops: &[bool]) -> Option<[usize; 2]> {
        if loops.iter().filter(|&&it| it).count() < 2 {
            return None;
        }
        let neighbours = |goal: usize| {
            let vars = self.vars_of(&[goal]);
            (0..loops.len())
                .filter(move |&it| it != goal && !self.vars_of(&[it]).is_disjoint(&vars))
        };
        (0..loops.len()).filter(|&guard| !loops[guard]).find_map(|guard| {
            let goal = neighbours(guard).exactly_one().ok().filter(|&goal| loops[goal])?;
            let kept: Vars = self.mentions_outside_goals().collect();
            let shared = &self.vars_of(&[guard]) & &self.vars_of(&[goal]);
            (shared.is_disjoint(&kept) && neighbours(goal).any(|it| loops[it]))
                .then_some([guard, goal])
        })
    }

    /// Materialises what computes another goal's key. In `a(x) and b(x + 1)`, a new row of `b`
    /// could otherwise find its partners only by trying all of `a`.
    pub(super) fn split_computed_keys(&mut self) -> Vec<Subquery> {
        let mut parts = Vec::new();
        while let Some(goals) = self.goals_that_compute_a_key() {
            parts.push(self.split_off(&goals));
        }
        parts
    }

    fn goals_that_compute_a_key(&self) -> Option<Vec<usize>> {
        if self.goals().count() < 2 || self.constraints.iter().all(|it| it.binds().is_empty()) {
            return None;
        }
        let everything: Vec<usize> = (0..self.positive.len()).collect();
        let in_goals = self.vars_of(&everything);
        let fixed = self.computable_from(Vars::new());
        let only_negated: Vars =
            self.negative.iter().flat_map(Goal::vars).filter(|it| !in_goals.contains(it)).collect();
        let computes = |goals: &[usize], wanted: &Vars| {
            let given = self.vars_of(goals);
            let computed = self.computable_from(given.clone());
            computed.difference(&given).any(|var| {
                !fixed.contains(var) && (wanted.contains(var) || only_negated.contains(var))
            })
        };
        let single = everything.iter().map(|&goal| vec![goal]).find(|it| computes(it, &in_goals));
        let component = || {
            self.components().into_iter().find(|goals| {
                let others = everything.iter().copied().filter(|it| !goals.contains(it));
                computes(goals, &self.computable_from(self.vars_of(&others.collect_vec())))
            })
        };
        single.or_else(component)
    }

    /// Materialises each side of an inequality that one goal computes, unless an index of that goal can be
    /// searched by it as it is. In `t < start + length`, a new `t` could otherwise only try every window.
    pub(super) fn split_computed_bounds(&mut self) -> Vec<Subquery> {
        let mut parts = Vec::new();
        while let Some((constraint, side, goal)) = self.computed_bound() {
            let LiteralKind::Condition(Expr::Binary(_, sides)) = &self.constraints[constraint]
            else {
                break;
            };
            let value = sides[side].clone();
            let var = self.fresh(self.type_of_expr(&value));
            if let LiteralKind::Condition(Expr::Binary(_, sides)) =
                &mut self.constraints[constraint]
            {
                sides[side] = Expr::Var(var);
            }
            let mut vars = self.vars_of(&[goal]);
            let mut inner =
                self.extract(&Literals { positive: vec![goal], ..self.tests_on(&vars) });
            inner.constraints.push(LiteralKind::Bind(var, value));
            vars.insert(var);
            let head = Vec::from_iter(&vars & &self.mentions().collect());
            let part = Subquery::new(inner, &head);
            self.positive.push(part.goal(&head));
            parts.push(part);
        }
        parts
    }

    /// Such a side, by the positions of its constraint, of itself in that, and of its goal.
    fn computed_bound(&self) -> Option<(usize, usize, usize)> {
        use BinaryOp::*;
        let may_fail = |it: &Expr| match it {
            Expr::Call(function, _) => function.law().is_none(),
            other => matches!(other, Expr::Binary(Divide | Remainder, _)),
        };
        let places = (0..self.constraints.len()).cartesian_product(0..2);
        places.filter(|_| self.positive.len() > 1 && self.is_short()).find_map(
            |(constraint, side)| {
                let LiteralKind::Condition(Expr::Binary(
                    Less | LessOrEqual | Greater | GreaterOrEqual,
                    sides,
                )) = &self.constraints[constraint]
                else {
                    return None;
                };
                let (value, vars) = (&sides[side], Vars::from_iter(sides[side].vars()));
                let is_searchable =
                    vars.len() == 1 && vars.iter().all(|&it| value.is_monotone_in(it));
                if vars.is_empty() || is_searchable || self.type_of_expr(value).is_interned() {
                    return None;
                }
                let goal =
                    (0..self.positive.len()).find(|&it| vars.is_subset(&self.vars_of(&[it])))?;
                let own = self.vars_of(&[goal]);
                let limit = Vars::from_iter(sides[1 - side].vars());
                // The join might never reach the rows for which the value is undefined, so
                // computing it for all rows could raise a new warning.
                let is_safe = !value.contains(&may_fail) || self.components().contains(&vec![goal]);
                (is_safe && !limit.is_empty() && limit.is_disjoint(&own))
                    .then_some((constraint, side, goal))
            },
        )
    }

    /// The negative goals and the constraints that only test `vars`.
    pub(super) fn tests_on(&self, vars: &Vars) -> Literals {
        let within = |it: &LiteralKind| {
            !it.needs().is_empty() && it.mentions().iter().all(|it| vars.contains(it))
        };
        Literals {
            positive: Vec::new(),
            negative: self
                .negative
                .iter()
                .positions(|it| it.vars().all(|it| vars.contains(&it)))
                .collect(),
            constraints: self.constraints.iter().positions(within).collect(),
        }
    }

    /// Moves `literals` into a clause of their own, which has no head yet.
    pub(super) fn extract(&mut self, literals: &Literals) -> Self {
        fn take<T>(from: &mut Vec<T>, positions: &[usize]) -> Vec<T> {
            let mut numbers = 0..;
            from.extract_if(.., |_| numbers.next().is_some_and(|it| positions.contains(&it)))
                .collect()
        }
        Self {
            positive: take(&mut self.positive, &literals.positive),
            negative: take(&mut self.negative, &literals.negative),
            constraints: take(&mut self.constraints, &literals.constraints),
            variables: self.variables.clone(),
            ..Self::empty(self.origin)
        }
    }

    pub(super) fn vars_of(&self, goals: &[usize]) -> Vars {
        goals.iter().flat_map(|&goal| self.positive[goal].vars()).collect()
    }

    /// The positive goals, grouped by being joined on variables.
    fn components(&self) -> Vec<Vec<usize>> {
        let mut components: Vec<Vec<usize>> = Vec::new();
        for goal in 0..self.positive.len() {
            let vars = self.vars_of(&[goal]);
            let joined = components.extract_if(.., |it| !self.vars_of(it).is_disjoint(&vars));
            let merged = joined.flatten().chain([goal]).collect();
            components.push(merged);
        }
        components
    }

    /// `vars`, and the variables that bindings and generators compute from them. Ranges do not
    /// count: one may be vast, and it is cheaper to test the rows of a goal against it.
    fn computable_from(&self, mut vars: Vars) -> Vars {
        loop {
            let before = vars.len();
            for constraint in &self.constraints {
                let needs = constraint.needs();
                let computes = match constraint {
                    LiteralKind::Bind(..) => true,
                    LiteralKind::Generate { .. } => !needs.is_empty(),
                    _ => false,
                };
                if computes && needs.iter().all(|var| vars.contains(var)) {
                    vars.extend(constraint.binds());
                }
            }
            if vars.len() == before {
                return vars;
            }
        }
    }

    fn split_off(&mut self, goals: &[usize]) -> Subquery {
        let vars = self.computable_from(self.vars_of(goals));
        let within = |it: &LiteralKind| it.mentions().iter().all(|var| vars.contains(var));
        let constraints = self.constraints.iter().positions(within).collect();
        let part =
            self.extract(&Literals { positive: goals.to_vec(), negative: Vec::new(), constraints });
        let needed: Vars = self.mentions().collect();
        let head: Vec<Var> = vars.intersection(&needed).copied().collect();
        let part = Subquery::new(part, &head);
        self.positive.push(part.goal(&head));
        part
    }
}
