//! Probabilities as a function of some tags, with its gradients.

use itertools::Itertools;
use tidelog_engine::{self as engine, Datasets, Detail, Program, RelationName, Statement, Table};

use crate::batch::{Discrete, beneath, ground};
use crate::circuit::Circuit;
use crate::effort::Effort;
use crate::error::Result;
use crate::graph::{Graph, NodeId};
use crate::marks::Marks;
use crate::semiring::Possible;
use crate::tape::{Real, Tape};
use crate::values::{Evaluation, Values, evaluation};
use crate::{Error, Provenance, Settings};

/// A program that has been grounded once, for any tags of some of its statements.
pub struct Model {
    settings: Settings,
    options: engine::Options,
    graph: Graph,
    scope: Marks<NodeId>,
    /// The statements whose tags go on the tape, in the order that breaks ties.
    leaves: Vec<NodeId>,
    /// The position among those of each input. No output depends on one that has none.
    inputs: Vec<Option<usize>>,
    /// The rows that might hold. A certain one has no node.
    outputs: Vec<Option<NodeId>>,
    /// Decision diagrams do not depend on the tags, so they are kept from one call to the next.
    diagrams: Option<Box<dyn Evaluation>>,
}

/// The probabilities of the outputs for some tags of the inputs.
#[derive(Debug)]
pub struct Forward {
    probabilities: Vec<f64>,
    tape: Tape,
    inputs: Vec<Real>,
    outputs: Vec<Real>,
    refusal: Option<Error>,
}

impl Model {
    /// Grounds `program`, among whose `facts` are the statements `inputs` of these relations. Also gives the rows
    /// of each of the `outputs` that might hold.
    pub fn new(
        (program, facts): (&Program, Datasets),
        inputs: &[(RelationName, Statement)],
        outputs: &[RelationName],
        (settings, options): (Settings, &engine::Options),
        discrete: Discrete<'_>,
    ) -> Result<(Self, Vec<Table>)> {
        let mut circuit = Circuit::new(settings.provenance, false);
        circuit.values = Box::new(Values::new(Possible));
        let wanted = outputs.iter().unique().map(|&it| (it, Detail::Rows)).collect_vec();
        let effort = &mut Effort::new(settings, options);
        let found = ground(&mut circuit, program, facts, &wanted, discrete, effort)?;
        circuit.report(effort)?;
        let (mut tables, mut nodes) = (Vec::new(), Vec::new());
        for relation in outputs {
            let family = circuit.graph.family_named(*relation);
            let table = family
                .map_or_else(|| found.rows[relation].clone(), |it| circuit.rows(it, &[]).table);
            nodes.extend(table.rows().map(|row| circuit.graph.find(family?, &row)));
            tables.push(table);
        }
        let (scope, graph) = (beneath(&circuit, outputs), circuit.graph);
        let find = |(relation, it): &(RelationName, Statement)| {
            graph.find(graph.family_named(relation.statements())?, &it.clone().into_values())
        };
        let inputs = inputs.iter().map(find).collect_vec();
        let mut leaves = inputs.iter().flatten().copied().collect_vec();
        if settings.provenance == Provenance::MinMaxProb {
            // A tag that is written in the program may win a tie with an input.
            leaves.extend(scope.items().iter().filter(|&&it| graph.statement(it).is_some()));
        }
        let order = |&leaf: &NodeId| (graph.name(leaf), graph.row(leaf));
        let leaves = leaves.into_iter().unique().sorted_by_cached_key(order).collect_vec();
        let positions: foldhash::HashMap<_, _> = leaves.iter().copied().zip(0..).collect();
        let inputs = inputs.into_iter().map(|it| Some(positions[&it?])).collect();
        let options = options.clone();
        Ok((
            Self {
                settings,
                options,
                graph,
                scope,
                leaves,
                inputs,
                outputs: nodes,
                diagrams: None,
            },
            tables,
        ))
    }

    /// The outputs for one tag of each input.
    pub fn forward(&mut self, tags: &[f64]) -> Result<Forward> {
        let mut own = self
            .leaves
            .iter()
            .map(|&it| self.graph.statement(it).map_or(0.0, |it| it.tag))
            .collect_vec();
        for (position, &tag) in self.inputs.iter().zip(tags) {
            if !Statement::is_tag(tag) {
                return Err(Error::BadTag { tag: engine::Value::F64(tag.into()), rule: None });
            }
            position.iter().for_each(|&it| own[it] = tag + 0.0);
        }
        let mut effort = Effort::new(self.settings, &self.options);
        let own = own.into_iter().map(|tag| effort.tape.input(tag)).collect_vec();
        let outputs = effort.run(|effort| self.evaluate(&own, effort))?;
        Ok(Forward {
            probabilities: outputs.iter().map(|it| it.value.clamp(0.0, 1.0) + 0.0).collect(),
            tape: effort.tape,
            inputs: self.inputs.iter().map(|it| it.map_or(Real::default(), |it| own[it])).collect(),
            outputs,
            refusal: effort.without_gradient,
        })
    }

    fn evaluate(&mut self, tags: &[Real], effort: &mut Effort) -> Result<Vec<Real>> {
        let graph = &self.graph;
        let mut values = self.diagrams.take().unwrap_or_else(|| {
            let mut values = evaluation(self.settings.provenance);
            values.absorb_all(graph);
            values
        });
        values.give_tags(graph, &self.leaves, tags);
        values.settle_fixed(graph, Some(&self.scope), effort)?;
        let outputs = self
            .outputs
            .iter()
            .map(|it| it.map_or(Ok(1.0.into()), |node| values.probability(node, effort)));
        let outputs = outputs.collect::<Result<_>>()?;
        values.end_step(&[]);
        self.diagrams = Some(values).filter(|_| self.settings.provenance == Provenance::ProbProofs);
        Ok(outputs)
    }
}

impl Forward {
    /// One for each row of each output.
    pub fn probabilities(&self) -> &[f64] {
        &self.probabilities
    }

    /// The gradient by each input of the sum of the probabilities, each times one of the `weights`.
    pub fn backward(&self, weights: &[f64]) -> Result<Vec<f64>> {
        self.refusal.clone().map_or(Ok(()), Err)?;
        Ok(self
            .tape
            .gradient(self.outputs.iter().copied().zip(weights.iter().copied()), &self.inputs))
    }
}
