//! Evaluating a program once.

use std::collections::BTreeMap;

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
    let _ = (program, facts, wanted, options);
    todo!()
}
