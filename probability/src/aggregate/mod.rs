//! Aggregates over uncertain rows, in terms of a semiring's operations.
//!
//! Most act world by world: a count of 2 has the value of "exactly two of the rows hold". The others read the
//! probabilities of the rows (`by_probability`).

mod by_probability;
mod scan;

use std::cmp::Ordering;

use itertools::Itertools;
use tidelog_engine::{Span, SummaryKind, Value};

use crate::effort::Effort;
use crate::error::Result;
use crate::graph::NodeId;
use crate::plan::Aggregate;
use crate::semiring::{Semiring, Term, Whole};

/// The columns of a row after its key, and its value.
type Row<'a, V> = (&'a [Value], &'a V);

/// The columns of some results after their key, and their values. Equal results are still to be added up.
type Outcomes<V> = Vec<(Vec<Value>, V)>;

/// One group, while it is worked out.
pub(crate) struct Group<'a, S> {
    pub semiring: &'a mut S,
    pub effort: &'a mut Effort,
    pub aggregate: &'a Aggregate,
    pub node: NodeId,
    pub key: &'a [Value],
    pub span: Span,
}

impl<S: Semiring> Group<'_, S> {
    /// The results that are not zero, with their keys, for `rows` in the order of work and the group's row of the `domain`.
    pub fn results(
        mut self,
        rows: Vec<Row<'_, S::Value>>,
        domain: Option<&S::Value>,
    ) -> Result<Outcomes<S::Value>> {
        if self.aggregate.has_domain && domain.is_none_or(S::is_zero) {
            return Ok(Vec::new());
        }
        let mut outcomes = match self.aggregate.summary.is_discrete && !S::IS_HYPOTHETICAL {
            true if !self.reads_probabilities() => {
                let one = self.semiring.one();
                let present =
                    self.weigh(&rows)?.into_iter().map(|(row, _)| (row.0, &one)).collect_vec();
                self.outcomes(&present)?
            }
            _ => self.outcomes(&rows)?,
        };
        outcomes.sort_by(|a, b| a.0.cmp(&b.0));
        let mut results = Vec::new();
        for equal in outcomes.chunk_by(|a, b| a.0 == b.0) {
            let (row, mut value) = (&equal[0].0, self.sum(equal.iter().map(|it| &it.1))?);
            let implies_domain = self.aggregate.summary.kind == SummaryKind::ExistsInDomain
                && row[..] == [true.into()];
            if let Some(domain) = domain.filter(|_| !implies_domain) {
                value = self.product(&value, domain)?;
            }
            results.extend((!S::is_zero(&value)).then(|| ([self.key, row].concat(), value)));
        }
        Ok(results)
    }

    fn outcomes(&mut self, rows: &[Row<'_, S::Value>]) -> Result<Outcomes<S::Value>> {
        use SummaryKind::*;
        match self.aggregate.summary.kind {
            Count => self.count(rows),
            Sum => self.total(rows, false),
            Mean => self.total(rows, true),
            Product => self.multiply(rows),
            Joined(separator) => self.join(rows, separator.as_str()),
            Exists | ExistsInDomain => self.exists(rows),
            Extreme { values, without_values, .. } => {
                self.extremes(rows, values, if without_values { values } else { 0 })
            }
            Sorted { values, without_values, .. } => {
                self.places(rows, if without_values { values } else { 0 })
            }
            _ => self.by_probability(rows),
        }
    }

    fn exists(&mut self, rows: &[Row<'_, S::Value>]) -> Result<Outcomes<S::Value>> {
        let mut outcomes = vec![(vec![true.into()], self.sum(rows.iter().map(|it| it.1))?)];
        if self.aggregate.has_domain {
            outcomes.push((vec![false.into()], self.without(self.semiring.one(), rows)?));
        }
        Ok(outcomes)
    }

    /// Each of the `rows`, which come best first by their last `values`, where no better one holds. A result
    /// lacks the last `dropped` columns.
    fn extremes(
        &mut self,
        rows: &[Row<'_, S::Value>],
        values: usize,
        dropped: usize,
    ) -> Result<Outcomes<S::Value>> {
        let (mut outcomes, mut unbeaten) = (Vec::new(), self.semiring.one());
        for tied in rows.chunk_by(|a, b| by_values(a.0, b.0, values).is_eq()) {
            for (row, value) in tied {
                outcomes
                    .push((row[..row.len() - dropped].to_vec(), self.product(value, &unbeaten)?));
            }
            unbeaten = self.without(unbeaten, tied)?;
            if S::is_zero(&unbeaten) {
                break;
            }
        }
        Ok(outcomes)
    }

    /// `value`, where none of the `rows` holds.
    fn without(&mut self, value: S::Value, rows: &[Row<'_, S::Value>]) -> Result<S::Value> {
        rows.iter().try_fold(value, |value, row| {
            let absent = self.semiring.complement(row.1, self.effort)?;
            self.product(&value, &absent)
        })
    }

    fn product(&mut self, a: &S::Value, b: &S::Value) -> Result<S::Value> {
        self.effort.spend(1)?;
        self.semiring.combine([Term::from_iter([a, b])].into_iter(), Whole::Row, self.effort)
    }

    fn sum<'v>(&mut self, values: impl Iterator<Item = &'v S::Value> + Clone) -> Result<S::Value> {
        self.semiring.combine(values.map(|it| Term::from_elem(it, 1)), Whole::Row, self.effort)
    }
}

fn by_values(a: &[Value], b: &[Value], values: usize) -> Ordering {
    a[a.len() - values..].cmp(&b[b.len() - values..])
}

impl Aggregate {
    /// The order in which the rows of a group are gone through. A row of the domain may stand anywhere.
    pub(crate) fn order_of_work(&self, a: &[Value], b: &[Value]) -> Ordering {
        let by_value = match self.summary.kind {
            _ if a.len() != b.len() || a.len() < self.row_types.len() => a.len().cmp(&b.len()),
            SummaryKind::Extreme { greatest: true, values, .. }
            | SummaryKind::Sorted { descending: true, values, .. } => by_values(b, a, values),
            SummaryKind::Extreme { values, .. } | SummaryKind::Sorted { values, .. } => {
                by_values(a, b, values)
            }
            _ => Ordering::Equal,
        };
        by_value.then_with(|| a.cmp(b))
    }
}
