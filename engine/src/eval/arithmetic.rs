//! What the built-in operators compute.

use crate::{BinaryOp, Hazard, Hazards, UnaryOp, Value};

impl UnaryOp {
    /// The result, or `None` if the operand has the wrong type.
    pub fn apply(self, operand: &Value, hazards: &mut Hazards) -> Option<Value> {
        match (self, operand) {
            (Self::Not, _) => Some(Value::Bool(!operand.as_bool()?)),
            (Self::Negate, Value::F32(number)) => Value::f32(-number.0),
            (Self::Negate, Value::F64(number)) => Value::f64(-number.0),
            (Self::Negate, _) => {
                let bits = operand.integer_bits()?;
                let negated = Value::wrapped_integer(operand.ty(), bits.wrapping_neg())?;
                if bits != 0 && (operand.ty().is_unsigned() || negated == *operand) {
                    hazards.note(Hazard::Wrapped);
                }
                Some(negated)
            }
        }
    }
}

macro_rules! integer_result {
    ($op:expr, $a:expr, $b:expr, $hazards:expr) => {{
        let (exact, inexact) = match $op {
            BinaryOp::Add => ($a.checked_add($b), Some((Hazard::Saturated, $a.saturating_add($b)))),
            BinaryOp::Subtract => {
                ($a.checked_sub($b), Some((Hazard::Saturated, $a.saturating_sub($b))))
            }
            BinaryOp::Multiply => ($a.checked_mul($b), Some((Hazard::Wrapped, $a.wrapping_mul($b)))),
            BinaryOp::WrappingAdd => (Some($a.wrapping_add($b)), None),
            BinaryOp::WrappingSubtract => (Some($a.wrapping_sub($b)), None),
            BinaryOp::WrappingMultiply => (Some($a.wrapping_mul($b)), None),
            BinaryOp::ExactAdd => ($a.checked_add($b), None),
            BinaryOp::ExactSubtract => ($a.checked_sub($b), None),
            BinaryOp::Divide | BinaryOp::Remainder => {
                let exact =
                    if $op == BinaryOp::Divide { $a.checked_div($b) } else { $a.checked_rem($b) };
                if exact.is_none() {
                    $hazards.note(if $b == 0 { Hazard::DividedByZero } else { Hazard::Overflowed });
                }
                (exact, None)
            }
            _ => (None, None),
        };
        exact.or_else(|| {
            let (hazard, result) = inexact?;
            $hazards.note(hazard);
            Some(result)
        })
    }};
}

macro_rules! float_result {
    ($op:expr, $a:expr, $b:expr, $hazards:expr) => {{
        if matches!($op, BinaryOp::Divide | BinaryOp::Remainder) && $b == 0.0 {
            $hazards.note(Hazard::DividedByZero);
        }
        match $op {
            BinaryOp::Add | BinaryOp::ExactAdd | BinaryOp::WrappingAdd => Some($a + $b),
            BinaryOp::Subtract | BinaryOp::ExactSubtract | BinaryOp::WrappingSubtract => Some($a - $b),
            BinaryOp::Multiply | BinaryOp::WrappingMultiply => Some($a * $b),
            BinaryOp::Divide => Some($a / $b),
            BinaryOp::Remainder => Some($a % $b),
            _ => None,
        }
    }};
}

impl BinaryOp {
    /// The result, or `None` if the operation fails or the operands have the wrong types.
    ///
    /// ```
    /// use tidelog_engine::{BinaryOp, Hazard, Hazards};
    ///
    /// let mut hazards = Hazards::default();
    /// assert_eq!(BinaryOp::Add.apply(&200u8.into(), &100u8.into(), &mut hazards), Some(255u8.into()));
    /// assert!(hazards.iter().eq([Hazard::Saturated]));
    /// ```
    pub fn apply(self, left: &Value, right: &Value, hazards: &mut Hazards) -> Option<Value> {
        Some(Value::Bool(match self {
            Self::Equal => left == right,
            Self::NotEqual => left != right,
            _ if self.is_comparison() => self.accepts(left.cmp(right)),
            Self::And => left.as_bool()? & right.as_bool()?,
            Self::Or => left.as_bool()? | right.as_bool()?,
            Self::Xor => left.as_bool()? ^ right.as_bool()?,
            _ => return self.calculate(left, right, hazards),
        }))
    }

    /// Whether this comparison holds of operands that are in `order`.
    #[inline]
    pub(crate) fn accepts(self, order: std::cmp::Ordering) -> bool {
        match self {
            Self::Equal => order.is_eq(),
            Self::NotEqual => order.is_ne(),
            Self::Less => order.is_lt(),
            Self::LessOrEqual => order.is_le(),
            Self::Greater => order.is_gt(),
            Self::GreaterOrEqual => order.is_ge(),
            _ => false,
        }
    }

    fn calculate(self, left: &Value, right: &Value, hazards: &mut Hazards) -> Option<Value> {
        macro_rules! by_type {
            ($($integer:ident)*) => {
                match (left, right) {
                    $((&Value::$integer(a), &Value::$integer(b)) => {
                        integer_result!(self, a, b, hazards).map(Value::$integer)
                    })*
                    (Value::F32(a), Value::F32(b)) => Value::f32(float_result!(self, a.0, b.0, hazards)?),
                    (Value::F64(a), Value::F64(b)) => Value::f64(float_result!(self, a.0, b.0, hazards)?),
                    _ => None,
                }
            };
        }
        by_type!(I8 I16 I32 I64 I128 Isize U8 U16 U32 U64 U128 Usize)
    }
}
