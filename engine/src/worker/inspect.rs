//! Reading a worker's state without changing it.

use std::rc::Rc;
use std::time::Duration;

use foldhash::HashSet;
use serde::{Deserialize, Serialize};

use super::replanning::StratumTask;
use super::{Halted, Met, Worker};
use crate::lower::{Graph, NodeId, NodeKey, Origin, Stratum};
use crate::plan::{Listing, Op, Purpose};
use crate::trace::{Round, View};
use crate::{Table, Value, memory};

/// Values for some columns. `None` and missing ones match anything.
pub(crate) type Pattern = Vec<Option<Value>>;

/// The round since which a row has held, and the row.
pub(crate) type Since = (Round, Vec<Value>);

/// What one clause has cost on one worker.
#[derive(Serialize, Deserialize)]
pub(crate) struct Charge {
    pub origin: Origin,
    pub time: Duration,
    pub derivations: u64,
    pub bytes: usize,
}

impl Worker {
    pub fn size(&self, key: NodeKey) -> usize {
        self.stores.get(&key).map_or(0, |store| store.size.get())
    }

    /// This worker's rows of a node, unless it has no store. Only those of a live node can be selected.
    pub fn rows(&self, key: NodeKey, pattern: &[Option<Value>]) -> Option<Table> {
        let store = self.stores.get(&key)?;
        let (fixed, mut rows) =
            (store.schema.fixed_words(pattern)?, Table::sorted(&store.schema, []));
        store.scan(View::Current, &fixed, |words| memory::extend(&mut rows.words, words));
        Some(rows)
    }

    /// Of this worker's matching rows, the one that has held since the earliest round.
    pub fn earliest(&self, key: NodeKey, pattern: &[Option<Value>]) -> Option<Since> {
        let store = self.stores.get(&key)?;
        let index = store.primary()?.index.borrow();
        let rows = index.rows(View::Current, &store.schema.fixed_words(pattern)?);
        // A search is the only member of its stratum, and knows its rounds itself.
        let depth = |row| self.flows.get(&key)?.wiring.depth(0, row);
        let since = |row| depth(row).or_else(|| index.holds_since(row));
        rows.iter().filter_map(|row| Some((since(row)?, store.schema.decode(row).collect()))).min()
    }

    /// The rows of the first root of `graph` and the hazards met on the way. Strata that are not
    /// running are evaluated and dropped; arrangements that they built stay until they are dropped.
    pub fn query(
        &mut self,
        graph: &Graph,
        pattern: &[Option<Value>],
    ) -> Result<(Option<Table>, Met), Halted> {
        let mut temporary = Vec::new();
        let outcome = graph.strata.iter().try_for_each(|stratum| {
            if !self.flows.contains_key(&stratum.key) {
                temporary.extend(stratum.members.iter().map(|&id| graph.node(id).key));
                self.install(
                    StratumTask::new(graph, stratum, Purpose::Query),
                    View::Current,
                    &|_| true,
                )?;
            }
            Ok(())
        });
        let rows = outcome.map(|()| self.rows(graph.node(graph.roots[0].1).key, pattern));
        temporary.iter().for_each(|key| drop(self.stores.remove(key)));
        if !self.semijoins.is_empty() {
            self.drop_unread_semijoins();
        }
        if rows.is_err() {
            // An arrangement that was being built when the query failed may lack rows.
            self.drop_unread_arrangements();
        }
        let hazards = std::mem::take(&mut self.hazards);
        rows.map(|rows| (rows, hazards))
    }

    /// The plans of running nodes, each followed by those of the semi-joins that its stratum has been given.
    pub fn listings(&self, nodes: &[NodeId]) -> Vec<Listing> {
        let (mut listings, mut seen) = (Vec::new(), HashSet::default());
        for &id in nodes {
            let Some(stratum) = self.live.stratum_of(id) else { continue };
            let Some((key, flow)) = self.flows.get_key_value(&stratum.stratum().key) else {
                continue;
            };
            listings.push(Listing::new(&stratum.graph, id, &flow.wiring.accounts()));
            if let Some(reduced) = flow.wiring.reduced.as_ref().filter(|_| seen.insert(*key)) {
                let listing = |it: &Stratum| {
                    Listing::new(
                        &reduced.graph,
                        it.members[0],
                        &self.flows[&it.key].wiring.accounts(),
                    )
                };
                listings.extend(reduced.semijoins().iter().map(listing));
            }
        }
        listings
    }

    pub fn charges(&self) -> Vec<Charge> {
        let mut charges = Vec::new();
        for wiring in self.flows.values().map(|flow| &flow.wiring) {
            let (plan, first) = (&wiring.plan, charges.len());
            let mut totals = vec![0; wiring.members.len()];
            for (&(member, _), cost) in plan.clauses.iter().zip(wiring.clause_costs.iter()) {
                totals[member] += cost.derivations.get();
            }
            // The cost of reducing a member is divided among its clauses, by how many derivations
            // each has sent.
            charges.extend(plan.clauses.iter().zip(wiring.clause_costs.iter()).map(
                |(&(member, origin), cost)| {
                    let share = cost.derivations.get() as f64 / totals[member].max(1) as f64;
                    Charge {
                        origin,
                        time: cost.time.get()
                            + wiring.reduce_costs[member].0.time.get().mul_f64(share),
                        derivations: cost.derivations.get(),
                        bytes: (wiring.bytes(member) as f64 * share) as usize,
                    }
                },
            ));
            let mut readers = vec![Vec::new(); wiring.indexes.len()];
            for step in &plan.steps {
                if let Op::Join(lookup) | Op::Absent(lookup) = &step.op {
                    readers[lookup.index].push(step.clause);
                }
            }
            for (arrangement, readers) in wiring.indexes.iter().zip(readers) {
                // Its store holds one reference, and each stratum that reads it another.
                let shares = (Rc::strong_count(arrangement) - 1) * readers.len();
                let bytes = arrangement.index.borrow().bytes();
                readers.iter().for_each(|clause| charges[first + clause].bytes += bytes / shares);
            }
        }
        charges
    }
}
