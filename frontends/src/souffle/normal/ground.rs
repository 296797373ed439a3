//! Which variables of a conjunction get values.

use foldhash::HashSet;
use tidelog_engine::{BinaryOp, Text};

use super::Unit;
use crate::souffle::syntax::ast::{Expr, ExprKind};

#[derive(Clone, Default)]
pub struct Ground(pub HashSet<Text>);

impl Ground {
    /// Whether `expr` can be evaluated.
    pub fn has(&self, expr: &Expr) -> bool {
        !expr.contains(&|it| {
            it.is_wildcard() || it.var().is_some_and(|name| !self.0.contains(&name))
        })
    }

    /// Adds the variables that get values when `pattern` is matched against one.
    fn add_pattern(&mut self, pattern: &Expr) {
        self.0.extend(pattern.var());
        pattern.parts_of_pattern().iter().for_each(|it| self.add_pattern(it));
    }

    /// Adds all that `units` ground. An aggregate grounds its result and witnesses once its outer variables are.
    pub fn spread<'a>(&mut self, units: impl Iterator<Item = &'a Unit> + Clone) {
        loop {
            let before = self.0.len();
            for unit in units.clone() {
                match unit {
                    Unit::Atom(atom) => atom.args.iter().for_each(|it| self.add_pattern(it)),
                    Unit::Compare { op: BinaryOp::Equal, sides: [left, right], .. }
                        if self.has(left) =>
                    {
                        self.add_pattern(right)
                    }
                    Unit::Compare { op: BinaryOp::Equal, sides: [left, right], .. }
                        if self.has(right) =>
                    {
                        self.add_pattern(left)
                    }
                    Unit::Range(var, args) if args.iter().all(|it| self.has(it)) => {
                        self.add_pattern(var)
                    }
                    Unit::Counter(var) => self.add_pattern(var),
                    Unit::Aggregate(it) if it.outer.iter().all(|name| self.0.contains(name)) => {
                        self.0.extend(it.witnesses.iter().copied().chain(it.result.var()));
                    }
                    _ => {}
                }
            }
            if self.0.len() == before {
                return;
            }
        }
    }
}

impl Expr {
    /// The operands to which a value that is matched against this expression passes inward.
    pub fn parts_of_pattern(&self) -> &[Self] {
        match self.kind {
            ExprKind::Record(_) | ExprKind::Branch(..) | ExprKind::Cast(..) => self.operands(),
            _ => &[],
        }
    }
}
