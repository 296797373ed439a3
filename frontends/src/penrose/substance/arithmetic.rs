//! What the condition of an indexed statement computes, and what can be told of it beforehand.

use tidelog_engine::{BinaryOp, Text};

use crate::penrose::syntax::index::{Arithmetic, Formula, Test};

/// Numbers that are closer than this are equal.
const TOLERANCE: f64 = 1e-5;

/// Why a condition has no answer.
#[derive(Clone, Copy, Debug, thiserror::Error)]
pub enum Failure {
    #[error("uses the index `{0}`, which has no range")]
    UnknownIndex(Text),
    #[error("divides by zero")]
    ZeroDivisor,
    #[error("computes something that is not a number")]
    NotANumber,
}

/// Gives the value of the index at a place.
pub type Step<'a> = &'a dyn Fn(usize) -> f64;

impl Test {
    pub fn holds(&self, step: Step) -> Result<bool, Failure> {
        let any_is = |tests: &[Self], wanted| {
            let decisive = tests
                .iter()
                .map(|it| it.holds(step))
                .find(|it| !matches!(it, Ok(it) if *it != wanted));
            decisive.transpose().map(|it| it.is_some())
        };
        Ok(match self {
            Self::Constant(truth) => *truth,
            Self::Not(test) => !test.holds(step)?,
            Self::All(tests) => !any_is(tests, false)?,
            Self::Any(tests) => any_is(tests, true)?,
            Self::Compare(op, sides) => {
                let (left, right) = (sides[0].value(step)?, sides[1].value(step)?);
                let is_equal = left == right || (left - right).abs() < TOLERANCE;
                match op {
                    BinaryOp::Equal => is_equal,
                    BinaryOp::NotEqual => !is_equal,
                    BinaryOp::Less => !is_equal && left < right,
                    BinaryOp::Greater => !is_equal && left > right,
                    BinaryOp::LessOrEqual => is_equal || left < right,
                    _ => is_equal || left > right,
                }
            }
        })
    }

    /// The tests that must all hold, in the order in which they are tried.
    pub fn conjuncts(&self) -> Vec<&Self> {
        match self {
            Self::All(tests) => tests.iter().flat_map(Self::conjuncts).collect(),
            _ => vec![self],
        }
    }

    /// Every side of a comparison.
    pub fn formulas(&self) -> Vec<&Formula> {
        match self {
            Self::Constant(_) => Vec::new(),
            Self::Not(test) => test.formulas(),
            Self::All(tests) | Self::Any(tests) => tests.iter().flat_map(Self::formulas).collect(),
            Self::Compare(_, sides) => sides.iter().collect(),
        }
    }
}

impl Formula {
    pub fn value(&self, step: Step) -> Result<f64, Failure> {
        let (op, left, right) = match self {
            Self::Number(number) => return Ok(*number),
            Self::Index(place) => return Ok(step(*place)),
            Self::Unknown(name) => return Err(Failure::UnknownIndex(*name)),
            Self::Binary(op, sides) => (op, sides[0].value(step)?, sides[1].value(step)?),
        };
        let value = match op {
            Arithmetic::Add => left + right,
            Arithmetic::Subtract => left - right,
            Arithmetic::Multiply => left * right,
            Arithmetic::Divide | Arithmetic::Remainder if right == 0.0 => {
                return Err(Failure::ZeroDivisor);
            }
            Arithmetic::Divide => left / right,
            Arithmetic::Remainder => left % right,
            Arithmetic::Power => left.powf(right),
        };
        if value.is_nan() { Err(Failure::NotANumber) } else { Ok(value) }
    }

    /// The place of every index that it mentions.
    pub fn indexes(&self) -> Vec<usize> {
        match self {
            Self::Index(place) => vec![*place],
            Self::Binary(_, sides) => sides.iter().flat_map(Self::indexes).collect(),
            _ => Vec::new(),
        }
    }

    pub fn may_fail(&self) -> bool {
        self.magnitude().is_none()
    }

    /// A finite bound on the size of the value, if there surely is a value.
    fn magnitude(&self) -> Option<f64> {
        let bound = match self {
            Self::Number(number) => number.abs(),
            Self::Index(_) => i64::MAX as f64,
            Self::Unknown(_) => return None,
            Self::Binary(op, sides) => match (op, sides[0].magnitude()?, &sides[1]) {
                (Arithmetic::Add | Arithmetic::Subtract, left, right) => {
                    left + right.magnitude()?
                }
                (Arithmetic::Multiply, left, right) => left * right.magnitude()?,
                (Arithmetic::Divide, left, Self::Number(right)) => left / right.abs(),
                (Arithmetic::Remainder, left, Self::Number(right)) if *right != 0.0 => left,
                _ => return None,
            },
        };
        bound.is_finite().then_some(bound)
    }

    /// The value of the index at `place` if this equals `other`, found by undoing sums.
    pub fn solved(&self, place: usize, other: Self) -> Option<Self> {
        use Arithmetic::{Add, Subtract};
        match self {
            Self::Index(it) if *it == place => {
                Some(other).filter(|it| !it.indexes().contains(&place))
            }
            Self::Binary(op @ (Add | Subtract), sides) => {
                let [left, right] = &**sides;
                match (op, left.indexes().contains(&place)) {
                    (Add, true) => left.solved(place, Self::binary(Subtract, other, right.clone())),
                    (Add, false) => {
                        right.solved(place, Self::binary(Subtract, other, left.clone()))
                    }
                    (_, true) => left.solved(place, Self::binary(Add, other, right.clone())),
                    (_, false) => right.solved(place, Self::binary(Subtract, left.clone(), other)),
                }
            }
            _ => None,
        }
    }
}
