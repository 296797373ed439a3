//! The order of the variables of decision diagrams, which decides their size.
//!
//! Choices that are used together should lie together, and a later one lies higher. So they are numbered as a
//! search from the outputs meets them. At each node it goes down the premise with the most beneath it first, and
//! takes a cycle as a wave from where it is entered. The choices of a later output go in among those that it shares
//! with earlier ones, so that two counts over the same objects both find each object's choices side by side.

use std::cmp::Reverse;

use foldhash::{HashMap, HashSet};
use itertools::Itertools;

use super::{Scope, Values, is_in};
use crate::graph::{Graph, NodeId};
use crate::marks::{Marks, Numbered};
use crate::plan::Kind;
use crate::semiring::Semiring;

impl<S: Semiring> Values<S> {
    /// Sorts dirty `leaves`, by the dirty nodes in `scope` that use them.
    pub(super) fn sort_leaves(&self, leaves: &mut [NodeId], graph: &Graph, scope: Scope<'_>) {
        let listed = self
            .dirty
            .iter()
            .flatten()
            .filter(|it| self.is_dirty[it.index()] && is_in(scope, **it));
        let mut nodes = listed.chain(&*leaves).copied().unique().collect_vec();
        // Numbers depend on the history of the graph. Keys make the order, and so the rounding, more alike.
        nodes.sort_by_cached_key(|&it| (graph.stratum(it), graph.row(it)));
        let components = graph.components(&nodes);
        let (mut component_of, mut heights) = (HashMap::default(), Vec::new());
        for (number, members) in components.iter().enumerate() {
            let beneath = members
                .iter()
                .flat_map(|&it| graph.inputs(it))
                .filter_map(|it| component_of.get(&it));
            heights.push(beneath.map(|&it: &usize| heights[it] + 1).max().unwrap_or(0usize));
            component_of.extend(members.iter().map(|&it| (it, number)));
        }
        let inputs_of = |number: usize| {
            if let [group] = components[number][..]
                && let Kind::Groups(aggregate) = graph.kind(group)
            {
                let rows = graph.inputs(group).map(|it| (graph.row(it), it));
                let rows = rows.sorted_by(|a, b| aggregate.order_of_work(&a.0, &b.0));
                return rows.filter_map(|it| component_of.get(&it.1).copied()).collect();
            }
            let mut inputs = Vec::new();
            for node in waves(&components[number], graph) {
                let premises = |&edge: &_| {
                    let others =
                        graph.premises(edge).iter().filter_map(|it| component_of.get(it).copied());
                    others
                        .filter(|&it| it != number)
                        .sorted_by_key(|&it| Reverse(heights[it]))
                        .collect_vec()
                };
                let edges = graph.edges(node).iter().map(premises);
                inputs.extend(
                    edges.sorted_by_key(|it| Reverse(it.first().map(|&it| heights[it]))).flatten(),
                );
            }
            inputs
        };
        // An aggregate takes one row after another, so it has the most to lose by another order.
        let urgency =
            |it: &&NodeId| (matches!(graph.kind(**it), Kind::Groups(_)), heights[component_of[it]]);
        let roots = nodes.iter().sorted_by_cached_key(urgency).map(|it| component_of[it]);
        let places = interleave(roots.rev(), components.len(), inputs_of);
        leaves.sort_by_cached_key(|leaf| places[component_of[leaf]]);
    }
}

/// Where each of so many components goes: after which one of an earlier search, and then in the order of meeting.
/// Each has a greater number than its inputs.
fn interleave(
    roots: impl Iterator<Item = usize>,
    count: usize,
    inputs_of: impl Fn(usize) -> Vec<usize>,
) -> Vec<Option<(usize, usize)>> {
    let (mut places, mut visited) = (vec![None; count], 0);
    // For each component of an earlier search, the last place of all beneath it.
    let mut ends: Vec<Option<usize>> = vec![None; count];
    for root in roots {
        let (mut todo, mut met, mut after) = (vec![root], Vec::new(), None);
        while let Some(number) = todo.pop() {
            after = after.max(ends[number]);
            if places[number].is_none() {
                (places[number], visited) = (Some((visited, visited)), visited + 1);
                let inputs = inputs_of(number);
                todo.extend(inputs.iter().rev());
                met.push((number, after, inputs));
            }
        }
        let first = met.iter().find_map(|it| it.1).or(after);
        for (number, after, inputs) in met.into_iter().sorted_unstable_by_key(|it| it.0) {
            let Some((place, _)) = &mut places[number] else { continue };
            *place = after.or(first).unwrap_or(*place);
            ends[number] = inputs.iter().map(|&it| ends[it]).fold(Some(*place), Option::max);
        }
    }
    places
}

/// The nodes of a `component` in the order in which rounds would derive them.
pub(super) fn waves(component: &[NodeId], graph: &Graph) -> Vec<NodeId> {
    if component.len() == 1 {
        return component.to_vec();
    }
    let members: HashSet<NodeId> = component.iter().copied().collect();
    let (mut reached, mut next) = (Marks::default(), 0);
    let fires = |edge, reached: &Marks<NodeId>| {
        graph.premises(edge).iter().all(|it| !members.contains(it) || reached.contains(*it))
    };
    let entered =
        component.iter().filter(|&&it| graph.edges(it).iter().any(|&edge| fires(edge, &reached)));
    entered.collect_vec().into_iter().for_each(|&it| _ = reached.insert(it));
    while let Some(&node) = reached.items().get(next) {
        for edge in graph.uses(node).iter().map(|it| it.edge) {
            if members.contains(&graph.head(edge)) && fires(edge, &reached) {
                reached.insert(graph.head(edge));
            }
        }
        next += 1;
    }
    component.iter().for_each(|&it| _ = reached.insert(it));
    reached.items().to_vec()
}
