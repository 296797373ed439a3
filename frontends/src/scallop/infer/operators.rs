//! The types of arithmetic. Dates and durations give an operator several signatures, so an
//! operation waits until only one of them fits.

use tidelog_engine::{BinaryOp, Span, Type};

use super::{Inference, TypeSet, TypeVar, advise};
use crate::Diagnostic;
use crate::common::diagnostic::{Checked, Diagnostics};

#[derive(Clone, Copy)]
pub(super) struct Operation {
    op: BinaryOp,
    /// The two operands and the result.
    vars: [TypeVar; 3],
    span: Span,
}

/// The types of which `op` takes two and gives a third, and its other signatures.
fn signatures(op: BinaryOp) -> (TypeSet, &'static [[Type; 3]]) {
    use Type::{DateTime, Duration, I32, String};
    let (others, mixed): (&[Type], &[[Type; 3]]) = match op {
        BinaryOp::Add => {
            (&[String, Duration], &[[DateTime, Duration, DateTime], [Duration, DateTime, DateTime]])
        }
        BinaryOp::Subtract => {
            (&[Duration], &[[DateTime, Duration, DateTime], [DateTime, DateTime, Duration]])
        }
        BinaryOp::Multiply => (&[], &[[Duration, I32, Duration], [I32, Duration, Duration]]),
        BinaryOp::Divide => (&[], &[[Duration, I32, Duration]]),
        _ => (&[], &[]),
    };
    (TypeSet::NUMBERS.or(TypeSet::among(others)), mixed)
}

impl Inference {
    /// The type of `left op right`, written at `span`.
    pub fn arithmetic(
        &mut self,
        op: BinaryOp,
        left: TypeVar,
        right: TypeVar,
        span: Span,
    ) -> TypeVar {
        let vars = [left, right, self.fresh(TypeSet::ALL, span)];
        let index = self.operations.len();
        self.operations.push(Some(Operation { op, vars, span }));
        self.woken.push(index);
        for var in vars {
            let root = self.root(var);
            self.classes[root].watchers.push(index);
        }
        vars[2]
    }

    /// Draws every conclusion that the operations allow so far.
    pub fn propagate(&mut self, report: &mut Diagnostics) {
        while let Some(index) = self.woken.pop() {
            self.revisit(index, false, report);
        }
    }

    /// Gives each undecided operation its plainest signature.
    pub fn finish(&mut self, report: &mut Diagnostics) {
        self.decide_loose(report);
        for index in 0..self.operations.len() {
            self.propagate(report);
            self.revisit(index, true, report);
        }
    }

    fn revisit(&mut self, index: usize, must_decide: bool, report: &mut Diagnostics) {
        let Some(operation) = self.operations[index] else { return };
        if report.ok(self.decide(operation, must_decide)) != Some(false) {
            self.operations[index] = None;
        }
    }

    /// Narrows the operation's types, and says whether that decides it.
    fn decide(&mut self, operation: Operation, must_decide: bool) -> Checked<bool> {
        let Operation { op, vars, span } = operation;
        let (uniform, mixed) = signatures(op);
        let uniform = vars.iter().fold(uniform, |set, &var| set.and(self.set(var)));
        let fits = |signature: &&[Type; 3]| {
            let agree = |a: usize, b: usize| {
                signature[a] == signature[b] || self.root(vars[a]) != self.root(vars[b])
            };
            (0..3).all(|at| self.set(vars[at]).contains(signature[at]) && agree(at, (at + 1) % 3))
        };
        let mut mixed: Vec<_> = mixed.iter().filter(fits).collect();
        if must_decide {
            mixed.truncate(usize::from(uniform == TypeSet::EMPTY));
        }
        if mixed.is_empty() {
            if uniform == TypeSet::EMPTY {
                self.conflicting.extend(vars);
                return Err(self.inapplicable(operation));
            }
            self.unify(vars[0], vars[1], span)?;
            self.unify(vars[0], vars[2], span)?;
            self.narrow(vars[0], uniform, span);
            return Ok(true);
        }
        for (at, &var) in vars.iter().enumerate() {
            let set =
                mixed.iter().fold(uniform, |set, signature| set.or(TypeSet::of(signature[at])));
            self.narrow(var, set, span);
        }
        let is_decided = mixed.len() == 1 && uniform == TypeSet::EMPTY;
        if is_decided {
            self.swayed.extend(vars);
        }
        Ok(is_decided)
    }

    fn inapplicable(&self, Operation { op, vars, span }: Operation) -> Box<Diagnostic> {
        let [left, right, result] = vars.map(|var| self.set(var));
        let (uniform, mixed) = signatures(op);
        let takes_operands = uniform.and(left).and(right) != TypeSet::EMPTY
            || mixed.iter().any(|&[a, b, _]| left.contains(a) && right.contains(b));
        let message = if takes_operands {
            format!("`{op}` on {left} and {right} does not give {result}")
        } else {
            format!("`{op}` does not apply to {left} and {right}")
        };
        let involved = &vars[..if takes_operands { 3 } else { 2 }];
        let error = Diagnostic::error(message).at(span);
        let error = involved.iter().fold(error, |error, &var| self.explain(error, var));
        Box::new(advise(error, if takes_operands { result } else { left }, right))
    }
}
