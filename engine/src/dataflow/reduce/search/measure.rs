//! The values of a search, in a form in which the better one is the lesser.

use std::cmp::Ordering;

use crate::row::{Word, decode, encode, ordinal, ordinal_of, value_at};
use crate::{Type, Value};

/// The type of the values, and which way is better.
#[derive(Clone, Copy)]
pub(super) struct Scale {
    pub ty: Type,
    pub greatest_wins: bool,
}

pub(super) trait Measure: Clone + Default + Ord + 'static {
    /// `None` if the value is not of the scale's type.
    fn of(value: &Value, scale: Scale) -> Option<Self>;

    fn value(&self, scale: Scale) -> Value;

    fn read(words: &[Word], scale: Scale) -> Self;

    fn write(&self, scale: Scale, words: &mut Vec<Word>);

    /// The sum with the number that `words` start with, if that is quick to tell and does not overflow.
    fn plus(&self, _words: &[Word], _scale: Scale) -> Option<Self> {
        None
    }
}

/// A value of one or two words that order as it does. They are inverted if the greatest wins.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Packed(u64);

impl Packed {
    pub fn fits(ty: Type) -> bool {
        !ty.is_interned() && ty.words() <= 2
    }

    /// The words of `value` in a column of type `ty`, and a zero if there is only one.
    pub fn words_of(value: &Value, ty: Type) -> Option<[Word; 2]> {
        let mut words = Vec::new();
        Self::fits(ty).then(|| encode(value, ty, &mut words))??;
        Some([words[0], words.get(1).copied().unwrap_or(0)])
    }

    #[inline]
    fn new(ordinal: u128, scale: Scale) -> Self {
        Self(if scale.greatest_wins { !(ordinal as u64) } else { ordinal as u64 })
    }

    #[inline]
    fn ordinal(self, scale: Scale) -> u128 {
        Self::new(self.0.into(), scale).0.into()
    }
}

impl Measure for Packed {
    #[inline]
    fn of(value: &Value, scale: Scale) -> Option<Self> {
        Some(Self::new(ordinal_of(value).filter(|_| value.ty() == scale.ty)?, scale))
    }

    #[inline]
    fn value(&self, scale: Scale) -> Value {
        value_at(scale.ty, self.ordinal(scale))
    }

    #[inline]
    fn read(words: &[Word], scale: Scale) -> Self {
        Self::new(ordinal(&words[..scale.ty.words()]), scale)
    }

    #[inline]
    fn write(&self, scale: Scale, words: &mut Vec<Word>) {
        let ordinal = self.ordinal(scale);
        words.extend((0..scale.ty.words()).rev().map(|word| (ordinal >> (32 * word)) as Word));
    }

    #[inline(always)]
    fn plus(&self, words: &[Word], scale: Scale) -> Option<Self> {
        macro_rules! sum_by_type {
            ($($variant:ident)*) => {
                match scale.ty {
                    $(Type::$variant => {
                        let terms = (value_at(Type::$variant, self.ordinal(scale)), decode(Type::$variant, words));
                        let (Value::$variant(a), Value::$variant(b)) = terms else { return None };
                        ordinal_of(&Value::$variant(a.exact_sum(b)?))
                    })*
                    _ => None,
                }
            };
        }
        Some(Self::new(sum_by_type!(I32 I64 Isize U32 U64 Usize F32 F64)?, scale))
    }
}

/// A sum that is given up where it would saturate. A float sum that is NaN has no ordinal.
trait ExactSum: Sized {
    fn exact_sum(self, other: Self) -> Option<Self>;
}

macro_rules! exact_sums {
    ($($ty:ty: $sum:expr),*) => {$(
        impl ExactSum for $ty {
            #[inline(always)]
            fn exact_sum(self, other: Self) -> Option<Self> {
                $sum(self, other)
            }
        }
    )*};
}

exact_sums!(
    i32: i32::checked_add, i64: i64::checked_add, u32: u32::checked_add, u64: u64::checked_add,
    ordered_float::OrderedFloat<f32>: |a, b| Some(a + b),
    ordered_float::OrderedFloat<f64>: |a, b| Some(a + b)
);

/// Any other value, such as a string.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct Unpacked {
    value: Value,
    greatest_wins: bool,
}

impl Default for Unpacked {
    fn default() -> Self {
        Self { value: false.into(), greatest_wins: false }
    }
}

impl Ord for Unpacked {
    fn cmp(&self, other: &Self) -> Ordering {
        let order = self.value.cmp(&other.value);
        if self.greatest_wins { order.reverse() } else { order }
    }
}

impl PartialOrd for Unpacked {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Measure for Unpacked {
    fn of(value: &Value, Scale { ty, greatest_wins }: Scale) -> Option<Self> {
        (ty == Type::Any || value.ty() == ty).then(|| Self { value: value.clone(), greatest_wins })
    }

    fn value(&self, _: Scale) -> Value {
        self.value.clone()
    }

    fn read(words: &[Word], Scale { ty, greatest_wins }: Scale) -> Self {
        Self { value: decode(ty, words), greatest_wins }
    }

    fn write(&self, scale: Scale, words: &mut Vec<Word>) {
        encode(&self.value, scale.ty, words).expect("a measure has the type of its scale");
    }
}
