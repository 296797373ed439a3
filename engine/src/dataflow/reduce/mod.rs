//! The reduce operator: it turns the derivations that the joins produce into changes of sets.
//!
//! A join may derive one row many times, and may retract a derivation that it made before. Readers of
//! a relation must see neither. They need to hear once when a row starts to hold, and once when it
//! stops. So each member of a stratum has a [`Reducer`], which keeps whatever that takes.
//!
//! For example, `path(1, 3)` may be derived through node 2 and through node 4. The reducer announces
//! the row for the first derivation, says nothing for the second, and says nothing when the edge to
//! node 2 is retracted. Only when the last derivation goes does it announce that the row is gone.
//!
//! | File | Job |
//! |---|---|
//! | `reducer` | the trait |
//! | `first_seen` | removes repeats in a batch run, where nothing is ever retracted |
//! | `distinct` | removes repeats in a live session, by counting derivations |
//! | `group` | the group-by |
//! | `components` | the group-by that labels connected components |
//! | `search` | best paths, in the place of a recursion through `min` or `max` |
//! | `choice` | picks one of those for a member |
//! | `collect` | stands in for them where the derivations themselves are wanted |
//! | `operator` | feeds the reducers, and asks each for its changes when a round is complete |

mod choice;
mod collect;
mod components;
mod distinct;
mod first_seen;
mod group;
mod operator;
mod reducer;
mod search;
mod subtotal;

pub(super) use choice::reducer_for;
pub(crate) use collect::Derivations;
pub(super) use first_seen::Sieve;
pub(super) use operator::{Agenda, reduce};
pub(super) use reducer::Reducer;
pub(super) use subtotal::Subtotals;
