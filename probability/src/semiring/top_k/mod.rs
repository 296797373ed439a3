//! `topkproofs`: each row's value is a list of its `k` best proofs.

mod joins;
mod literals;
mod proof;
mod search;
mod union;

use std::borrow::Cow;
use std::num::NonZeroUsize;
use std::sync::Arc;

use itertools::Itertools;
use smallvec::SmallVec;

use self::joins::{Factor, Unlisted};
use self::proof::{Proof, Prover};
use super::{Identity, Member, Semiring, Term, Whole, outcomes};
use crate::effort::Effort;
use crate::error::Result;
use crate::graph::{ChoiceId, EdgeId, NodeId};
use crate::tape::Real;
use crate::values::{Recursion, Values};

pub(crate) struct TopK {
    k: usize,
    prover: Prover,
}

#[derive(Clone, Default)]
pub(crate) struct Proofs {
    /// The best first. None implies another.
    list: Vec<Kept>,
    /// What a part has in the place of a list, unless it is in a recursion.
    unlisted: Option<Arc<Unlisted>>,
}

/// Sums that have not been worked out cannot be told to be equal.
impl PartialEq for Proofs {
    fn eq(&self, other: &Self) -> bool {
        self.list == other.list && self.unlisted.is_none() && other.unlisted.is_none()
    }
}

impl FromIterator<Proof> for Proofs {
    fn from_iter<I: IntoIterator<Item = Proof>>(proofs: I) -> Self {
        let settled = |proof| Kept { proof, support: EdgeId::default(), is_settled: true };
        let mut list = Vec::from_iter(proofs.into_iter().map(settled));
        list.shrink_to_fit();
        Self { list, unlisted: None }
    }
}

#[derive(Clone)]
struct Kept {
    proof: Proof,
    /// In a recursion, the edge that has offered it.
    support: EdgeId,
    /// Whether it may be joined. In a recursion, it may not until nothing better can come.
    is_settled: bool,
}

impl PartialEq for Kept {
    fn eq(&self, other: &Self) -> bool {
        self.proof == other.proof
    }
}

impl Proofs {
    #[inline]
    fn factor(&self) -> Factor<'_> {
        self.unlisted.as_deref().map_or(Factor::Listed(&self.list), Factor::Unlisted)
    }

    /// The weight below which no proof gets into this list of at most `room`.
    fn floor(&self, room: usize) -> f64 {
        self.list.get(room - 1).map_or(0.0, |it| it.proof.weight)
    }
}

/// What [`TopK::admit`] has pushed out of a list.
#[derive(Default)]
struct Displaced {
    proofs: SmallVec<[Kept; 2]>,
    /// Whether a list that was full has room again, so that a proof which it has refused may get in now.
    has_made_room: bool,
}

impl TopK {
    pub fn new(k: NonZeroUsize) -> Self {
        Self { k: k.get(), prover: Prover::default() }
    }

    /// Puts `new` in its place in a `list` of at most `room`, unless it has none there. Tells whether it has.
    fn admit(
        &mut self,
        Proofs { list, .. }: &mut Proofs,
        room: usize,
        new: Kept,
        displaced: &mut Displaced,
    ) -> bool {
        let place = list.partition_point(|it| self.prover.order(&it.proof, &new.proof).is_le());
        if place >= room
            || list[..place].iter().any(|it| self.prover.implies(&new.proof, &it.proof))
        {
            return false;
        }
        let was_full = list.len() == room;
        displaced
            .proofs
            .extend(list.extract_if(place.., |it| self.prover.implies(&it.proof, &new.proof)));
        displaced.proofs.extend(list.drain(list.len().min(room - 1)..));
        list.insert(place, new);
        displaced.has_made_room |= was_full && list.len() < room;
        true
    }

    /// `value`, with a list of the best proofs if it has none.
    fn listed<'a>(&mut self, value: &'a Proofs, effort: &mut Effort) -> Result<Cow<'a, Proofs>> {
        match value.unlisted {
            Some(_) => self
                .combine([Term::from_elem(value, 1)].into_iter(), Whole::Row, effort)
                .map(Cow::Owned),
            None => Ok(Cow::Borrowed(value)),
        }
    }

    /// A member that one of the first proofs of the `premises` needs, and what another of them needs of its
    /// choice instead: another member, or only that this one does not hold.
    pub fn conflict(
        &mut self,
        premises: &[&Proofs],
        effort: &mut Effort,
    ) -> Result<Option<(Identity, Option<Identity>)>> {
        let premises =
            premises.iter().map(|it| self.listed(it, effort)).collect::<Result<Vec<_>>>()?;
        let firsts = premises.iter().filter_map(|it| it.list.first()).collect_vec();
        for [a, b] in firsts.iter().array_combinations() {
            for (own, other) in self.prover.rivals(&a.proof.literals, &b.proof.literals) {
                let is_conflict = self.prover.literals.intersection(own, other).is_none();
                let literals = &self.prover.literals;
                let mut members = [own, other].into_iter().filter_map(|it| {
                    literals
                        .choice(it)
                        .members
                        .get(literals.allowed(it).single()? as usize)
                        .cloned()
                });
                if let Some(first) = members.next().filter(|_| is_conflict) {
                    return Ok(Some((first, members.next())));
                }
            }
        }
        Ok(None)
    }
}

impl Semiring for TopK {
    type Value = Proofs;

    const HEEDS_SETS: bool = true;

    fn one(&self) -> Proofs {
        Proofs::from_iter([Proof::empty()])
    }

    fn is_zero(value: &Proofs) -> bool {
        value.factor().is_empty()
    }

    fn choose(
        &mut self,
        choice: ChoiceId,
        members: Vec<Member>,
        effort: &mut Effort,
    ) -> Result<Vec<Proofs>> {
        let weights = outcomes(members.iter().map(|it| it.tag).collect(), effort);
        let identities = members.into_iter().filter_map(|it| it.identity).collect();
        let literals = self.prover.literals.add_choice(choice, identities, weights).into_iter();
        Ok(literals.map(|it| Proofs::from_iter(self.prover.single(it))).collect())
    }

    fn forget(&mut self, choice: ChoiceId) {
        self.prover.literals.remove_choice(choice);
    }

    fn combine<'a>(
        &mut self,
        terms: impl Iterator<Item = Term<'a, Proofs>> + Clone,
        whole: Whole,
        effort: &mut Effort,
    ) -> Result<Proofs> {
        if whole == Whole::Part {
            return Ok(Proofs { list: Vec::new(), unlisted: Unlisted::sum(terms).map(Arc::new) });
        }
        let (mut best, k) = (Proofs::default(), self.k);
        loop {
            let mut displaced = Displaced::default();
            for term in terms.clone() {
                let factors: SmallVec<[_; 4]> = term.iter().map(|it| it.factor()).collect();
                self.for_each_join(&factors, best.floor(k), effort, |this, proof| {
                    let kept = Kept { proof, support: EdgeId::default(), is_settled: true };
                    this.admit(&mut best, k, kept, &mut displaced);
                    displaced.proofs.clear();
                    best.floor(k)
                })?;
            }
            if !displaced.has_made_room {
                best.list.shrink_to_fit();
                return Ok(best);
            }
        }
    }

    fn complement(&mut self, value: &Proofs, effort: &mut Effort) -> Result<Proofs> {
        value.list.iter().try_fold(self.one(), |unproved, kept| {
            let opposites = kept
                .proof
                .literals
                .iter()
                .map(|&it| self.prover.literals.opposite(it))
                .collect_vec();
            let ways = opposites.into_iter().filter_map(|it| self.prover.single(it));
            let ways = ways.sorted_by(|a, b| b.weight.total_cmp(&a.weight)).collect();
            self.combine([Term::from_iter([&unproved, &ways])].into_iter(), Whole::Row, effort)
        })
    }

    fn probability(&mut self, value: &Proofs, effort: &mut Effort) -> Result<Real> {
        let value = self.listed(value, effort)?;
        self.prover.probability_of_any(&value.list.iter().map(|it| &it.proof).collect_vec(), effort)
    }

    fn settle(
        values: &mut Values<Self>,
        recursion: Recursion<'_>,
        dirty: Vec<NodeId>,
        effort: &mut Effort,
    ) -> Result<()> {
        search::settle(values, recursion, dirty, effort)
    }

    fn end_step(&mut self) {
        self.prover.literals.end_step();
    }

    fn may_support(&mut self, premise: &Proofs, conclusion: &Proofs) -> bool {
        let Some(best) = conclusion.list.first() else { return false };
        premise.unlisted.is_some()
            || premise.list.iter().any(|it| self.prover.implies(&best.proof, &it.proof))
    }
}
