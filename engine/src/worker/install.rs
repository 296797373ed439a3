//! Planning a stratum, building its dataflow and running it on what lies below.

use std::rc::Rc;

use super::{Halted, Worker};
use crate::dataflow::{Arrangement, Contents, Flow, Port, Store, Wiring, in_pieces, lead};
use crate::lower::{Definition, Graph, NodeId, NodeKey, Stratum};
use crate::plan::{Plan, Purpose, Source, plan};
use crate::row::{CompressedRows, Schema, Word};
use crate::trace::{IndexShape, Layout, Mode, Records, Verdict, View};

impl Worker {
    /// The store of a node below the stratum at hand.
    pub(super) fn store(&mut self, graph: &Graph, id: NodeId) -> Rc<Store> {
        let node = graph.node(id);
        match id {
            NodeId::Stated(_) => self.stated_store(node.key, &node.schema),
            _ => Rc::clone(&self.stores[&node.key]),
        }
    }

    /// The store of some stated facts, which is made when it is first needed.
    pub(super) fn stated_store(&mut self, key: NodeKey, schema: &Schema) -> Rc<Store> {
        Rc::clone(self.stores.entry(key).or_insert_with(|| {
            // Placed by the first column, the facts serve the commonest lookup as they are.
            let home: Vec<usize> = (0..schema.types().len()).take(1).collect();
            let primary = Arrangement::primary(schema, &home, Mode::Counted);
            Store::new(schema.clone(), Some(home), Contents::Set(primary))
        }))
    }

    /// Evaluates `stratum`. In a batch run, a member's rows are kept only if it is `wanted`.
    pub(super) fn install(
        &mut self,
        graph: &Graph,
        stratum: &Stratum,
        purpose: Purpose,
        wanted: impl Fn(NodeId) -> bool,
    ) -> Result<Flow, Halted> {
        let retracting = purpose != Purpose::Batch;
        let known = stratum
            .inputs
            .iter()
            .map(|&id| (id, self.store(graph, id).known(retracting)))
            .collect();
        let router = &self.context.router;
        let plan = plan(graph, stratum, &known, purpose, router.peers, router.local.len());
        let members = self.add_members(graph, stratum, &plan, wanted);
        let mut indexes = Vec::new();
        for (id, shape) in &plan.indexes {
            let store = self.store(graph, *id);
            indexes.push(match known.contains_key(id) {
                true => self.arrangement_below(&store, shape, retracting),
                false => attach(&store, shape, plan.mode),
            });
        }

        let wiring = Wiring::new(Rc::clone(&self.context), graph, stratum, plan, members, indexes);
        let mut flow = Flow::render(&mut self.post.timely, wiring, stratum.recursive);
        self.feed_scans(graph, &mut flow);
        let outcome = self.finish(&mut flow, |_| []);
        outcome.map(|_| flow)
    }

    fn add_members(
        &mut self,
        graph: &Graph,
        stratum: &Stratum,
        plan: &Plan,
        wanted: impl Fn(NodeId) -> bool,
    ) -> Vec<Rc<Store>> {
        let store = |(&id, home): (&NodeId, &Vec<usize>)| {
            let node = graph.node(id);
            let primary = || Arrangement::primary(&node.schema, home, plan.mode);
            let contents = match (plan.mode, &node.definition) {
                (Mode::Present, _) if !wanted(id) => Contents::Unkept,
                // A cluster is short of memory. One process would be up to an eighth slower.
                (Mode::Present, _) if self.context.router.spans_processes() => {
                    let rows = CompressedRows::new(node.schema.width(), lead(&node.schema, home));
                    Contents::Compressed(rows.into())
                }
                (Mode::Present, _) => Contents::Listed(Default::default()),
                (_, Definition::Group(_)) => Contents::Set(primary()),
                _ => Contents::Counts(primary()),
            };
            let store = Store::new(node.schema.clone(), Some(home.clone()), contents);
            self.stores.insert(node.key, Rc::clone(&store));
            store
        };
        stratum.members.iter().zip(&plan.homes).map(store).collect()
    }

    /// The arrangement of a finished node, built from its rows if no reader has made it yet.
    fn arrangement_below(
        &mut self,
        store: &Store,
        shape: &IndexShape,
        retracting: bool,
    ) -> Rc<Arrangement> {
        if let Some(shared) = store.searchable(retracting).into_iter().find(|it| it.shape == *shape)
        {
            return shared;
        }
        let arrangement =
            attach(store, shape, if retracting { Mode::Counted } else { Mode::Present });
        if store.size.get() > 0 {
            self.post.pace(
                |visit| store.scan(View::Current, &[], visit),
                |post, words| {
                    let layout = store.layout(Mode::Present);
                    post.send(arrangement.parcels(
                        &self.context.router,
                        Port::Mail(0),
                        layout,
                        words,
                    ));
                },
            );
            let mut index = arrangement.index.borrow_mut();
            let records = self.post.collect_consolidated(index.layout());
            index.seal_consolidated(records, 0);
            index.end_epoch(Verdict::Commit);
        }
        arrangement
    }

    fn feed_scans(&mut self, graph: &Graph, flow: &mut Flow) {
        let wiring = Rc::clone(&flow.wiring);
        let mode = wiring.plan.mode;
        for entry in &wiring.plan.entries {
            let feed = |flow: &mut Flow, words: &[Word], layout| {
                flow.feed(entry.step, Records::converted(words, layout, mode));
            };
            match entry.source {
                Source::Unit if self.context.router.worker == 0 => {
                    feed(flow, &[0], Layout::default());
                }
                Source::Scan(id, ref fixed) => {
                    let store = self.store(graph, id);
                    let layout = store.layout(Mode::Present);
                    self.post.pace(
                        |visit| store.scan(View::Current, fixed, visit),
                        |_, words| feed(flow, words, layout),
                    );
                }
                Source::Index(index) => {
                    let index = &wiring.indexes[index].index;
                    let (layout, runs) =
                        (index.borrow().layout(), index.borrow().runs(View::Current));
                    let pieces =
                        runs.iter().flat_map(|run| in_pieces(run.words(), layout.stride()));
                    self.post
                        .pace(|visit| pieces.for_each(visit), |_, words| feed(flow, words, layout));
                }
                _ => {}
            }
        }
    }

    /// Runs `flow` until it is idle, and brings the sizes of its members up to date. Gives, for each
    /// member, the sums over all workers of the numbers that `measure` then gives.
    pub(super) fn finish<const N: usize>(
        &mut self,
        flow: &mut Flow,
        mut measure: impl FnMut(&Store) -> [i64; N],
    ) -> Result<Vec<[i64; N]>, Halted> {
        flow.close_epoch();
        self.post.work_until(|| flow.is_idle());
        self.hazards.extend(flow.wiring.take_hazards());
        let members = &flow.wiring.members;
        let mut numbers = vec![0];
        for store in members {
            numbers.push(store.growth.take());
            numbers.extend(measure(store));
        }
        numbers[0] = self.context.halted().into();
        let (sums, _) = self.post.collect_with_sums(&numbers);
        if sums[0] > 0 {
            return Err(Halted);
        }
        let measures = members.iter().zip(sums[1..].chunks_exact(N + 1)).map(|(store, sums)| {
            store.size.update(|size| size.wrapping_add_signed(sums[0] as isize));
            std::array::from_fn(|place| sums[place + 1])
        });
        Ok(measures.collect())
    }
}

fn attach(store: &Store, shape: &IndexShape, mode: Mode) -> Rc<Arrangement> {
    let arrangement = Arrangement::new(&store.schema, store.home.as_deref(), shape.clone(), mode);
    store.arrangements.borrow_mut().push(Rc::clone(&arrangement));
    arrangement
}
