//! What the reduce operator asks of the state that it keeps for each member.

use super::Subtotals;
use crate::lower::Origin;
use crate::plan::Sink;
use crate::row::Word;
use crate::trace::{Records, Round, Verdict};
use crate::{Hazard, Hazards};

/// Turns one member's derivations into changes of its rows.
pub(in crate::dataflow) trait Reducer {
    /// Takes derivations that come in `round`, and gives the changes that follow whatever else that brings.
    fn accept(&mut self, sink: Sink, round: Round, records: Records) -> Option<Records>;

    /// A start for adding up its rows, if [`Sink::Subtotals`] can stand in for them.
    fn subtotals(&self) -> Option<Subtotals> {
        None
    }

    /// The first round that it has yet to reduce.
    fn next_round(&self) -> Option<Round> {
        None
    }

    /// Gives the changes of `round`, all of whose derivations it has. It may give up if the step has
    /// `halted`.
    fn reduce(
        &mut self,
        _round: Round,
        _hazards: &mut Hazards,
        _halted: &dyn Fn() -> bool,
    ) -> Result<Records, ReduceError> {
        Ok(Records::default())
    }

    fn end_epoch(&mut self, _verdict: Verdict) {}

    /// Takes the number of stored rows that it has read, which counts towards the rows that a step touches.
    fn take_work(&mut self) -> usize {
        0
    }

    /// Takes the hazards that it has met in evaluating expressions of particular rules.
    fn take_hazards(&mut self) -> Vec<(Origin, Hazard)> {
        Vec::new()
    }

    /// How many steps of recursion lead to `row`, if the reducer has taken them itself.
    fn depth(&self, _row: &[Word]) -> Option<Round> {
        None
    }

    /// The memory that it keeps between epochs, apart from the member's own rows.
    fn bytes(&self) -> usize {
        0
    }
}

/// Why a round could not be reduced.
#[derive(Clone, Copy, Debug)]
pub(in crate::dataflow) enum ReduceError {
    TooManyDerivations,
    WrongType,
}

/// Whether a member's operator can get one row from several derivations.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::dataflow) enum Repeats {
    Possible,
    Never,
}
