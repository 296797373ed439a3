//! Evaluating a program once.

use std::collections::BTreeMap;
use std::sync::Arc;

use itertools::Itertools;
use tidelog_engine::{self as engine, Datasets, Detail, Evaluation, Program, RelationName};

use crate::Settings;
use crate::circuit::Circuit;
use crate::effort::Effort;
use crate::error::Result;
use crate::marks::Marks;
use crate::plan::Plan;

/// What evaluates a program without tags, as [`engine::evaluate`] does.
pub type Discrete<'a> =
    &'a dyn Fn(&Program, Datasets, &[(RelationName, Detail)]) -> Result<Evaluation, engine::Error>;

/// For each uncertain relation whose rows are wanted, the probability of each of them.
pub type Probabilities = BTreeMap<RelationName, Vec<f64>>;

/// As [`engine::evaluate`], with probabilities. Values are worked out only for what the `wanted` rows depend on.
pub fn evaluate(
    program: &Program,
    facts: Datasets,
    wanted: &[(RelationName, Detail)],
    (settings, options): (Settings, &engine::Options),
    discrete: Discrete<'_>,
) -> Result<(Evaluation, Probabilities)> {
    let mut circuit = Circuit::new(settings.provenance, false);
    let effort = &mut Effort::new(settings, options);
    let mut found = ground(&mut circuit, program, facts, wanted, discrete, effort)?;
    circuit.report(effort)?;
    let mut probabilities = Probabilities::new();
    for &(relation, detail) in wanted {
        let Some(family) = circuit.graph.family_named(relation) else { continue };
        found.sizes.insert(relation, circuit.size(relation));
        if detail == Detail::Rows {
            let rows = circuit.rows(family, &[]);
            found.rows.insert(relation, rows.table);
            probabilities.extend(rows.probabilities.map(|it| (relation, it)));
        }
    }
    Ok((found, probabilities))
}

/// Builds the graph of the `wanted` relations in an empty `circuit`, and settles it. Gives those that are certain.
pub(crate) fn ground(
    circuit: &mut Circuit,
    program: &Program,
    mut facts: Datasets,
    wanted: &[(RelationName, Detail)],
    discrete: Discrete<'_>,
    effort: &mut Effort,
) -> Result<Evaluation> {
    let names = wanted.iter().map(|it| it.0).collect_vec();
    let plan = Arc::new(Plan::batch(program, circuit.provenance, &names)?);
    circuit.graph.adopt(Arc::clone(&plan));
    let mut found = Evaluation::default();
    for level in 0..=plan.top_level {
        let is_last = level == plan.top_level;
        let feeds =
            plan.feeds.iter().filter(|it| it.1.level == level).map(|it| *it.0).collect_vec();
        let certain = wanted.iter().filter(|it| is_last && !plan.families.contains_key(&it.0));
        let asked =
            feeds.iter().map(|&it| (it, Detail::Rows)).chain(certain.copied()).collect_vec();
        if asked.is_empty() && !is_last {
            continue;
        }
        let stated = if is_last { std::mem::take(&mut facts) } else { facts.clone() };
        let Evaluation { sizes, mut rows, warnings, plans } =
            discrete(&plan.program, stated, &asked)?;
        for feed in feeds {
            circuit.add_within(
                feed,
                &rows.remove(&feed).expect("the engine gives what is wanted"),
                effort,
            )?;
        }
        effort.warnings.extend(warnings);
        found = Evaluation { sizes, rows, plans: found.plans + &plans, ..found };
        circuit.settle(level, is_last.then(|| beneath(circuit, &names)).as_ref(), effort)?;
        for (relation, results) in circuit.untold().1 {
            facts.entry(relation).or_default().push(results.into());
        }
        circuit.note_told();
    }
    found.warnings = std::mem::take(&mut effort.warnings).into_iter().collect();
    Ok(found)
}

/// The rows of the `relations`, and all that they depend on.
pub(crate) fn beneath(
    Circuit { graph, .. }: &Circuit,
    relations: &[RelationName],
) -> Marks<crate::graph::NodeId> {
    let families = relations.iter().filter_map(|&it| graph.family_named(it));
    graph.beneath(families.flat_map(|it| graph.nodes_of(it)), |_| true)
}
