//! The aggregates that read the probabilities of their rows.

use itertools::Itertools;
use tidelog_engine::{SummaryKind, Value};

use super::scan::float;
use super::{Group, Outcomes, Row};
use crate::Error;
use crate::error::Result;
use crate::graph::ChoiceId;
use crate::provenance::shown;
use crate::semiring::{Identity, Member, Origin, Semiring};
use crate::tape::Real;

/// The rows that are not absent, each with its probability as it is shown.
type Weighed<'a, V> = Vec<(Row<'a, V>, Real)>;

impl<S: Semiring> Group<'_, S> {
    pub(super) fn reads_probabilities(&self) -> bool {
        use SummaryKind::*;
        matches!(
            self.aggregate.summary.kind,
            MostProbable(_) | Ranked { .. } | Normalized | Softmax | WeightedSum | WeightedMean
        )
    }

    pub(super) fn weigh<'r>(
        &mut self,
        rows: &[Row<'r, S::Value>],
    ) -> Result<Weighed<'r, S::Value>> {
        let mut weighed = Vec::new();
        for &row in rows {
            let exact = self.semiring.probability(row.1, self.effort)?;
            weighed.extend(
                (exact.value > 0.0).then(|| (row, Real { value: shown(exact.value), ..exact })),
            );
        }
        self.effort.spend(rows.len()).map(|()| weighed)
    }

    pub(super) fn by_probability(
        &mut self,
        rows: &[Row<'_, S::Value>],
    ) -> Result<Outcomes<S::Value>> {
        use SummaryKind::*;
        if S::IS_HYPOTHETICAL {
            return self.under_any_tags(rows);
        }
        let weighed = self.weigh(rows)?;
        let by_rank = |ascending: bool| {
            let order = |a: &Real, b: &Real| {
                if ascending { a.value.total_cmp(&b.value) } else { b.value.total_cmp(&a.value) }
            };
            weighed.iter().sorted_by(|a, b| order(&a.1, &b.1)).map(|it| it.0)
        };
        Ok(match self.aggregate.summary.kind {
            MostProbable(count) => by_rank(false)
                .take(count)
                .map(|(row, value)| (row.to_vec(), value.clone()))
                .collect(),
            Ranked { ascending } => by_rank(ascending)
                .enumerate()
                .map(|(place, (row, value))| (placed(place, row), value.clone()))
                .collect(),
            Normalized | Softmax => self.normalize(&weighed)?,
            _ => Vec::from_iter(self.weighted(&weighed).map(|it| (vec![it], self.semiring.one()))),
        })
    }

    /// Makes the rows the members of the group's own choice.
    fn normalize(&mut self, weighed: &Weighed<'_, S::Value>) -> Result<Outcomes<S::Value>> {
        let (choice, tape) = (ChoiceId::OwnedBy(self.node), &mut self.effort.tape);
        if weighed.is_empty() {
            self.semiring.forget(choice);
            return Ok(Vec::new());
        }
        let share = |&(_, p): &(_, Real)| match self.aggregate.summary.kind {
            SummaryKind::Softmax => tape.derived(p.value.exp(), [(p, p.value.exp())]),
            _ => p,
        };
        let shares = weighed.iter().map(share).collect_vec();
        let total = tape.sum(&shares);
        let member = |(((row, _), _), share): (&(Row<'_, _>, _), _)| {
            let (tag, origin) =
                (tape.quotient(share, total), Origin::Normalized(self.aggregate.rows));
            let identity = || Identity {
                origin,
                row: [self.key, row].concat(),
                tag: tag.value.to_bits(),
                copy: None,
            };
            Member { tag, identity: S::HEEDS_SETS.then(identity) }
        };
        let members = weighed.iter().zip(shares).map(member).collect();
        let values = self.semiring.choose(choice, members, self.effort)?;
        Ok(weighed.iter().map(|((row, _), _)| row.to_vec()).zip(values).collect())
    }

    fn weighted(&self, weighed: &Weighed<'_, S::Value>) -> Option<Value> {
        let terms =
            weighed.iter().filter_map(|((row, _), p)| Some(row.last()?.as_f64()? * p.value));
        let (sum, total) = (terms.sum::<f64>(), weighed.iter().map(|it| it.1.value).sum::<f64>());
        match self.aggregate.summary.kind {
            SummaryKind::WeightedMean => float(self.value_type(), sum / total),
            _ => float(self.value_type(), sum)
                .filter(|_| self.aggregate.has_domain || !weighed.is_empty()),
        }
    }

    /// Every result that some tags would give.
    fn under_any_tags(&mut self, rows: &[Row<'_, S::Value>]) -> Result<Outcomes<S::Value>> {
        let unknown = Member { tag: Real::default(), identity: None };
        let maybe = self
            .semiring
            .choose(ChoiceId::OwnedBy(self.node), vec![unknown], self.effort)?
            .remove(0);
        let results = match self.aggregate.summary.kind {
            SummaryKind::WeightedSum | SummaryKind::WeightedMean => {
                return Err(Error::WeightedGradient(self.span));
            }
            SummaryKind::Ranked { .. } => {
                self.effort.spend(rows.len() * rows.len())?;
                (0..rows.len())
                    .cartesian_product(rows)
                    .map(|(place, (row, _))| placed(place, row))
                    .collect()
            }
            _ => rows.iter().map(|(row, _)| row.to_vec()).collect_vec(),
        };
        Ok(results.into_iter().map(|row| (row, maybe.clone())).collect())
    }
}

fn placed(place: usize, row: &[Value]) -> Vec<Value> {
    [&[place.into()], row].concat()
}
