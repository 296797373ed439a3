//! Expressions. The engine knows arithmetic, comparison and logic; the rest is registered.

use serde::{Deserialize, Serialize};

use super::{Function, Law, Var};
use crate::Value;

/// A computation over a rule's variables, which may fail.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Expr {
    /// A variable's value.
    Var(Var),
    /// A fixed value.
    Const(Value),
    /// An operation on one value.
    Unary(UnaryOp, Box<Expr>),
    /// An operation on two values of one type. Both are evaluated.
    Binary(BinaryOp, Box<[Expr; 2]>),
    /// A condition and two branches, of which only the chosen one is evaluated.
    If(Box<[Expr; 3]>),
    /// A registered function applied to arguments.
    Call(Function, Vec<Expr>),
}

/// An operation on one value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum UnaryOp {
    /// The negative of a number. Integers wrap.
    Negate,
    /// The opposite of a boolean.
    Not,
}

/// An operation on two values. Arithmetic is on numbers only, and a NaN result fails.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum BinaryOp {
    /// Integers saturate.
    Add,
    /// Integers saturate.
    Subtract,
    /// Fails, without a warning, where `Add` saturates.
    ExactAdd,
    /// Fails, without a warning, where `Subtract` saturates.
    ExactSubtract,
    /// Integers wrap.
    Multiply,
    /// Integers wrap without a warning.
    WrappingAdd,
    /// Integers wrap without a warning.
    WrappingSubtract,
    /// Integers wrap without a warning.
    WrappingMultiply,
    /// Integers truncate, and fail on a zero divisor or an overflow.
    Divide,
    /// Has the dividend's sign, and fails where `Divide` does.
    Remainder,
    /// On any type.
    Equal,
    /// On any type.
    NotEqual,
    /// On any type, by the order of values.
    Less,
    /// On any type, by the order of values.
    LessOrEqual,
    /// On any type, by the order of values.
    Greater,
    /// On any type, by the order of values.
    GreaterOrEqual,
    /// On booleans.
    And,
    /// On booleans.
    Or,
    /// On booleans.
    Xor,
}

impl BinaryOp {
    /// Whether this compares its operands.
    pub fn is_comparison(self) -> bool {
        use BinaryOp::*;
        matches!(self, Equal | NotEqual | Less | LessOrEqual | Greater | GreaterOrEqual)
    }

    /// The comparison that says the same with its operands swapped.
    pub(crate) fn mirrored(self) -> Self {
        match self {
            Self::Less => Self::Greater,
            Self::LessOrEqual => Self::GreaterOrEqual,
            Self::Greater => Self::Less,
            Self::GreaterOrEqual => Self::LessOrEqual,
            symmetric => symmetric,
        }
    }

    /// Whether this combines booleans.
    pub fn is_logical(self) -> bool {
        matches!(self, Self::And | Self::Or | Self::Xor)
    }
}

impl Expr {
    /// `op operand`.
    pub fn unary(op: UnaryOp, operand: Self) -> Self {
        Self::Unary(op, Box::new(operand))
    }

    /// `left op right`.
    pub fn binary(op: BinaryOp, left: Self, right: Self) -> Self {
        Self::Binary(op, Box::new([left, right]))
    }

    /// The expressions directly inside this one.
    pub fn operands(&self) -> &[Self] {
        match self {
            Self::Var(_) | Self::Const(_) => &[],
            Self::Unary(_, operand) => std::slice::from_ref(operand),
            Self::Binary(_, operands) => &operands[..],
            Self::If(operands) => &operands[..],
            Self::Call(_, args) => args,
        }
    }

    /// Every mention of a variable, from left to right.
    pub fn vars(&self) -> Vec<Var> {
        match self {
            Self::Var(var) => vec![*var],
            _ => self.operands().iter().flat_map(Self::vars).collect(),
        }
    }

    /// Whether `test` holds of this expression or of any inside it.
    pub(crate) fn contains(&self, test: &impl Fn(&Self) -> bool) -> bool {
        test(self) || self.operands().iter().any(|operand| operand.contains(test))
    }

    pub(crate) fn mentions(&self, var: Var) -> bool {
        self.contains(&|it| *it == Self::Var(var))
    }

    /// Whether the value moves in one direction only as `var` grows, for as long as no integer wraps.
    pub(crate) fn is_monotone_in(&self, var: Var) -> bool {
        use BinaryOp::*;
        let mut varying = self.operands().iter().enumerate().filter(|(_, it)| it.mentions(var));
        let (Some((place, operand)), None) = (varying.next(), varying.next()) else {
            return *self == Self::Var(var);
        };
        let keeps_order = match self {
            Self::Unary(UnaryOp::Negate, _) => true,
            Self::Binary(Add | Subtract | ExactAdd | ExactSubtract | Multiply, _) => true,
            Self::Binary(Divide, _) => place == 0,
            Self::Call(function, _) => {
                matches!(function.law(), Some(Law::Monotone | Law::Increasing))
            }
            _ => false,
        };
        keeps_order && operand.is_monotone_in(var)
    }

    /// This expression with each variable replaced.
    pub fn substitute(&self, replace: &impl Fn(Var) -> Self) -> Self {
        match self {
            Self::Var(var) => replace(*var),
            _ => self.map_operands(|operand| operand.substitute(replace)),
        }
    }

    /// This expression with each of its [operands](Self::operands) replaced, from left to right.
    pub(crate) fn map_operands(&self, mut replace: impl FnMut(&Self) -> Self) -> Self {
        match self {
            Self::Var(_) | Self::Const(_) => self.clone(),
            Self::Unary(op, operand) => Self::unary(*op, replace(operand)),
            Self::Binary(op, operands) => {
                Self::Binary(*op, operands.each_ref().map(replace).into())
            }
            Self::If(operands) => Self::If(operands.each_ref().map(replace).into()),
            Self::Call(function, args) => {
                Self::Call(function.clone(), args.iter().map(replace).collect())
            }
        }
    }
}

impl From<Var> for Expr {
    fn from(var: Var) -> Self {
        Self::Var(var)
    }
}

impl From<Value> for Expr {
    fn from(value: Value) -> Self {
        Self::Const(value)
    }
}
