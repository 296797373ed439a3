//! Rules in the form that the planner takes.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::{NodeId, Origin};
use crate::{Expr, LiteralKind, Term, Type, Var, Variable};

pub(crate) type Vars = BTreeSet<Var>;

/// An atom that reads a node.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Goal {
    pub node: NodeId,
    pub args: Vec<Term>,
}

impl Goal {
    pub fn vars(&self) -> impl Iterator<Item = Var> + '_ {
        self.args.iter().filter_map(Term::var)
    }
}

/// A rule whose head computes nothing and whose body reads only nodes.
#[derive(Clone, Debug, Hash, Serialize, Deserialize)]
pub(crate) struct Clause {
    /// Variables and constants.
    pub head: Vec<Term>,
    pub positive: Vec<Goal>,
    /// Never with a wildcard, so that each matches one row at most.
    pub negative: Vec<Goal>,
    /// Conditions, bindings, ranges and generators.
    pub constraints: Vec<LiteralKind>,
    pub variables: Vec<Variable>,
    pub origin: Origin,
    pub contest: Option<Contest>,
}

/// Says that a clause feeds a `min` or `max` of `value` for each of `keys`. A join may then skip
/// the rows that cannot win.
#[derive(Clone, Debug, Hash, Serialize, Deserialize)]
pub(crate) struct Contest {
    pub keys: Vec<Var>,
    pub value: Var,
    pub greatest_wins: bool,
}

impl Clause {
    /// A clause that passes on every row of `node`.
    pub fn copying(node: NodeId, types: &[Type], origin: Origin) -> Self {
        let mut clause = Self::empty(origin);
        clause.head = types.iter().map(|&ty| Term::Var(clause.fresh(ty))).collect();
        clause.positive.push(Goal { node, args: clause.head.clone() });
        clause
    }

    pub fn empty(origin: Origin) -> Self {
        Self {
            head: Vec::new(),
            positive: Vec::new(),
            negative: Vec::new(),
            constraints: Vec::new(),
            variables: Vec::new(),
            origin,
            contest: None,
        }
    }

    /// The positive goals and then the negative ones.
    pub fn goals(&self) -> impl Iterator<Item = &Goal> {
        self.positive.iter().chain(&self.negative)
    }

    /// The goal with this `number` among [`goals`](Self::goals).
    pub fn goal(&self, number: usize) -> &Goal {
        self.positive.get(number).unwrap_or_else(|| &self.negative[number - self.positive.len()])
    }

    pub(super) fn goal_mut(&mut self, number: usize) -> &mut Goal {
        match number.checked_sub(self.positive.len()) {
            None => &mut self.positive[number],
            Some(negative) => &mut self.negative[negative],
        }
    }

    /// Whether one order of its joins can make far more pairs than another, and it is short enough to find out.
    pub fn has_choices(&self) -> bool {
        let in_goal = |var: &Var| self.positive.iter().flat_map(Goal::vars).any(|it| it == *var);
        let drops_records =
            |it: &LiteralKind| it.binds().is_empty() || it.binds().iter().any(in_goal);
        match self.positive.len() {
            0 | 1 => false,
            2 => !self.negative.is_empty() || self.constraints.iter().any(drops_records),
            _ => self.is_short(),
        }
    }

    /// Whether it has few enough goals for analyses that take a high power of their number.
    pub fn is_short(&self) -> bool {
        self.positive.len() + self.negative.len() <= 24
    }

    pub fn type_of(&self, var: Var) -> Type {
        self.variables[var.index()].ty
    }

    pub fn type_of_expr(&self, expr: &Expr) -> Type {
        match expr {
            Expr::Var(var) => self.type_of(*var),
            Expr::Const(value) => value.ty(),
            Expr::Call(function, _) => function.result(),
            Expr::Binary(op, _) if op.is_comparison() => Type::Bool,
            Expr::Unary(..) | Expr::Binary(..) => self.type_of_expr(&expr.operands()[0]),
            Expr::If(parts) => {
                let ty = self.type_of_expr(&parts[1]);
                if ty == self.type_of_expr(&parts[2]) { ty } else { Type::Any }
            }
        }
    }

    pub fn fresh(&mut self, ty: Type) -> Var {
        Variable::add_fresh(&mut self.variables, ty)
    }

    /// Makes `vars` the head, and gives their types.
    pub fn yield_vars(&mut self, vars: &[Var]) -> Vec<Type> {
        self.head = vars.iter().map(|&var| Term::Var(var)).collect();
        vars.iter().map(|&var| self.type_of(var)).collect()
    }

    /// Notes that its results go to a `min` or `max` of the column after the first `keys`.
    pub fn enter_contest(&mut self, keys: usize, greatest_wins: bool) {
        let (value, keys) = (self.head[keys].var(), self.head[..keys].iter().filter_map(Term::var));
        self.contest = value.map(|value| Contest { keys: keys.collect(), value, greatest_wins });
    }

    /// Whether different solutions always have different heads.
    fn head_tells_solutions_apart(&self) -> bool {
        let is_told = |term: &Term| matches!(term, Term::Const(_)) || self.head.contains(term);
        let adds_no_choice = |constraint: &LiteralKind| match constraint {
            LiteralKind::Range { var, .. } => is_told(&Term::Var(*var)),
            other => !matches!(other, LiteralKind::Generate { .. }),
        };
        self.positive.iter().flat_map(|goal| &goal.args).all(is_told)
            && self.constraints.iter().all(adds_no_choice)
    }

    /// Every mention of a variable outside the positive goals.
    pub fn mentions_outside_goals(&self) -> impl Iterator<Item = Var> + '_ {
        (self.head.iter().filter_map(Term::var))
            .chain(self.negative.iter().flat_map(Goal::vars))
            .chain(self.constraints.iter().flat_map(LiteralKind::mentions))
    }

    /// Every mention of a variable.
    pub fn mentions(&self) -> impl Iterator<Item = Var> + '_ {
        self.positive.iter().flat_map(Goal::vars).chain(self.mentions_outside_goals())
    }
}

/// Whether `clauses` derive each row once at most, if no row that they read repeats.
pub(crate) fn cannot_repeat(clauses: &[Clause]) -> bool {
    matches!(clauses, [only] if only.head_tells_solutions_apart())
}
