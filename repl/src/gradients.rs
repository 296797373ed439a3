//! Probabilities as a function of tags, for learning.

use std::sync::{Mutex, PoisonError};

use itertools::Itertools;
use tidelog_engine::{ChoiceKey, RelationName, Statement, Table, Value};
use tidelog_frontends::{Diagnostic, Sources};
use tidelog_probability::{self as probability, Model};

use crate::definition::fit;
use crate::statements::{self, refuse_foreign_readers};
use crate::{Error, Options, Program, Provenance, Result, Rows, Warning, outputs};

/// The tag that inputs have while they are grounded. It only has to leave room in every set.
const ANY_TAG: f64 = 0.0;

/// Rows of one relation whose tags are given anew for each sample.
#[derive(Clone, Debug)]
pub struct Input {
    relation: String,
    rows: Vec<Vec<Value>>,
    sets: Vec<Vec<usize>>,
}

impl Input {
    /// Each of the `rows` is a statement of `relation`, and independent of the others.
    pub fn new(relation: impl Into<String>, rows: Vec<Vec<Value>>) -> Self {
        Self { relation: relation.into(), rows, sets: Vec::new() }
    }

    /// Makes the rows at the positions in each of the `sets` exclude each other.
    pub fn exclusive(self, sets: Vec<Vec<usize>>) -> Self {
        Self { sets, ..self }
    }

    /// `first` is the number of rows in the inputs before it.
    fn statements(
        &self,
        program: &tidelog_engine::Program,
        first: usize,
    ) -> Result<Vec<(RelationName, Statement)>> {
        let relation = outputs::relation(program, &self.relation)?;
        let key = |position: usize| ((first + position) as u64) << 1;
        let mut choices = (0..self.rows.len()).map(|it| ChoiceKey::lone(key(it))).collect_vec();
        for (set, &member) in self.sets.iter().flat_map(|set| set.iter().map(move |it| (set, it))) {
            let Some(choice) = choices.get_mut(member).filter(|it| !it.is_of_set()) else {
                let message = format!(
                    "the sets of `{relation}` must name each of its {} rows at most once, but name row {member}",
                    self.rows.len()
                );
                return Err(Error::plain(Diagnostic::error(message)));
            };
            *choice = ChoiceKey::of_set(key(set[0]));
        }
        let statement = |((row, choice), copy): ((&Vec<Value>, _), _)| {
            Ok((
                relation,
                Statement { row: fit(program, relation, row)?, tag: ANY_TAG, choice, copy },
            ))
        };
        self.rows.iter().zip(choices).zip(0..).map(statement).collect()
    }
}

/// A program whose derivations have been found once, for any tags of some [`Input`]s. It gives the
/// probabilities of its outputs for one sample after another, and their gradients.
///
/// ```
/// use tidelog::{Grounding, Input, Language, Options, Program, Provenance};
///
/// let rules = "type on(String)  rel lit() = on(\"power\") and (on(\"left\") or on(\"right\"))";
/// let program = Program::from_text(Language::Scallop, rules)?;
/// let switches = Input::new("on", ["power", "left", "right"].map(|it| vec![it.into()]).into());
/// let options = Options::default().provenance(Provenance::ProbProofs);
/// let grounding = Grounding::new(&program, &options, &[switches], &["lit"])?;
///
/// let forward = grounding.forward(&[0.5, 0.5, 0.25])?;
/// assert_eq!(forward.probabilities(), [0.3125]);
/// assert_eq!(forward.backward(&[1.0])?, [0.625, 0.375, 0.25]);
/// # Ok::<(), tidelog::Error>(())
/// ```
pub struct Grounding {
    model: Mutex<Model>,
    inputs: usize,
    outputs: Vec<Rows>,
    warnings: Vec<Warning>,
    sources: Sources,
}

/// The outputs of a [`Grounding`] for one sample.
#[derive(Debug)]
pub struct Forward {
    pass: probability::Forward,
    sources: Sources,
}

impl Grounding {
    /// Reads the data files, and finds every derivation of the `outputs` that some tags of the `inputs` allow.
    /// The `options` must have a [provenance](Options::provenance).
    pub fn new(
        program: &Program,
        options: &Options,
        inputs: &[Input],
        outputs: &[&str],
    ) -> Result<Self> {
        let provenance = options.reasoning.provenance;
        if provenance == Provenance::Unit {
            return Err(Error::plain(Diagnostic::error(
                "gradients need a provenance other than `unit`",
            )));
        }
        let mut program = program.under(provenance)?.into_owned();
        let mut stated = Vec::new();
        for input in inputs {
            stated.extend(input.statements(&program.compiled.program, stated.len())?);
        }
        stated
            .iter()
            .map(|it| it.0)
            .dedup()
            .for_each(|it| statements::declare(&mut program.compiled, it));
        refuse_foreign_readers(&program.compiled, provenance, &program.sources)?;

        let (rules, guard, sources) =
            (&*program.compiled.program, &program.guard(options), &program.sources);
        let shown =
            outputs.iter().map(|name| outputs::named(rules, name)).collect::<Result<Vec<_>>>()?;
        let wanted = shown.iter().map(|it| it.relation).collect_vec();
        let (mut facts, warnings) = program.stated_facts(wanted.iter().copied(), options, guard)?;
        for (relation, statements) in &stated.iter().chunk_by(|it| it.0) {
            let mut table = Table::new(rules.relations[&relation.statements()].types());
            statements.for_each(|it| {
                table.push(&it.1.clone().into_values()).expect("the rows have been fitted")
            });
            facts.entry(relation.statements()).or_default().push(table.into());
        }
        let discrete = |program: &_, facts, wanted: &[_]| {
            options.operators.evaluate(program, facts, wanted, &options.engine)
        };
        let ground = || {
            Model::new(
                (rules, facts),
                &stated,
                &wanted,
                (options.reasoning, &options.engine),
                &discrete,
            )
        };
        let (model, tables) = sources
            .limits()
            .with_stack(ground)
            .map_err(|it| Error::reasoning(it, Some(rules), sources))?;
        let rows = |(output, table): (&outputs::Output<'_>, _)| {
            Rows::new(output.label, &rules.relations[&output.relation], table, guard)
        };
        let outputs = shown.iter().zip(tables).map(rows).collect();
        Ok(Self {
            model: model.into(),
            inputs: stated.len(),
            outputs,
            warnings,
            sources: sources.clone(),
        })
    }

    /// For each output, the rows that hold under some tags.
    pub fn outputs(&self) -> &[Rows] {
        &self.outputs
    }

    /// The one of the [outputs](Self::outputs) with this `name`.
    pub fn rows(&self, name: &str) -> Option<&Rows> {
        self.outputs.iter().find(|it| it.relation().name == name)
    }

    /// What reading the data drew.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Evaluates one sample, whose `tags` are those of the rows of all inputs, end to end.
    pub fn forward(&self, tags: &[f64]) -> Result<Forward> {
        expect_numbers(tags, self.inputs, "tags, one for each row of the inputs")?;
        let pass = self.model.lock().unwrap_or_else(PoisonError::into_inner).forward(tags);
        Ok(Forward {
            pass: pass.map_err(|it| Error::reasoning(it, None, &self.sources))?,
            sources: self.sources.clone(),
        })
    }
}

impl Forward {
    /// Those of the rows of all [outputs](Grounding::outputs), end to end. They are not rounded.
    pub fn probabilities(&self) -> &[f64] {
        self.pass.probabilities()
    }

    /// The gradient by each tag of a sum of the [probabilities](Self::probabilities), each times one of the
    /// `weights`. It takes about as long as the forward pass did.
    pub fn backward(&self, weights: &[f64]) -> Result<Vec<f64>> {
        expect_numbers(
            weights,
            self.probabilities().len(),
            "weights, one for each row of the outputs",
        )?;
        self.pass.backward(weights).map_err(|it| Error::reasoning(it, None, &self.sources))
    }
}

fn expect_numbers(given: &[f64], count: usize, what: &str) -> Result<()> {
    let refusal = || {
        Error::plain(Diagnostic::error(format!(
            "expected {count} {what}, but found {}",
            given.len()
        )))
    };
    (given.len() == count).then_some(()).ok_or_else(refusal)
}
