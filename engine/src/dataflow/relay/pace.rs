//! Telling when a loop is better run in a relay.

use std::cell::Cell;
use std::time::Duration;

use crate::JoinOrder;
use crate::dataflow::Wiring;
use crate::trace::Round;

/// Pausing the dataflow and building another takes about as long as a quarter of so many rounds.
const LEAST_ROUNDS: u32 = 64;
/// The work of a round is small if it takes less time than the workers need to agree that it is over.
const SHORT_ROUND: Duration = Duration::from_micros(25);

/// One worker's measure of the rounds in which it has had changes.
#[derive(Default)]
pub(in crate::dataflow) struct Pace {
    latest: Cell<Round>,
    rounds: Cell<u32>,
    /// How long it had worked before the first of them.
    worked: Cell<Duration>,
    /// How many relays in a row have ended too soon to pay. Each doubles the wait for the next.
    failures: Cell<u32>,
}

impl Pace {
    /// Notes that a member has changes in `round`, and tells whether this is the moment to ask for a relay.
    pub fn calls_for_relay(&self, round: Round, wiring: &Wiring) -> bool {
        let context = &wiring.context;
        if round == 0 || self.latest.replace(round) == round || context.router.spans_processes() {
            return false;
        }
        if context.options.join_order == JoinOrder::Restless {
            return true;
        }
        let costs = wiring.clause_costs.iter().chain(wiring.reduce_costs.iter().map(|it| &it.0));
        let worked = || costs.clone().map(|it| it.time.get()).sum::<Duration>();
        self.rounds.update(|it| it + 1);
        // Measuring starts late, since the first rounds of most loops are the large ones.
        match self.rounds.get().checked_sub(LEAST_ROUNDS / 2) {
            Some(0) => self.worked.set(worked()),
            Some(measured) if measured >= (LEAST_ROUNDS / 2) << self.failures.get() => {
                self.rounds.set(0);
                let is_short =
                    || worked().saturating_sub(self.worked.get()) < SHORT_ROUND * measured;
                return context.router.peers == 1 || is_short();
            }
            _ => {}
        }
        false
    }

    /// Notes that a relay has ended after so many `rounds`.
    pub fn note_relay(&self, rounds: u32) {
        self.rounds.set(0);
        self.failures.update(|it| if rounds < 4 * LEAST_ROUNDS { 16.min(it + 1) } else { 0 });
    }

    pub fn end_epoch(&self) {
        [&self.latest, &self.rounds, &self.failures].iter().for_each(|it| it.set(0));
    }
}
