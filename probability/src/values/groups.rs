//! Working out a group of an aggregate, and giving its results their values.

use foldhash::HashMap;
use itertools::Itertools;

use super::{Results, Values};
use crate::aggregate::Group;
use crate::effort::Effort;
use crate::error::Result;
use crate::graph::{Graph, NodeId};
use crate::plan::Aggregate;
use crate::semiring::Semiring;

impl<S: Semiring> Values<S> {
    pub(super) fn settle_group(
        &mut self,
        node: NodeId,
        aggregate: &Aggregate,
        graph: &Graph,
        effort: &mut Effort,
    ) -> Result<()> {
        let (rows, domain): (Vec<_>, Vec<_>) =
            graph.inputs(node).partition(|&it| graph.name(it) == aggregate.rows);
        let rows = rows
            .into_iter()
            .map(|it| (graph.row(it).split_off(aggregate.keys), it))
            .sorted_by(|a, b| aggregate.order_of_work(&a.0, &b.0))
            .collect_vec();
        let (key, span) = (graph.row(node), graph.span(node));
        let (semiring, values) = self.split();
        let present =
            rows.iter().map(|(row, it)| (&row[..], values.of(*it))).filter(|it| !S::is_zero(it.1));
        let group = Group { semiring, effort, aggregate, node, key: &key, span };
        let results = group.results(present.collect(), domain.first().map(|&it| values.of(it)))?;
        self.results.push((node, results));
        Ok(())
    }

    pub(super) fn assign(&mut self, group: NodeId, results: Results<S::Value>, graph: &Graph) {
        let mut results: HashMap<_, _> = results.into_iter().collect();
        for result in graph.users(group) {
            let value = results.remove(&graph.row(result)).unwrap_or_default();
            if !self.set(result, value, graph) && S::IS_SYMBOLIC {
                self.reweigh(result, graph);
            }
        }
    }
}
