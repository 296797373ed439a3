//! Finding what is recursive with a relation, without a walk over the whole program.
//!
//! Only rules with [computed arguments](Topic::ComputedArguments) care, so most programs never search.

use std::collections::VecDeque;

use foldhash::{HashMap, HashSet};
use tidelog_engine::RelationName;

use super::record::{Record, Topic};
use super::region::Region;
use super::{Budget, State};
use crate::scallop::chunk::ChunkId;
use crate::scallop::lower::Recursion;
use crate::scallop::resolve::Usage;

/// Following one dependency costs about as much as compiling this many bytes.
const BYTES_PER_STEP: usize = 2;

/// The strongly connected components of the relations that have been asked about.
pub struct Components<'a> {
    state: &'a State,
    /// Each member of those components, with the relation that was asked about.
    found: HashMap<RelationName, RelationName>,
    /// The components, by that relation, whose rules with computed arguments are in the region.
    included: HashSet<RelationName>,
    members: HashMap<RelationName, Vec<RelationName>>,
}

impl<'a> Components<'a> {
    pub fn new(state: &'a State) -> Self {
        let (found, included, members) = Default::default();
        Self { state, found, included, members }
    }

    /// If the rules of `record` lie on a cycle, they may be what closes it. This then adds to `region` the
    /// rules of that component whose meaning depends on what is recursive.
    pub(super) fn include_affected(
        &mut self,
        record: &Record,
        region: &mut Region,
        budget: &mut Budget,
    ) -> Option<()> {
        if !self.state.has_any(Topic::ComputedArguments) {
            return Some(());
        }
        for &(head, read) in &record.dependencies {
            let component = self.component_of(head, budget)?;
            if self.found.get(&read) == Some(&component) && self.included.insert(component) {
                let rules = self.members[&component]
                    .iter()
                    .flat_map(|&it| self.state.records_with(Topic::Relation(it, Usage::IsHead)));
                rules
                    .filter(|it| it.has_computed_arguments())
                    .for_each(|it| region.include_chunk(it.id));
            }
        }
        Some(())
    }

    /// As much of the program's recursion as lowering these `chunks` asks about.
    pub(super) fn recursion_for(
        mut self,
        chunks: &[ChunkId],
        budget: &mut Budget,
    ) -> Option<Recursion> {
        let records = chunks.iter().filter_map(|&id| self.state.record(id));
        for record in records.filter(|record| record.has_computed_arguments()) {
            for &(head, _) in &record.dependencies {
                self.component_of(head, budget)?;
            }
        }
        Some(Recursion::with_components(self.members.into_values()))
    }

    /// The component is what both reads `start` and is read by it. The two searches take turns until one
    /// is complete, and then the other need not leave what that one has reached.
    fn component_of(&mut self, start: RelationName, budget: &mut Budget) -> Option<RelationName> {
        if let Some(&component) = self.found.get(&start) {
            return Some(component);
        }
        let mut searches = [Direction::Reads, Direction::IsReadBy].map(|it| Search::new(start, it));
        while searches.iter().all(|search| !search.queue.is_empty()) {
            searches.iter_mut().try_for_each(|search| search.step(self.state, |_| true, budget))?;
        }
        searches.sort_by_key(|search| search.queue.len());
        let [complete, other] = searches;
        let mut other = Search::new(start, other.direction);
        while !other.queue.is_empty() {
            other.step(self.state, |it| complete.reached.contains(it), budget)?;
        }
        self.found.extend(other.reached.iter().map(|&member| (member, start)));
        self.members.insert(start, other.reached.into_iter().collect());
        Some(start)
    }
}

#[derive(Clone, Copy)]
enum Direction {
    Reads,
    IsReadBy,
}

struct Search {
    direction: Direction,
    reached: HashSet<RelationName>,
    queue: VecDeque<RelationName>,
}

impl Search {
    fn new(start: RelationName, direction: Direction) -> Self {
        Self { direction, reached: HashSet::from_iter([start]), queue: [start].into() }
    }

    /// Follows the dependencies of one relation to those that are `allowed`.
    fn step(
        &mut self,
        state: &State,
        allowed: impl Fn(&RelationName) -> bool,
        budget: &mut Budget,
    ) -> Option<()> {
        let Some(relation) = self.queue.pop_front() else { return Some(()) };
        let usage = match self.direction {
            Direction::Reads => Usage::IsHead,
            Direction::IsReadBy => Usage::Other,
        };
        for &(head, read) in
            state.records_with(Topic::Relation(relation, usage)).flat_map(|it| &it.dependencies)
        {
            budget.spend(BYTES_PER_STEP)?;
            let (from, to) = match self.direction {
                Direction::Reads => (head, read),
                Direction::IsReadBy => (read, head),
            };
            if from == relation && allowed(&to) && self.reached.insert(to) {
                self.queue.push_back(to);
            }
        }
        Some(())
    }
}
