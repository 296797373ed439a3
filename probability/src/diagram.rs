//! Decision diagrams with a branch for each outcome of a choice, and their weighted counts.
//!
//! They are reduced, ordered and shared, so equal formulas are the same [`Diagram`]. A greater variable
//! is tested earlier. Joining a new premise to a large formula then takes one node, and copies nothing.

use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::fast::FixedState;
use hashbrown::HashTable;
use smallvec::SmallVec;
use tidelog_engine::Limit;

use crate::effort::Effort;
use crate::error::Result;
use crate::outcomes::Outcomes;
use crate::semiring::{Connective, Logic, Variable};
use crate::stack::deeper;
use crate::tape::Real;

/// The bounds on the number of remembered operations, which grows with the work that is done.
const LEAST_CACHE: usize = 1 << 8;
const MOST_CACHE: usize = 1 << 24;

/// A formula over choices.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Diagram(u32);

impl Diagram {
    pub const FALSE: Self = Self(0);
    pub const TRUE: Self = Self(1);

    fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
enum Operation {
    #[default]
    And,
    Or,
    Xor,
}

#[derive(Clone, Copy, Default)]
struct Node {
    variable: Variable,
    /// Where its branches end. They start where those of the node before it end.
    end: usize,
}

type Branches = SmallVec<[Diagram; 12]>;

pub(crate) struct Diagrams {
    /// Each after its branches.
    nodes: Vec<Node>,
    branches: Vec<Diagram>,
    unique: HashTable<Diagram>,
    cache: Vec<((Operation, Diagram, Diagram), Diagram)>,
    /// How many results have been put there since the last collection.
    remembered: usize,
    /// The probability of each outcome of each variable.
    weights: HashMap<Variable, Vec<Real>>,
    /// The count of each node, which holds if it is of the present `epoch`.
    counts: Vec<(u64, Real)>,
    epoch: u64,
}

impl Default for Diagrams {
    fn default() -> Self {
        let (branches, unique, weights, counts) = Default::default();
        let (nodes, cache) = (vec![Node::default(); 2], vec![Default::default(); LEAST_CACHE]);
        Self { nodes, branches, unique, cache, remembered: 0, weights, counts, epoch: 1 }
    }
}

impl Diagrams {
    /// The formula that `variable` has one of the `allowed` outcomes, and that `rest` holds, which lies below it.
    pub fn test(
        &mut self,
        variable: Variable,
        allowed: &Outcomes,
        rest: Diagram,
        effort: &mut Effort,
    ) -> Result<Diagram> {
        let mut branches = Branches::from_elem(Diagram::FALSE, self.weights[&variable].len());
        allowed.iter().for_each(|outcome| branches[outcome as usize] = rest);
        self.node(variable, &branches, effort)
    }

    #[inline]
    fn apply(
        &mut self,
        operation: Operation,
        a: Diagram,
        b: Diagram,
        effort: &mut Effort,
    ) -> Result<Diagram> {
        use Operation::*;
        let (a, b) = (a.min(b), a.max(b));
        match (operation, a) {
            (Xor, _) if a == b => Ok(Diagram::FALSE),
            (And, Diagram::FALSE) | (Or, Diagram::TRUE) => Ok(a),
            (And, Diagram::TRUE) | (Or | Xor, Diagram::FALSE) => Ok(b),
            _ if a == b => Ok(a),
            _ => match self.cache[self.cache_position((operation, a, b))] {
                (known, result) if known == (operation, a, b) => Ok(result),
                _ => deeper(|| self.expand(operation, a, b, effort)),
            },
        }
    }

    fn expand(
        &mut self,
        operation: Operation,
        a: Diagram,
        b: Diagram,
        effort: &mut Effort,
    ) -> Result<Diagram> {
        let top =
            if self.nodes[a.index()].variable > self.nodes[b.index()].variable { a } else { b };
        let (variable, mut branches) = (self.nodes[top.index()].variable, Branches::new());
        for outcome in 0..self.branches(top).len() {
            let [a, b] = [a, b].map(|it| match self.nodes[it.index()].variable == variable {
                true => self.branches(it)[outcome],
                false => it,
            });
            branches.push(self.apply(operation, a, b, effort)?);
        }
        let result = self.node(variable, &branches, effort)?;
        self.remember((operation, a, b), result);
        Ok(result)
    }

    /// An operation may need many results on the way and make no node, and forgetting those costs exponential time.
    fn remember(&mut self, key: (Operation, Diagram, Diagram), result: Diagram) {
        self.remembered += 1;
        if 2 * self.remembered > self.cache.len() && self.cache.len() < MOST_CACHE {
            let larger = vec![Default::default(); 2 * self.cache.len()];
            let known = std::mem::replace(&mut self.cache, larger);
            known.into_iter().for_each(|(key, result)| self.put(key, result));
        }
        self.put(key, result);
    }

    fn put(&mut self, key: (Operation, Diagram, Diagram), result: Diagram) {
        let position = self.cache_position(key);
        self.cache[position] = (key, result);
    }

    fn cache_position(&self, key: (Operation, Diagram, Diagram)) -> usize {
        FixedState::default().hash_one(key) as usize & (self.cache.len() - 1)
    }

    fn node(
        &mut self,
        variable: Variable,
        branches: &[Diagram],
        effort: &mut Effort,
    ) -> Result<Diagram> {
        effort.spend(branches.len())?;
        if branches.iter().all(|it| *it == branches[0]) {
            return Ok(branches[0]);
        }
        let is_it = |&it: &Diagram| {
            self.nodes[it.index()].variable == variable && self.branches(it) == branches
        };
        if let Some(&known) = self.unique.find(hash(variable, branches), is_it) {
            return Ok(known);
        }
        let limit = effort.max_nodes.min(u32::MAX as usize - 2);
        if self.nodes.len() - 2 >= limit {
            return Err(Limit::Nodes(limit).into());
        }
        Ok(self.push(variable, branches))
    }

    fn push(&mut self, variable: Variable, branches: &[Diagram]) -> Diagram {
        let diagram = Diagram(self.nodes.len() as u32);
        self.branches.extend_from_slice(branches);
        self.nodes.push(Node { variable, end: self.branches.len() });
        let Self { nodes, branches: all, unique, .. } = self;
        let rehash = |&it: &Diagram| hash(nodes[it.index()].variable, branches_in(nodes, all, it));
        unique.insert_unique(hash(variable, branches), diagram, rehash);
        diagram
    }

    #[inline]
    fn branches(&self, diagram: Diagram) -> &[Diagram] {
        branches_in(&self.nodes, &self.branches, diagram)
    }

    fn count_anew(&mut self, diagram: Diagram, effort: &mut Effort) -> Result<Real> {
        let mut counts = SmallVec::<[Real; 12]>::new();
        for outcome in 0..self.branches(diagram).len() {
            counts.push(self.count(self.branches(diagram)[outcome], effort)?);
        }
        effort.spend(counts.len())?;
        let pairs = self.weights[&self.nodes[diagram.index()].variable].iter().zip(&counts);
        let value = pairs.clone().map(|(weight, count)| weight.value * count.value).sum();
        let partials =
            pairs.flat_map(|(&weight, &count)| [(weight, count.value), (count, weight.value)]);
        let count = effort.tape.derived(value, partials);
        self.counts.resize(self.nodes.len(), Default::default());
        self.counts[diagram.index()] = (self.epoch, count);
        Ok(count)
    }
}

impl Logic for Diagrams {
    type Value = Diagram;

    const TRUE: Diagram = Diagram::TRUE;

    fn weigh(&mut self, variable: Variable, weights: Vec<Real>) {
        self.epoch += u64::from(self.weights.insert(variable, weights).is_some());
    }

    fn remove_variable(&mut self, variable: Variable) {
        self.weights.remove(&variable);
    }

    fn member(&mut self, variable: Variable, outcome: u32, effort: &mut Effort) -> Result<Diagram> {
        self.test(variable, &Outcomes::only(outcome), Diagram::TRUE, effort)
    }

    fn join(
        &mut self,
        connective: Connective,
        operands: &mut Vec<Diagram>,
        effort: &mut Effort,
    ) -> Result<Diagram> {
        let (operation, neutral) = match connective {
            Connective::And => (Operation::And, Diagram::TRUE),
            Connective::Or => (Operation::Or, Diagram::FALSE),
        };
        // Neighbours in the order are joined first, which keeps the results on the way small.
        operands.sort_unstable_by_key(|&it| (self.nodes[it.index()].variable, it));
        while operands.len() > 1 {
            let half = operands.len().div_ceil(2);
            for at in 0..half {
                operands[at] = match operands[2 * at..] {
                    [a, b, ..] => self.apply(operation, a, b, effort)?,
                    _ => operands[2 * at],
                };
            }
            operands.truncate(half);
        }
        Ok(operands.pop().unwrap_or(neutral))
    }

    fn not(&mut self, diagram: Diagram, effort: &mut Effort) -> Result<Diagram> {
        self.apply(Operation::Xor, Diagram::TRUE, diagram, effort)
    }

    fn count(&mut self, diagram: Diagram, effort: &mut Effort) -> Result<Real> {
        match (diagram, self.counts.get(diagram.index())) {
            (Diagram::FALSE | Diagram::TRUE, _) => Ok(f64::from(diagram.0).into()),
            (_, Some(&(epoch, count))) if epoch == self.epoch => Ok(count),
            _ => deeper(|| self.count_anew(diagram, effort)),
        }
    }

    fn size(&self) -> usize {
        self.nodes.len()
    }

    fn collect(&mut self, kept: Vec<&mut Diagram>) {
        let mut is_needed = vec![false; self.nodes.len()];
        kept.iter().for_each(|it| is_needed[it.index()] = true);
        for index in (2..self.nodes.len()).rev() {
            if is_needed[index] {
                self.branches(Diagram(index as u32))
                    .iter()
                    .for_each(|it| is_needed[it.index()] = true);
            }
        }
        let (nodes, all) = (
            std::mem::replace(&mut self.nodes, vec![Node::default(); 2]),
            std::mem::take(&mut self.branches),
        );
        self.unique.clear();
        let mut renumbered = vec![Diagram::FALSE; nodes.len()];
        renumbered[1] = Diagram::TRUE;
        for index in (2..nodes.len()).filter(|&it| is_needed[it]) {
            let branches = branches_in(&nodes, &all, Diagram(index as u32)).iter();
            let branches: Branches = branches.map(|it| renumbered[it.index()]).collect();
            renumbered[index] = self.push(nodes[index].variable, &branches);
        }
        kept.into_iter().for_each(|it| *it = renumbered[it.index()]);
        let results = std::mem::replace(&mut self.cache, vec![Default::default(); LEAST_CACHE]);
        self.remembered = 0;
        is_needed[..2].fill(true);
        for ((operation, a, b), result) in results {
            if a != b && [a, b, result].iter().all(|it| is_needed[it.index()]) {
                let [a, b, result] = [a, b, result].map(|it| renumbered[it.index()]);
                self.remember((operation, a, b), result);
            }
        }
        self.counts.clear();
    }
}

#[inline]
fn branches_in<'a>(nodes: &[Node], branches: &'a [Diagram], diagram: Diagram) -> &'a [Diagram] {
    &branches[nodes[diagram.index() - 1].end..nodes[diagram.index()].end]
}

fn hash(variable: Variable, branches: &[Diagram]) -> u64 {
    FixedState::default().hash_one((variable, branches))
}
