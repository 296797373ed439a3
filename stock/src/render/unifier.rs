//! Matching a row against terms.

use tidelog_engine::{Term, Value, Var};

use crate::Row;

/// Extends a solution by a row that matches some terms.
///
/// A *column* here counts through the solution's values and then on through the row's.
pub(super) struct Unifier {
    constants: Vec<(usize, Value)>,
    equal_columns: Vec<(usize, usize)>,
    kept_columns: Vec<usize>,
}

impl Unifier {
    /// For solutions that hold the values of `vars`. Also gives the variables of the extended solutions:
    /// those of `vars` and then of `terms` that are still needed.
    pub fn new(vars: &[Var], terms: &[Term], is_needed: &dyn Fn(Var) -> bool) -> (Self, Vec<Var>) {
        let mut bound: Vec<(Var, usize)> = vars.iter().copied().zip(0..).collect();
        let (mut constants, mut equal_columns) = (Vec::new(), Vec::new());
        for (term, column) in terms.iter().zip(vars.len()..) {
            match term {
                Term::Wildcard => {}
                Term::Const(value) => constants.push((column, value.clone())),
                Term::Var(var) => match bound.iter().find(|(it, _)| it == var) {
                    Some(&(_, first)) => equal_columns.push((first, column)),
                    None => bound.push((*var, column)),
                },
            }
        }
        let (vars, kept_columns) = bound.into_iter().filter(|&(var, _)| is_needed(var)).unzip();
        (Self { constants, equal_columns, kept_columns }, vars)
    }

    pub fn unify(&self, solution: &[Value], row: &[Value]) -> Option<Row> {
        let at =
            |column: usize| solution.get(column).unwrap_or_else(|| &row[column - solution.len()]);
        let matches = self.constants.iter().all(|(column, value)| at(*column) == value)
            && self.equal_columns.iter().all(|&(first, second)| at(first) == at(second));
        matches.then(|| self.kept_columns.iter().map(|&column| at(column).clone()).collect())
    }
}
