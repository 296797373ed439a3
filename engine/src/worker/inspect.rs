//! Reading a worker's state without changing it.

use std::rc::Rc;
use std::time::Duration;

use super::{Halted, Met, Worker};
use crate::lower::{Graph, NodeId, NodeKey, Origin};
use crate::plan::{Op, Purpose, listing};
use crate::row::Word;
use crate::trace::{Round, View};

/// Words that a row must have, by position.
pub(crate) type Fixed = Vec<(usize, Word)>;

/// What one clause has cost on one worker.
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

    /// The words of this worker's rows of a node. Only those of a live node can be selected.
    pub fn rows(&self, key: NodeKey, fixed: &[(usize, Word)]) -> Vec<Word> {
        let mut rows = Vec::new();
        if let Some(store) = self.stores.get(&key) {
            store.scan(View::Current, fixed, |words| rows.extend_from_slice(words));
        }
        rows
    }

    /// Of this worker's matching rows, the one that has held since the earliest round.
    pub fn earliest(&self, key: NodeKey, fixed: &[(usize, Word)]) -> Option<(Round, Vec<Word>)> {
        let index = self.stores.get(&key)?.primary()?.index.borrow();
        let rows = index.rows(View::Current, fixed);
        let earliest = rows.iter().filter_map(|row| Some((index.holds_since(row)?, row))).min();
        earliest.map(|(round, row)| (round, row.to_vec()))
    }

    /// The rows of the first root of `graph` and the hazards met on the way. Strata that are not
    /// running are evaluated and dropped; arrangements that they built stay until they are dropped.
    pub fn query(
        &mut self,
        graph: &Graph,
        fixed: &[(usize, Word)],
    ) -> Result<(Vec<Word>, Met), Halted> {
        let mut temporary = Vec::new();
        let outcome = graph.strata.iter().try_for_each(|stratum| {
            if !self.flows.contains_key(&stratum.key) {
                temporary.extend(stratum.members.iter().map(|&id| graph.node(id).key));
                self.install(graph, stratum, Purpose::Query, |_| true)?;
            }
            Ok(())
        });
        let rows = outcome.map(|()| self.rows(graph.node(graph.roots[0].1).key, fixed));
        temporary.iter().for_each(|key| drop(self.stores.remove(key)));
        let hazards = std::mem::take(&mut self.hazards);
        rows.map(|rows| (rows, hazards))
    }

    /// The plan of a running node, in words.
    pub fn listing(&self, graph: &Graph, id: NodeId) -> Option<String> {
        graph.strata.iter().find_map(|stratum| {
            let member = stratum.members.iter().position(|&member| member == id)?;
            Some(listing(graph, id, &self.flows.get(&stratum.key)?.wiring.plan, member))
        })
    }

    pub fn charges(&self) -> Vec<Charge> {
        let mut charges = Vec::new();
        for wiring in self.flows.values().map(|flow| &flow.wiring) {
            let (plan, first) = (&wiring.plan, charges.len());
            let mut totals = vec![0; wiring.members.len()];
            for (&(member, _), cost) in plan.clauses.iter().zip(&wiring.clause_costs) {
                totals[member] += cost.derivations.get();
            }
            // What settling a member costs is shared by what each clause sends it.
            charges.extend(plan.clauses.iter().zip(&wiring.clause_costs).map(
                |(&(member, origin), cost)| {
                    let share = cost.derivations.get() as f64 / totals[member].max(1) as f64;
                    Charge {
                        origin,
                        time: cost.time.get()
                            + wiring.settle_costs[member].0.time.get().mul_f64(share),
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
