//! Evaluating a program once.

use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::HashSet;
use itertools::Itertools;

use crate::check::check_first;
use crate::lower::{StatedFacts, focus, lower};
use crate::trace::{Layout, Mode, Records};
use crate::worker::Pool;
use crate::{Error, Facts, Options, Program, RelationName, Table, Warning};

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
}

/// Evaluates as much of `program` as the `wanted` relations need.
///
/// `facts` are all the stated rows: [`Program::facts`] and [`Program::files`] are not read here.
pub fn evaluate(
    program: &Program,
    facts: Facts,
    wanted: &[(RelationName, Detail)],
    options: &Options,
) -> Result<Evaluation, Error> {
    check_first(program)?;
    facts.iter().try_for_each(|(&relation, table)| program.check_table(relation, table))?;
    let roots: Vec<RelationName> = wanted.iter().map(|&(relation, _)| relation).collect();
    roots.iter().try_for_each(|&relation| program.schema(relation).map(drop))?;
    let graph = Arc::new(lower(&focus(program, &roots), &roots, StatedFacts::Fixed(&facts)));
    let with_rows: HashSet<_> =
        wanted.iter().filter(|it| it.1 == Detail::Rows).map(|it| it.0).collect();
    let listed =
        graph.roots.iter().filter(|it| with_rows.contains(&it.0)).map(|it| it.1).collect_vec();

    let pool = Pool::start(options)?;
    let records = |Table { schema, words }| Records {
        layout: Layout::new(schema.width(), Mode::Present),
        words,
    };
    let facts =
        facts.into_iter().map(|(relation, table)| (relation, Arc::new(records(table)))).collect();
    // A job of its own, so that the workers alone hold the facts and can free them early.
    let shared = Arc::clone(&graph);
    pool.run(move |worker| worker.adopt_facts(&shared, &facts))?;
    let shared = Arc::clone(&graph);
    let mut shares = pool.try_run(&graph, move |worker| {
        let hazards = worker.evaluate(&shared, &listed)?;
        let keys = shared.roots.iter().map(|&(_, id)| shared.node(id).key);
        Ok((hazards, keys.map(|key| (worker.size(key), worker.rows(key, &[]))).collect_vec()))
    })?;
    drop(pool);

    let warnings = graph.warnings(shares.iter().flat_map(|(hazards, _)| hazards).copied());
    let mut evaluation = Evaluation { warnings, ..Evaluation::default() };
    for (position, &(relation, id)) in graph.roots.iter().enumerate() {
        evaluation.sizes.insert(relation, shares[0].1[position].0);
        if with_rows.contains(&relation) {
            let parts = shares.iter_mut().map(|(_, roots)| std::mem::take(&mut roots[position].1));
            evaluation.rows.insert(relation, Table::sorted(&graph.node(id).schema, parts));
        }
    }
    Ok(evaluation)
}
