//! Collecting the derivations of a dataflow, instead of reducing them.

use std::cell::RefCell;
use std::rc::Rc;

use super::reducer::Reducer;
use crate::dataflow::Wiring;
use crate::plan::Sink;
use crate::trace::{Batcher, Records, Round};

/// What has reached the sinks of a dataflow on this worker. Clones share it.
#[derive(Clone, Default)]
pub(crate) struct Derivations(Rc<RefCell<foldhash::HashMap<Sink, Batcher>>>);

impl Derivations {
    /// Takes the place of the reducers of `wiring`, whose members then stay as they are.
    pub fn collect_from(wiring: &mut Wiring) -> Self {
        let derivations = Self::default();
        let collector = |_| Box::new(derivations.clone()) as Box<dyn Reducer>;
        wiring.reducers = Rc::new(RefCell::new(wiring.members.iter().map(collector).collect()));
        derivations
    }

    /// Takes them, consolidated.
    pub fn take(&self) -> Vec<(Sink, Records)> {
        self.0.take().into_iter().map(|(sink, mut batcher)| (sink, batcher.finish())).collect()
    }
}

impl Reducer for Derivations {
    fn accept(&mut self, sink: Sink, _: Round, records: Records) -> Option<Records> {
        let mut batchers = self.0.borrow_mut();
        batchers.entry(sink).or_insert_with(|| Batcher::new(records.layout)).push(records);
        None
    }
}
