//! The steps for conditions, bindings, ranges and generators.

use super::Pipeline;
use crate::plan::agenda::Task;
use crate::plan::band::{Band, Seek};
use crate::plan::{Enumeration, Op, Pick};
use crate::row::Schema;
use crate::{BinaryOp, Expr, LiteralKind, Term, Type, Var};

impl Pipeline<'_, '_> {
    pub(super) fn apply(&mut self, number: usize) {
        let constraint = &self.clause.constraints[number];
        let band = Band::of_range(&self.state.agenda, number);
        self.state.agenda.complete(Task::Apply(number));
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
                let seek =
                    band.map(|it| Seek::new(it, &Schema::new([ty]), &[0], shape.slots()).into());
                (
                    Op::Range(Enumeration { bounds, inclusive, ty, slots, is_shared, seek }),
                    one(*var),
                )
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
