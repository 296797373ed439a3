//! Registered code crosses between processes as its signature, and is found again here.

use std::cell::RefCell;

use foldhash::HashMap;
use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::ir::Signature;
use crate::{Aggregator, Expr, Fold, Function, Generator, GroupBy, LiteralKind, Program};

/// The code of the programs that a follower has been taught.
#[derive(Default)]
pub(crate) struct Registry {
    functions: HashMap<Signature, Function>,
    generators: HashMap<Signature, Generator>,
    folds: HashMap<Signature, Fold>,
}

thread_local! {
    /// Deserialising takes no context, so it finds the registry through its thread.
    static REGISTRY: RefCell<Registry> = RefCell::default();
}

impl Registry {
    /// Lets this thread read jobs that mention the code of `program`.
    pub(super) fn learn(program: &Program) {
        REGISTRY.with_borrow_mut(|registry| {
            for rule in &program.rules {
                rule.head.args.iter().for_each(|arg| registry.learn_expr(arg));
                rule.body.iter().for_each(|literal| registry.learn_literal(&literal.kind));
            }
        });
    }

    fn learn_literal(&mut self, literal: &LiteralKind) {
        match literal {
            LiteralKind::Condition(expr) | LiteralKind::Bind(_, expr) => self.learn_expr(expr),
            LiteralKind::Range { low, high, .. } => {
                [low, high].into_iter().for_each(|it| self.learn_expr(it))
            }
            LiteralKind::Generate { generator, inputs, .. } => {
                self.generators.insert(generator.signature().clone(), generator.clone());
                inputs.iter().for_each(|input| self.learn_expr(input));
            }
            LiteralKind::GroupBy(GroupBy { aggregator: Aggregator::Fold(fold), .. }, _) => {
                self.folds.insert(fold.signature().clone(), fold.clone());
            }
            LiteralKind::Atom(_) | LiteralKind::Not(_) | LiteralKind::GroupBy(..) => {}
        }
    }

    fn learn_expr(&mut self, expr: &Expr) {
        if let Expr::Call(function, _) = expr {
            self.functions.insert(function.signature().clone(), function.clone());
        }
        expr.operands().iter().for_each(|operand| self.learn_expr(operand));
    }
}

macro_rules! by_signature {
    ($($kind:ty: $table:ident),*) => {$(
        impl Serialize for $kind {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                self.signature().serialize(serializer)
            }
        }

        impl<'de> Deserialize<'de> for $kind {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                let signature = Signature::deserialize(deserializer)?;
                let known = REGISTRY.with_borrow(|registry| registry.$table.get(&signature).cloned());
                known.ok_or_else(|| D::Error::custom(format!("`{}` is unknown here", signature.name)))
            }
        }
    )*};
}

by_signature!(Function: functions, Generator: generators, Fold: folds);
