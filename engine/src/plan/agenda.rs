//! The literals that a pipeline has yet to deal with, and which of them come next in any good
//! order.

use crate::lower::{Clause, Goal, Vars};
use crate::{Expr, LiteralKind, Term, Var};

/// Where a pipeline begins. Goals are numbered as [`Clause::goals`] lists them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Start {
    /// With one empty row, since the clause has no positive goal.
    Unit,
    Scan(usize),
    Change(usize),
}

impl Start {
    pub fn goal(self) -> Option<usize> {
        match self {
            Self::Unit => None,
            Self::Scan(goal) | Self::Change(goal) => Some(goal),
        }
    }
}

/// Dealing with one literal of a clause.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Task {
    /// Pairs the records with the rows of a goal.
    Join(usize),
    /// Drops the records that a negative goal matches.
    Exclude(usize),
    /// Evaluates a constraint.
    Apply(usize),
}

/// The literals that are still to do.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Open {
    pub positive: Vec<usize>,
    pub negative: Vec<usize>,
    pub constraints: Vec<usize>,
}

#[derive(Clone)]
pub(super) struct Agenda<'a> {
    pub clause: &'a Clause,
    pub open: Open,
    pub bound: Vars,
}

impl<'a> Agenda<'a> {
    /// With everything to do.
    pub fn new(clause: &'a Clause) -> Self {
        let open = Open {
            positive: (0..clause.positive.len()).collect(),
            negative: (clause.positive.len()..clause.goals().count()).collect(),
            constraints: (0..clause.constraints.len()).collect(),
        };
        Self { clause, open, bound: Vars::new() }
    }

    pub fn after(clause: &'a Clause, start: Start) -> Self {
        let mut agenda = Self::new(clause);
        start.goal().into_iter().for_each(|goal| agenda.complete(Task::Join(goal)));
        agenda
    }

    pub fn complete(&mut self, task: Task) {
        match task {
            Task::Join(goal) | Task::Exclude(goal) => {
                self.open.positive.retain(|&it| it != goal);
                self.open.negative.retain(|&it| it != goal);
                self.bound.extend(self.clause.goal(goal).vars());
            }
            Task::Apply(number) => {
                self.open.constraints.retain(|&it| it != number);
                self.bound.extend(self.clause.constraints[number].binds());
            }
        }
    }

    pub fn is_finished(&self) -> bool {
        let Open { positive, negative, constraints } = &self.open;
        positive.is_empty() && negative.is_empty() && constraints.is_empty()
    }

    /// The columns of `goal` whose values are known.
    pub fn key_of(&self, goal: &Goal) -> Vec<usize> {
        let is_bound = |term: &Term| match term {
            Term::Wildcard => false,
            Term::Var(var) => self.bound.contains(var),
            Term::Const(_) => true,
        };
        (0..goal.args.len()).filter(|&column| is_bound(&goal.args[column])).collect()
    }

    /// Whether a lookup in `goal` is more than a cross product.
    pub fn is_connected(&self, goal: usize) -> bool {
        let goal = self.clause.goal(goal);
        goal.vars().any(|var| self.bound.contains(&var)) || goal.vars().next().is_none()
    }

    pub fn binds_all(&self, vars: impl IntoIterator<Item = Var>) -> bool {
        vars.into_iter().all(|var| self.bound.contains(&var))
    }

    /// The constraints that are still to do.
    pub fn constraints(&self) -> impl Iterator<Item = (usize, &'a LiteralKind)> {
        self.open.constraints.iter().map(|&it| (it, &self.clause.constraints[it]))
    }

    /// Each mention of a variable in the literals that are still to do.
    fn wanted_by_body(&self) -> impl Iterator<Item = Var> {
        let goals = self.open.positive.iter().chain(&self.open.negative);
        (goals.flat_map(|&goal| self.clause.goal(goal).vars()))
            .chain(self.constraints().flat_map(|(_, it)| it.mentions()))
    }

    /// The variables that the head or a literal still to do mentions.
    pub fn needed(&self) -> Vars {
        self.wanted_by_body().chain(self.clause.head.iter().filter_map(Term::var)).collect()
    }

    /// What comes next in any good order. Whatever only drops records comes first, and whatever is
    /// needed only for the head comes last. `None` leaves a choice among the positive goals, if any is open.
    pub fn forced(&self) -> Option<Task> {
        let is_bound = |goal: &&usize| self.binds_all(self.clause.goal(**goal).vars());
        let Open { positive, negative, .. } = &self.open;
        (self.ready_test().map(Task::Apply))
            .or_else(|| negative.iter().find(is_bound).copied().map(Task::Exclude))
            .or_else(|| positive.iter().find(is_bound).copied().map(Task::Join))
            .or_else(|| self.ready_binding(true).map(Task::Apply))
            .or_else(|| self.last_resort().map(Task::Apply))
    }

    /// The conditions that are tested straight after a join of `goal`, and what is left to do then.
    pub fn after_tests_of(&self, goal: usize) -> (Vec<&'a Expr>, Self) {
        let (mut tests, mut after) = (Vec::new(), self.clone());
        after.complete(Task::Join(goal));
        while let Some(task @ Task::Apply(number)) = after.forced()
            && let LiteralKind::Condition(test) = &self.clause.constraints[number]
        {
            tests.push(test);
            after.complete(task);
        }
        (tests, after)
    }

    fn last_resort(&self) -> Option<usize> {
        if self.open.positive.is_empty() {
            return self.ready_binding(false).or_else(|| self.ready_generator());
        }
        let is_stuck = !self.open.positive.iter().any(|&goal| self.is_connected(goal));
        self.ready_generator().filter(|&it| is_stuck && self.leads_to_goal(it))
    }

    /// The constraints still to do whose inputs are bound.
    fn ready(&self) -> impl Iterator<Item = (usize, &'a LiteralKind)> {
        self.constraints().filter(|(_, it)| self.binds_all(it.needs()))
    }

    /// A constraint that binds nothing new. Those that cannot fail come first, so that a guard
    /// such as `x != 0` spares `1 / x` its warning wherever it is written.
    fn ready_test(&self) -> Option<usize> {
        let tests = self.ready().filter(|(_, it)| self.binds_all(it.binds()));
        let is_risky =
            |it: &LiteralKind| !matches!(it, LiteralKind::Condition(it) if !it.contains(&may_fail));
        tests.min_by_key(|(_, it)| is_risky(it)).map(|(number, _)| number)
    }

    /// A binding, and if `urgent`, only one whose variable another literal mentions.
    fn ready_binding(&self, urgent: bool) -> Option<usize> {
        let is_wanted = |var: Var| self.wanted_by_body().filter(|&it| it == var).count() > 1;
        let mut ready = self.ready();
        let found = ready
            .find(|(_, it)| matches!(it, LiteralKind::Bind(var, _) if !urgent || is_wanted(*var)));
        found.map(|(number, _)| number)
    }

    /// A range or generator; for choice, one whose variables no binding could compute instead.
    fn ready_generator(&self) -> Option<usize> {
        let is_computable = |var: &Var| {
            self.constraints()
                .any(|(_, it)| matches!(it, LiteralKind::Bind(target, _) if target == var))
        };
        (self.ready())
            .filter(|(_, it)| {
                matches!(it, LiteralKind::Range { .. } | LiteralKind::Generate { .. })
            })
            .min_by_key(|(_, it)| it.binds().iter().any(is_computable))
            .map(|(number, _)| number)
    }

    /// Whether a generator turns bound values into the key of a goal. A range never does: it may be
    /// vast, and bounds a search of the goal instead.
    fn leads_to_goal(&self, number: usize) -> bool {
        let constraint = &self.clause.constraints[number];
        let mut keys = self.open.positive.iter().flat_map(|&goal| self.clause.goal(goal).vars());
        matches!(constraint, LiteralKind::Generate { .. })
            && !constraint.needs().is_empty()
            && keys.any(|var| constraint.binds().contains(&var))
    }
}

fn may_fail(expr: &Expr) -> bool {
    match expr {
        Expr::Binary(op, _) => !op.is_comparison() && !op.is_logical(),
        other => matches!(other, Expr::Call(..)),
    }
}
