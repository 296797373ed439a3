//! The reducer of a [`PathSearch`]: it gets seeds and edges, and yields the best value of each vertex.
//!
//! It keeps the graph in this worker's memory and walks it without the dataflow, so that one step along
//! a path takes nanoseconds where a round of the loop would take microseconds. There is one *tree* of
//! best paths for each tuple of carried values, and the workers share out the trees.
//!
//! Take the edges `a → b` of length 1, `b → c` of length 1 and `a → c` of length 5, and a seed of 0 at `a`.
//! Passing on the value of `a` labels `b` with 1 and `c` with 5. Then `b` is the best that waits, and
//! passing on its value labels `c` with 2, and with `b` as its parent. If `a → b` is later retracted, `b` and
//! its child `c` lose their labels. Each takes the best that its remaining edges offer, which is 5 for `c`,
//! and passes it on. No other vertex is looked at. This is the algorithm of Ramalingam and Reps.
//!
//! Where the data breaks what the rules promised, or a cycle improves its own values, the tree is
//! computed in `rounds` instead, as the recursion is defined.

mod edges;
mod forest;
mod frontier;
mod graph;
mod measure;
mod offers;
mod retract;
mod rounds;
mod run;
mod state;
mod tree;

use std::rc::Rc;

use self::measure::{Measure, Packed, Unpacked};
use self::state::{Specification, State};
use super::reducer::{ReduceError, Reducer};
use crate::dataflow::{Arrangement, Context, Store};
use crate::lower::{Origin, PathSearch};
use crate::plan::Sink;
use crate::row::Word;
use crate::trace::{Batcher, Mode, Records, Round, Verdict};
use crate::{Hazard, Hazards};

pub(super) fn reducer(
    search: &PathSearch,
    store: &Store,
    mode: Mode,
    context: &Rc<Context>,
) -> Box<dyn Reducer> {
    let specification = Rc::new(Specification::new(search, &store.schema, mode, context));
    match specification.seed.types().last().is_some_and(|&ty| Packed::fits(ty)) {
        true => Box::new(Search::<Packed>::new(specification, store)),
        false => Box::new(Search::<Unpacked>::new(specification, store)),
    }
}

struct Search<M> {
    specification: Rc<Specification>,
    /// The updates of each kind of edge, and last those of the seeds.
    waiting: Vec<Batcher>,
    has_updates: bool,
    state: State<M>,
    /// Only a live session keeps them.
    results: Option<Rc<Arrangement>>,
}

impl<M: Measure> Search<M> {
    fn new(specification: Rc<Specification>, store: &Store) -> Self {
        Self {
            waiting: specification.layouts().map(Batcher::new).collect(),
            has_updates: false,
            state: State::new(&specification),
            results: store.primary().cloned(),
            specification,
        }
    }
}

impl<M: Measure> Reducer for Search<M> {
    fn accept(&mut self, sink: Sink, _: Round, records: Records) -> Option<Records> {
        let kind = if let Sink::Edges(_, kind) = sink { kind } else { self.waiting.len() - 1 };
        match self.results {
            Some(_) => self.waiting[kind].push(records),
            None => self.state.append(kind, &records),
        }
        self.has_updates = true;
        None
    }

    fn next_round(&self) -> Option<Round> {
        self.has_updates.then_some(0)
    }

    fn reduce(
        &mut self,
        round: Round,
        _: &mut Hazards,
        halted: &dyn Fn() -> bool,
    ) -> Result<Records, ReduceError> {
        self.has_updates = false;
        let Some(results) = &self.results else {
            // A batch run needs the graph no longer, and what reads the results needs the memory.
            let rows = self.state.search_once(halted);
            self.state.release();
            return Ok(rows);
        };
        let updates = self.waiting.iter_mut().map(Batcher::finish).collect();
        let mut changes = self.state.update(updates, halted)?;
        changes.consolidate();
        results.index.borrow_mut().seal_consolidated(changes.copied(), round);
        Ok(changes)
    }

    fn end_epoch(&mut self, verdict: Verdict) {
        self.waiting = self.specification.layouts().map(Batcher::new).collect();
        self.has_updates = false;
        self.state.end_epoch(verdict);
    }

    fn take_work(&mut self) -> usize {
        self.state.take_work()
    }

    fn take_hazards(&mut self) -> Vec<(Origin, Hazard)> {
        self.state.take_hazards()
    }

    fn depth(&self, row: &[Word]) -> Option<Round> {
        self.state.depth(row)
    }

    fn bytes(&self) -> usize {
        self.state.bytes()
    }
}
