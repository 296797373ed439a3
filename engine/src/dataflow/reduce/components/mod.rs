//! The group-by that labels [connected components](crate::Aggregator::Components), by union-find.
//!
//! Each component has a *leader*, and each of its elements has that leader as a label. When a round's links
//! join some components, the leader of the largest leads them all, and the elements of the others get it as one
//! more label. So an element gets a new label only when its component at least doubles.
//!
//! Take the links `(1, 2)`, `(2, 3)` and `(4, 5)`. They give 1, 2 and 3 the label 1, and 4 and 5 the label 4. If a
//! later round links 3 and 5, the only new results are `(4, 1)` and `(5, 1)`. The label 4 stays, so nothing that
//! a loop has derived from it is taken back.
//!
//! There is only one group, so one worker does all of this.

mod forest;
mod replaying;

use self::forest::Forest;
use self::replaying::Replaying;
use super::reducer::{ReduceError, Reducer};
use crate::Hazards;
use crate::dataflow::Store;
use crate::plan::Sink;
use crate::trace::{Layout, Mode, Records, Round};

pub(super) fn reducer(store: &Store, mode: Mode) -> Box<dyn Reducer> {
    match store.primary() {
        Some(labels) => Box::new(Replaying::new(labels)),
        None => {
            Box::new(Growing { forest: Forest::default(), layout: store.layout(mode), due: None })
        }
    }
}

/// For links that are never retracted, and so need not be kept.
struct Growing {
    forest: Forest,
    layout: Layout,
    /// The round whose links have yet to be turned into labels.
    due: Option<Round>,
}

impl Reducer for Growing {
    fn accept(&mut self, _: Sink, round: Round, links: Records) -> Option<Records> {
        links.iter().for_each(|link| _ = self.forest.link(link));
        self.due = Some(round);
        None
    }

    fn next_round(&self) -> Option<Round> {
        self.due
    }

    fn reduce(
        &mut self,
        round: Round,
        _: &mut Hazards,
        _: &dyn Fn() -> bool,
    ) -> Result<Records, ReduceError> {
        let mut labels = Records::new(self.layout);
        self.forest.label(round, &mut labels);
        self.due = None;
        Ok(labels)
    }
}
