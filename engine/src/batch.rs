//! Evaluating a program once.

use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::HashSet;
use itertools::Itertools;

use crate::check::check_first;
use crate::lower::{StatedFacts, focus, lower};
use crate::plan::Listing;
use crate::worker::job::Evaluate;
use crate::worker::{Adopt, Pool};
use crate::{Datasets, Error, Options, Program, RelationName, Table, Warning};

/// How much of a relation a batch run hands back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Detail {
    /// The number of rows.
    Size,
    /// The rows too.
    Rows,
}

/// The result of a batch run.
#[derive(Clone, Debug, Default)]
pub struct Evaluation {
    /// The number of rows of each wanted relation.
    pub sizes: BTreeMap<RelationName, usize>,
    /// The rows, sorted by value, of each relation that was wanted with [`Detail::Rows`].
    pub rows: BTreeMap<RelationName, Table>,
    /// The hazards met, in source order.
    pub warnings: Vec<Warning>,
    /// How each relation was evaluated, as indented lines, if [`Options::records_plans`] asked for it.
    pub plans: String,
}

/// Evaluates as much of `program` as the `wanted` relations need.
///
/// `facts` are all the stated rows: [`Program::facts`] and [`Program::files`] are not read here.
pub fn evaluate(
    program: &Program,
    mut facts: Datasets,
    wanted: &[(RelationName, Detail)],
    options: &Options,
) -> Result<Evaluation, Error> {
    check_first(program)?;
    for (&relation, parts) in &facts {
        parts.iter().try_for_each(|part| program.check_columns(relation, part.schema()))?;
    }
    let roots: Vec<RelationName> = wanted.iter().map(|&(relation, _)| relation).collect();
    roots.iter().try_for_each(|&relation| program.schema(relation).map(drop))?;
    let graph =
        Arc::new(lower(&focus(program, &roots, &mut facts), &roots, StatedFacts::Fixed(&facts)));
    let with_rows: HashSet<_> =
        wanted.iter().filter(|it| it.1 == Detail::Rows).map(|it| it.0).collect();
    let listed =
        graph.roots.iter().filter(|it| with_rows.contains(&it.0)).map(|it| it.1).collect_vec();

    let pool = Pool::start(options)?;
    pool.run(Adopt::new(Arc::clone(&graph), &facts))?;
    drop(facts);
    let mut partitions = pool.try_run(|origin| graph.span_of(origin), Evaluate(listed))?;
    drop(pool);

    let warnings =
        graph.warnings(partitions.iter().flat_map(|partition| &partition.hazards).copied());
    let plans = Listing::text(partitions.iter_mut().map(|it| std::mem::take(&mut it.listings)));
    let mut evaluation = Evaluation { warnings, plans, ..Evaluation::default() };
    for (position, &(relation, id)) in graph.roots.iter().enumerate() {
        evaluation.sizes.insert(relation, partitions[0].roots[position].0);
        if with_rows.contains(&relation) {
            let parts =
                partitions.iter_mut().filter_map(|partition| partition.roots[position].1.take());
            let rows = Table::sorted_within(options.max_memory, &graph.node(id).schema, parts)?;
            evaluation.rows.insert(relation, rows);
        }
    }
    Ok(evaluation)
}
