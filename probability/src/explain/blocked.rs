//! Why a row that has derivations is absent all the same.

use itertools::Itertools;
use tidelog_engine::{RelationName, Session, Value};

use super::{Blocked, Hindrance, best_proofs};
use crate::circuit::Circuit;
use crate::effort::Effort;
use crate::error::Result;
use crate::graph::{EdgeId, Graph, NodeId};
use crate::plan::Kind;
use crate::semiring::Origin;
use crate::{Provenance, Reasoner};

impl Reasoner {
    /// For each rule with a derivation of a row of the uncertain `relation` that matches `pattern`, what is wrong
    /// with one of those. No such row may hold.
    pub fn blocked(
        &mut self,
        engine: &mut Session,
        relation: RelationName,
        pattern: &[Option<Value>],
    ) -> Result<Vec<Blocked>> {
        self.recover(engine)?;
        let (mut effort, circuit) = (self.effort(), &mut self.circuit);
        let graph = &circuit.graph;
        let rows =
            graph.family_named(relation).map(|it| graph.matching(it, pattern)).unwrap_or_default();
        let edges = first_of_each_rule(graph, &rows);
        effort.run(|effort| {
            let blocked = |edge| {
                Ok(Blocked {
                    rule: rule_of(&circuit.graph, edge),
                    hindrance: hindrance(circuit, edge, effort)?,
                })
            };
            edges.into_iter().map(blocked).collect()
        })
    }
}

fn rule_of(graph: &Graph, edge: EdgeId) -> Option<tidelog_engine::Span> {
    Some(graph.feed(edge)?.clause.as_ref()?.span)
}

fn first_of_each_rule(graph: &Graph, rows: &[NodeId]) -> Vec<EdgeId> {
    let content = |&edge: &EdgeId| {
        let ends = [graph.head(edge)].into_iter().chain(graph.premises(edge).iter().copied());
        (rule_of(graph, edge), ends.map(|it| graph.row(it)).collect_vec())
    };
    let edges = rows.iter().flat_map(|&it| graph.edges(it)).copied();
    edges
        .sorted_by_cached_key(content)
        .dedup_by(|&a, &b| rule_of(graph, a) == rule_of(graph, b))
        .collect()
}

fn hindrance(circuit: &mut Circuit, mut edge: EdgeId, effort: &mut Effort) -> Result<Hindrance> {
    let Circuit { graph, values, provenance, .. } = circuit;
    let mut entered = Vec::new();
    'part: loop {
        let items =
            graph.feed(edge).and_then(|it| it.clause.as_ref()).into_iter().flat_map(|it| &it.items);
        let mut spans = items.filter(|it| it.premise.is_some()).map(|it| it.span);
        for &premise in graph.premises(edge) {
            let span = spans.next();
            if values.probability(premise, effort)?.value > 0.0 {
                continue;
            }
            let inner = first_of_each_rule(graph, &[premise]).first().copied();
            match (graph.kind(premise), inner, span) {
                (Kind::Part, Some(inner), _) if !entered.contains(&premise) => {
                    entered.push(premise);
                    edge = inner;
                    continue 'part;
                }
                (Kind::Rows { is_reported: true }, ..) => {
                    return Ok(Hindrance::Premise(graph.name(premise), graph.row(premise)));
                }
                _ => return Ok(span.map_or(Hindrance::Tag, Hindrance::Literal)),
            }
        }
        break;
    }
    let k = match *provenance {
        Provenance::TopKProofs { k } => k,
        Provenance::ProbProofs => Provenance::USUAL_K,
        _ => return Ok(Hindrance::Together),
    };
    let mut proofs = best_proofs(graph, graph.premises(edge), k, effort)?;
    let (top_k, lists) = proofs.split();
    Ok(
        match top_k
            .conflict(&graph.premises(edge).iter().map(|&it| lists.of(it)).collect_vec(), effort)?
        {
            Some((needed, rival)) if let Origin::Statement(relation) = needed.origin => {
                Hindrance::Conflict((relation, needed.row), rival.map(|it| it.row))
            }
            _ => Hindrance::Together,
        },
    )
}
