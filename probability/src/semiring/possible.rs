//! What might hold, whatever the tags are.

use super::{Member, Semiring, Term, Whole};
use crate::effort::Effort;
use crate::error::Result;
use crate::graph::ChoiceId;
use crate::tape::Real;

/// Three-valued logic.
pub(crate) struct Possible;

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Holds {
    #[default]
    Never,
    Maybe,
    Always,
}

impl Semiring for Possible {
    type Value = Holds;

    const IS_HYPOTHETICAL: bool = true;

    fn one(&self) -> Holds {
        Holds::Always
    }

    fn choose(&mut self, _: ChoiceId, members: Vec<Member>, _: &mut Effort) -> Result<Vec<Holds>> {
        Ok(vec![Holds::Maybe; members.len()])
    }

    fn combine<'a>(
        &mut self,
        terms: impl Iterator<Item = Term<'a, Holds>>,
        _: Whole,
        _: &mut Effort,
    ) -> Result<Holds> {
        Ok(terms
            .map(|term| term.into_iter().copied().fold(Holds::Always, Holds::min))
            .max()
            .unwrap_or_default())
    }

    fn complement(&mut self, value: &Holds, _: &mut Effort) -> Result<Holds> {
        Ok(match value {
            Holds::Never => Holds::Always,
            Holds::Maybe => Holds::Maybe,
            Holds::Always => Holds::Never,
        })
    }

    /// The greatest that it can have.
    fn probability(&mut self, value: &Holds, _: &mut Effort) -> Result<Real> {
        Ok(if *value == Holds::Never { 0.0 } else { 1.0 }.into())
    }
}
