//! Ordering nodes into strata, and giving each its key.

use foldhash::HashSet;
use itertools::Itertools;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;

use super::{Definition, Fingerprint, Graph, NodeId, NodeKey, Stratum};

pub(super) fn stratify(graph: &mut Graph) {
    for mut members in components(graph) {
        if matches!(graph.node(members[0]).definition, Definition::Given) {
            continue;
        }
        members.sort_by_cached_key(|id| Fingerprint::of(id).0);
        let inside: HashSet<NodeId> = members.iter().copied().collect();
        let reads = || members.iter().flat_map(|&id| graph.node(id).definition.reads());
        let recursive = reads().any(|id| inside.contains(&id));
        let inputs = reads().filter(|id| !inside.contains(id)).unique().collect_vec();
        // These keys serve a batch run or a probe. A live session gives its own.
        for &id in &members {
            graph.nodes.entry(id).and_modify(|node| node.key = NodeKey(Fingerprint::of(id)));
        }
        graph.strata.push(Stratum { key: graph.node(members[0]).key, members, inputs, recursive });
    }
}

/// The strongly connected components, each after those that it reads.
fn components(graph: &Graph) -> Vec<Vec<NodeId>> {
    let mut reads = DiGraph::<NodeId, ()>::new();
    let ids = graph.nodes.keys().sorted_by_cached_key(|id| Fingerprint::of(id).0);
    let places: foldhash::HashMap<_, _> = ids.map(|&id| (id, reads.add_node(id))).collect();
    for place in reads.node_indices() {
        for input in graph.node(reads[place]).definition.reads() {
            reads.add_edge(place, places[&input], ());
        }
    }
    let ids = |places: Vec<_>| places.into_iter().map(|place| reads[place]).collect();
    kosaraju_scc(&reads).into_iter().map(ids).collect()
}
