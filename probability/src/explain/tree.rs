//! Writing out a proof. The graph has its uncertain premises, and the engine is asked about the others.

use foldhash::{HashMap, HashSet};
use itertools::Itertools;
use tidelog_engine::{
    BinaryOp, Expr, Extent, Literal, LiteralKind, Offers, Premise, RelationName, Rule, Session,
    Span, Statement, Term, Value, Var,
};

use super::best::best_edges;
use super::{Explained, Reason};
use crate::Reasoner;
use crate::circuit::Circuit;
use crate::effort::Effort;
use crate::error::Result;
use crate::graph::{EdgeId, NodeId};
use crate::plan::{Clause, Item, Kind, is_internal};
use crate::provenance::shown;

/// The most rows of one group that are shown.
const MOST_GROUP_ROWS: usize = 10;
/// One level of a proof needs far less stack than the first, and more is added in steps of the second.
const STACK_RESERVE: usize = 1 << 20;
const STACK_STEP: usize = 8 << 20;

impl Reasoner {
    /// The probability of a `row` of an uncertain `relation` and its most probable proof, unless it is absent.
    pub fn why(
        &mut self,
        engine: &mut Session,
        (relation, row): (RelationName, &[Value]),
        extent: Extent,
        offers: &[Offers],
    ) -> Result<Option<(f64, Reason)>> {
        self.recover(engine)?;
        let (mut effort, Self { circuit, program, .. }) = (self.effort(), self);
        let root = circuit.graph.family_named(relation).and_then(|it| circuit.graph.find(it, row));
        let Some(root) = root.filter(|&it| circuit.reported(it) > 0.0) else { return Ok(None) };
        let (edges, proved) =
            (effort.run(|effort| best_edges(circuit, root, effort))?, HashSet::default());
        let is_named = &|name| program.relations.contains_key(&name) && !is_internal(program, name);
        let mut writer = Writer {
            engine,
            circuit,
            is_named,
            offers,
            edges,
            proved,
            left: extent,
            effort: &mut effort,
        };
        let reason = writer.reason(root)?;
        Ok(Some((circuit.reported(root), reason)))
    }
}

struct Writer<'a> {
    engine: &'a Session,
    circuit: &'a mut Circuit,
    /// Whether a relation is one of the user's.
    is_named: &'a dyn Fn(RelationName) -> bool,
    offers: &'a [Offers],
    edges: HashMap<NodeId, EdgeId>,
    proved: HashSet<NodeId>,
    left: Extent,
    effort: &'a mut Effort,
}

impl Writer<'_> {
    fn reason(&mut self, node: NodeId) -> Result<Reason> {
        let graph = &self.circuit.graph;
        let Some(&edge) = self.edges.get(&node) else { return Ok(Reason::Elided) };
        let Some(clause) = graph.feed(edge).and_then(|it| it.clause.clone()) else {
            let statement = graph.premises(edge).first().and_then(|&it| graph.statement(it));
            return Ok(Reason::Stated(statement.map(|it| shown(it.tag))));
        };
        let levels = usize::from((self.is_named)(graph.name(node)));
        if levels > 0 && self.proved.contains(&node) {
            return Ok(Reason::Repeated);
        }
        if self.left.depth < levels || self.left.rows == 0 {
            return Ok(Reason::Elided);
        }
        self.proved.insert(node);
        self.left = Extent { depth: self.left.depth - levels, rows: self.left.rows - 1 };
        let premises =
            stacker::maybe_grow(STACK_RESERVE, STACK_STEP, || self.premises(edge, &clause))?;
        self.left.depth += levels;
        Ok(Reason::Derived(clause.span, premises))
    }

    fn premises(&mut self, edge: EdgeId, clause: &Clause) -> Result<Vec<Explained>> {
        let mut certain = self.certain_premises(edge, clause)?.into_iter();
        let (mut nodes, mut steps) =
            (self.circuit.graph.premises(edge).to_vec().into_iter(), Vec::new());
        for item in &clause.items {
            match item.premise.as_ref().and_then(|_| nodes.next()) {
                Some(node) => steps.extend(self.premise(node, item)?),
                None => steps.extend(certain.next().into_iter().flatten().map(Explained::Certain)),
            }
        }
        let tag = nodes
            .next()
            .and_then(|chance| Statement::tag_of(self.circuit.graph.row(chance).last()?));
        steps.extend(tag.map(|it| Explained::Applies(shown(it))));
        Ok(steps)
    }

    /// What each certain item of `clause` rests on.
    fn certain_premises(&self, edge: EdgeId, clause: &Clause) -> Result<Vec<Vec<Premise>>> {
        let graph = &self.circuit.graph;
        let mut body = clause
            .items
            .iter()
            .filter(|it| it.premise.is_none())
            .filter_map(Item::evaluated)
            .collect_vec();
        if body.is_empty() {
            return Ok(Vec::new());
        }
        let atoms =
            clause.items.iter().filter_map(|it| it.premise.as_ref()).zip(graph.premises(edge));
        let matched =
            atoms.flat_map(|(atom, &node)| atom.args.iter().map(Term::var).zip(graph.row(node)));
        let given: Vec<(Var, Value)> =
            matched.filter_map(|(var, value)| Some((var?, value))).collect();
        for (arg, value) in clause.head.args.iter().zip(graph.row(graph.head(edge))) {
            let kind =
                LiteralKind::Condition(Expr::binary(BinaryOp::Equal, arg.clone(), value.into()));
            body.push(Literal { kind, span: Span::default() });
        }
        let rule = Rule {
            head: clause.head.clone(),
            body,
            variables: clause.variables.clone(),
            span: clause.span,
        };
        Ok(self.engine.why_body(&rule, &given, self.left, self.offers)?.unwrap_or_default())
    }

    /// A row that nobody has named is replaced by its premises.
    fn premise(&mut self, node: NodeId, item: &Item) -> Result<Vec<Explained>> {
        let graph = &self.circuit.graph;
        let (relation, row) = (graph.name(node), graph.row(node));
        Ok(vec![match (graph.kind(node), &item.negated) {
            (_, Some(atom)) => {
                let mut given = row.into_iter();
                let pattern =
                    atom.args.iter().map(|it| it.to_expr().and_then(|_| given.next())).collect();
                Explained::Absent {
                    relation: atom.relation,
                    pattern,
                    span: item.span,
                    probability: self.probability(node)?,
                }
            }
            (Kind::Results, _) => return self.result(node).map(Vec::from_iter),
            _ => match self.reason(node)? {
                Reason::Derived(_, premises) if !(self.is_named)(relation) => return Ok(premises),
                reason => Explained::Row { relation, row, reason },
            },
        }])
    }

    fn result(&mut self, node: NodeId) -> Result<Option<Explained>> {
        let graph = &self.circuit.graph;
        let Some(group) = graph.inputs(node).next() else { return Ok(None) };
        let Kind::Groups(aggregate) = graph.kind(group).clone() else { return Ok(None) };
        let (key, result) = (graph.row(group), graph.row(node).split_off(aggregate.keys));
        let members = graph.inputs(group).filter(|&it| graph.name(it) == aggregate.rows);
        let mut rows = Vec::new();
        for (row, member) in
            members.map(|it| (graph.row(it).split_off(aggregate.keys), it)).sorted()
        {
            rows.extend(Some((row, self.probability(member)?)).filter(|it| it.1 > 0.0));
        }
        let (summary, size, probability) =
            (aggregate.summary.clone(), rows.len(), self.probability(node)?);
        rows.truncate(MOST_GROUP_ROWS);
        Ok(Some(Explained::Result { summary, key, result, probability, size, rows }))
    }

    fn probability(&mut self, node: NodeId) -> Result<f64> {
        Ok(shown(self.circuit.values.probability(node, self.effort)?.value))
    }
}
