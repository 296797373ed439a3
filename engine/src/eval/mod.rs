//! Evaluation of expressions.

mod arithmetic;
mod exact_sum;
mod integer_sum;
mod mean;

use smallvec::SmallVec;

pub use self::exact_sum::ExactSum;
pub use self::integer_sum::IntegerSum;
pub(crate) use self::mean::mean;
use crate::{Expr, Hazards, Value, Var};

impl Expr {
    /// The value of this expression given those of its variables, or `None` if it fails.
    pub fn evaluate(
        &self,
        value_of: &impl Fn(Var) -> Value,
        hazards: &mut Hazards,
    ) -> Option<Value> {
        match self {
            Self::Var(var) => Some(value_of(*var)),
            Self::Const(value) => Some(value.clone()),
            Self::Unary(op, operand) => op.apply(&operand.evaluate(value_of, hazards)?, hazards),
            Self::Binary(op, operands) => {
                let left = operands[0].evaluate(value_of, hazards)?;
                let right = operands[1].evaluate(value_of, hazards)?;
                op.apply(&left, &right, hazards)
            }
            Self::If(parts) => {
                let holds = parts[0].evaluate(value_of, hazards)?.as_bool()?;
                parts[if holds { 1 } else { 2 }].evaluate(value_of, hazards)
            }
            Self::Call(function, args) => match &args[..] {
                [only] => function.call(&[only.evaluate(value_of, hazards)?], hazards),
                [first, second] => {
                    let args =
                        [first.evaluate(value_of, hazards)?, second.evaluate(value_of, hazards)?];
                    function.call(&args, hazards)
                }
                _ => {
                    let args: SmallVec<[Value; 4]> = args
                        .iter()
                        .map(|arg| arg.evaluate(value_of, hazards))
                        .collect::<Option<_>>()?;
                    function.call(&args, hazards)
                }
            },
        }
    }
}
