//! What a worker shows the planner of its rows.

use std::rc::Rc;

use foldhash::HashMap;
use itertools::Itertools;

use super::Post;
use crate::dataflow::{Arrangement, Context, Store, Wiring};
use crate::lower::NodeId;
use crate::plan::Survey;
use crate::row::{Ids, Word};
use crate::trace::{Placement, Records, Run, View};

pub(super) struct Stores<'a> {
    pub stores: HashMap<NodeId, Rc<Store>>,
    /// The plan that is to be replaced.
    pub running: Option<&'a Wiring>,
    pub context: &'a Context,
    pub post: &'a mut Post,
}

impl Survey for Stores<'_> {
    fn place(&self) -> (usize, usize) {
        (self.context.router.worker, self.context.router.peers)
    }

    /// Those with the fewest records for each row come first.
    fn indexes(&self, node: NodeId) -> Vec<(Vec<usize>, Vec<Rc<Run>>)> {
        let store = &self.stores[&node];
        let sets = store.searchable(true).into_iter();
        let sets = sets.sorted_by_key(|it| it.shape.placement == Placement::Everywhere);
        let runs =
            |it: Rc<Arrangement>| (it.shape.columns.clone(), it.index.borrow().runs(View::Current));
        sets.chain(store.primary().cloned()).map(runs).collect()
    }

    fn scan(&self, node: NodeId, visit: &mut dyn FnMut(&[Word])) {
        self.stores[&node].scan(View::Current, &[], visit);
    }

    fn changes(&self, node: NodeId) -> (Vec<Word>, f64) {
        self.running.map_or((Vec::new(), 1.0), |it| it.watch.sampled_changes(node))
    }

    fn pool(&mut self, numbers: Vec<f64>, rows: Records, ids: Ids) -> Vec<(Vec<f64>, Vec<Word>)> {
        self.post.pool(&numbers, rows, ids)
    }

    fn count_rows(&self, rows: usize) {
        self.context.options.monitor.count_rows(rows);
    }

    fn halted(&self) -> bool {
        self.context.halted_in(None)
    }
}
