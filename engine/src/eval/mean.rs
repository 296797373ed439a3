//! The mean of some numbers.

use super::{ExactSum, IntegerSum};
use crate::{Type, Value};

/// The mean of `terms`, which are numbers of one type, unless there are none or it is NaN.
pub(crate) fn mean<'a>(terms: impl Iterator<Item = &'a Value> + Clone) -> Option<Value> {
    let (ty, count) = (terms.clone().next()?.ty(), terms.clone().count());
    let floats = terms.clone().filter_map(Value::as_f64);
    match ty {
        Type::F32 | Type::F64 if count > ExactSum::MOST_FOLDED_TERMS => {
            ExactSum::from_iter(floats).mean(ty)
        }
        Type::F32 => Value::f32(floats.fold(0.0, |sum, x| sum + x as f32) / count as f32),
        Type::F64 => Value::f64(floats.fold(0.0, |sum, x| sum + x) / count as f64),
        _ => {
            let mut sum = IntegerSum::default();
            terms.for_each(|term| sum.add(term, 1));
            sum.mean(ty, count)
        }
    }
}
