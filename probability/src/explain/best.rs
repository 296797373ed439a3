//! Choosing the edge by which each row is proved.
//!
//! This is Knuth's generalisation of Dijkstra's algorithm. A row is settled after the premises of its edge, so no
//! row occurs below itself. Of equally probable trees it takes a shallow one.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use foldhash::HashMap;
use itertools::Itertools;

use super::best_proofs;
use crate::Provenance;
use crate::circuit::Circuit;
use crate::effort::Effort;
use crate::error::Result;
use crate::graph::{EdgeId, Graph, NodeId};
use crate::plan::Kind;
use crate::semiring::{Semiring, TopK};
use crate::values::Evaluation;

/// `probproofs` doubles the proofs that it keeps no more often than this.
const MOST_DOUBLINGS: usize = 10;

/// The bits of a score, which order as it does, and the depth of the tree. The best is greatest.
type Rank = (u64, Reverse<usize>);

/// For `root` and the rows beneath it, the edge of their most probable proofs.
pub(super) fn best_edges(
    circuit: &mut Circuit,
    root: NodeId,
    effort: &mut Effort,
) -> Result<HashMap<NodeId, EdgeId>> {
    let Circuit { graph, values, provenance, .. } = circuit;
    let beneath = graph.beneath([root], |it| !is_end(graph, it));
    let within_first_proof = |values: &mut dyn Evaluation, effort: &mut Effort| {
        let nodes = beneath.items().iter().filter(|&&it| values.may_support(it, root));
        search(graph, nodes.map(|&it| (it, 1.0)).collect(), f64::min, effort)
    };
    match provenance {
        Provenance::TopKProofs { .. } => return within_first_proof(&mut **values, effort),
        Provenance::ProbProofs => {
            let sizes =
                std::iter::successors(Some(Provenance::USUAL_K), |k| k.checked_add(k.get()));
            for k in sizes.take(MOST_DOUBLINGS) {
                let mut proofs = best_proofs(graph, &[root], k, effort)?;
                if !TopK::is_zero(proofs.of(root)) {
                    return within_first_proof(&mut proofs, effort);
                }
            }
        }
        _ => {}
    }
    let mut scores = HashMap::default();
    for &node in beneath.items() {
        scores.insert(
            node,
            if is_end(graph, node) { values.probability(node, effort)?.value } else { 1.0 },
        );
    }
    search(
        graph,
        scores,
        if *provenance == Provenance::MinMaxProb { f64::min } else { |a, b| a * b },
        effort,
    )
}

/// Whether a proof does not go beneath `node`.
fn is_end(graph: &Graph, node: NodeId) -> bool {
    !matches!(graph.kind(node), Kind::Rows { .. } | Kind::Part)
}

/// Looks only at the nodes that have `scores`, and reads only the scores of the ends.
fn search(
    graph: &Graph,
    scores: HashMap<NodeId, f64>,
    product: fn(f64, f64) -> f64,
    effort: &mut Effort,
) -> Result<HashMap<NodeId, EdgeId>> {
    let ends = scores.iter().filter(|it| is_end(graph, *it.0));
    let mut settled: HashMap<NodeId, Rank> =
        ends.map(|(&node, it)| (node, (it.to_bits(), Reverse(0)))).collect();
    let rank = |edge: EdgeId, settled: &HashMap<NodeId, Rank>| -> Option<Rank> {
        let premises: Vec<Rank> = graph
            .premises(edge)
            .iter()
            .map(|it| settled.get(it).copied())
            .collect::<Option<_>>()?;
        let score = premises.iter().map(|it| f64::from_bits(it.0)).fold(1.0, product);
        Some((score.to_bits(), Reverse(premises.iter().map(|it| it.1.0 + 1).max().unwrap_or(0))))
    };
    let inner = scores.keys().filter(|&&it| !is_end(graph, it));
    let offers = inner
        .flat_map(|&it| graph.edges(it))
        .filter_map(|&it| Some((rank(it, &settled)?, graph.head(it))));
    let (mut waiting, mut best) = (BinaryHeap::from_iter(offers), HashMap::default());
    while let Some((reached, node)) = waiting.pop() {
        if settled.contains_key(&node) {
            continue;
        }
        effort.spend(graph.edges(node).len() + graph.uses(node).len())?;
        let content = |&&edge: &&EdgeId| {
            let rule = graph.feed(edge).and_then(|it| it.clause.as_ref()).map(|it| it.span);
            (rule, graph.premises(edge).iter().map(|&it| graph.row(it)).collect_vec())
        };
        let tied = graph.edges(node).iter().filter(|&&it| rank(it, &settled) == Some(reached));
        best.extend(tied.min_by_key(content).map(|&edge| (node, edge)));
        settled.insert(node, reached);
        let uses = graph.uses(node).iter().map(|it| (it.edge, graph.head(it.edge)));
        let open =
            uses.filter(|(_, head)| scores.contains_key(head) && !settled.contains_key(head));
        waiting.extend(open.filter_map(|(edge, head)| Some((rank(edge, &settled)?, head))));
    }
    Ok(best)
}
