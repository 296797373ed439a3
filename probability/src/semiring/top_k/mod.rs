//! `topkproofs`: each row's value is a list of its `k` best proofs.

mod literals;
mod proof;
mod search;
mod union;

use std::num::NonZeroUsize;

use itertools::Itertools;
use smallvec::SmallVec;
use tidelog_engine::Limit;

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

/// The best first. For a row, none implies another.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct Proofs(Vec<Kept>);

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

impl From<Proof> for Kept {
    fn from(proof: Proof) -> Self {
        Self { proof, support: EdgeId::default(), is_settled: true }
    }
}

impl Proofs {
    /// The weight below which no proof gets into this list of at most `room`.
    fn floor(&self, room: usize) -> f64 {
        self.0.get(room - 1).map_or(0.0, |it| it.proof.weight)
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
        Proofs(list): &mut Proofs,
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

    /// Hands `take` each join of a settled proof from every one of the `factors`, unless its weight is below the
    /// `floor`. `take` gives the new floor.
    fn for_each_join(
        &mut self,
        factors: &[&[Kept]],
        mut floor: f64,
        effort: &mut Effort,
        mut take: impl FnMut(&mut Self, Proof) -> f64,
    ) -> Result<()> {
        if factors.iter().any(|it| it.is_empty()) {
            return Ok(());
        }
        // A part that lists more than k proofs stands for that many derivations.
        let derivations = factors.iter().map(|it| it.len().div_ceil(self.k));
        let most = derivations.fold(effort.max_states, usize::saturating_mul);
        // For each factor so far, the join of those before it and the position of its next proof.
        let mut stack = SmallVec::<[(Proof, usize); 4]>::from_elem((Proof::empty(), 0), 1);
        let mut tried = 0;
        while let Some(depth) = stack.len().checked_sub(1) {
            let Some(factor) = factors.get(depth) else {
                floor = stack.pop().map_or(floor, |(joined, _)| take(self, joined));
                continue;
            };
            let (before, next) = &mut stack[depth];
            let mut candidates = factor[*next..].iter().take_while(|it| it.proof.weight >= floor);
            let Some(skipped) =
                candidates.position(|it| it.is_settled && !before.falls_below(&it.proof, floor))
            else {
                stack.pop();
                continue;
            };
            *next += skipped + 1;
            let joined = self.prover.join(before, &factor[*next - 1].proof, floor);
            effort.spend(1 + before.literals.len() / 16)?;
            stack.extend(joined.map(|it| (it, 0)));
            tried += usize::from(depth > 0);
            if tried > most {
                return Err(Limit::Joins(effort.max_states).into());
            }
        }
        Ok(())
    }

    /// A member that one of the first proofs of the `premises` needs, and what another of them needs of its
    /// choice instead: another member, or only that this one does not hold.
    pub fn conflict(&mut self, premises: &[&Proofs]) -> Option<(Identity, Option<Identity>)> {
        let firsts = premises.iter().filter_map(|it| it.0.first()).collect_vec();
        for [a, b] in firsts.iter().array_combinations() {
            for (own, other) in self.prover.rivals(&a.proof.literals, &b.proof.literals) {
                let is_conflict = self.prover.literals.intersection(own, other).is_none();
                let literals = &self.prover.literals;
                let mut members =
                    [own, other].into_iter().filter_map(|it| match literals.allowed(it) {
                        &[member] => literals.choice(it).members.get(member as usize).cloned(),
                        _ => None,
                    });
                if let Some(first) = members.next().filter(|_| is_conflict) {
                    return Some((first, members.next()));
                }
            }
        }
        None
    }
}

impl Semiring for TopK {
    type Value = Proofs;

    const HEEDS_SETS: bool = true;

    fn one(&self) -> Proofs {
        Proofs(vec![Proof::empty().into()])
    }

    fn is_zero(value: &Proofs) -> bool {
        value.0.is_empty()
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
        Ok(literals
            .map(|it| Proofs(Vec::from_iter(self.prover.single(it).map(Kept::from))))
            .collect())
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
        let (mut list, k) = (Proofs::default(), self.k);
        loop {
            let mut displaced = Displaced::default();
            for term in terms.clone() {
                let factors: SmallVec<[_; 4]> = term.iter().map(|it| &it.0[..]).collect();
                let floor = if whole == Whole::Row { list.floor(k) } else { 0.0 };
                self.for_each_join(&factors, floor, effort, |this, proof| {
                    if whole == Whole::Part {
                        list.0.push(proof.into());
                        return 0.0;
                    }
                    this.admit(&mut list, k, proof.into(), &mut displaced);
                    displaced.proofs.clear();
                    list.floor(k)
                })?;
            }
            if !displaced.has_made_room {
                break;
            }
        }
        if whole == Whole::Part {
            list.0.sort_unstable_by(|a, b| b.proof.weight.total_cmp(&a.proof.weight));
        }
        list.0.shrink_to_fit();
        Ok(list)
    }

    fn complement(&mut self, value: &Proofs, effort: &mut Effort) -> Result<Proofs> {
        value.0.iter().try_fold(self.one(), |unproved, kept| {
            let opposites = kept
                .proof
                .literals
                .iter()
                .map(|&it| self.prover.literals.opposite(it))
                .collect_vec();
            let ways = opposites.into_iter().filter_map(|it| self.prover.single(it));
            let ways = Proofs(
                ways.sorted_by(|a, b| b.weight.total_cmp(&a.weight)).map(Kept::from).collect(),
            );
            self.combine([Term::from_iter([&unproved, &ways])].into_iter(), Whole::Row, effort)
        })
    }

    fn probability(&mut self, value: &Proofs, effort: &mut Effort) -> Result<Real> {
        self.prover.probability_of_any(&value.0.iter().map(|it| &it.proof).collect_vec(), effort)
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
        let Some(best) = conclusion.0.first() else { return false };
        premise.0.iter().any(|it| self.prover.implies(&best.proof, &it.proof))
    }
}
