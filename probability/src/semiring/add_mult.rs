//! `addmultprob`: numbers, which add and multiply.

use smallvec::SmallVec;

use super::{Member, Semiring, Term, Whole};
use crate::effort::Effort;
use crate::error::Result;
use crate::graph::ChoiceId;
use crate::tape::Real;

/// A complement below this is what rounding has left of 0.
const LEAST_COMPLEMENT: f64 = 1e-12;

#[derive(Default)]
pub(crate) struct AddMult {
    products: Vec<Real>,
}

/// Floats round, so the order of the operands must follow from their values alone.
fn sort(operands: &mut [Real]) {
    operands.sort_unstable_by(|a, b| a.value.total_cmp(&b.value));
}

impl Semiring for AddMult {
    /// A 0 that depends on an input is not zero, since it has a gradient.
    type Value = Real;

    fn one(&self) -> Real {
        1.0.into()
    }

    fn choose(&mut self, _: ChoiceId, members: Vec<Member>, _: &mut Effort) -> Result<Vec<Real>> {
        Ok(members.iter().map(|it| it.tag).collect())
    }

    fn combine<'a>(
        &mut self,
        terms: impl Iterator<Item = Term<'a, Real>>,
        whole: Whole,
        effort: &mut Effort,
    ) -> Result<Real> {
        self.products.clear();
        for term in terms.filter(|term| !term.iter().any(|it| Self::is_zero(it))) {
            let mut factors: SmallVec<[Real; 4]> = term.into_iter().copied().collect();
            sort(&mut factors);
            let product = factors.into_iter().reduce(|a, b| effort.tape.product(a, b));
            self.products.push(product.unwrap_or(self.one()));
        }
        sort(&mut self.products);
        let sum = effort.tape.sum(&self.products);
        // The cap passes gradients on unchanged.
        Ok(if whole == Whole::Row { Real { value: sum.value.min(1.0), ..sum } } else { sum })
    }

    fn complement(&mut self, value: &Real, effort: &mut Effort) -> Result<Real> {
        Ok(effort.tape.rest(*value, LEAST_COMPLEMENT))
    }

    fn probability(&mut self, value: &Real, _: &mut Effort) -> Result<Real> {
        Ok(*value)
    }
}
