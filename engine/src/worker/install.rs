//! Planning a stratum, building its dataflow and running it on what lies below.

use std::rc::Rc;

use super::replanning::{Ending, StratumTask};
use super::{Halted, Worker};
use crate::dataflow::{Arrangement, Contents, Flow, Store, Wiring, in_pieces, lead};
use crate::lower::{Definition, Graph, Node, NodeId, NodeKey};
use crate::plan::{Listing, Phase, Purpose, Start, Trigger};
use crate::row::{CompressedRows, Schema, Word};
use crate::trace::{Layout, Mode, Records, View};

impl Worker {
    /// The store of a node below the stratum at hand.
    pub(super) fn store(&mut self, graph: &Graph, id: NodeId) -> Rc<Store> {
        self.store_of(id, graph.node(id))
    }

    pub(super) fn store_of(&mut self, id: NodeId, node: &Node) -> Rc<Store> {
        match id {
            NodeId::Stated(_) => self.stated_store(node.key, &node.schema),
            _ => Rc::clone(&self.stores[&node.key]),
        }
    }

    /// The store of some stated facts, which is made when it is first needed.
    pub(super) fn stated_store(&mut self, key: NodeKey, schema: &Schema) -> Rc<Store> {
        Rc::clone(self.stores.entry(key).or_insert_with(|| {
            // Most lookups are by the first column, and facts that are partitioned by it need no
            // second copy for those.
            let partition_key: Vec<usize> = (0..schema.types().len()).take(1).collect();
            let primary = Arrangement::primary(schema, &partition_key, Mode::Counted);
            Store::new(schema.clone(), Some(partition_key), Contents::Set(primary))
        }))
    }

    /// Evaluates a stratum on its inputs in `view`. In a batch run, a member's rows are kept only if it is
    /// `wanted`.
    pub(super) fn install(
        &mut self,
        mut task: StratumTask<'_>,
        view: View,
        wanted: &dyn Fn(NodeId) -> bool,
    ) -> Result<Flow, Halted> {
        let (mut plan, mut earlier) = (self.plan(&mut task, Phase::Start(view), None)?, Vec::new());
        loop {
            let (graph, stratum) = (task.graph(), task.stratum());
            let member = |(&id, partition_key): (&NodeId, &Vec<usize>)| {
                self.add_member(graph.node(id), partition_key, plan.mode, wanted(id))
            };
            let members = stratum.members.iter().zip(&plan.partition_keys).map(member).collect();
            let indexes = self.arrangements(&task, &plan, None);
            let mut wiring =
                Wiring::new(Rc::clone(&self.context), graph, stratum, plan, members, indexes);
            (wiring.reduced, wiring.earlier) = (task.reduced.clone(), earlier);
            wiring.watch.leniency.set(task.leniency);
            let mut flow = Flow::render(&mut self.post.timely, Rc::new(wiring), stratum.recursive);
            self.feed_scans(graph, &mut flow, view);
            if let Ending::Finished(_) = self.run(&mut task, &mut flow, |_| [])? {
                if task.purpose == Purpose::Batch && self.context.options.records_plans {
                    let accounts = flow.wiring.accounts();
                    let listing = |&id: &NodeId| Listing::new(task.graph(), id, &accounts);
                    self.listings.extend(task.stratum().members.iter().map(listing));
                }
                return Ok(flow);
            }
            // The members' rows from the abandoned attempt are incomplete, but good enough to plan
            // by.
            plan = self.plan(&mut task, Phase::Start(view), Some(&flow.wiring))?;
            earlier = flow.wiring.replaced_accounts(true);
        }
    }

    /// Makes an empty store for a member, whose rows are placed by the columns `partition_key`.
    pub(super) fn add_member(
        &mut self,
        node: &Node,
        partition_key: &[usize],
        mode: Mode,
        is_wanted: bool,
    ) -> Rc<Store> {
        let primary = || Arrangement::primary(&node.schema, partition_key, mode);
        let contents = match (mode, &node.definition) {
            (Mode::Present, _) if !is_wanted => Contents::Unkept,
            // Compress the rows on a cluster, where memory matters most. In one process that would
            // cost up to an eighth of the time.
            (Mode::Present, _) if self.context.router.spans_processes() => {
                let rows =
                    CompressedRows::new(node.schema.width(), lead(&node.schema, partition_key));
                Contents::Compressed(rows.into())
            }
            (Mode::Present, _) => Contents::Listed(Default::default()),
            (_, Definition::Union(_)) => Contents::Counts(primary()),
            _ => Contents::Set(primary()),
        };
        let store = Store::new(node.schema.clone(), Some(partition_key.to_vec()), contents);
        self.stores.insert(node.key, Rc::clone(&store));
        store
    }

    pub(super) fn feed_scans(&mut self, graph: &Graph, flow: &mut Flow, view: View) {
        let wiring = Rc::clone(&flow.wiring);
        let mode = wiring.plan.mode;
        let scans = wiring.plan.entries.iter().filter(|it| matches!(it.start, Start::Scan(_)));
        scans.for_each(|entry| wiring.watch.earn(entry, entry.records));
        for entry in &wiring.plan.entries {
            let feed = |flow: &mut Flow, words: &[Word], layout| {
                flow.feed(entry.step, Records::converted(words, layout, mode));
            };
            match entry.source {
                Trigger::Unit if self.context.router.worker == 0 => {
                    feed(flow, &[0], Layout::default());
                }
                Trigger::Scan(id, ref fixed) if wiring.nodes.contains(&id) => {
                    let store = self.store(graph, id);
                    self.post.pace(
                        |visit| store.scan_history(fixed, visit),
                        |_, words| {
                            let mut records = Records::converted(words, store.layout(mode), mode);
                            // What is reduced in one round is joined from the next.
                            records.delay(1);
                            flow.feed(entry.step, records);
                        },
                    );
                }
                Trigger::Scan(id, ref fixed) => {
                    let store = self.store(graph, id);
                    let layout = store.layout(Mode::Present);
                    self.post.pace(
                        |visit| store.scan(view, fixed, visit),
                        |_, words| feed(flow, words, layout),
                    );
                }
                Trigger::Index(index) => {
                    let index = &wiring.indexes[index].index;
                    let (layout, runs) = (index.borrow().layout(), index.borrow().runs(view));
                    let pieces =
                        runs.iter().flat_map(|run| in_pieces(run.words(), layout.stride()));
                    self.post
                        .pace(|visit| pieces.for_each(visit), |_, words| feed(flow, words, layout));
                }
                _ => {}
            }
        }
    }
}
