//! The solutions of one rule's body, by nested loops.

use std::ops::ControlFlow;

use tidelog_engine::{Expr, Hazards, LiteralKind, Program, Rule, Term, Value};

use super::{Database, Rows, group};

/// A value for each variable that is bound so far.
type Solution = Vec<Option<Value>>;

pub(super) struct Solver<'a> {
    pub program: &'a Program,
    /// What positive atoms read.
    pub atoms: &'a Database,
    /// What negations and group-bys read.
    pub complete: &'a Database,
}

impl Solver<'_> {
    /// The rows that `rule` derives, unless the fuel runs out.
    pub fn derive(&self, rule: &Rule, fuel: &mut usize) -> Option<Rows> {
        let mut solutions = vec![vec![None; rule.variables.len()]];
        let mut waiting: Vec<&LiteralKind> = rule.body.iter().map(|it| &it.kind).collect();
        while let (Some(sample), false) = (solutions.first(), waiting.is_empty()) {
            let is_ready =
                |it: &&LiteralKind| it.needs().iter().all(|v| sample[v.index()].is_some());
            let literal =
                waiting.remove(waiting.iter().position(is_ready).expect("a grounded rule"));
            solutions = self.extend(&solutions, literal, fuel)?;
        }
        Some(solutions.iter().filter_map(|solution| values(&rule.head.args, solution)).collect())
    }

    fn extend(
        &self,
        solutions: &[Solution],
        literal: &LiteralKind,
        fuel: &mut usize,
    ) -> Option<Vec<Solution>> {
        let groups = match literal {
            LiteralKind::GroupBy(group_by, _) => {
                group::results(self.program, self.complete, group_by)
            }
            _ => Rows::new(),
        };
        let mut extended = Vec::new();
        for solution in solutions {
            let mut matching = |terms: &[Term], rows: &Rows| {
                *fuel = fuel.checked_sub(1 + rows.len())?;
                Some(rows.iter().filter_map(|row| unify(terms, row, solution)).collect::<Vec<_>>())
            };
            let only_if = |holds: bool| holds.then(|| solution.clone()).into_iter().collect();
            extended.extend(match literal {
                LiteralKind::Atom(atom) => matching(&atom.args, &self.atoms[&atom.relation])?,
                LiteralKind::Not(atom) => {
                    only_if(matching(&atom.args, &self.complete[&atom.relation])?.is_empty())
                }
                LiteralKind::Condition(test) => only_if(value(test, solution) == Some(true.into())),
                LiteralKind::Bind(var, expr) => {
                    let row = value(expr, solution).map(|value| vec![value]);
                    matching(&[Term::Var(*var)], &row.into_iter().collect())?
                }
                LiteralKind::Range { var, low, high, inclusive } => {
                    let bounds = value(low, solution).zip(value(high, solution));
                    let rows = bounds.map(|(low, high)| range(&low, &high, *inclusive));
                    matching(&[Term::Var(*var)], &rows.unwrap_or_default())?
                }
                LiteralKind::Generate { generator, inputs, outputs } => {
                    let rows = values(inputs, solution)
                        .map(|inputs| emitted(|emit| generator.call(&inputs, emit)));
                    matching(outputs, &rows.unwrap_or_default())?
                }
                LiteralKind::GroupBy(_, terms) => matching(terms, &groups)?,
            });
        }
        Some(extended)
    }
}

/// The rows that a generator or aggregator emits.
pub(super) fn emitted(run: impl FnOnce(tidelog_engine::Emit<'_>) -> ControlFlow<()>) -> Rows {
    let mut rows = Rows::new();
    let _ = run(&mut |row| {
        rows.insert(row.to_vec());
        ControlFlow::Continue(())
    });
    rows
}

fn range(low: &Value, high: &Value, inclusive: bool) -> Rows {
    let [first, bound] = [low, high].map(|it| it.as_i128().expect("a small integer"));
    let numbers = first..bound + i128::from(inclusive);
    numbers.filter_map(|number| Some(vec![Value::integer(low.ty(), number)?])).collect()
}

fn value(expr: &Expr, solution: &Solution) -> Option<Value> {
    let bound = |var: tidelog_engine::Var| solution[var.index()].clone().expect("a bound variable");
    expr.evaluate(&bound, &mut Hazards::default())
}

fn values(exprs: &[Expr], solution: &Solution) -> Option<Vec<Value>> {
    exprs.iter().map(|expr| value(expr, solution)).collect()
}

fn unify(terms: &[Term], row: &[Value], solution: &Solution) -> Option<Solution> {
    let mut solution = solution.clone();
    let agrees = terms.iter().zip(row).all(|(term, value)| match term {
        Term::Wildcard => true,
        Term::Const(constant) => constant == value,
        Term::Var(var) => solution[var.index()].get_or_insert_with(|| value.clone()) == value,
    });
    agrees.then_some(solution)
}
