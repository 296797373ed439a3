//! Evaluating a program once.

use std::sync::Arc;

use itertools::Itertools;
use tidelog_engine::{
    Datasets, Detail, Error, Evaluation, Feature, Options, Program, RelationName,
};

use super::pool::Pool;
use super::worker::Afterwards;
use super::{check, check_columns, refuse_cluster, table, types_of};

/// As [`tidelog_engine::evaluate`].
pub fn evaluate(
    program: &Program,
    facts: Datasets,
    wanted: &[(RelationName, Detail)],
    options: &Options,
) -> Result<Evaluation, Error> {
    refuse_cluster(options)?;
    if options.records_plans {
        return Err(Error::Unsupported(Feature::Plans));
    }
    check(program)?;
    wanted.iter().try_for_each(|&(relation, _)| types_of(program, relation).map(drop))?;
    let mut tables = Vec::new();
    for (relation, parts) in facts {
        for part in parts {
            check_columns(program, relation, part.types())?;
            tables.push((relation, part.gather()?));
        }
    }
    // A relation that is wanted twice is given in the greater detail.
    let wanted = wanted.iter().copied().sorted_by_key(|it| it.1 == Detail::Rows).collect();

    let mut pool = Pool::start(Arc::new(program.clone()), &wanted, options)?;
    let updates = (tables.iter())
        .flat_map(|(relation, table)| table.rows().map(|row| (*relation, (row.into(), 1))));
    let changes = pool.step(updates, Afterwards::Close)?;
    let mut evaluation = Evaluation { warnings: pool.warnings(), ..Evaluation::default() };
    drop((pool, tables));

    for (relation, updates) in changes {
        evaluation.sizes.insert(relation, updates.iter().map(|it| it.1.unsigned_abs()).sum());
        if wanted[&relation] == Detail::Rows {
            let rows = table(program, relation, updates.iter().map(|(row, _)| row), options)?;
            evaluation.rows.insert(relation, rows);
        }
    }
    Ok(evaluation)
}
