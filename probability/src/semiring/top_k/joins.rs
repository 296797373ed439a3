//! Going through the joins of some factors' proofs, except those that cannot be among the best.
//!
//! The proofs of a part of a derivation are not cut, and may be exponentially many. So its value is the
//! [`Unlisted`] sum itself, which a search goes into only as far as a [`Bound`] lets it.

use smallvec::SmallVec;
use tidelog_engine::Limit;

use super::proof::{Footprint, Proof};
use super::{Kept, Proofs, TopK};
use crate::effort::Effort;
use crate::error::Result;
use crate::semiring::Term;
use crate::stack::deeper;

/// A product of weights differs by less than this share from the same factors multiplied in another order.
const ROUNDING: f64 = 1e-9;

/// A sum of products that has not been worked out.
pub(super) struct Unlisted {
    /// The greatest bound first.
    products: Vec<(Bound, SmallVec<[Proofs; 2]>)>,
    bound: Bound,
    /// How many derivations it stands for.
    derivations: usize,
}

/// What one premise offers to a join.
#[derive(Clone, Copy)]
pub(super) enum Factor<'a> {
    Listed(&'a [Kept]),
    Unlisted(&'a Unlisted),
}

/// What is known of some proofs at a glance.
#[derive(Clone, Copy)]
struct Bound {
    /// None weighs more.
    weight: f64,
    footprint: Footprint,
}

impl Bound {
    const NOTHING: Self = Self { weight: 0.0, footprint: Footprint::NONE };
    const EMPTY_PROOF: Self = Self { weight: 1.0, footprint: Footprint::NONE };

    #[inline]
    fn of(proof: &Proof) -> Self {
        Self { weight: proof.weight, footprint: proof.footprint }
    }

    /// A choice that both name counts only once, so weights multiply only if there is none.
    #[inline]
    fn and(self, other: Self) -> Self {
        let weight = match self.footprint.meets(other.footprint) {
            true => self.weight.min(other.weight),
            false => self.weight * other.weight * (1.0 + ROUNDING),
        };
        Self { weight, footprint: self.footprint.with(other.footprint) }
    }

    #[inline]
    fn or(self, other: Self) -> Self {
        Self {
            weight: self.weight.max(other.weight),
            footprint: self.footprint.with(other.footprint),
        }
    }
}

impl Unlisted {
    /// `None` if every one of the `terms` has a factor without proofs.
    pub fn sum<'a>(terms: impl Iterator<Item = Term<'a, Proofs>>) -> Option<Self> {
        let mut sum = Self { products: Vec::new(), bound: Bound::NOTHING, derivations: 0 };
        for term in terms.filter(|term| term.iter().all(|it| !it.factor().is_empty())) {
            let bound =
                term.iter().map(|it| it.factor().bound()).fold(Bound::EMPTY_PROOF, Bound::and);
            sum.bound = sum.bound.or(bound);
            sum.derivations =
                sum.derivations.saturating_add(derivations(term.iter().map(|it| it.factor())));
            sum.products.push((bound, term.into_iter().cloned().collect()));
        }
        sum.products.sort_by(|a, b| b.0.weight.total_cmp(&a.0.weight));
        (!sum.products.is_empty()).then_some(sum)
    }
}

impl Factor<'_> {
    #[inline]
    pub fn is_empty(self) -> bool {
        matches!(self, Self::Listed([]))
    }

    #[inline]
    fn bound(self) -> Bound {
        match self {
            Self::Listed(list) => {
                list.iter().map(|it| Bound::of(&it.proof)).fold(Bound::NOTHING, Bound::or)
            }
            Self::Unlisted(sum) => sum.bound,
        }
    }
}

fn derivations<'a>(factors: impl Iterator<Item = Factor<'a>>) -> usize {
    let each = factors.map(|it| if let Factor::Unlisted(sum) = it { sum.derivations } else { 1 });
    each.fold(1, usize::saturating_mul)
}

impl TopK {
    /// Hands `take` each join of a settled proof from every one of the `factors`, unless its weight is below the
    /// `floor`. `take` gives the new floor.
    pub(super) fn for_each_join(
        &mut self,
        factors: &[Factor<'_>],
        floor: f64,
        effort: &mut Effort,
        take: impl FnMut(&mut Self, Proof) -> f64,
    ) -> Result<()> {
        if factors.iter().any(|it| it.is_empty()) {
            return Ok(());
        }
        let joins_left = effort.max_states.saturating_mul(derivations(factors.iter().copied()));
        let mut search =
            Joins { top_k: self, effort, take, floor, joins_left, waiting: SmallVec::new() };
        search.push(factors.iter().copied());
        search.extend(None)
    }
}

struct Joins<'a, 'f, Take> {
    top_k: &'a mut TopK,
    effort: &'a mut Effort,
    take: Take,
    floor: f64,
    joins_left: usize,
    /// The factors still to be joined, the next one last. Each has its own bound, and that of those beneath it.
    waiting: SmallVec<[(Factor<'f>, Bound, Bound); 6]>,
}

impl<'f, Take: FnMut(&mut TopK, Proof) -> f64> Joins<'_, 'f, Take> {
    #[inline]
    fn push(&mut self, factors: impl DoubleEndedIterator<Item = Factor<'f>>) {
        for factor in factors.rev() {
            let beneath = self.waiting.last().map_or(Bound::EMPTY_PROOF, |it| it.1.and(it.2));
            self.waiting.push((factor, factor.bound(), beneath));
        }
    }

    /// Joins the waiting factors to `before`, where `None` is the empty proof.
    fn extend(&mut self, before: Option<&Proof>) -> Result<()> {
        let Some(next @ (factor, own, beneath)) = self.waiting.pop() else {
            self.floor = (self.take)(self.top_k, before.cloned().unwrap_or_else(Proof::empty));
            return Ok(());
        };
        let others = before.map_or(beneath, |it| Bound::of(it).and(beneath));
        // Both kinds of factor come best first, so the first that is out of reach ends the search.
        let is_in_reach = |weight, floor| others.and(Bound { weight, ..own }).weight >= floor;
        match factor {
            Factor::Listed(list) => {
                for Kept { proof, is_settled, .. } in list {
                    if !is_in_reach(proof.weight, self.floor) {
                        break;
                    }
                    if *is_settled && others.and(Bound::of(proof)).weight >= self.floor {
                        self.join(before, proof)?;
                    }
                }
            }
            Factor::Unlisted(sum) => {
                for (bound, factors) in &sum.products {
                    if !is_in_reach(bound.weight, self.floor) {
                        break;
                    }
                    let depth = self.waiting.len();
                    self.push(factors.iter().map(Proofs::factor));
                    self.effort.spend(1)?;
                    self.descend(before)?;
                    self.waiting.truncate(depth);
                }
            }
        }
        self.waiting.push(next);
        Ok(())
    }

    fn join(&mut self, before: Option<&Proof>, proof: &Proof) -> Result<()> {
        let Some(before) = before.filter(|it| !it.literals.is_empty()) else {
            return self.descend(Some(proof));
        };
        if proof.literals.is_empty() {
            return self.descend(Some(before));
        }
        self.joins_left =
            self.joins_left.checked_sub(1).ok_or(Limit::Joins(self.effort.max_states))?;
        self.effort.spend(1 + (before.literals.len() + proof.literals.len()) / 16)?;
        match self.top_k.prover.join(before, proof, self.floor) {
            Some(joined) => self.descend(Some(&joined)),
            None => Ok(()),
        }
    }

    #[inline]
    fn descend(&mut self, before: Option<&Proof>) -> Result<()> {
        deeper(|| self.extend(before))
    }
}
