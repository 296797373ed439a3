//! Sampled records, and evaluating a constraint on them.

use std::ops::{ControlFlow, Range};

use super::Reservoir;
use crate::lower::{Clause, Vars};
use crate::plan::Slots;
use crate::row::{Ids, Word, decode, encode};
use crate::{Expr, Hazards, LiteralKind, Term, Type, Value, Var};

/// A generator is stopped after this many rows for one record.
const MOST_GENERATED: usize = 256;

#[derive(Clone, Default)]
pub(super) struct Sample {
    pub words: Vec<Word>,
    /// Whether it has every record.
    pub is_whole: bool,
}

/// A sampled record has a place for every variable of its clause, whether that is bound yet or not.
pub(super) struct SampleLayout {
    pub width: usize,
    places: Vec<(Type, usize)>,
}

impl SampleLayout {
    pub fn new(clause: &Clause) -> Self {
        let mut width = 0;
        let mut place = |ty: Type| {
            width += ty.words();
            (ty, width - ty.words())
        };
        let places = clause.variables.iter().map(|it| place(it.ty)).collect();
        Self { width: width.max(1), places }
    }

    pub fn words_of(&self, var: Var) -> Range<usize> {
        let (ty, start) = self.places[var.index()];
        start..start + ty.words()
    }

    pub fn words_of_all(&self, vars: &[Var]) -> Vec<usize> {
        vars.iter().flat_map(|&var| self.words_of(var)).collect()
    }

    pub fn slots(&self) -> Slots {
        self.places.iter().copied().map(Some).collect()
    }

    pub fn ids(&self, bound: &Vars) -> Ids {
        let places = bound.iter().map(|var| self.places[var.index()]);
        places.filter(|(ty, _)| ty.is_interned()).map(|(ty, word)| (word, ty)).collect()
    }

    /// Offers `out` what `constraint` makes of `record`, in which the `bound` variables have values.
    pub fn apply(
        &self,
        constraint: &LiteralKind,
        bound: &Vars,
        record: &[Word],
        out: &mut Reservoir,
    ) {
        let value_of = |var: Var| decode(self.places[var.index()].0, &record[self.words_of(var)]);
        // The evaluation proper warns of what it meets.
        let value = |expr: &Expr| expr.evaluate(&value_of, &mut Hazards::default());
        let mut offer = |terms: &[Term], values: &[Value]| {
            let agrees = |(term, value): (&Term, &Value)| match term {
                Term::Var(var) if bound.contains(var) => value_of(*var) == *value,
                Term::Var(var) => value.fits(self.places[var.index()].0),
                Term::Const(constant) => constant == value,
                Term::Wildcard => true,
            };
            if terms.len() == values.len() && terms.iter().zip(values).all(agrees) {
                out.offer(1, |_, words| self.write(record, terms, values, words));
            }
        };
        match constraint {
            LiteralKind::Condition(test) if value(test) == Some(Value::Bool(true)) => {
                offer(&[], &[])
            }
            LiteralKind::Bind(var, expr) => offer(&[Term::Var(*var)], value(expr).as_slice()),
            LiteralKind::Generate { generator, inputs, outputs } => {
                let Some(inputs) = inputs.iter().map(value).collect::<Option<Vec<_>>>() else {
                    return;
                };
                let mut rows = 0;
                let _ = generator.call(&inputs, &mut |row| {
                    offer(outputs, row);
                    rows += 1;
                    if rows < MOST_GENERATED {
                        ControlFlow::Continue(())
                    } else {
                        ControlFlow::Break(())
                    }
                });
            }
            LiteralKind::Range { var, low, high, inclusive } => {
                let integer = |expr| value(expr)?.as_i128();
                let Some((first, last)) = integer(low).zip(integer(high)) else { return };
                let numbers = first..last.saturating_add((*inclusive).into());
                if bound.contains(var) {
                    if value_of(*var).as_i128().is_some_and(|it| numbers.contains(&it)) {
                        offer(&[], &[]);
                    }
                    return;
                }
                let count = numbers.end.saturating_sub(first).clamp(0, u32::MAX.into());
                out.offer(count as usize, |at, words| {
                    let number = Value::integer(self.places[var.index()].0, first + at as i128);
                    self.write(record, &[Term::Var(*var)], number.as_slice(), words);
                });
            }
            _ => {}
        }
    }

    /// Appends `record` with the variables among `terms` set to `values`.
    fn write(&self, record: &[Word], terms: &[Term], values: &[Value], words: &mut Vec<Word>) {
        let start = words.len();
        words.extend_from_slice(record);
        for (var, value) in
            terms.iter().zip(values).filter_map(|(it, value)| Some((it.var()?, value)))
        {
            let (ty, place) = self.places[var.index()];
            if encode(value, ty, words).is_some() {
                words.copy_within(start + self.width.., start + place);
                words.truncate(start + self.width);
            }
        }
    }
}
