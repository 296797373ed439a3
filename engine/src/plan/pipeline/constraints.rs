//! The steps for conditions, bindings, ranges and generators.

use super::Pipeline;
use crate::plan::{Enumeration, Op, Pick};
use crate::{BinaryOp, Expr, LiteralKind, Term, Type, Var};

impl Pipeline<'_, '_> {
    /// The constraints still to do whose inputs are bound.
    fn ready(&self) -> impl Iterator<Item = (usize, &LiteralKind)> {
        let remaining = self.state.constraints.iter().map(|&it| (it, self.constraint(it)));
        remaining.filter(|(_, it)| it.needs().into_iter().all(|var| self.state.shape.binds(var)))
    }

    /// A constraint that binds nothing new. Those that cannot fail come first, so that a guard
    /// such as `x != 0` spares `1 / x` its warning wherever it is written.
    pub(super) fn ready_test(&self) -> Option<usize> {
        let tests = self
            .ready()
            .filter(|(_, it)| it.binds().into_iter().all(|it| self.state.shape.binds(it)));
        let is_risky =
            |it: &LiteralKind| !matches!(it, LiteralKind::Condition(it) if cannot_fail(it));
        tests.min_by_key(|(_, it)| is_risky(it)).map(|(number, _)| number)
    }

    /// A binding, and if `urgent`, only one whose variable another literal mentions.
    pub(super) fn ready_binding(&self, urgent: bool) -> Option<usize> {
        let is_wanted = |var: Var| self.wanted_by_body().filter(|&it| it == var).count() > 1;
        let mut ready = self.ready();
        let found = ready
            .find(|(_, it)| matches!(it, LiteralKind::Bind(var, _) if !urgent || is_wanted(*var)));
        found.map(|(number, _)| number)
    }

    /// A range or generator; for choice, one whose variables no binding could compute instead.
    pub(super) fn ready_generator(&self) -> Option<usize> {
        let is_computable = |var: &Var| {
            let mut remaining = self.state.constraints.iter().map(|&it| self.constraint(it));
            remaining.any(|it| matches!(it, LiteralKind::Bind(target, _) if target == var))
        };
        (self.ready())
            .filter(|(_, it)| {
                matches!(it, LiteralKind::Range { .. } | LiteralKind::Generate { .. })
            })
            .min_by_key(|(_, it)| it.binds().iter().any(is_computable))
            .map(|(number, _)| number)
    }

    /// Whether a generator turns bound values into the key of a goal. A range never does: it may be
    /// vast, and is tested once the goal has bound its variable.
    pub(super) fn leads_to_goal(&self, number: usize) -> bool {
        let constraint = self.constraint(number);
        let mut keys = self.state.positive.iter().flat_map(|&goal| self.goal(goal).vars());
        matches!(constraint, LiteralKind::Generate { .. })
            && !constraint.needs().is_empty()
            && keys.any(|var| constraint.binds().contains(&var))
    }

    pub(super) fn apply(&mut self, number: usize) {
        let constraint = self.constraint(number);
        self.state.constraints.retain(|&it| it != number);
        let shape = self.state.shape.clone();
        let is_test = constraint.binds().into_iter().all(|var| shape.binds(var));
        let verb = if is_test { "keep if" } else { "let" };
        self.describe(|speller| format!("{verb} {}", speller.literal(constraint)));

        let clause = self.clause;
        let one = |var: Var| (vec![Term::Var(var)], vec![clause.type_of(var)]);
        let (op, (terms, types)) = match constraint {
            LiteralKind::Condition(condition) => (self.test(condition), Default::default()),
            LiteralKind::Bind(var, value) => {
                (Op::Compute(value.clone(), self.clause.type_of(*var), shape.slots()), one(*var))
            }
            LiteralKind::Range { var, low, high, inclusive } if is_test => {
                let below = if *inclusive { BinaryOp::LessOrEqual } else { BinaryOp::Less };
                let above = Expr::binary(BinaryOp::LessOrEqual, low.clone(), Expr::Var(*var));
                let below = Expr::binary(below, Expr::Var(*var), high.clone());
                (self.test(&Expr::binary(BinaryOp::And, above, below)), Default::default())
            }
            LiteralKind::Range { var, low, high, inclusive } => {
                let (bounds, ty) = ([low.clone(), high.clone()], self.clause.type_of(*var));
                // A pipeline without a goal starts on one worker, and a range is what makes it large.
                let is_shared = std::mem::take(&mut self.state.is_on_one_worker);
                if is_shared {
                    self.copy_to_all_workers();
                }
                let (inclusive, slots) = (*inclusive, shape.slots());
                (Op::Range(Enumeration { bounds, inclusive, ty, slots, is_shared }), one(*var))
            }
            LiteralKind::Generate { generator, inputs, outputs } => (
                Op::Generate(generator.clone(), inputs.clone(), shape.slots()),
                (outputs.clone(), generator.results().to_vec()),
            ),
            LiteralKind::Atom(_) | LiteralKind::Not(_) | LiteralKind::GroupBy(..) => {
                unreachable!("lowering made these goals")
            }
        };
        let (available, equal) = shape.extended(&terms, &types, Pick::Right);
        self.push(op, available, equal);
    }

    fn test(&self, condition: &Expr) -> Op {
        self.packed_comparison(condition)
            .unwrap_or_else(|| Op::Test(condition.clone(), self.state.shape.slots()))
    }

    /// A comparison of variables and constants, if their words order as their values do.
    fn packed_comparison(&self, condition: &Expr) -> Option<Op> {
        let Expr::Binary(op, sides) = condition else { return None };
        let [left, right] = sides.each_ref().map(|side| self.clause.type_of_expr(side));
        let by_identity = matches!(op, BinaryOp::Equal | BinaryOp::NotEqual);
        if !op.is_comparison() || left != right || (left.is_interned() && !by_identity) {
            return None;
        }
        let picks = |side: &Expr, ty: Type| match side {
            Expr::Var(var) => Some(self.state.shape.picks(&Term::Var(*var), ty)),
            Expr::Const(value) => Some(self.state.shape.picks(&Term::Const(value.clone()), ty)),
            _ => None,
        };
        let words = picks(&sides[0], left)?.into_iter().zip(picks(&sides[1], right)?);
        Some(Op::Compare(*op, words.collect()))
    }
}

fn cannot_fail(expr: &Expr) -> bool {
    let safe = match expr {
        Expr::Binary(op, _) => op.is_comparison() || op.is_logical(),
        Expr::Call(..) => false,
        _ => true,
    };
    safe && expr.operands().iter().all(cannot_fail)
}
