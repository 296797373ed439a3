//! An expression as a pure function of what it reads.

use tidelog_engine::{Expr, Span, Text, Value};

use super::datum::{Array, Computed, Datum, EvalError, UNKNOWN};
use super::functions::Callee;
use super::writes::{Field, Slot};
use super::{array, operators};
use crate::common::checks::CheckId;
use crate::penrose::syntax::Operator;

pub struct Formula {
    pub root: Node,
    pub inputs: Vec<(Input, Span)>,
}

/// Something that a rule must supply.
#[derive(Clone, PartialEq)]
pub enum Input {
    Read(Slot),
    /// What is computed from the variables of the header.
    Given(Expr),
    /// The values that the members of the collection have for a field.
    Gathered(Field),
    Members,
    Size,
    Rank,
    Total,
}

#[derive(Clone, Debug)]
pub enum Node {
    Constant(Datum),
    Input(usize),
    /// A list of packed values, for `listof`.
    Gather(usize, CheckId),
    Apply(Operation, Vec<Node>, CheckId),
    Chain(Box<Node>, Vec<(Operator, Node, CheckId)>),
    /// What is wrong wherever it is evaluated.
    Fail(EvalError),
}

#[derive(Clone, Copy, Debug)]
pub enum Operation {
    Call(Callee),
    Build(Array),
    Negate,
    Transpose,
    /// An array, and then an index for each level.
    Index,
    Property(Text),
}

impl Node {
    pub fn evaluate(&self, inputs: &[Value]) -> Result<Datum, EvalError> {
        let blame = |check, result: Computed| {
            result.map_err(|message| EvalError { check, message: Text::new(&message) })
        };
        match self {
            Self::Constant(datum) => Ok(datum.clone()),
            Self::Input(place) => Datum::unpack(&inputs[*place]),
            Self::Gather(place, check) => {
                let items = inputs[*place].as_list().unwrap_or_default().iter().map(Datum::unpack);
                blame(*check, array::gather(items.collect::<Result<_, _>>()?))
            }
            Self::Apply(operation, operands, check) => {
                let operands = operands.iter().map(|operand| operand.evaluate(inputs));
                blame(*check, operation.apply(operands.collect::<Result<_, _>>()?))
            }
            Self::Chain(first, rest) => {
                rest.iter().try_fold(first.evaluate(inputs)?, |left, (op, right, check)| {
                    blame(*check, operators::apply(*op, &left, &right.evaluate(inputs)?))
                })
            }
            Self::Fail(fault) => Err(*fault),
        }
    }
}

impl Operation {
    fn apply(self, mut operands: Vec<Datum>) -> Computed {
        match self {
            Self::Call(callee) => callee.call(&operands),
            Self::Build(kind) => array::build(kind, operands),
            Self::Negate => operators::negate(operands.remove(0)),
            Self::Transpose => operators::transpose(operands.remove(0)),
            Self::Index => {
                let first = operands.remove(0);
                operands.into_iter().try_fold(first, array::index)
            }
            Self::Property(_) if operands[0].is_opaque() => Ok(UNKNOWN),
            Self::Property(name) => {
                Err(format!("{} has no property `{name}`", operands[0].describe()))
            }
        }
    }
}
