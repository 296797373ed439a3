//! Solving a cycle of formulas by Gaussian elimination.
//!
//! If no edge has two premises within the cycle, as in reachability, the cycle is a system of linear equations in
//! which a row's own term can be dropped. Iteration would go through a formula for each length of path, and those
//! are far larger than the solution.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::HashMap;
use itertools::Itertools;

use super::Values;
use crate::effort::Effort;
use crate::error::Result;
use crate::graph::{EdgeId, Graph, NodeId};
use crate::semiring::{Semiring, Term, Whole};

/// Elimination is cubic in a tangled graph. Such a graph has small formulas only if nearly all of it is sure, and
/// then iteration is quick.
const MOST_WORK_PER_TERM: usize = 64;

/// A position among the nodes of the cycle.
type Unknown = usize;

/// The coefficient of each unknown, and of `None` for the constant term.
type Equation<V> = BTreeMap<Option<Unknown>, V>;

impl<S: Semiring> Values<S> {
    /// Gives the nodes of `cycle` their values and tells so, unless it is not linear or too tangled. Sums must be idempotent.
    pub(super) fn eliminate(
        &mut self,
        cycle: &[NodeId],
        graph: &Graph,
        effort: &mut Effort,
    ) -> Result<bool> {
        let unknowns: HashMap<NodeId, Unknown> = cycle.iter().copied().zip(0..).collect();
        let is_linear = |&edge: &EdgeId| {
            graph.premises(edge).iter().filter(|it| unknowns.contains_key(it)).all_equal()
        };
        if !cycle.iter().flat_map(|&it| graph.edges(it)).all(is_linear) {
            return Ok(false);
        }
        let equations = cycle.iter().map(|&node| self.equation(node, &unknowns, graph, effort));
        let mut equations = equations.collect::<Result<Vec<_>>>()?;
        let Some(order) = triangulate(&mut self.semiring, &mut equations, effort)? else {
            return Ok(false);
        };
        for unknown in order.into_iter().rev() {
            let (semiring, values) = self.split();
            let terms = equations[unknown].iter().map(|(other, coefficient)| {
                other.iter().map(|&it| values.of(cycle[it])).chain([coefficient]).collect()
            });
            let value = semiring.combine(terms, Whole::Row, effort)?;
            self.set(cycle[unknown], value, graph);
        }
        Ok(true)
    }

    fn equation(
        &mut self,
        node: NodeId,
        unknowns: &HashMap<NodeId, Unknown>,
        graph: &Graph,
        effort: &mut Effort,
    ) -> Result<Equation<S::Value>> {
        let (semiring, values) = self.split();
        let unknown_in =
            |edge| graph.premises(edge).iter().find_map(|it| unknowns.get(it).copied());
        let known_in = |edge| graph.premises(edge).iter().filter(|it| !unknowns.contains_key(it));
        let edges = graph.edges(node).iter().map(|&edge| (unknown_in(edge), edge));
        let edges = edges.filter(|it| it.0 != Some(unknowns[&node])).sorted().collect_vec();
        let coefficient = |alike: &[(_, EdgeId)]| {
            let terms = alike.iter().map(|it| known_in(it.1).map(|&it| values.of(it)).collect());
            Ok((alike[0].0, semiring.combine(terms, Whole::Row, effort)?))
        };
        edges.chunk_by(|a, b| a.0 == b.0).map(coefficient).collect()
    }
}

/// Leaves each equation with only the unknowns that come after its own, in the order that it gives.
/// `None` means that it has given up.
fn triangulate<S: Semiring>(
    semiring: &mut S,
    equations: &mut [Equation<S::Value>],
    effort: &mut Effort,
) -> Result<Option<Vec<Unknown>>> {
    let mut readers = vec![BTreeSet::new(); equations.len()];
    for (reader, equation) in equations.iter().enumerate() {
        equation.keys().flatten().for_each(|&it| _ = readers[it].insert(reader));
    }
    // The next unknown is one that adds the fewest terms.
    let mut costs =
        equations.iter().zip(&readers).map(|(it, readers)| it.len() * readers.len()).collect_vec();
    let (mut waiting, mut order) =
        (BTreeSet::from_iter(costs.iter().copied().zip(0..)), Vec::new());
    let mut work_left = MOST_WORK_PER_TERM * equations.iter().map(Equation::len).sum::<usize>();
    while let Some((cost, unknown)) = waiting.pop_first() {
        let Some(left) = work_left.checked_sub(cost) else { return Ok(None) };
        work_left = left;
        let (own, users) = (equations[unknown].clone(), std::mem::take(&mut readers[unknown]));
        own.keys().flatten().for_each(|&it| _ = readers[it].remove(&unknown));
        for &user in &users {
            let factor = equations[user].remove(&Some(unknown)).expect("a reader has a term");
            effort.spend(own.len())?;
            for (&other, coefficient) in own.iter().filter(|it| *it.0 != Some(user)) {
                let sum = equations[user].entry(other).or_default();
                let terms = [Term::from_elem(&*sum, 1), Term::from_iter([&factor, coefficient])];
                *sum = semiring.combine(terms.into_iter(), Whole::Row, effort)?;
                other.into_iter().for_each(|it| _ = readers[it].insert(user));
            }
        }
        for &neighbour in users.iter().chain(own.keys().flatten()) {
            waiting.remove(&(costs[neighbour], neighbour));
            costs[neighbour] = equations[neighbour].len() * readers[neighbour].len();
            waiting.insert((costs[neighbour], neighbour));
        }
        order.push(unknown);
    }
    Ok(Some(order))
}
