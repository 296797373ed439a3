//! Running a rendered program on threads of its own, within the limits on time and memory.

mod batch;
mod pool;
mod session;
mod worker;

use tidelog_engine::{Error, Feature, Options, Program, RelationName, Table, Type, within_memory};

pub use self::batch::evaluate;
pub use self::session::Session;
use crate::Row;

/// A change of a row's count.
type Update = (Row, isize);

fn check(program: &Program) -> Result<(), Error> {
    tidelog_engine::check(program).map_err(|mut errors| errors.swap_remove(0))
}

fn refuse_cluster(options: &Options) -> Result<(), Error> {
    if options.cluster.is_some() { Err(Error::Unsupported(Feature::Cluster)) } else { Ok(()) }
}

fn types_of(program: &Program, relation: RelationName) -> Result<Vec<Type>, Error> {
    let found = program.relations.get(&relation).ok_or(Error::UnknownRelation(relation))?;
    Ok(found.types().collect())
}

fn check_columns(program: &Program, relation: RelationName, types: &[Type]) -> Result<(), Error> {
    if types_of(program, relation)? == types { Ok(()) } else { Err(Error::WrongColumns(relation)) }
}

/// `rows` of `relation`, packed and sorted.
fn table<'a>(
    program: &Program,
    relation: RelationName,
    mut rows: impl Iterator<Item = &'a Row>,
    options: &Options,
) -> Result<Table, Error> {
    let mut table = Table::new(types_of(program, relation)?);
    rows.try_for_each(|row| table.push(row)).map_err(|_| Error::WrongColumns(relation))?;
    within_memory(options.max_memory, || table.sort()).map_err(Error::beyond)?;
    Ok(table)
}
