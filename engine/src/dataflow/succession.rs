//! What the wiring of a redefined stratum takes over from that of its previous version.

use std::rc::Rc;

use foldhash::{HashMap, HashSet};

use super::{Cost, Wiring};
use crate::lower::{NodeId, Origin};

impl Wiring {
    /// Takes over the reducers of `previous`, and its accounts of the clauses that stay.
    pub fn succeed(&mut self, previous: &Self) {
        // If the members differ, all are unions, whose state lies wholly in their stores.
        if self.nodes == previous.nodes {
            self.reducers = Rc::clone(&previous.reducers);
        }
        self.watch.is_due.set(previous.watch.is_due.get());
        self.watch.leniency.set(previous.watch.leniency.get());
        let clauses: HashSet<_> = self.clause_owners().collect();
        self.earlier = previous.replaced_accounts(false);
        self.earlier.retain(|account| clauses.contains(&(account.node, account.origin)));
        self.add_costs_of(previous);
    }

    /// Adds what `other` has spent on the members and rules that this has too.
    pub fn add_costs_of(&self, other: &Self) {
        let clauses: HashMap<_, _> = self.clause_owners().zip(&*self.clause_costs).collect();
        for (owner, spent) in other.clause_owners().zip(&*other.clause_costs) {
            clauses.get(&owner).into_iter().for_each(|cost| add(cost, spent));
        }
        let members: HashMap<_, _> = self.nodes.iter().zip(&*self.reduce_costs).collect();
        for (node, (spent, _)) in other.nodes.iter().zip(&*other.reduce_costs) {
            members.get(node).into_iter().for_each(|(cost, _)| add(cost, spent));
        }
    }

    /// For each clause, the member that it feeds and the rule that it comes from.
    fn clause_owners(&self) -> impl Iterator<Item = (NodeId, Origin)> {
        self.plan.clauses.iter().map(|&(member, origin)| (self.nodes[member], origin))
    }
}

fn add(cost: &Cost, spent: &Cost) {
    cost.time.update(|time| time + spent.time.get());
    cost.derivations.update(|count| count + spent.derivations.get());
}
