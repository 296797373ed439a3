//! The probability of a formula, from those of its parts.

use std::ops::Range;

use smallvec::SmallVec;

use super::split::Relation;
use super::{Formula, Formulas, Shape};
use crate::effort::Effort;
use crate::error::Result;
use crate::marks::Numbered;
use crate::stack::deeper;
use crate::tape::{Real, Tape};

/// Above this, taking a probability from 1 loses digits that are shown, and could not tell whether any is left.
const NEARLY_SURE: f64 = 0.99;

/// The probabilities of the outcomes of a choice.
pub(super) struct Weights {
    each: Vec<Real>,
    /// Once a range has been asked for, a binary tree of sums: those at `2 * i` and after it add up to that at `i`.
    sums: Vec<Real>,
}

impl Weights {
    pub fn new(each: Vec<Real>) -> Self {
        Self { each, sums: Vec::new() }
    }

    pub fn count(&self) -> u32 {
        self.each.len() as u32
    }

    /// Adds a few numbers to `terms` whose sum is the probability of a `range` of outcomes.
    fn cover(&mut self, range: &Range<u32>, terms: &mut Terms, tape: &mut Tape) {
        let count = self.each.len();
        if range.len() == 1 {
            return terms.push(self.each[range.start as usize]);
        }
        if self.sums.is_empty() {
            self.sums = self.each.repeat(2);
            (1..count).rev().for_each(|at| self.sums[at] = tape.sum(&self.sums[2 * at..][..2]));
        }
        let (mut start, mut end) = (count + range.start as usize, count + range.end as usize);
        while start < end {
            terms.extend((start % 2 == 1).then(|| self.sums[start]));
            terms.extend((end % 2 == 1).then(|| self.sums[end - 1]));
            (start, end) = (start.div_ceil(2), end / 2);
        }
    }
}

type Terms = SmallVec<[Real; 8]>;

impl Formulas {
    pub(super) fn probability(&mut self, formula: Formula, effort: &mut Effort) -> Result<Real> {
        if let Some(&(_, known)) = self.counts.get(formula.index()).filter(|it| it.0 == self.epoch)
        {
            return Ok(known);
        }
        let count = deeper(|| self.count_anew(formula, effort))?;
        self.counts.resize(self.shapes.len(), Default::default());
        self.counts[formula.index()] = (self.epoch, count);
        Ok(count)
    }

    fn count_anew(&mut self, formula: Formula, effort: &mut Effort) -> Result<Real> {
        let mut terms = Terms::new();
        match self.shapes[formula.index()] {
            Shape::Constant(holds) => return Ok(f64::from(holds).into()),
            Shape::Test(choice, ref allowed) => {
                let variable = self.choice(choice).0;
                let weights = self.weights.get_mut(&variable).expect("a choice outlives its uses");
                allowed
                    .ranges()
                    .iter()
                    .for_each(|it| weights.cover(it, &mut terms, &mut effort.tape));
                effort.spend(terms.len())?;
                return Ok(effort.tape.sum(&terms));
            }
            Shape::Not(operand) => {
                let holds = self.probability(operand, effort)?;
                if holds.value <= NEARLY_SURE {
                    return Ok(effort.tape.rest(holds, 0.0));
                }
            }
            _ => {}
        }
        let split = self.split(formula, effort)?;
        effort.spend(split.parts.len())?;
        for &part in &split.parts {
            terms.push(self.probability(part, effort)?);
        }
        let tape = &mut effort.tape;
        Ok(match split.relation {
            Relation::AllIndependent => {
                terms.into_iter().fold(1.0.into(), |all, it| tape.product(all, it))
            }
            Relation::AnyIndependent => terms.into_iter().fold(Real::default(), |any, it| {
                let none = tape.rest(any, 0.0);
                let only = tape.product(none, it);
                tape.sum(&[any, only])
            }),
            Relation::Exclusive => tape.sum(&terms),
            Relation::Cases => {
                let cases: Terms = terms.chunks(2).map(|it| tape.product(it[0], it[1])).collect();
                tape.sum(&cases)
            }
        })
    }
}
