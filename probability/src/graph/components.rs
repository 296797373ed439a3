//! The cycles among some of the nodes.

use foldhash::HashMap;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::{Graph, NodeId};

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

    /// Whether the nodes of a `component` depend on themselves.
    pub fn is_cyclic(&self, component: &[NodeId]) -> bool {
        component.len() > 1 || self.inputs(component[0]).any(|it| it == component[0])
    }
}
