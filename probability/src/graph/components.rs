//! The cycles among some of the nodes.

use foldhash::HashMap;
use itertools::Itertools;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::unionfind::UnionFind;

use super::{Graph, NodeId};
use crate::marks::Numbered;

impl Graph {
    /// Those of the `nodes` that depend on each other through them alone, each after those that it depends on.
    pub fn components(&self, nodes: &[NodeId]) -> Vec<Vec<NodeId>> {
        let mut among = DiGraph::<(), ()>::with_capacity(nodes.len(), 0);
        let indexes: HashMap<NodeId, NodeIndex> =
            nodes.iter().map(|&it| (it, among.add_node(()))).collect();
        for (&node, position) in nodes.iter().zip(0..) {
            for &input in self.inputs(node).filter_map(|it| indexes.get(&it)) {
                among.add_edge(NodeIndex::new(position), input, ());
            }
        }
        let members =
            |component: Vec<NodeIndex>| component.iter().map(|it| nodes[it.index()]).collect();
        kosaraju_scc(&among).into_iter().map(members).collect()
    }

    /// The `nodes`, in groups that no edge between two of them connects.
    pub fn islands(&self, nodes: Vec<NodeId>) -> Vec<Vec<NodeId>> {
        let (mut is_among, mut islands) =
            (vec![false; self.node_bound()], UnionFind::new(self.node_bound()));
        nodes.iter().for_each(|it| is_among[it.index()] = true);
        for &node in &nodes {
            self.inputs(node)
                .filter(|it| is_among[it.index()])
                .for_each(|it| _ = islands.union(node.0, it.0));
        }
        let labelled = nodes
            .into_iter()
            .map(|it| (islands.find_mut(it.0), it))
            .sorted_unstable()
            .collect_vec();
        labelled
            .chunk_by(|a, b| a.0 == b.0)
            .map(|island| island.iter().map(|it| it.1).collect())
            .collect()
    }

    /// Whether the nodes of a `component` depend on themselves.
    pub fn is_cyclic(&self, component: &[NodeId]) -> bool {
        component.len() > 1 || self.inputs(component[0]).any(|it| it == component[0])
    }
}
