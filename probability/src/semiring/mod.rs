//! What the value of a row is under each provenance, and how values combine.

mod add_mult;
mod exact;
mod min_max;
mod possible;
mod top_k;

use smallvec::SmallVec;
use tidelog_engine::{ChoiceKey, RelationName, Text, Value};

pub(crate) use self::add_mult::AddMult;
pub(crate) use self::exact::{Connective, Exact, Logic, Variable};
pub(crate) use self::min_max::MinMax;
pub(crate) use self::possible::Possible;
pub(crate) use self::top_k::TopK;
use crate::effort::Effort;
use crate::error::Result;
use crate::graph::{ChoiceId, NodeId};
use crate::tape::Real;
use crate::values::{Recursion, Values};

/// What a set leaves to its *none* is taken as 0 below this, and its tags may add up to this much over 1.
pub(crate) const SET_TOLERANCE: f64 = 1e-6;

/// The factors of one product.
pub(crate) type Term<'a, V> = SmallVec<[&'a V; 4]>;

/// Whose value a sum is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Whole {
    /// That of a row, which a provenance may cap or cut.
    Row,
    /// That of a part of a derivation, which it may not.
    Part,
}

/// One outcome of a choice.
pub(crate) struct Member {
    pub tag: Real,
    /// It is given where the semiring [heeds sets](Semiring::HEEDS_SETS).
    pub identity: Option<Identity>,
}

/// What a member is. This orders members by the rules and facts alone, and so breaks ties.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Identity {
    pub origin: Origin,
    pub row: Vec<Value>,
    /// The bits of the tag, which order as the tag does.
    pub tag: u64,
    pub copy: Option<(ChoiceKey, u32)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Origin {
    Statement(RelationName),
    /// The tagged rule with this text.
    Rule(Text),
    /// The aggregate with these rows.
    Normalized(RelationName),
}

pub(crate) trait Semiring: Sized + Send + 'static {
    /// The default is zero, the value of a row that is absent.
    type Value: Clone + Default + PartialEq + Send;

    /// Whether the members of a set exclude each other.
    const HEEDS_SETS: bool = false;
    /// Whether a value stays the same when only tags change, although its probability does not.
    const IS_SYMBOLIC: bool = false;
    /// Whether most of the work is left to [`probability`](Self::probability).
    const IS_LAZY: bool = false;
    /// Whether a value only tells what might hold under some tags.
    const IS_HYPOTHETICAL: bool = false;

    fn one(&self) -> Self::Value;

    fn is_zero(value: &Self::Value) -> bool {
        *value == Self::Value::default()
    }

    /// The values of the `members` of `choice`, which are in order. They replace any that it had.
    fn choose(
        &mut self,
        choice: ChoiceId,
        members: Vec<Member>,
        effort: &mut Effort,
    ) -> Result<Vec<Self::Value>>;

    /// Notes that `choice` is gone, if it was there.
    fn forget(&mut self, _choice: ChoiceId) {}

    /// The sum of some products. It does not depend on their order.
    fn combine<'a>(
        &mut self,
        terms: impl Iterator<Item = Term<'a, Self::Value>> + Clone,
        whole: Whole,
        effort: &mut Effort,
    ) -> Result<Self::Value>;

    fn complement(&mut self, value: &Self::Value, effort: &mut Effort) -> Result<Self::Value>;

    fn probability(&mut self, value: &Self::Value, effort: &mut Effort) -> Result<Real>;

    /// Brings a recursive stratum up to date, in which the `dirty` nodes have other edges or premises than before.
    fn settle(
        values: &mut Values<Self>,
        recursion: Recursion<'_>,
        dirty: Vec<NodeId>,
        effort: &mut Effort,
    ) -> Result<()> {
        values.iterate(recursion, dirty, effort)
    }

    /// How many nodes of diagrams it holds, garbage included.
    fn size(&self) -> usize {
        0
    }

    /// Whether it is time to [`collect`](Self::collect).
    fn has_much_garbage(&self) -> bool {
        false
    }

    /// Frees what none of the `kept` values needs.
    fn collect(&mut self, _kept: Vec<&mut Self::Value>) {}

    /// Notes that every value is up to date.
    fn end_step(&mut self) {}

    /// Whether `premise` can be part of the most probable proof of `conclusion`, as far as values tell.
    fn may_support(&mut self, _premise: &Self::Value, _conclusion: &Self::Value) -> bool {
        true
    }
}

/// The probabilities of the members with these `tags`, and then that of none of them.
fn outcomes(mut tags: Vec<Real>, effort: &mut Effort) -> Vec<Real> {
    let total = effort.tape.sum(&tags);
    tags.push(effort.tape.rest(total, if tags.len() > 1 { SET_TOLERANCE } else { 0.0 }));
    tags
}
