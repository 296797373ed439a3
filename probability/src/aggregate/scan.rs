//! The aggregates that go through the rows in order, with a value for each running result.

use itertools::Itertools;
use tidelog_engine::{BinaryOp, Hazard, Hazards, IntegerSum, Limit, Type, Value, Warning};

use super::{Group, Outcomes, Row};
use crate::error::Result;
use crate::semiring::{Semiring, Term, Whole};

/// The distinct running results in ascending order, each with its value. `None` is for no row so far.
type States<State, V> = Vec<(Option<State>, V)>;

/// A running sum.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Total {
    Integer(IntegerSum),
    Float(Value),
}

impl<S: Semiring> Group<'_, S> {
    pub(super) fn count(&mut self, rows: &[Row<'_, S::Value>]) -> Result<Outcomes<S::Value>> {
        self.scan(rows, |count, _, _| one_more(count), |count, _| Some(count.unwrap_or(0).into()))
    }

    /// The sum of the values, or their mean.
    pub(super) fn total(
        &mut self,
        rows: &[Row<'_, S::Value>],
        is_mean: bool,
    ) -> Result<Outcomes<S::Value>> {
        let ty = self.value_type();
        let zero = number(ty, 0)
            .filter(|_| ty.is_float())
            .map_or(Total::Integer(IntegerSum::default()), Total::Float);
        let advance = |state: Option<&(Total, usize)>, value: &Value, hazards: &mut Hazards| {
            let total = match state.map_or(&zero, |it| &it.0) {
                Total::Integer(sum) => Total::Integer(sum.plus(value)),
                Total::Float(sum) => Total::Float(BinaryOp::Add.apply(sum, value, hazards)?),
            };
            Some((total, state.map_or(0, |it| it.1) + usize::from(is_mean)))
        };
        self.scan(rows, advance, |state, hazards| match state {
            None => number(ty, 0).filter(|_| !is_mean),
            Some((Total::Integer(sum), count)) if is_mean => sum.mean(ty, count),
            Some((Total::Float(sum), count)) if is_mean => {
                BinaryOp::Divide.apply(&sum, &number(ty, count)?, hazards)
            }
            Some((Total::Float(sum), _)) => Some(sum),
            Some((Total::Integer(sum), _)) => sum.total(ty).map(|(total, has_wrapped)| {
                has_wrapped.then(|| hazards.note(Hazard::Wrapped));
                total
            }),
        })
    }

    pub(super) fn multiply(&mut self, rows: &[Row<'_, S::Value>]) -> Result<Outcomes<S::Value>> {
        let one = number(self.value_type(), 1);
        let advance = |product: Option<&Value>, value: &Value, hazards: &mut Hazards| {
            BinaryOp::Multiply.apply(product.or(one.as_ref())?, value, hazards)
        };
        self.scan(rows, advance, |product, _| product.or(one.clone()))
    }

    pub(super) fn join(
        &mut self,
        rows: &[Row<'_, S::Value>],
        separator: &str,
    ) -> Result<Outcomes<S::Value>> {
        let advance = |text: Option<&String>, value: &Value, _: &mut Hazards| {
            let word = value.as_str()?;
            Some(text.map_or_else(|| word.to_owned(), |text| [text, separator, word].concat()))
        };
        self.scan(rows, advance, |text, _| Some(text.unwrap_or_default().as_str().into()))
    }

    /// Each of the `rows` after the number of those before it that hold, and without its last `dropped` columns.
    pub(super) fn places(
        &mut self,
        rows: &[Row<'_, S::Value>],
        dropped: usize,
    ) -> Result<Outcomes<S::Value>> {
        let (mut counts, mut outcomes) = (vec![(None, self.semiring.one())], Vec::new());
        for &(row, value) in rows {
            for (count, before) in &counts {
                let place = [Value::from(count.unwrap_or(0usize))];
                outcomes.push((
                    [&place, &row[..row.len() - dropped]].concat(),
                    self.product(value, before)?,
                ));
            }
            counts = self.step(&counts, value, one_more)?;
        }
        Ok(outcomes)
    }

    /// `advance` gives the state after one more value, and `finish` the result for a last state, if there is one.
    fn scan<State: Clone + Ord>(
        &mut self,
        rows: &[Row<'_, S::Value>],
        advance: impl Fn(Option<&State>, &Value, &mut Hazards) -> Option<State>,
        finish: impl Fn(Option<State>, &mut Hazards) -> Option<Value>,
    ) -> Result<Outcomes<S::Value>> {
        let (mut states, mut hazards) = (vec![(None, self.semiring.one())], Hazards::default());
        for &(row, value) in rows {
            states =
                self.step(&states, value, |state| advance(state, row.last()?, &mut hazards))?;
        }
        // Without a domain, it is the rows that make a group.
        states.retain(|(state, _)| state.is_some() || self.aggregate.has_domain);
        let outcomes = states
            .into_iter()
            .filter_map(|(state, value)| Some((vec![finish(state, &mut hazards)?], value)));
        let outcomes = outcomes.collect();
        self.effort
            .warnings
            .extend(hazards.iter().map(|hazard| Warning { span: self.span, hazard }));
        Ok(outcomes)
    }

    /// The states after a row with this `value`. Each stays where the row is absent, and advances where it holds.
    fn step<State: Clone + Ord>(
        &mut self,
        states: &States<State, S::Value>,
        value: &S::Value,
        mut advance: impl FnMut(Option<&State>) -> Option<State>,
    ) -> Result<States<State, S::Value>> {
        let absent = self.semiring.complement(value, self.effort)?;
        let staying = states
            .iter()
            .filter(|_| !S::is_zero(&absent))
            .map(|(state, before)| (state.clone(), [before, &absent]));
        let advancing = states
            .iter()
            .filter_map(|(state, before)| Some((Some(advance(state.as_ref())?), [before, value])));
        let moves = staying.chain(advancing).sorted_by(|a, b| a.0.cmp(&b.0)).collect_vec();
        let mut next = Vec::new();
        for merged in moves.chunk_by(|a, b| a.0 == b.0) {
            self.effort.spend(merged.len())?;
            let terms = merged.iter().map(|it| Term::from_slice(&it.1));
            let value = self.semiring.combine(terms, Whole::Row, self.effort)?;
            next.extend((!S::is_zero(&value)).then(|| (merged[0].0.clone(), value)));
            if next.len() > self.effort.max_states {
                return Err(Limit::States(self.effort.max_states).into());
            }
        }
        Ok(next)
    }

    pub(super) fn value_type(&self) -> Type {
        *self.aggregate.row_types.last().expect("an aggregate of values has a column for them")
    }
}

fn one_more(count: Option<&usize>) -> Option<usize> {
    Some(count.map_or(1, |it| it + 1))
}

fn number(ty: Type, whole: usize) -> Option<Value> {
    if ty.is_float() { float(ty, whole as f64) } else { Value::integer(ty, whole as i128) }
}

pub(super) fn float(ty: Type, number: f64) -> Option<Value> {
    if ty == Type::F32 { Value::f32(number as f32) } else { Value::f64(number) }
}
