//! Reverse-mode differentiation: numbers that remember how they were computed.

use std::num::NonZeroU32;

/// A place on a [`Tape`]. An earlier one compares as less.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Slot(NonZeroU32);

impl Slot {
    fn index(self) -> usize {
        self.0.get() as usize - 1
    }
}

/// A number, with its place on the tape if it depends on an input.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Real {
    pub value: f64,
    pub slot: Option<Slot>,
}

impl From<f64> for Real {
    fn from(value: f64) -> Self {
        Self { value, slot: None }
    }
}

/// The partial derivatives of each number by those that it was computed from. Without inputs it stays empty.
#[derive(Debug, Default)]
pub(crate) struct Tape {
    partials: Vec<(Slot, f64)>,
    /// For each slot, where its partials end.
    ends: Vec<usize>,
    /// While it is set, results are constants.
    pub is_paused: bool,
    /// Whether that has cut a result off from an input.
    pub has_gap: bool,
}

impl Tape {
    pub fn has_inputs(&self) -> bool {
        !self.ends.is_empty()
    }

    pub fn input(&mut self, value: f64) -> Real {
        self.ends.push(self.partials.len());
        let slot = u32::try_from(self.ends.len()).ok().and_then(NonZeroU32::new);
        Real { value, slot: Some(Slot(slot.expect("memory runs out before the slots do"))) }
    }

    /// `value`, as a function of some operands with these partial derivatives.
    #[inline]
    pub fn derived(&mut self, value: f64, partials: impl IntoIterator<Item = (Real, f64)>) -> Real {
        if !self.has_inputs() {
            return value.into();
        }
        let start = self.partials.len();
        self.partials.extend(partials.into_iter().filter_map(|(it, by)| Some((it.slot?, by))));
        if self.is_paused {
            self.has_gap |= self.partials.drain(start..).len() > 0;
        }
        if self.partials.len() == start { value.into() } else { self.input(value) }
    }

    #[inline]
    pub fn product(&mut self, a: Real, b: Real) -> Real {
        self.derived(a.value * b.value, [(a, b.value), (b, a.value)])
    }

    /// The `terms`, added in their order.
    pub fn sum(&mut self, terms: &[Real]) -> Real {
        let sum = terms.iter().fold(0.0, |sum, it| sum + it.value);
        self.derived(sum, terms.iter().map(|&it| (it, 1.0)))
    }

    pub fn quotient(&mut self, a: Real, b: Real) -> Real {
        let quotient = a.value / b.value;
        self.derived(quotient, [(a, 1.0 / b.value), (b, -quotient / b.value)])
    }

    /// `1 - part`, taken as 0 if it is below `least`. The derivative is the same either way.
    pub fn rest(&mut self, part: Real, least: f64) -> Real {
        let rest = 1.0 - part.value;
        self.derived(if rest < least { 0.0 } else { rest }, [(part, -1.0)])
    }

    /// The derivative of a sum of `weighted` numbers, by each of the `inputs`.
    pub fn gradient(
        &self,
        weighted: impl Iterator<Item = (Real, f64)>,
        inputs: &[Real],
    ) -> Vec<f64> {
        let mut adjoints = vec![0.0; self.ends.len()];
        for (slot, weight) in weighted.filter_map(|(it, weight)| Some((it.slot?, weight))) {
            adjoints[slot.index()] += weight;
        }
        for index in (0..self.ends.len()).rev() {
            let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
            for &(operand, partial) in &self.partials[start..self.ends[index]] {
                adjoints[operand.index()] += adjoints[index] * partial;
            }
        }
        inputs.iter().map(|it| it.slot.map_or(0.0, |slot| adjoints[slot.index()])).collect()
    }
}
